//! What a search showed of a model's rule tables.

use super::{Assessment, Evidence, Verdict};
use crate::interpret::{Finding, Pair};
use crate::model::Model;
use crate::model::ir::{ActionId, Sweep, TableId};
use crate::run::Trace;
use crate::syntax::quote_text;

/// Whether two ways of settling can end differently.
#[derive(Clone, Copy, Debug)]
pub enum Difference<'a> {
    Never,
    /// None was found, but the search cannot rule one out.
    Unknown,
    Shown(&'a Trace),
}

pub struct Overlap<'a> {
    pub pair: Pair,
    /// A shortest witness. There is none if the pair was found under an abstraction only.
    pub trace: Option<&'a Trace>,
    /// Between taking one rule and taking the other.
    pub difference: Difference<'a>,
    /// The line that removes the overlap and keeps the rule that fires now.
    pub priority: String,
}

pub struct Survey<'a> {
    pub overlaps: Vec<Overlap<'a>>,
    /// Each table's ascending and descending sweep against the simultaneous one.
    pub sweeps: Vec<(TableId, Sweep, Difference<'a>)>,
    /// What was not seen in play. That means "never" only if the search was complete.
    pub unused_rules: Vec<(TableId, usize)>,
    pub unused_priorities: Vec<(TableId, usize)>,
    pub unused_actions: Vec<ActionId>,
    pub verdict: Verdict,
}

impl<'a> Survey<'a> {
    /// Of an assessment that was asked for a survey.
    pub fn of(model: &Model, assessment: &'a Assessment) -> Self {
        let is_exhausted = assessment.complete && !assessment.evidence.contains_key(&Finding::StepFault);
        let difference = |finding: Finding| match assessment.evidence.get(&finding) {
            Some(Evidence::Shown(trace)) => Difference::Shown(trace),
            None if is_exhausted => Difference::Never,
            _ => Difference::Unknown,
        };
        let overlap = |(pair, evidence): (Pair, &'a Evidence)| {
            let [first, second] = pair.labels(model).map(quote_text);
            Overlap {
                pair,
                trace: evidence.trace(),
                difference: difference(Finding::OverlapMatters(pair)),
                priority: format!("priority {first} over {second}"),
            }
        };
        let overlaps: Vec<Overlap> = assessment.overlaps().map(overlap).collect();
        // A proof shows only that no rules overlap, so without a search the lists below stay empty.
        let if_searched = |count: usize| 0..if assessment.searched { count } else { 0 };
        let tables = || if_searched(model.tables.len()).map(TableId);
        let unused = |count: fn(&crate::model::RuleTable) -> usize, finding: fn(TableId, usize) -> Finding| {
            let all = tables().flat_map(|table| (0..count(&model[table])).map(move |index| (table, index)));
            all.filter(|(table, index)| !assessment.evidence.contains_key(&finding(*table, *index))).collect()
        };
        let sweeps = tables().flat_map(|table| {
            [Sweep::Ascending, Sweep::Descending]
                .map(|sweep| (table, sweep, difference(Finding::SweepDiffers(table, sweep))))
        });
        let of_overlaps =
            overlaps.iter().map(|overlap| if overlap.trace.is_some() { Verdict::Violated } else { Verdict::Unknown });
        Self {
            verdict: of_overlaps.fold(assessment.verdict(), Verdict::max),
            overlaps,
            sweeps: sweeps.collect(),
            unused_rules: unused(|table| table.rules.len(), Finding::Fired),
            unused_priorities: unused(|table| table.priorities.len(), Finding::PriorityUsed),
            unused_actions: if_searched(model.actions.len())
                .map(ActionId)
                .filter(|id| !assessment.evidence.contains_key(&Finding::Enabled(*id)))
                .collect(),
        }
    }
}
