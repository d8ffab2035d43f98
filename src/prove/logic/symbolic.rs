//! A value of the model that depends on unknowns: a number, or a set with one literal for each possible member.

use std::rc::Rc;

use super::{Assignment, Circuit, Lit, Number};
use crate::model::{Leaf, Value};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Symbolic {
    Number(Number),
    /// Literal `i` tells of the member `lo + i`. Those past the end are false.
    Set(Rc<[Lit]>),
}

impl From<Value> for Symbolic {
    fn from(value: Value) -> Self {
        match value {
            Value::Int(value) => Self::Number(Number::Constant(value)),
            Value::Set(set) => {
                Self::set((0..set.iter().last().map_or(0, |last| last + 1)).map(|bit| Lit::of(set.contains(bit))))
            }
        }
    }
}

impl From<Lit> for Symbolic {
    fn from(lit: Lit) -> Self {
        Self::Number(lit.into())
    }
}

impl Symbolic {
    pub fn set(members: impl IntoIterator<Item = Lit>) -> Self {
        let members: Vec<Lit> = members.into_iter().collect();
        Self::Set(members[..members.iter().rposition(|lit| *lit != Lit::FALSE).map_or(0, |last| last + 1)].into())
    }

    pub fn number(&self) -> &Number {
        match self {
            Self::Number(number) => number,
            Self::Set(_) => unreachable!("a set where the checker promised a scalar"),
        }
    }

    pub fn members(&self) -> &[Lit] {
        match self {
            Self::Set(members) => members,
            Self::Number(_) => unreachable!("a scalar where the checker promised a set"),
        }
    }

    pub fn member(&self, bit: usize) -> Lit {
        self.members().get(bit).copied().unwrap_or(Lit::FALSE)
    }

    pub fn value(&self, assignment: &Assignment) -> Value {
        match self {
            Self::Number(number) => Value::Int(number.value(assignment)),
            Self::Set(members) => Value::Set((0..members.len()).filter(|bit| assignment.of(members[*bit])).collect()),
        }
    }
}

impl Circuit {
    /// Any value of the type, provided that the literal which comes with it is true.
    pub fn unknown(&mut self, ty: &Leaf) -> (Symbolic, Lit) {
        match ty {
            Leaf::Scalar(scalar) => {
                let (number, is_valid) = self.unknown_number(scalar.values());
                (Symbolic::Number(number), is_valid)
            }
            Leaf::Set(members) => (Symbolic::set(members.values().map(|_| self.input())), Lit::TRUE),
        }
    }

    /// Combines two sets member by member. `operation` must give false for a member of neither.
    pub fn combine(&mut self, a: &Symbolic, b: &Symbolic, operation: impl Fn(&mut Self, Lit, Lit) -> Lit) -> Symbolic {
        let size = a.members().len().max(b.members().len());
        Symbolic::set((0..size).map(|bit| operation(self, a.member(bit), b.member(bit))))
    }

    pub fn choose(&mut self, condition: Lit, then: &Symbolic, otherwise: &Symbolic) -> Symbolic {
        match (then, otherwise) {
            _ if condition == Lit::TRUE || then == otherwise => then.clone(),
            _ if condition == Lit::FALSE => otherwise.clone(),
            (Symbolic::Number(then), _) => Symbolic::Number(self.mux_number(condition, then, otherwise.number())),
            _ => self.combine(then, otherwise, |circuit, then, otherwise| circuit.mux(condition, then, otherwise)),
        }
    }

    /// The option at `index`, where the first option has the number `first`.
    pub fn select(&mut self, index: &Number, first: i64, options: &[Symbolic]) -> Symbolic {
        if options.iter().all(|option| *option == options[0]) {
            return options[0].clone();
        }
        if matches!(options[0], Symbolic::Number(_)) {
            let numbers: Vec<&Number> = options.iter().map(Symbolic::number).collect();
            return Symbolic::Number(self.select_number(index, first, &numbers));
        }
        let size = options.iter().map(|option| option.members().len()).max().unwrap_or(0);
        let range = first..=first + options.len() as i64 - 1;
        Symbolic::set(
            (0..size).map(|bit| self.lookup(index, range.clone(), |at| options[(at - first) as usize].member(bit))),
        )
    }

    pub fn same(&mut self, a: &Symbolic, b: &Symbolic) -> Lit {
        match a {
            Symbolic::Number(a) => self.equal(a, b.number()),
            Symbolic::Set(_) => {
                let differences = self.combine(a, b, Self::xor);
                !self.any(differences.members().iter().copied())
            }
        }
    }
}
