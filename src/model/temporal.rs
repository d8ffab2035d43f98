//! Temporal formulas, and the fairness under which they are judged.

use std::collections::BTreeMap;

use super::ir::ActionId;
use super::{Event, Model, PropertyKind};

/// A formula of linear temporal logic. It has no "next", so repeating a state of a run never changes its truth.
#[derive(Clone, Debug)]
pub enum Formula {
    /// The property's condition with this number.
    Condition(usize),
    Not(Box<Formula>),
    And(Vec<Formula>),
    Or(Vec<Formula>),
    Implies(Box<Formula>, Box<Formula>),
    Always(Box<Formula>),
    Eventually(Box<Formula>),
    /// The second becomes true, and the first is true in every state before that.
    Until(Box<Formula>, Box<Formula>),
}

impl Formula {
    /// `always eventually` the first condition. Every run is a counterexample to this after a `recoverable` is lost.
    pub fn recurrence() -> Self {
        Self::Always(Self::Eventually(Self::Condition(0).into()).into())
    }

    /// The conditions without which the formula is true for no better reason than a false premise, if its form tells.
    pub fn premises(&self) -> Option<Vec<usize>> {
        match self {
            Self::Always(body) => body.premises(),
            Self::And(parts) => parts.iter().map(Self::premises).collect::<Option<Vec<_>>>().map(|all| all.concat()),
            Self::Implies(premise, _) => {
                if let Self::Condition(number) = **premise {
                    Some(vec![number])
                } else {
                    None
                }
            }
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Strength {
    /// An event that stays enabled is taken in the end.
    Weak,
    /// An event that is enabled again and again is taken in the end.
    Strong,
}

impl Strength {
    pub fn keyword(self) -> &'static str {
        match self {
            Self::Weak => "fair",
            Self::Strong => "strong fair",
        }
    }
}

/// Fairness for some instances of an action, each on its own.
#[derive(Debug)]
pub struct Fair {
    pub strength: Strength,
    pub action: ActionId,
    /// For each parameter its value, or `None` for every value.
    pub arguments: Vec<Option<i64>>,
}

impl PropertyKind {
    /// What a `leads_to` or an `ltl` says of every fair run. A `leads_to`'s conditions are its premise and its goal.
    pub fn formula(&self) -> Option<Formula> {
        match self {
            Self::Ltl { formula, .. } => Some(formula.clone()),
            Self::LeadsTo { .. } => {
                let [premise, goal] = [0, 1].map(|number| Box::new(Formula::Condition(number)));
                Some(Formula::Always(Formula::Implies(premise, Formula::Eventually(goal).into()).into()))
            }
            _ => None,
        }
    }

    /// The events to which a run must be fair. Strong fairness implies weak, so it wins where both are named.
    pub fn fair_events(&self, model: &Model) -> BTreeMap<Event, Strength> {
        let mut events = BTreeMap::new();
        let (Self::LeadsTo { fair, .. } | Self::Ltl { fair, .. }) = self else { return events };
        for entry in fair {
            let is_named = |event: &Event| {
                let mut pairs = entry.arguments.iter().zip(model.arguments_of(*event));
                pairs.all(|(named, actual)| named.is_none_or(|named| named == actual))
            };
            for event in model[entry.action].events.clone().map(Event).filter(is_named) {
                let strength = events.entry(event).or_insert(entry.strength);
                *strength = entry.strength.max(*strength);
            }
        }
        events
    }
}
