//! From all that was shown to the verdicts, with the reason for each that is unknown.

use std::collections::BTreeMap;

use super::inquiry::{Inquiry, Question, endless_settles};
use super::{Assessment, Evidence, Ground, Judgement, Verdict};
use crate::input::Result;
use crate::interpret::Finding;
use crate::model::PropertyKind;
use crate::model::ir::PropertyId;
use crate::prove::Outcome;

pub(super) const VACUOUS: &str = "it holds only because its premise is never reached";
const UNTRUSTED: &str = "no violation was found, but only under reductions that may hide one; see `--trust-reductions`";

impl Inquiry<'_> {
    pub(super) fn conclude(mut self) -> Result<Assessment> {
        let (model, request, resources, evidence) = (self.model, self.request, self.resources, self.evidence());
        let mut judgements: Vec<Judgement> = self.asked.iter().map(|id| self.judge(*id, &evidence)).collect();
        // A step that may break off is never passed over in silence.
        let in_doubt = self.unasked_loop_questions();
        let may_break_off = |id: &PropertyId| {
            matches!(model[*id].kind, PropertyKind::LoopFree(_) | PropertyKind::NoFault)
                && !self.asked.contains(id)
                && (Finding::deciding(model, *id).iter().any(|finding| evidence.contains_key(finding))
                    || in_doubt.iter().any(|question| question.property == Some(*id) && self.is_open(question)))
        };
        judgements.extend(model.property_ids().filter(may_break_off).map(|id| self.judge(id, &evidence)));
        let ground = self.questions.iter().find(|question| question.property.is_none()).and_then(|q| self.ground(q));

        let by_induction = judgements.iter().filter(|judgement| judgement.ground == Some(Ground::Induction));
        let holding = by_induction.clone().filter(|judgement| judgement.verdict == Verdict::Holds);
        let proved: Vec<&str> = holding.map(|judgement| model[judgement.property].name.as_str()).collect();
        let is_proof_used = by_induction.count() > 0 || ground == Some(Ground::Induction);
        if is_proof_used {
            self.certify(&proved)?;
        } else if request.certificate.is_some() {
            self.warnings.push("nothing was proved, so no certificate was written".to_owned());
        }
        let open = self.open_questions();
        let explains_doubt = self.wants_proof() && open.iter().any(|question| question.is_provable);
        let proof = self.proof.as_ref().filter(|_| is_proof_used || explains_doubt);
        let proof = proof.map(|proof| self.report_of(proof)).transpose()?;

        let main = self.main_search.map_or(&self.hunt, |main| &self.searches[main]);
        let mut summary = main.summary.clone();
        summary.warnings.extend(model.warnings.iter().chain(&self.warnings).cloned());
        if judgements.is_empty() && !request.survey {
            summary.warnings.push("the model has no property".to_owned());
        }
        let is_exhaustive = self.main_search.is_some() && summary.is_exhaustive();
        let complete = is_exhaustive && if request.survey { self.is_surveyed_in_full() } else { !self.lacks_trust() };
        if is_exhaustive && !complete && request.survey {
            summary.warnings.push(
                "the reductions may hide an overlap, a difference or a rule that fires; see `--trust-reductions`"
                    .to_owned(),
            );
        }
        summary.warnings.dedup();
        let is_unreduced =
            |search: &&super::searcher::Searched| search.reductions.is_empty() && search.summary.is_exhaustive();
        let confirmation = self.searches.iter().find(is_unreduced).filter(|_| !main.reductions.is_empty());
        Ok(Assessment {
            searched: self.main_search.is_some(),
            complete,
            confirmed_by: confirmation.map(|search| search.summary.states),
            advice: self.advice(&open),
            notes: self.notes.clone(),
            rules_counted: (request.survey || request.count_rules)
                && self.main_search.is_some()
                && request.swarm.is_none(),
            reductions: main.reductions.clone(),
            engine: main.engine,
            store: resources.store,
            threads: resources.pool.current_num_threads(),
            ranks: resources.cluster.size(),
            swarm_runs: main.swarm_runs,
            seconds: self.started.elapsed().as_secs_f64(),
            summary,
            proof,
            ground,
            judgements,
            evidence,
        })
    }

    /// What the searches found between them, less what another method has shown to be an artefact of the reductions.
    fn evidence(&self) -> BTreeMap<Finding, Evidence> {
        let mut evidence = BTreeMap::new();
        for (finding, seen) in self.all_searches().flat_map(|search| &search.evidence) {
            let question = Question {
                property: None,
                findings: vec![*finding],
                deciding: 1,
                is_liveness: false,
                is_provable: true,
            };
            let is_exact = |ground: Ground| matches!(seen, Evidence::Unconfirmed) || ground.reductions().is_empty();
            if let Some(trace) = self.trace_of(*finding) {
                evidence.entry(*finding).or_insert_with(|| Evidence::Shown(trace.clone()));
            } else if !self.ground(&question).is_some_and(is_exact) {
                evidence.insert(*finding, seen.clone());
            }
        }
        evidence
    }

    fn judge(&self, id: PropertyId, evidence: &BTreeMap<Finding, Evidence>) -> Judgement {
        let question = &Question::about(self.model, id);
        let trace = self.trace_for(question).cloned();
        let ground = if trace.is_some() { Some(Ground::Trace) } else { self.ground(question) };
        let is_wanted = matches!(self.model[id].kind, PropertyKind::Reachable(_));
        let (verdict, warning) = match &ground {
            None => (Verdict::Unknown, self.doubt(question, evidence)),
            Some(ground) if is_wanted == trace.is_some() => (Verdict::Holds, self.caveat(id, ground, evidence)),
            Some(Ground::Trace) => (Verdict::Violated, None),
            Some(ground) => (Verdict::Violated, self.caveat(id, ground, evidence)),
        };
        let of_liveness = || self.searches.iter().rev().find_map(|search| search.liveness.notes.get(&id).cloned());
        Judgement { property: id, verdict, trace, ground, warning: warning.or_else(of_liveness) }
    }

    /// Why a property that holds says less than it seems to.
    fn caveat(&self, id: PropertyId, ground: &Ground, evidence: &BTreeMap<Finding, Evidence>) -> Option<String> {
        let (model, has) = (self.model, |finding: &Finding| evidence.contains_key(finding));
        let premises = Finding::premises(model, id);
        let is_proved = *ground == Ground::Induction;
        let may_be_endless = |finding: Finding| {
            has(&finding) || (is_proved && self.proof.as_ref().is_some_and(|proof| !proof.excludes(finding)))
        };
        let caveat = if !premises.is_empty() && !premises.iter().any(has) {
            if is_proved {
                "none of the runs that were tried reaches its premise, so it may say nothing"
            } else {
                VACUOUS
            }
        } else if model[id].kind.table().is_some_and(|table| !model.settles(table)) {
            "it holds only because no action settles its table"
        } else if *ground != Ground::Trace && endless_settles(model).any(may_be_endless) {
            "this leaves out what might follow a `settle` that never ends"
        } else {
            return None;
        };
        Some(caveat.to_owned())
    }

    /// Why a verdict is unknown, where the extent of the search does not say it all.
    fn doubt(&self, question: &Question, evidence: &BTreeMap<Finding, Evidence>) -> Option<String> {
        let found = question.findings.iter().position(|finding| evidence.contains_key(finding));
        let proof = self.proof.as_ref().filter(|_| self.wants_proof());
        let reason = match (found.map(|position| (position, question.findings[position])), proof) {
            (Some((position, _)), _) if position < question.deciding => "it was found under an abstraction only",
            (Some((_, Finding::TooManyOrders(_))), _) => "one `settle` has too many orders to try",
            (Some((_, Finding::Endless(_))), _) => "a `settle` that never ends hides what might follow it",
            (Some(_), _) => "a fault hides what might follow it",
            _ if self.lacks_trust_for(question) => UNTRUSTED,
            _ if !question.is_provable && (proof.is_some() || self.main_search.is_none()) => {
                "only a complete search can judge it"
            }
            (_, Some(proof)) => match &proof.outcome {
                Outcome::Stopped(limit) => return Some(format!("the proof stopped because {limit}")),
                Outcome::Unsettled(action) => {
                    let name = &self.model[*action].name;
                    return Some(format!("the lemmas do not bound the passes of a `settle` in `{name}`"));
                }
                Outcome::Complete(_) | Outcome::Failed | Outcome::GivenUp => {
                    "it does not follow from the lemmas that could be proved"
                }
            },
            _ => return None,
        };
        Some(reason.to_owned())
    }
}
