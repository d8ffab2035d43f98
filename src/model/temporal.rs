//! Temporal formulas, and the fairness under which they are judged.

use std::collections::BTreeMap;

use super::ir::{ActionId, Expr};
use super::{Event, Model, PropertyKind};
use crate::input::Span;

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

/// How a formula uses one of its conditions.
#[derive(Debug)]
pub struct ConditionUse {
    pub span: Span,
    /// The values of the names that are bound around it, such as `t = 2`.
    pub instance: String,
    /// The formula can only gain if it is true. Otherwise it can only lose.
    pub is_claim: bool,
    /// It is judged only where a condition before it allows, as `b` is in `a implies eventually b`. So its fault is
    /// none of the model's, and only counts against the formula.
    pub is_protected: bool,
    /// For a claim such as `p implies q`, the `p`.
    pub premise: Option<Expr>,
}

impl ConditionUse {
    pub fn of(span: &Span, instance: String) -> Self {
        Self { span: span.clone(), instance, is_claim: true, is_protected: false, premise: None }
    }

    /// Such as "`ready[t]` for t = 2".
    pub fn name(&self) -> String {
        format!("`{}`{}{}", self.span.quoted(), if self.instance.is_empty() { "" } else { " for " }, self.instance)
    }
}

impl Formula {
    pub fn note_uses(&self, is_claim: bool, is_protected: bool, uses: &mut [ConditionUse]) {
        let protects = |first: &Self| is_protected || matches!(first, Self::Condition(_));
        match self {
            Self::Condition(number) => (uses[*number].is_claim, uses[*number].is_protected) = (is_claim, is_protected),
            Self::Not(operand) => operand.note_uses(!is_claim, is_protected, uses),
            Self::Always(body) | Self::Eventually(body) => body.note_uses(is_claim, is_protected, uses),
            Self::And(parts) | Self::Or(parts) => parts.iter().enumerate().for_each(|(index, part)| {
                part.note_uses(is_claim, if index == 0 { is_protected } else { protects(&parts[0]) }, uses);
            }),
            Self::Implies(premise, rest) => {
                premise.note_uses(!is_claim, is_protected, uses);
                rest.note_uses(is_claim, protects(premise), uses);
            }
            Self::Until(first, second) => {
                [first, second].iter().for_each(|part| part.note_uses(is_claim, is_protected, uses))
            }
        }
    }

    /// The formula with `false` in place of these conditions.
    pub fn without(&self, dropped: &[usize]) -> Self {
        let (all, one) = (
            |parts: &[Self]| parts.iter().map(|part| part.without(dropped)).collect(),
            |part: &Self| part.without(dropped).into(),
        );
        match self {
            Self::Condition(number) if dropped.contains(number) => Self::Or(Vec::new()),
            Self::Condition(_) => self.clone(),
            Self::Not(operand) => Self::Not(one(operand)),
            Self::And(parts) => Self::And(all(parts)),
            Self::Or(parts) => Self::Or(all(parts)),
            Self::Implies(a, b) => Self::Implies(one(a), one(b)),
            Self::Always(body) => Self::Always(one(body)),
            Self::Eventually(body) => Self::Eventually(one(body)),
            Self::Until(a, b) => Self::Until(one(a), one(b)),
        }
    }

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

/// Fairness for some instances of an action.
#[derive(Debug)]
pub struct Fair {
    pub strength: Strength,
    /// It is enough that one of them is taken. Otherwise each is fair on its own.
    pub as_one: bool,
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

    pub fn fairness(&self) -> &[Fair] {
        if let Self::LeadsTo { fair, .. } | Self::Ltl { fair, .. } = self { fair } else { &[] }
    }

    pub fn condition_uses(&self) -> &[ConditionUse] {
        if let Self::Ltl { uses, .. } = self { uses } else { &[] }
    }

    /// The events to which a run must be fair. Strong fairness implies weak, so it wins where both are named.
    pub fn fair_events(&self, model: &Model) -> BTreeMap<Event, Strength> {
        let mut events = BTreeMap::new();
        for entry in self.fairness() {
            for event in entry.events(model) {
                let strength = events.entry(event).or_insert(entry.strength);
                *strength = entry.strength.max(*strength);
            }
        }
        events
    }

    /// For each event that is fair together with others, the first of them.
    pub fn fair_leaders(&self, model: &Model) -> BTreeMap<Event, Event> {
        let groups = self.fairness().iter().filter(|entry| entry.as_one).map(|entry| entry.events(model));
        groups.flat_map(|events| Vec::from_iter(events.iter().map(|event| (*event, events[0])))).collect()
    }
}

impl Fair {
    fn events(&self, model: &Model) -> Vec<Event> {
        let is_named = |event: &Event| {
            let mut pairs = self.arguments.iter().zip(model.arguments_of(*event));
            pairs.all(|(named, actual)| named.is_none_or(|named| named == actual))
        };
        model[self.action].events.clone().map(Event).filter(is_named).collect()
    }
}
