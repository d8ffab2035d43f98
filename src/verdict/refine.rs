//! A search with the reductions, repeated without those that turn out not to be trusted.

use super::gather::{Evidence, Gathered, Gatherer};
use crate::input::Result;
use crate::interpret::Finding;
use crate::model::Model;
use crate::model::ir::ReductionId;
use crate::search::{Checkpoints, Enough, Limit, Resources};

/// If only overlaps are in doubt after a search with abstractions, the next search stops at this many states.
const STATES_TO_CONFIRM_OVERLAPS: u64 = 20_000_000;
/// The same for a survey, whose states cost more.
const STATES_TO_CONFIRM_SURVEY: u64 = 2_000_000;

/// The audit cannot see an abstraction lose a run, so its result is compared with so many states searched without it.
const STATES_TO_PROBE: u64 = 10_000;

/// What to try after a trace that did not replay: of several abstractions only the first, and of one none.
fn milder(model: &Model, reductions: &[ReductionId]) -> Vec<ReductionId> {
    let abstractions: Vec<ReductionId> = reductions.iter().copied().filter(|id| model[*id].widens).collect();
    let dropped = &abstractions[usize::from(abstractions.len() > 1)..];
    reductions.iter().copied().filter(|id| !dropped.contains(id)).collect()
}

fn in_doubt(gathered: &Gathered) -> Vec<Finding> {
    let unconfirmed = gathered.evidence.iter().filter(|(_, evidence)| matches!(evidence, Evidence::Unconfirmed));
    unconfirmed.map(|(finding, _)| *finding).collect()
}

/// Leaves in `reductions` those under which the states were counted.
pub fn exhaustively(
    gatherer: &Gatherer,
    reductions: &mut Vec<ReductionId>,
    resources: &Resources,
    enough: Enough,
) -> Result<Gathered> {
    let model = gatherer.model;
    let mut gathered = gatherer.breadth_first(reductions, resources, enough)?;
    let afresh = Resources { checkpoints: Checkpoints::default(), ..resources.clone() };
    let (next, doubts) = (milder(model, reductions), in_doubt(&gathered));
    let is_trusted = if gathered.evidence.contains_key(&Finding::UnsoundReduction)
        || fails_probe(gatherer, &gathered, reductions, &afresh)?
    {
        false
    } else if doubts.is_empty() {
        true
    } else if next == *reductions {
        false
    } else if gathered.summary.limit == Some(Limit::Decided) {
        // An abstraction that was stopped early has shown nothing to hold, so the whole question is open again.
        *reductions = next;
        return exhaustively(gatherer, reductions, &afresh, enough);
    } else {
        resolve_doubts(gatherer, &mut gathered, &next, &afresh)?
    };
    if !is_trusted {
        let names: Vec<&str> = reductions.drain(..).map(|id| model[id].name.as_str()).collect();
        gathered = gatherer.breadth_first(&[], &afresh, enough)?;
        gathered.summary.warnings.push(format!(
            "the reductions ({}) failed their audit, so the search was made without them",
            names.join(", ")
        ));
    }
    Ok(gathered)
}

/// Whether a search that should have found everything lacks something that another has shown.
fn has_missed(first: &Gathered, second: &Gathered) -> bool {
    let mut shown = second.evidence.iter().filter(|(_, evidence)| evidence.trace().is_some());
    first.summary.is_exhaustive() && shown.any(|(finding, _)| !first.evidence.contains_key(finding))
}

fn fails_probe(
    gatherer: &Gatherer,
    first: &Gathered,
    reductions: &[ReductionId],
    resources: &Resources,
) -> Result<bool> {
    let is_needed = first.summary.is_exhaustive() && reductions.iter().any(|id| gatherer.model[*id].widens);
    Ok(is_needed && has_missed(first, &gatherer.breadth_first(&[], resources, &|_, states| states > STATES_TO_PROBE)?))
}

/// Searches again under milder reductions, to show or rule out the findings of `first` that did not replay.
/// False if that shows the reductions to be wrong.
fn resolve_doubts(
    gatherer: &Gatherer,
    first: &mut Gathered,
    reductions: &[ReductionId],
    resources: &Resources,
) -> Result<bool> {
    let (model, doubts) = (gatherer.model, in_doubt(first));
    let is_shown = |finding: &Finding| matches!(first.evidence.get(finding), Some(Evidence::Shown(_)));
    let mut open: Vec<Vec<Finding>> = gatherer.properties.iter().map(|id| Finding::deciding(model, *id)).collect();
    open.retain(|group| group.iter().any(|finding| doubts.contains(finding)) && !group.iter().any(is_shown));
    let most = if gatherer.properties.is_empty() { STATES_TO_CONFIRM_SURVEY } else { STATES_TO_CONFIRM_OVERLAPS };
    let settled = |is_found: &dyn Fn(Finding) -> bool, states: u64| {
        open.iter().all(|group| group.iter().copied().any(is_found))
            && (states > most || doubts.iter().copied().all(is_found))
    };
    let second = gatherer.breadth_first(reductions, resources, &settled)?;
    if second.evidence.contains_key(&Finding::UnsoundReduction) || has_missed(first, &second) {
        return Ok(false);
    }
    let is_still_in_doubt = in_doubt(&second).iter().any(|finding| doubts.contains(finding));
    if second.summary.is_exhaustive() {
        first.evidence.retain(|finding, _| !doubts.contains(finding));
    }
    // All else that it saw counts too, such as a fault or a `settle` with too many orders.
    for (finding, evidence) in second.evidence {
        if doubts.contains(&finding) || !first.evidence.contains_key(&finding) {
            first.evidence.insert(finding, evidence);
        }
    }
    let (states, next) = (second.summary.states, milder(model, reductions));
    let means = reductions.iter().find(|id| model[**id].widens);
    let means = means.map_or("without abstractions".to_owned(), |id| format!("with only {}", model[*id].name));
    first
        .summary
        .warnings
        .push(format!("a trace found under an abstraction did not replay, so {states} states were searched {means}"));
    if is_still_in_doubt && next != reductions { resolve_doubts(gatherer, first, &next, resources) } else { Ok(true) }
}
