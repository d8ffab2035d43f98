//! A boolean circuit in which equal gates are shared and gates with constant inputs are folded away.

use std::ops::Not;
use std::rc::Rc;

use ahash::AHashMap;

/// A gate's output, or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Lit(u32);

impl Lit {
    pub const FALSE: Self = Self(0);
    pub const TRUE: Self = Self(1);

    pub fn of(value: bool) -> Self {
        Self(value.into())
    }

    pub fn of_gate(gate: usize) -> Self {
        Self(2 * gate as u32)
    }

    pub fn gate(self) -> usize {
        (self.0 / 2) as usize
    }

    pub fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    pub fn constant(self) -> Option<bool> {
        (self.gate() == 0).then_some(self == Self::TRUE)
    }
}

impl Not for Lit {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

/// A gate reads only gates with lower numbers.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Gate {
    False,
    Input,
    And(Rc<[Lit]>),
    /// If the first then the second, else the third.
    Mux([Lit; 3]),
}

impl Gate {
    pub fn inputs(&self) -> &[Lit] {
        match self {
            Self::False | Self::Input => &[],
            Self::And(inputs) => inputs,
            Self::Mux(inputs) => inputs,
        }
    }
}

pub struct Circuit {
    gates: Vec<Gate>,
    numbers: AHashMap<Gate, Lit>,
}

impl Default for Circuit {
    fn default() -> Self {
        Self { gates: vec![Gate::False], numbers: AHashMap::new() }
    }
}

impl Circuit {
    pub fn gates(&self) -> &[Gate] {
        &self.gates
    }

    pub fn input(&mut self) -> Lit {
        self.gates.push(Gate::Input);
        Lit::of_gate(self.gates.len() - 1)
    }

    fn shared(&mut self, gate: Gate) -> Lit {
        *self.numbers.entry(gate).or_insert_with_key(|gate| {
            self.gates.push(gate.clone());
            Lit::of_gate(self.gates.len() - 1)
        })
    }

    pub fn all(&mut self, inputs: impl IntoIterator<Item = Lit>) -> Lit {
        let mut inputs: Vec<Lit> = inputs.into_iter().filter(|input| *input != Lit::TRUE).collect();
        inputs.sort_unstable();
        inputs.dedup();
        match inputs[..] {
            [] => Lit::TRUE,
            [only] | [only @ Lit::FALSE, ..] => only,
            _ if inputs.windows(2).any(|pair| pair[0] == !pair[1]) => Lit::FALSE,
            _ => self.shared(Gate::And(inputs.into())),
        }
    }

    pub fn any(&mut self, inputs: impl IntoIterator<Item = Lit>) -> Lit {
        !self.all(inputs.into_iter().map(Not::not))
    }

    pub fn and(&mut self, a: Lit, b: Lit) -> Lit {
        match (a, b) {
            (Lit::FALSE, _) | (_, Lit::FALSE) => Lit::FALSE,
            (Lit::TRUE, other) | (other, Lit::TRUE) => other,
            _ => self.all([a, b]),
        }
    }

    pub fn or(&mut self, a: Lit, b: Lit) -> Lit {
        !self.and(!a, !b)
    }

    pub fn xor(&mut self, a: Lit, b: Lit) -> Lit {
        self.mux(a.min(b), !a.max(b), a.max(b))
    }

    pub fn mux(&mut self, condition: Lit, then: Lit, otherwise: Lit) -> Lit {
        match (condition, then, otherwise) {
            (Lit::TRUE, ..) => then,
            _ if condition == Lit::FALSE || then == otherwise => otherwise,
            _ if condition.is_negated() => self.mux(!condition, otherwise, then),
            _ if then == Lit::TRUE || then == condition => self.or(condition, otherwise),
            _ if then == Lit::FALSE || then == !condition => self.and(!condition, otherwise),
            _ if otherwise == Lit::TRUE || otherwise == !condition => self.or(!condition, then),
            _ if otherwise == Lit::FALSE || otherwise == condition => self.and(condition, then),
            _ if then.is_negated() => !self.shared(Gate::Mux([condition, !then, !otherwise])),
            _ => self.shared(Gate::Mux([condition, then, otherwise])),
        }
    }

    /// Literals that are all true exactly if `whole` is, each once, with nested conjunctions taken apart.
    pub fn conjuncts(&self, whole: Lit) -> Vec<Lit> {
        let (mut pending, mut seen, mut parts) = (vec![whole], ahash::AHashSet::new(), Vec::new());
        while let Some(lit) = pending.pop() {
            match &self.gates[lit.gate()] {
                _ if lit == Lit::TRUE || !seen.insert(lit) => {}
                Gate::And(inputs) if !lit.is_negated() => pending.extend(inputs.iter().rev()),
                _ => parts.push(lit),
            }
        }
        parts
    }

    /// The value of every gate, given those of the inputs.
    pub fn evaluate(&self, mut input: impl FnMut(Lit) -> bool) -> Assignment {
        let mut values = Assignment(Vec::with_capacity(self.gates.len()));
        for (number, gate) in self.gates.iter().enumerate() {
            values.0.push(match gate {
                Gate::False => false,
                Gate::Input => input(Lit::of_gate(number)),
                Gate::And(inputs) => inputs.iter().all(|input| values.of(*input)),
                Gate::Mux([condition, then, otherwise]) => {
                    values.of(if values.of(*condition) { *then } else { *otherwise })
                }
            });
        }
        values
    }
}

/// A truth value for every gate of a circuit.
pub struct Assignment(Vec<bool>);

impl Assignment {
    pub fn of(&self, lit: Lit) -> bool {
        self.0[lit.gate()] != lit.is_negated()
    }
}
