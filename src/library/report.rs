//! The verdicts of a check, for a program.

use std::fmt;
use std::sync::Arc;

use super::Step;
use crate::job::Outcome;
use crate::model::Model;
use crate::report::{subject, sweep, wording};
use crate::verdict::{Assessment, Ground, Judgement, Method, Verdict};

/// What a check showed. If it has [rows](Self::rows), each answer is about the worst of them.
#[derive(Clone)]
pub struct Report {
    outcome: Arc<Outcome>,
    /// The one row that this report is about.
    row: Option<usize>,
}

/// One route of a station, or one combination of the values that were varied.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Row {
    /// Such as `route=west-east, TRAINS=2`.
    pub name: String,
    /// The verdicts of this row alone.
    pub report: Report,
}

impl Report {
    pub(super) fn new(outcome: Outcome) -> Self {
        Self { outcome: Arc::new(outcome), row: None }
    }

    fn checks(&self) -> Vec<(&Model, &Assessment)> {
        let all = self.outcome.checks();
        self.row.map(|row| vec![all[row]]).unwrap_or(all)
    }

    /// Some route or row was not checked.
    fn has_gap(&self) -> bool {
        self.row.is_none() && matches!(&*self.outcome, Outcome::Rows(sweep) if !sweep.gaps().is_empty())
    }

    /// The first of the worst.
    fn judgement(&self, property: &str) -> Option<(&Model, &Judgement)> {
        let all = self
            .checks()
            .into_iter()
            .flat_map(|(model, assessment)| assessment.judgements.iter().map(move |each| (model, each)));
        all.filter(|(model, each)| model[each.property].name == property).rev().max_by_key(|(_, each)| each.verdict)
    }

    /// The worst verdict of all, faults included: the one that the program's exit code gives.
    pub fn outcome(&self) -> Verdict {
        self.row.map_or_else(|| self.outcome.verdict(), |_| self.checks()[0].1.verdict())
    }

    /// The verdict on one property, or `None` if there is no such property.
    pub fn verdict(&self, property: &str) -> Option<Verdict> {
        Some(Verdict::of_parts([self.judgement(property)?.1.verdict].into_iter(), self.has_gap()))
    }

    /// The names of the properties that have a verdict.
    pub fn properties(&self) -> Vec<&str> {
        let mut names = Vec::new();
        for (model, assessment) in self.checks() {
            for name in assessment.judgements.iter().map(|judgement| model[judgement.property].name.as_str()) {
                names.extend((!names.contains(&name)).then_some(name));
            }
        }
        names
    }

    /// Whether a search or a proof gave the verdict. `None` if it is unknown, or if there is no such property.
    pub fn method(&self, property: &str) -> Option<Method> {
        let ground =
            self.judgement(property)?.1.ground.as_ref().filter(|_| self.verdict(property) != Some(Verdict::Unknown))?;
        Some(if *ground == Ground::Induction { Method::Induction } else { Method::Search })
    }

    /// A property's counterexample or witness: the initial state, and then each event with the state after it.
    pub fn steps(&self, property: &str) -> Option<Vec<Step>> {
        let (model, judgement) = self.judgement(property)?;
        Some(Step::all(model, judgement.trace.as_ref()?))
    }

    /// The events of a property's counterexample or witness, such as `prepare(0)`.
    pub fn trace(&self, property: &str) -> Option<Vec<String>> {
        let (model, judgement) = self.judgement(property)?;
        Some(judgement.trace.as_ref()?.events().map(|event| model.event_name(event)).collect())
    }

    /// How many states were visited, in all rows together.
    pub fn states(&self) -> u64 {
        self.checks().iter().map(|(_, assessment)| assessment.summary.states).sum()
    }

    /// Whether every reachable state was visited.
    pub fn is_complete(&self) -> bool {
        !self.has_gap() && self.checks().iter().all(|(_, assessment)| assessment.complete)
    }

    /// The routes of a station and the values that were varied. A plain check has none.
    pub fn rows(&self) -> Vec<Row> {
        let (Outcome::Rows(sweep), None) = (&*self.outcome, self.row) else { return Vec::new() };
        let report = |index| Self { outcome: Arc::clone(&self.outcome), row: Some(index) };
        let rows = sweep.rows.iter().enumerate();
        rows.map(|(index, row)| Row { name: sweep.row_name(&row.labels), report: report(index) }).collect()
    }

    /// What the command line would warn of, such as a built-in file that stood in for a missing one.
    pub fn warnings(&self) -> Vec<String> {
        let of_check = |(model, assessment)| subject::with_notices(model, wording::warnings(model, assessment));
        let mut warnings = Vec::new();
        for warning in self.checks().into_iter().flat_map(of_check) {
            warnings.extend((!warnings.contains(&warning)).then_some(warning));
        }
        warnings
    }

    /// The whole report, as `--format json` prints it.
    pub fn to_json(&self) -> String {
        match (&*self.outcome, self.row) {
            (Outcome::Rows(sweep), Some(row)) => sweep::row_to_json(sweep, &sweep.rows[row]),
            (outcome, _) => outcome.json(),
        }
        .to_string()
    }
}

impl fmt::Debug for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.properties().into_iter().map(|name| (name, self.verdict(name)))).finish()
    }
}
