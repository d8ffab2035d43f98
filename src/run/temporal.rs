//! A liveness property judged on one run, straight from the meaning of its operators.
//!
//! This shares nothing with the automata of the search, so it is an independent check of every lasso that they find.
//! A subformula has one of three values at each step. It is unknown where it depends on a condition that faults, or on
//! what follows the end of a run that is no lasso. Only a formula that is certainly false counts as violated.

use std::collections::BTreeMap;

use super::{Frame, Trace};
use crate::interpret::{Finding, Interpreter, Watch};
use crate::model::eval::Evaluator;
use crate::model::ir::{Expr, PropertyId};
use crate::model::temporal::{Formula, Strength};
use crate::model::{Event, Model, PropertyKind, State};

/// In this order `and` is the lesser of two values, and `or` the greater.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Truth {
    False,
    Unknown,
    True,
}

impl std::ops::Not for Truth {
    type Output = Self;

    fn not(self) -> Self {
        match self {
            Self::False => Self::True,
            Self::Unknown => Self::Unknown,
            Self::True => Self::False,
        }
    }
}

/// Whether the trace, after the states of `history`, violates the property.
///
/// Of a `recoverable`, this tells only that the run itself never meets the goal again.
pub fn violation(model: &Model, history: &[State], trace: &Trace, id: PropertyId) -> Option<Violation> {
    let frames = trace.frames().iter().filter(|frame| frame.finished);
    let mut states: Vec<&State> = history.iter().chain(frames.map(|frame| &frame.state)).collect();
    let cycle_from = trace.cycle_from.filter(|start| is_fair_cycle(model, trace, *start, id));
    if cycle_from.is_some_and(|start| start < trace.steps()) {
        // The last state is the cycle's first again.
        states.pop();
    }
    let conditions = Finding::formula_tests(model, id).into_iter().map(|(_, condition, _)| condition).collect();
    let run = Run { model, states, conditions, cycle_from: cycle_from.map(|start| history.len() + start) };
    let (kind, step) = (&model[id].kind, |position: usize| position.saturating_sub(history.len()));
    let formula = kind.formula().unwrap_or_else(Formula::recurrence);
    let position = match &formula {
        Formula::Always(body) => run.values(body).iter().position(|value| *value == Truth::False)?,
        formula => (run.values(formula)[0] == Truth::False).then_some(0)?,
    };
    let name = |number: usize| match kind.condition_uses().get(number) {
        Some(used) => used.name(),
        None => format!("`{}`", run.conditions[number].span.quoted()),
    };
    let owed = run.owed(&formula, 0).map(|(number, position)| (name(number), step(position)));
    Some(Violation { step: step(position), owed })
}

pub struct Violation {
    /// For `always a`, the first step at which `a` is false, and otherwise 0. A step within the history counts as 0.
    pub step: usize,
    /// A goal that the run never meets, and the step from which it is owed.
    owed: Option<(String, usize)>,
}

/// Whether the run can repeat its steps after `start` for ever, and would be fair if it did.
fn is_fair_cycle(model: &Model, trace: &Trace, start: usize, id: PropertyId) -> bool {
    let (nothing, cycle) = (Watch::default(), &trace.frames()[start..]);
    let mut interpreter = Interpreter::new(model, &nothing);
    let is_closed = match cycle {
        [last] => interpreter.is_dead_end(&last.state),
        _ => cycle[0].state == trace.last().state,
    };
    let (leaders, mut untaken) = (model[id].kind.fair_leaders(model), BTreeMap::new());
    let leader = |event: Event| leaders.get(&event).copied().unwrap_or(event);
    for (event, strength) in model[id].kind.fair_events(model) {
        untaken.entry(leader(event)).or_insert((Vec::new(), strength)).0.push(event);
    }
    for event in cycle[1..].iter().filter_map(|frame| frame.event) {
        untaken.remove(&leader(event));
    }
    let is_excused = |(events, strength): (Vec<Event>, Strength)| {
        let is_disabled =
            |frame: &Frame| events.iter().all(|event| matches!(interpreter.enabled(*event, &frame.state), Ok(false)));
        let mut disabled = cycle.iter().map(is_disabled);
        if strength == Strength::Weak {
            disabled.any(|is_disabled| is_disabled)
        } else {
            disabled.all(|is_disabled| is_disabled)
        }
    };
    trace.last().finished && is_closed && untaken.into_values().all(is_excused)
}

