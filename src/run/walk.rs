//! A random run on the reference interpreter.

use super::{Frame, Trace};
use crate::interpret::{Finding, Interpreter};
use crate::model::ir::PropertyId;
use crate::model::{Event, Model};
use crate::search::swarm::Random;

/// Whether a frame shows a property to be false.
pub fn violates(model: &Model, frame: &Frame, id: PropertyId) -> bool {
    let is_violation = |finding: &Finding| !matches!(finding, Finding::Goal(_));
    Finding::deciding(model, id)
        .iter()
        .filter(|finding| is_violation(finding))
        .any(|finding| frame.findings.contains(finding))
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
