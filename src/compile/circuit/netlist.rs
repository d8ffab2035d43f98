//! Boolean gates, shared and simplified as they are made, and the control flow around them.

use ahash::AHashMap;

/// The output of a gate, or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Bit(u32);

pub const LOW: Bit = Bit(0);
pub const HIGH: Bit = Bit(1);

impl Bit {
    /// Different for a bit and its negation.
    pub fn index(self) -> usize {
        self.0 as usize
    }

    pub fn gate(self) -> usize {
        self.index() / 2
    }

    pub fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    pub fn negated_if(self, condition: bool) -> Self {
        Self(self.0 ^ u32::from(condition))
    }

    pub fn plain(self) -> Self {
        Self(self.0 & !1)
    }
}

impl std::ops::Not for Bit {
    type Output = Self;

    fn not(self) -> Self {
        self.negated_if(true)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Gate {
    Low,
    /// Has whatever was last assigned to it.
    Variable,
    And(Bit, Bit),
    Choice(Bit, Bit, Bit),
}

impl Gate {
    pub fn inputs(self) -> impl Iterator<Item = Bit> {
        let inputs = match self {
            Self::Low | Self::Variable => [None; 3],
            Self::And(a, b) => [Some(a), Some(b), None],
            Self::Choice(a, b, c) => [Some(a), Some(b), Some(c)],
        };
        inputs.into_iter().flatten()
    }
}

/// Variables and their new values, which they all take at once.
pub type Assignments = Vec<(Bit, Bit)>;

/// All lanes take the same way through the steps. Those that a step does not concern are masked out of its bits.
pub enum Step {
    Assign(Assignments),
    /// Raises a flag if the bit is set in any lane.
    Raise(usize, Bit),
    /// Steps that matter only to the lanes in which the bit is set.
    IfAny(Bit, Vec<Step>),
    /// The variables that change from round to round are the gates from `first` on.
    Loop {
        first: usize,
        body: Vec<Step>,
    },
    /// Once the bit is clear in all lanes, assigns and leaves the loop.
    LeaveIfNone(Bit, Assignments),
}

pub struct Netlist {
    /// Each with the newest variable that it depends on.
    gates: Vec<(Gate, u32)>,
    known: AHashMap<Gate, Bit>,
}

impl Netlist {
    pub fn new() -> Self {
        Self { gates: vec![(Gate::Low, 0)], known: AHashMap::new() }
    }

    pub fn len(&self) -> usize {
        self.gates.len()
    }

    pub fn gate(&self, bit: Bit) -> Gate {
        self.gates[bit.gate()].0
    }

    /// Whether the bit depends on no variable from gate number `first` on.
    pub fn predates(&self, bit: Bit, first: usize) -> bool {
        (self.gates[bit.gate()].1 as usize) < first
    }

    pub fn variable(&mut self) -> Bit {
        let number = self.len() as u32;
        self.gates.push((Gate::Variable, number));
        Bit(2 * number)
    }

    fn intern(&mut self, gate: Gate) -> Bit {
        *self.known.entry(gate).or_insert_with(|| {
            let newest = gate.inputs().map(|input| self.gates[input.gate()].1).max().unwrap_or(0);
            self.gates.push((gate, newest));
            Bit(2 * (self.gates.len() as u32 - 1))
        })
    }

    pub fn and(&mut self, a: Bit, b: Bit) -> Bit {
        let (older, newer) = (a.min(b), a.max(b));
        if older == LOW || older == !newer {
            return LOW;
        } else if older == HIGH || older == newer {
            return newer;
        }
        match (self.gate(newer), newer.is_negated()) {
            (Gate::And(x, y), false) if [x, y].contains(&older) => newer,
            (Gate::And(x, y), false) if [x, y].contains(&!older) => LOW,
            (Gate::And(x, y), true) if [x, y].contains(&!older) => older,
            _ => self.intern(Gate::And(older, newer)),
        }
    }

    pub fn or(&mut self, a: Bit, b: Bit) -> Bit {
        !self.and(!a, !b)
    }

    pub fn any(&mut self, bits: &[Bit]) -> Bit {
        bits.iter().fold(LOW, |any, bit| self.or(any, *bit))
    }

    pub fn xor(&mut self, a: Bit, b: Bit) -> Bit {
        self.choice(a.max(b), !a.min(b), a.min(b))
    }

    pub fn choice(&mut self, condition: Bit, then: Bit, otherwise: Bit) -> Bit {
        if condition.is_negated() {
            self.choice(!condition, otherwise, then)
        } else if condition == LOW || then == otherwise {
            otherwise
        } else if otherwise == LOW || otherwise == condition {
            self.and(condition, then)
        } else if then == LOW || then == !condition {
            self.and(!condition, otherwise)
        } else if then == HIGH || then == condition {
            self.or(condition, otherwise)
        } else if otherwise.is_negated() {
            !self.choice(condition, !then, !otherwise)
        } else {
            self.intern(Gate::Choice(condition, then, otherwise))
        }
    }
}