impl Trace {
    pub fn note_violation(&mut self, kind: &PropertyKind, Violation { step, owed }: Violation) {
        match kind {
            PropertyKind::Ltl { formula: Formula::Always(_), is_leads_to: false, .. } => self.false_at = Some(step),
            PropertyKind::Ltl { is_leads_to: false, .. } => {}
            _ => self.owed_from = Some(step),
        }
        self.owed = owed.filter(|_| kind.formula().is_some());
    }
}

struct Run<'a> {
    model: &'a Model,
    states: Vec<&'a State>,
    conditions: Vec<&'a Expr>,
    /// The position that follows the last, if one does.
    cycle_from: Option<usize>,
}

impl Run<'_> {
    /// The formula's value at each position.
    fn values(&self, formula: &Formula) -> Vec<Truth> {
        let everywhere = |value: Truth| vec![value; self.states.len()];
        let negated = |values: Vec<Truth>| values.into_iter().map(|value| !value).collect::<Vec<Truth>>();
        let combined = |parts: &[Formula], neutral: Truth, combine: fn(Truth, Truth) -> Truth| {
            parts.iter().fold(everywhere(neutral), |all, part| zipped(all, self.values(part), combine))
        };
        match formula {
            Formula::Condition(number) => self.condition(self.conditions[*number]),
            Formula::Not(operand) => negated(self.values(operand)),
            Formula::And(parts) => combined(parts, Truth::True, Truth::min),
            Formula::Or(parts) => combined(parts, Truth::False, Truth::max),
            Formula::Implies(a, b) => zipped(negated(self.values(a)), self.values(b), Truth::max),
            Formula::Always(body) => negated(self.until(&everywhere(Truth::True), &negated(self.values(body)))),
            Formula::Eventually(body) => self.until(&everywhere(Truth::True), &self.values(body)),
            Formula::Until(a, b) => self.until(&self.values(a), &self.values(b)),
        }
    }

    /// The condition that a formula which is false at `position` waits for in vain, and from which position.
    fn owed(&self, formula: &Formula, position: usize) -> Option<(usize, usize)> {
        match formula {
            Formula::And(parts) => {
                self.owed(parts.iter().find(|part| self.values(part)[position] == Truth::False)?, position)
            }
            Formula::Or(parts) => parts.iter().find_map(|part| self.owed(part, position)),
            Formula::Implies(_, rest) => self.owed(rest, position),
            Formula::Always(body) => {
                let (values, again) = (self.values(body), self.cycle_from.unwrap_or(position)..position);
                self.owed(body, (position..values.len()).chain(again).find(|at| values[*at] == Truth::False)?)
            }
            Formula::Eventually(goal) => {
                if let Formula::Condition(number) = **goal {
                    Some((number, position))
                } else {
                    None
                }
            }
            Formula::Condition(_) | Formula::Not(_) | Formula::Until(..) => None,
        }
    }

    fn condition(&self, condition: &Expr) -> Vec<Truth> {
        let mut evaluator = Evaluator::new(self.model);
        let value = |state: &&State| match evaluator.truth(condition, &state.0) {
            Ok(true) => Truth::True,
            Ok(false) => Truth::False,
            Err(_) => Truth::Unknown,
        };
        self.states.iter().map(value).collect()
    }

    /// `a until b` is `b or (a and the same at the next position)`, so it is worked out backwards. One round of the cycle
    /// settles its first position, since a `b` that comes at all comes within that round.
    fn until(&self, a: &[Truth], b: &[Truth]) -> Vec<Truth> {
        let before = |next: Truth, position: usize| b[position].max(a[position].min(next));
        let mut next =
            self.cycle_from.map_or(Truth::Unknown, |start| (start..a.len()).rev().fold(Truth::False, before));
        let mut values = vec![Truth::Unknown; a.len()];
        for position in (0..a.len()).rev() {
            next = before(next, position);
            values[position] = next;
        }
        values
    }
}

fn zipped(a: Vec<Truth>, b: Vec<Truth>, combine: fn(Truth, Truth) -> Truth) -> Vec<Truth> {
    a.into_iter().zip(b).map(|(a, b)| combine(a, b)).collect()
}
