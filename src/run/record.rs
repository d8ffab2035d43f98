//! A run of a model, as the reference interpreter carried it out. A trace can be made in no other way.

use std::sync::Arc;

use crate::interpret::{Finding, Interpreter, Note};
use crate::model::ir::PropertyId;
use crate::model::temporal::Strength;
use crate::model::{Event, State};

/// The initial state, or an event and the state after it.
#[derive(Clone, Debug)]
pub struct Frame {
    pub event: Option<Event>,
    pub state: State,
    /// False if the step faulted or never ended; `state` is then where it broke off.
    pub finished: bool,
    /// What was found in the step and in the state.
    pub findings: Vec<Finding>,
    pub notes: Vec<Note>,
}

#[derive(Clone, Debug)]
pub struct Trace {
    /// Never empty: the first is the initial state. Copies of a trace share them, since there may be millions.
    frames: Arc<Vec<Frame>>,
    /// For liveness, the frame from which the goal is owed and never met.
    pub owed_from: Option<usize>,
    /// For a formula, a goal that is never met, and the frame from which it is owed.
    pub owed: Option<(String, usize)>,
    /// For an `ltl` formula `always a`, the first frame at which `a` is false.
    pub false_at: Option<usize>,
    /// For liveness, the frame to which the last one returns. If that is the last itself, it is a dead end.
    pub cycle_from: Option<usize>,
    /// For liveness, events that the cycle never takes, each with the fairness that would therefore forbid it.
    pub ruled_out_by: Vec<(Strength, Event)>,
    /// For `commutes`, the last two events in the other order.
    pub other_order: Option<Box<Trace>>,
    /// The swarm run that found it, and how many events it had before it was shortened.
    pub found_by: Option<(u64, usize)>,
}

impl Trace {
    pub fn start(interpreter: &mut Interpreter, state: &State) -> Self {
        let judged = interpreter.judge(state);
        let frame =
            Frame { event: None, state: judged.state, finished: true, findings: judged.findings, notes: judged.notes };
        Self {
            frames: Arc::new(vec![frame]),
            owed_from: None,
            owed: None,
            false_at: None,
            cycle_from: None,
            ruled_out_by: Vec::new(),
            other_order: None,
            found_by: None,
        }
    }

    /// `None` if some event is not enabled in its turn.
    pub fn replay(interpreter: &mut Interpreter, start: &State, events: &[Event]) -> Option<Self> {
        let mut trace = Self::start(interpreter, start);
        events.iter().all(|event| trace.extend(interpreter, *event)).then_some(trace)
    }

    /// Carries out one more event. False, with nothing changed, if it is not enabled or the last step broke off.
    pub fn extend(&mut self, interpreter: &mut Interpreter, event: Event) -> bool {
        let Some(mut step) = self.last().finished.then(|| interpreter.step(event, &self.last().state)).flatten() else {
            return false;
        };
        let state = interpreter.successor(&step);
        if step.finished {
            let mut judged = interpreter.judge(&state);
            step.findings.append(&mut judged.findings);
            step.notes.append(&mut judged.notes);
        }
        Arc::make_mut(&mut self.frames).push(Frame {
            event: Some(event),
            state,
            finished: step.finished,
            findings: step.findings,
            notes: step.notes,
        });
        true
    }

    /// Puts the steps of `lead_in`, which ends where this trace starts, before its own.
    pub fn put_behind(&mut self, lead_in: &Self) {
        let joint = Frame { findings: self.frames[0].findings.clone(), ..lead_in.last().clone() };
        Arc::make_mut(&mut self.frames).splice(..1, lead_in.frames[..lead_in.steps()].iter().cloned().chain([joint]));
        let marked = [&mut self.owed_from, &mut self.false_at, &mut self.cycle_from];
        marked.into_iter().flatten().for_each(|frame| *frame += lead_in.steps());
        self.owed.iter_mut().for_each(|(_, frame)| *frame += lead_in.steps());
        self.other_order.iter_mut().for_each(|other| other.put_behind(lead_in));
    }

    /// Takes back the last event, if there is one, and with it all that was said of the run as a whole.
    pub fn undo(&mut self) -> Option<Event> {
        let event = self.last().event?;
        Arc::make_mut(&mut self.frames).pop();
        (self.owed_from, self.owed, self.false_at, self.cycle_from) = (None, None, None, None);
        Some(event)
    }

    /// Records in the last frame that the run up to there violates a property.
    pub fn add_violation(&mut self, id: PropertyId) {
        let last = self.steps();
        if !self.frames[last].findings.contains(&Finding::Violated(id)) {
            Arc::make_mut(&mut self.frames)[last].findings.push(Finding::Violated(id));
        }
    }

    pub fn frames(&self) -> &[Frame] {
        &self.frames
    }

    pub fn last(&self) -> &Frame {
        &self.frames[self.steps()]
    }

    pub fn steps(&self) -> usize {
        self.frames.len() - 1
    }

    pub fn events(&self) -> impl Iterator<Item = Event> {
        self.frames.iter().filter_map(|frame| frame.event)
    }
}
