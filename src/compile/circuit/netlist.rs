//! Boolean gates, and the control flow around them. Equal gates are made once (structural hashing), and simplified as
//! they are made.

use std::hash::{Hash, Hasher};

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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Gate {
    Low,
    /// Has whatever was last assigned to it.
    Variable,
    And(Bit, Bit),
    Xor(Bit, Bit),
    Choice(Bit, Bit, Bit),
}

impl Gate {
    pub fn inputs(self) -> impl Iterator<Item = Bit> {
        let inputs = match self {
            Self::Low | Self::Variable => [None; 3],
            Self::And(a, b) | Self::Xor(a, b) => [Some(a), Some(b), None],
            Self::Choice(a, b, c) => [Some(a), Some(b), Some(c)],
        };
        inputs.into_iter().flatten()
    }
}

impl Hash for Gate {
    /// As one number, since hashing takes much of the time of building a circuit.
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        let [a, b, c] = match *self {
            Self::Low | Self::Variable => [LOW; 3],
            Self::And(a, b) => [a, b, LOW],
            Self::Xor(a, b) => [a, b, HIGH],
            Self::Choice(a, b, c) => [a, b, c],
        };
        hasher.write_u64(u64::from(a.0) ^ u64::from(b.0) << 21 ^ u64::from(c.0) << 42);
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

    #[inline]
    pub fn and(&mut self, a: Bit, b: Bit) -> Bit {
        let (older, newer) = (a.min(b), a.max(b));
        if older == LOW || older == !newer {
            LOW
        } else if older == HIGH || older == newer {
            newer
        } else {
            self.and_of_unknowns(older, newer)
        }
    }

    fn and_of_unknowns(&mut self, older: Bit, newer: Bit) -> Bit {
        match (self.gate(newer), newer.is_negated()) {
            (Gate::And(x, y), false) if [x, y].contains(&older) => newer,
            (Gate::And(x, y), false) if [x, y].contains(&!older) => LOW,
            (Gate::And(x, y), true) if [x, y].contains(&!older) => older,
            _ => self.intern(Gate::And(older, newer)),
        }
    }

    #[inline]
    pub fn or(&mut self, a: Bit, b: Bit) -> Bit {
        !self.and(!a, !b)
    }

    pub fn any(&mut self, bits: &[Bit]) -> Bit {
        bits.iter().fold(LOW, |any, bit| self.or(any, *bit))
    }

    #[inline]
    pub fn xor(&mut self, a: Bit, b: Bit) -> Bit {
        let (older, newer) = (a.min(b).plain(), a.max(b).plain());
        let plain = match older {
            LOW => newer,
            _ if older == newer => LOW,
            _ => self.intern(Gate::Xor(older, newer)),
        };
        plain.negated_if(a.is_negated() != b.is_negated())
    }

    #[inline]
    pub fn choice(&mut self, condition: Bit, then: Bit, otherwise: Bit) -> Bit {
        if then == otherwise { then } else { self.choice_of_different(condition, then, otherwise) }
    }

    fn choice_of_different(&mut self, condition: Bit, then: Bit, otherwise: Bit) -> Bit {
        if condition.is_negated() {
            self.choice(!condition, otherwise, then)
        } else if condition == LOW {
            otherwise
        } else if otherwise == LOW || otherwise == condition {
            self.and(condition, then)
        } else if then == LOW || then == !condition {
            self.and(!condition, otherwise)
        } else if then == HIGH || then == condition {
            self.or(condition, otherwise)
        } else if otherwise.is_negated() {
            !self.choice(condition, !then, !otherwise)
        } else if then == !otherwise {
            self.xor(condition, otherwise)
        } else {
            let simpler = self.update(condition, then, otherwise).or_else(|| self.update(!condition, otherwise, then));
            simpler.unwrap_or_else(|| self.intern(Gate::Choice(condition, then, otherwise)))
        }
    }

    /// The choice of `new` or `old`, if `new` is one gate on `old`. Then it is enough to mask that gate's other input.
    fn update(&mut self, condition: Bit, new: Bit, old: Bit) -> Option<Bit> {
        let old = old.negated_if(new.is_negated());
        let other = |a: Bit, b: Bit| if a == old { Some(b) } else { (b == old).then_some(a) };
        let plain = match self.gate(new) {
            Gate::And(a, b) => {
                let kept = self.or(!condition, other(a, b)?);
                self.and(old, kept)
            }
            Gate::Xor(a, b) => {
                let flipped = self.and(condition, other(a, b)?);
                self.xor(old, flipped)
            }
            _ => return None,
        };
        Some(plain.negated_if(new.is_negated()))
    }
}
