//! What to try next, when a verdict is unknown.

use super::inquiry::{Inquiry, Question};
use crate::interpret::Finding;
use crate::prove::Outcome;
use crate::search::Limit;
use crate::store::StoreKind;

impl Inquiry<'_> {
    pub(super) fn advice(&self, open: &[Question]) -> Vec<String> {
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
            advice.push("allow more time");
        }
        if has_stopped(Limit::Memory) {
            advice.push("give more `--memory`; a search with `--checkpoint` can then go on with `--resume`");
        }
        if self.lacks_trust() {
            advice.push("search without the reductions to the end, with `--no-reduce all`");
            advice.push(
                "pass `--trust-reductions`, if you have checked that the reductions suit this model and property",
            );
        }
        match outcome {
            _ if !can_be_proved => {}
            Some(Outcome::Stopped(Limit::TooLong)) => advice.push("let the proof run on with `--method induction`"),
            Some(Outcome::Stopped(_)) => {}
            Some(_) if has_false_lemma => {
                advice.push("read the run that breaks a lemma, and mend the rule or the lemma")
            }
            Some(_) if self.wants_proof() => {
                advice.push("if the state before the failed step cannot occur, add a `lemma` that says why")
            }
            Some(_) => advice.push("add lemmas for a proof; `--method induction` shows where they are needed"),
            None if !self.model.lemmas.is_empty() && !self.must_stop() => advice.push("try `--method induction`"),
            None => {}
        }
        match limit {
            Some(Limit::Depth) => advice.push("raise `--max-depth`, or leave it out"),
            Some(Limit::TooLong) => {
                advice.push("check a smaller instance, or search on with `--method search` or `--swarm`")
            }
            Some(Limit::Memory) if self.resources.store == StoreKind::Exact => {
                advice.push("look for a violation with `--store fingerprint`, `--store bitstate` or `--swarm`")
            }
            _ if self.main_search.is_none() => advice.push("search with `--method search`"),
            _ if self.request.swarm.is_some() || self.resources.store != StoreKind::Exact => {
                advice.push("only the exact store or a proof can show that a property holds")
            }
            _ => {}
        }
        advice.into_iter().map(str::to_owned).collect()
    }
}
