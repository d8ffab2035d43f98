//! A random run on the reference interpreter.

use super::{Frame, Trace, temporal};
use crate::interpret::{Finding, Interpreter};
use crate::model::ir::PropertyId;
use crate::model::{Event, Model};
use crate::search::swarm::Random;

/// Whether a frame shows a property to be false.
pub fn violates(model: &Model, frame: &Frame, id: PropertyId) -> bool {
    let violations = Finding::deciding(model, id).into_iter().filter(|finding| !matches!(finding, Finding::Goal(_)));
    violations.chain([Finding::Violated(id)]).any(|finding| frame.findings.contains(&finding))
}

/// Judges the liveness properties on the run as a whole, and records those that it violates. A run that has come to a
/// dead end stays there for ever, so a goal that it still owes is never met. Any other run may go on.
pub fn judge_liveness(interpreter: &mut Interpreter, trace: &mut Trace) {
    let model = interpreter.model;
    let is_dead_end = trace.last().finished && interpreter.is_dead_end(&trace.last().state);
    let before = trace.cycle_from;
    trace.cycle_from = is_dead_end.then_some(trace.steps());
    let properties = model.property_ids().filter(|id| model[*id].kind.is_liveness());
    let violated: Vec<_> =
        properties.filter_map(|id| Some((id, temporal::violation(model, &[], trace, id)?))).collect();
    if violated.is_empty() {
        trace.cycle_from = before;
    }
    for (id, step) in violated.into_iter().rev() {
        trace.note_violation(&model[id].kind, step);
        trace.add_violation(id);
    }
}

/// Takes one enabled event. An action is drawn first and then its instance, so that one with many instances does not
/// crowd out the rest. False in a dead end.
pub fn step(interpreter: &mut Interpreter, trace: &mut Trace, random: &mut Random) -> bool {
    let model = interpreter.model;
    let mut actions: Vec<_> = model.actions.iter().map(|action| action.events.clone()).collect();
    while !actions.is_empty() {
        let events = actions.swap_remove(random.below(actions.len() as u64) as usize);
        // A condition that faults counts as enabled, so that the fault is found.
        let enabled: Vec<Event> = events
            .map(Event)
            .filter(|event| interpreter.enabled(*event, &trace.last().state).unwrap_or(true))
            .collect();
        if !enabled.is_empty() {
            return trace.extend(interpreter, enabled[random.below(enabled.len() as u64) as usize]);
        }
    }
    false
}
