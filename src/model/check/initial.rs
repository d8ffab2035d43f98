//! The initial states.

use super::partial::{Bounds, Estimator, bounds_of};
use super::{Checker, limits};
use crate::input::{Error, Result, Span};
use crate::model::eval::Evaluator;
use crate::model::ir::{Expr, FieldId};
use crate::model::{Model, Type, Usage, Value};
use crate::syntax::Program;
use crate::syntax::ast::{DeclarationKind, Initial, Item};

/// Nodes of conditions and words of states: a few seconds' work.
const MOST_WORK: u64 = 1 << 28;

impl Checker<'_> {
    pub(super) fn initial_states(&mut self, program: &Program) -> Result<()> {
        let (mut conditions, mut span) = (Vec::new(), self.model.sources[0].span(0, 0));
        for declaration in &program.declarations {
            match &declaration.kind {
                DeclarationKind::Initially(condition) => conditions.push(self.condition(condition)?),
                DeclarationKind::Named(name, Item::Var { initial: Initial::Any, .. }) => span = name.span.clone(),
                _ => {}
            }
        }
        let model = &*self.model;
        conditions.iter().try_for_each(|condition| limits::admit_usage(&Usage::of_expr(model, condition), &span))?;
        let mut states = states_where(model, &Vec::from_iter(&conditions), usize::MAX, &span)?;
        if states.is_empty() {
            return Err(conflict(model, &conditions, &span));
        }
        states.sort_unstable();
        self.model.initial_states = states;
        Ok(())
    }
}

/// Names conditions that no state meets together, and of which none can be left out.
fn conflict(model: &Model, conditions: &[Expr], span: &Span) -> Error {
    let mut guilty = Vec::from_iter(conditions);
    for index in (0..guilty.len()).rev() {
        let others = [&guilty[..index], &guilty[index + 1..]].concat();
        if states_where(model, &others, 1, span).is_ok_and(|states| states.is_empty()) {
            guilty = others;
        }
    }
    let named = Vec::from_iter(guilty.iter().map(|each| format!("`{}` ({})", each.span.quoted(), each.span.place())));
    Error::at(guilty.last().map_or(span, |last| &last.span), "no initial state meets the `initially` conditions")
        .hint((named.len() > 1).then(|| format!("these conflict: {}", named.join(" and "))))
}

/// The two halves of a slot's values, unless it has one only.
fn halves((least, greatest): Bounds) -> Option<[Bounds; 2]> {
    if let (Value::Set(mut must), Value::Set(may)) = (least, greatest) {
        let member = may.iter().find(|member| !must.contains(*member))?;
        must.insert(member);
        let without = may.combine(must.combine(least.set(), |a, b| a ^ b), |a, b| a & !b);
        return Some([(least, Value::Set(without)), (Value::Set(must), greatest)]);
    }
    let middle = least.int().midpoint(greatest.int()).min(greatest.int() - 1);
    (least != greatest).then_some([(least, Value::Int(middle)), (Value::Int(middle + 1), greatest)])
}

/// Up to `most` packed states. The open values are narrowed by halves, and a half is dropped once a condition cannot be true.
fn states_where(model: &Model, conditions: &[&Expr], most: usize, span: &Span) -> Result<Vec<Vec<u64>>> {
    let open = model.variables().filter(|(_, field)| field.any);
    let open: Vec<(FieldId, usize)> =
        open.flat_map(|(id, field)| (0..field.initial.len()).map(move |e| (id, e))).collect();
    let slot = |at: usize| model[open[at].0].first_slot + open[at].1;
    let (mut estimator, mut evaluator, mut state) =
        (Estimator::new(model), Evaluator::new(model), model.declared_state());
    (0..open.len()).for_each(|at| estimator.slots[slot(at)] = bounds_of(&model[open[at].0].leaf));
    let (mut words, mut queues, mut states) = (model.pack(&state), model.entries(), Vec::new());
    queues.retain(|entry| model[entry.field].any && matches!(entry.ty, Type::Queue(..)));
    // Each entry gives a slot these bounds, and then either goes on from there or only undoes a choice.
    let mut pending: Vec<(usize, Option<Bounds>, bool)> = vec![(0, None, true)];
    while let Some((at, bounds, goes_on)) = pending.pop().filter(|_| states.len() < most) {
        bounds.into_iter().for_each(|bounds| estimator.slots[slot(at)] = bounds);
        estimator.work += 1;
        if estimator.work > MOST_WORK {
            return Err(Error::at(span, "the work of finding the initial states goes past the limit"));
        }
        if !goes_on {
            continue;
        }
        if let Some((next, [low, high])) =
            (at..open.len()).find_map(|at| Some((at, halves(estimator.slots[slot(at)])?)))
        {
            if conditions.iter().all(|condition| estimator.may_be_true(condition)) {
                let whole = estimator.slots[slot(next)];
                pending.extend([(next, Some(whole), false), (next, Some(high), true), (next, Some(low), true)]);
            }
            continue;
        }
        for (at, (id, element)) in open.iter().enumerate() {
            state.0[slot(at)] = estimator.slots[slot(at)].0;
            model.layout.placement(*id).write(&model[*id], *element, state.0[slot(at)], &mut words);
        }
        estimator.work += (open.len() + words.len()) as u64;
        let meets = |all: bool, condition: &&Expr| Ok::<_, Error>(all && evaluator.truth(condition, &state.0)?);
        if queues.iter().all(|queue| queue.ty.is_canonical(&queue.values(&state)))
            && conditions.iter().try_fold(true, meets)?
        {
            states.push(words.clone());
            limits::INITIAL_STATES.admit(states.len() as u64, span)?;
        }
    }
    Ok(states)
}
