//! The small imperative language that lies between a model and its Promela or Murphi text.

use std::collections::BTreeMap;

use super::term::{Node, Term};
use crate::model::ir::{ActionId, PropertyId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct VariableId(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct RoutineId(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Stored,
    Transient,
    Constant,
    /// Scratch space that is no part of the state: each step or routine writes it before reading it.
    Temporary,
    /// An action's parameter, which the target's own constructs bind.
    Parameter,
}

/// A number, or an array of numbers indexed from 0.
#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    pub class: Class,
    pub length: Option<usize>,
    pub lo: i64,
    pub hi: i64,
    pub initial: Vec<i64>,
    /// What it stands for in the model, on one line.
    pub meaning: String,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Code {
    Assign(VariableId, Option<Term>, Term),
    /// Branches whose conditions exclude each other, and what happens if none is true.
    Branch(Vec<(Term, Vec<Code>)>, Vec<Code>),
    While(Term, Vec<Code>),
    Run(RoutineId),
    /// Reports a violation and goes on.
    Violate(PropertyId),
    /// Reports a violation and leaves the step without a successor.
    Abandon(PropertyId),
    Comment(String),
}

impl Code {
    /// Visits every statement of a block, nested ones too.
    pub fn walk<'a>(block: &'a [Self], visit: &mut impl FnMut(&'a Self)) {
        for code in block {
            visit(code);
            match code {
                Self::Branch(branches, otherwise) => {
                    branches.iter().for_each(|(_, body)| Self::walk(body, visit));
                    Self::walk(otherwise, visit);
                }
                Self::While(_, body) => Self::walk(body, visit),
                _ => {}
            }
        }
    }

    /// The routines that a block runs, each once.
    pub fn routines(block: &[Self]) -> Vec<RoutineId> {
        let mut found = Vec::new();
        Self::walk(block, &mut |code| match code {
            Self::Run(routine) if !found.contains(routine) => found.push(*routine),
            _ => {}
        });
        found
    }
}

/// A `settle`, or the reductions, written once for all the steps that need it. No routine runs another.
pub struct Routine {
    pub name: String,
    pub body: Vec<Code>,
}

/// One instance of an action, or all of them over its parameters.
pub struct Step {
    pub action: ActionId,
    /// Empty for one instance.
    pub parameters: Vec<VariableId>,
    pub entries: Vec<Entry>,
    pub body: Vec<Code>,
}

/// A guard under which a step runs. A step that several instances share has one for each.
#[derive(Clone)]
pub struct Entry {
    pub name: String,
    /// The event's number, for one instance.
    pub event: Option<u32>,
    /// False where evaluating the guard faults.
    pub guard: Term,
}

/// A property that is judged on states between steps.
pub struct Watch {
    pub property: PropertyId,
    /// True in a state that violates the property or, for `reachable`, is its witness.
    pub found: Term,
}

/// A `leads_to` or an `ltl`, with the conditions that its formula numbers.
pub struct Temporal {
    pub property: PropertyId,
    pub conditions: Vec<Term>,
}

#[derive(Default)]
pub struct Program {
    pub variables: Vec<Variable>,
    /// The enum values that terms name.
    pub names: BTreeMap<String, i64>,
    pub routines: Vec<Routine>,
    pub steps: Vec<Step>,
    pub watches: Vec<Watch>,
    pub temporal: Vec<Temporal>,
    /// Sets every stored variable to the first initial state.
    pub restart: Vec<Code>,
    /// For each further initial state, what differs from the first.
    pub other_starts: Vec<Vec<Code>>,
}

impl std::ops::Index<VariableId> for Program {
    type Output = Variable;
    fn index(&self, id: VariableId) -> &Variable {
        &self.variables[id.0]
    }
}

impl Program {
    pub fn of_class(&self, class: Class) -> impl Iterator<Item = (VariableId, &Variable)> {
        let numbered = self.variables.iter().enumerate().map(|(index, variable)| (VariableId(index), variable));
        numbered.filter(move |(_, variable)| variable.class == class)
    }

    pub fn read(&self, id: VariableId, index: Option<Term>) -> Term {
        Term::new(Node::Read(id, index), self[id].lo, self[id].hi)
    }

    /// One term for each element of a variable.
    pub fn elements(&self, id: VariableId) -> Vec<Term> {
        match self[id].length {
            Some(length) => (0..length as i64).map(|index| self.read(id, Some(index.into()))).collect(),
            None => vec![self.read(id, None)],
        }
    }

    /// Whether a block, or a routine that it runs, can abandon its step.
    pub fn can_abandon(&self, block: &[Code]) -> bool {
        let mut can = false;
        Code::walk(block, &mut |code| can |= matches!(code, Code::Abandon(_)));
        can || Code::routines(block).iter().any(|routine| self.can_abandon(&self.routines[routine.0].body))
    }
}
