//! The verdicts of a check, for a program.

use super::Step;
use crate::model::Model;
use crate::report::json;
use crate::verdict::{Assessment, Ground, Judgement, Method, Verdict};

/// What a check showed.
#[derive(Debug)]
pub struct Report {
    pub(super) model: Model,
    pub(super) assessment: Assessment,
}

impl Report {
    fn judgement(&self, property: &str) -> Option<&Judgement> {
        self.assessment.judgements.iter().find(|judgement| self.model[judgement.property].name == property)
    }

    /// The worst verdict of all, faults included: the one that the program's exit code gives.
    pub fn outcome(&self) -> Verdict {
        self.assessment.verdict()
    }

    /// The verdict on one property, or `None` if there is no such property.
    pub fn verdict(&self, property: &str) -> Option<Verdict> {
        self.judgement(property).map(|judgement| judgement.verdict)
    }

    /// The names of the properties that have a verdict.
    pub fn properties(&self) -> Vec<&str> {
        self.assessment.judgements.iter().map(|judgement| self.model[judgement.property].name.as_str()).collect()
    }

    /// Whether a search or a proof gave the verdict. `None` if it is unknown, or if there is no such property.
    pub fn method(&self, property: &str) -> Option<Method> {
        let ground = self.judgement(property)?.ground.as_ref()?;
        Some(if *ground == Ground::Induction { Method::Induction } else { Method::Search })
    }

    /// A property's counterexample or witness: the initial state, and then each event with the state after it.
    pub fn steps(&self, property: &str) -> Option<Vec<Step>> {
        Some(Step::all(&self.model, self.judgement(property)?.trace.as_ref()?))
    }

    /// The events of a property's counterexample or witness, such as `prepare(0)`.
    pub fn trace(&self, property: &str) -> Option<Vec<String>> {
        Some(self.judgement(property)?.trace.as_ref()?.events().map(|event| self.model.event_name(event)).collect())
    }

    /// How many states were visited.
    pub fn states(&self) -> u64 {
        self.assessment.summary.states
    }

    /// Whether every reachable state was visited.
    pub fn is_complete(&self) -> bool {
        self.assessment.complete
    }

    /// The whole report, as `check --format json` prints it.
    pub fn to_json(&self) -> String {
        json::check(&self.model, &self.assessment).to_string()
    }
}
