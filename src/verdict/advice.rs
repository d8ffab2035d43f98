//! What to try next, when a verdict is unknown.

use super::inquiry::{Inquiry, Question};
use super::reasons::Advice;
use crate::interpret::Finding;
use crate::prove::Outcome;
use crate::search::Limit;
use crate::store::StoreKind;

impl Inquiry<'_> {
    pub(super) fn advice(&self, open: &[Question]) -> Vec<Advice> {
        if open.is_empty() {
            return Vec::new();
        }
        let limit = self.main_search.and_then(|main| self.searches[main].summary.limit.as_ref());
        let (outcome, mut advice) = (self.proof.as_ref().map(|proof| &proof.outcome), Vec::new());
        let has_stopped = |by: Limit| {
            self.searches.iter().any(|search| search.summary.limit.as_ref() == Some(&by))
                || outcome == Some(&Outcome::Stopped(by))
        };
        let can_be_proved = open.iter().any(|question| question.is_provable);
        let has_false_lemma = self.hunt.evidence.keys().any(|finding| matches!(finding, Finding::BrokenLemma(_)));
        if self.must_stop() || has_stopped(Limit::Time) || has_stopped(Limit::Interrupt) {
            advice.push(Advice::MoreTime);
        }
        if has_stopped(Limit::Memory) {
            advice.push(Advice::MoreMemory);
        }
        if self.lacks_trust() {
            advice.push(Advice::SearchUnreduced);
            advice.push(Advice::TrustReductions);
        }
        match outcome {
            _ if !can_be_proved => {}
            Some(Outcome::Stopped(Limit::TooLong)) => advice.push(Advice::LetProofRunOn),
            Some(Outcome::Stopped(_)) => {}
            Some(_) if has_false_lemma => advice.push(Advice::MendLemma),
            Some(_) if self.wants_proof() => advice.push(Advice::AddLemma),
            Some(_) => advice.push(Advice::AddFirstLemmas),
            None if !self.model.lemmas.is_empty() && !self.must_stop() => advice.push(Advice::TryInduction),
            None => {}
        }
        match limit {
            Some(Limit::Depth) => advice.push(Advice::RaiseDepth),
            Some(Limit::TooLong) => advice.push(Advice::SmallerInstance),
            Some(Limit::Memory) if self.resources.store == StoreKind::Exact => advice.push(Advice::LossyStore),
            _ if self.main_search.is_none() => advice.push(Advice::TrySearch),
            _ if self.request.swarm.is_some() || self.resources.store != StoreKind::Exact => {
                advice.push(Advice::ExactStore)
            }
            _ => {}
        }
        advice
    }
}
