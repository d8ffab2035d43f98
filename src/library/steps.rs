//! Runs of a model, for a program.

use crate::interpret::Note;
use crate::model::Model;
use crate::run::{Frame, Trace, picture, replay};

/// The initial state of a run, or an event and the state after it.
#[derive(Clone, Debug)]
pub struct Step {
    event: Option<String>,
    rules: Vec<(String, String)>,
    values: Vec<(String, String)>,
    rows: Vec<(String, String)>,
}

fn pairs(list: &[(String, String)]) -> impl Iterator<Item = (&str, &str)> {
    list.iter().map(|(first, second)| (first.as_str(), second.as_str()))
}

impl Step {
    pub(super) fn all(model: &Model, trace: &Trace) -> Vec<Self> {
        let fired = |note: &Note| {
            let Note::Fired(table, firing) = note else { return None };
            let cell = picture::cell_name(model, *table, firing.cell).unwrap_or_default();
            Some((model[*table].rules[firing.rule].label.clone(), cell))
        };
        let step = |frame: &Frame| Self {
            event: frame.event.map(|event| model.event_name(event)),
            rules: frame.notes.iter().filter_map(fired).collect(),
            values: picture::values(model, &frame.state, None, str::to_owned),
            rows: picture::compact_rows(model, &frame.state),
        };
        trace.frames().iter().map(step).collect()
    }

    /// Such as `report(1, confirmed)`. The initial state has none.
    pub fn event(&self) -> Option<&str> {
        self.event.as_deref()
    }

    /// The rules that fired, in order, each with its cell: `("#2A", "VSS12")`. A table over one value has the cell `""`.
    pub fn rules(&self) -> impl Iterator<Item = (&str, &str)> {
        pairs(&self.rules)
    }

    /// Every element of the state with its value, as a scenario spells them: `("vss[VSS12]", "O")`.
    pub fn values(&self) -> impl Iterator<Item = (&str, &str)> {
        pairs(&self.values)
    }

    /// The value of one element of the state.
    pub fn value(&self, name: &str) -> Option<&str> {
        self.values().find_map(|(known, value)| (known == name).then_some(value))
    }

    /// A row of the model's view, such as `AF FFF FFF`.
    pub fn row(&self, name: &str) -> Option<&str> {
        pairs(&self.rows).find_map(|(known, cells)| (known == name).then_some(cells))
    }
}

/// A scenario, as it ran.
#[derive(Clone, Debug)]
pub struct Replay {
    steps: Vec<Step>,
    failures: Vec<String>,
}

impl Replay {
    pub(super) fn of(model: &Model, replay: &replay::Replay) -> Self {
        let failures = replay.failures.iter().map(|failure| format!("{}: {}", failure.span.place(), failure.summary));
        Self { steps: Step::all(model, &replay.trace), failures: failures.collect() }
    }

    /// Each failed expectation, blocked event and violated property, with its file and line. None if the scenario passed.
    pub fn failures(&self) -> &[String] {
        &self.failures
    }

    /// The initial state, and each event that was taken.
    pub fn steps(&self) -> &[Step] {
        &self.steps
    }
}
