//! Every way to `holds`.
//!
//! A property holds if the findings that would violate it are ruled out, together with the faults that could hide them.
//! Only [`Inquiry::ground`] rules anything out. The one exception is `reachable`: it holds by a witness, and it is
//! violated if its goal is ruled out.

use super::Evidence;
use super::inquiry::{Inquiry, Question};
use super::searcher::Searched;
use crate::model::ir::ReductionId;

/// What a verdict rests on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Ground {
    /// A run that the reference interpreter has replayed on the unreduced model. This is also the ground of a violation.
    Trace,
    /// A complete search of the unreduced model, with the exact store.
    UnreducedSearch,
    /// An induction proof of the unreduced model, with every obligation met.
    Induction,
    /// A complete search with the exact store, under reductions that were shipped with exactly this model and property.
    ShippedReductions(Vec<ReductionId>),
    /// The same under other reductions, for which the user has vouched with `--trust-reductions`.
    VouchedReductions(Vec<ReductionId>),
}

impl Ground {
    pub fn method(&self) -> &'static str {
        if *self == Self::Induction { "induction" } else { "search" }
    }

    pub fn reductions(&self) -> &[ReductionId] {
        match self {
            Self::ShippedReductions(reductions) | Self::VouchedReductions(reductions) => reductions,
            Self::Trace | Self::UnreducedSearch | Self::Induction => &[],
        }
    }
}

impl Inquiry<'_> {
    /// Why none of the question's findings can happen, if that has been shown.
    pub(super) fn ground(&self, question: &Question) -> Option<Ground> {
        if question.findings.iter().any(|finding| self.trace_of(*finding).is_some()) {
            return None;
        }
        let clears = |search: &&Searched| search.clears(question);
        let by_search = self.searches.iter().filter(clears).find_map(|search| self.ground_of(search, question));
        let is_proved = question.is_provable
            && self.proof.as_ref().is_some_and(|proof| question.findings.iter().all(|each| proof.excludes(*each)));
        by_search.or(is_proved.then_some(Ground::Induction))
    }

    /// What the search's silence is worth for this question.
    pub(super) fn ground_of(&self, search: &Searched, question: &Question) -> Option<Ground> {
        let reductions = search.reductions.clone();
        if !search.summary.is_exhaustive() || self.has_missed_a_run(search) {
            None
        } else if reductions.is_empty() {
            Some(Ground::UnreducedSearch)
        } else if self.shipped().is_some_and(|shipped| shipped.covers(&reductions, question.property)) {
            Some(Ground::ShippedReductions(reductions))
        } else {
            self.request.trust_reductions.then_some(Ground::VouchedReductions(reductions))
        }
    }

    /// Whether a search that should have found everything lacks something that another has a trace of.
    pub(super) fn has_missed_a_run(&self, search: &Searched) -> bool {
        let mut shown = self.searches.iter().flat_map(|other| &other.evidence);
        search.summary.is_exhaustive()
            && shown.any(|(finding, seen)| matches!(seen, Evidence::Shown(_)) && !search.evidence.contains_key(finding))
    }
}

impl Searched {
    /// It met none of the question's findings, and for liveness it analysed the graph and found no counterexample.
    pub(super) fn clears(&self, question: &Question) -> bool {
        let has_no_lasso = |property| matches!(self.liveness.decided.get(&property), Some(None));
        question.findings.iter().all(|finding| !self.evidence.contains_key(finding))
            && (!question.is_liveness || question.property.is_some_and(has_no_lasso))
    }
}
