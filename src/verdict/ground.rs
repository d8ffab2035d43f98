//! Every way to `holds`.
//!
//! A property holds if the findings that would violate it are ruled out, together with the faults that could hide them.
//! Only [`Inquiry::ground`] rules anything out. The one exception is `reachable`: it holds by a witness, and it is
//! violated if its goal is ruled out. A model may also take its verdicts from a [precedent](Precedents).

use std::collections::HashMap;

use super::inquiry::{Inquiry, Question};
use super::reasons::Warning;
use super::searcher::Searched;
use super::{Assessment, Evidence, Verdict};
use crate::model::canonical::Form;
use crate::model::ir::ReductionId;
use crate::model::{Model, PropertyKind};
use crate::run::replay::Replay;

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

impl Verdict {
    pub(super) fn on(kind: &PropertyKind, ground: Option<&Ground>) -> Self {
        match ground {
            None => Self::Unknown,
            Some(ground) if matches!(kind, PropertyKind::Reachable(_)) == (*ground == Ground::Trace) => Self::Holds,
            Some(_) => Self::Violated,
        }
    }

    /// On a scenario, which speaks of its one run alone.
    pub(crate) fn of_run(replay: &Replay) -> Self {
        if replay.failures.is_empty() { Self::Holds } else { Self::Violated }
    }

    /// The worst verdict of the parts. A whole with a gap, or without any part, cannot hold.
    pub(crate) fn of_parts(parts: impl Iterator<Item = Self>, has_gap: bool) -> Self {
        parts.chain(has_gap.then_some(Self::Unknown)).max().unwrap_or(Self::Unknown)
    }
}

impl Assessment {
    /// The worst verdict. With no property, whether the model is known to be free of faults.
    pub fn verdict(&self) -> Verdict {
        let without_properties = Verdict::on(&PropertyKind::NoFault, self.ground.as_ref());
        let worst = self.judgements.iter().map(|judgement| judgement.verdict).max().unwrap_or(without_properties);
        Verdict::of_parts([worst].into_iter(), self.warnings.contains(&Warning::Denied))
    }
}

/// The models that were assessed under one request. A model takes the verdicts of an earlier one only if both have the
/// same typed IR, down to each constant and each property's name. Routes of a station often do.
#[derive(Default)]
pub struct Precedents(HashMap<Form, usize>);

impl Precedents {
    /// The number of the first model that is the same as this one, which may be its own.
    pub fn first_like(&mut self, number: usize, model: &Model) -> usize {
        *self.0.entry(model.form_with_lemmas()).or_insert(number)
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
