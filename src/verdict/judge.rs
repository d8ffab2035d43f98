//! From all that was shown to the verdicts, with the reason for each that is unknown.

use std::collections::BTreeMap;

use super::inquiry::{Inquiry, Question, endless_settles};
use super::reasons::{Remark, Warning};
use super::{Assessment, Evidence, Ground, Judgement, Method, Verdict};
use crate::input::Result;
use crate::interpret::Finding;
use crate::model::PropertyKind;
use crate::model::ir::PropertyId;
use crate::prove::Outcome;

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

        let is_proof_used = judgements
            .iter()
            .map(|judgement| &judgement.ground)
            .chain([&ground])
            .any(|ground| *ground == Some(Ground::Induction));
        let certificate = if is_proof_used { self.certify()? } else { None };
        self.warnings
            .extend((certificate.is_none() && request.certificate.is_some()).then_some(Warning::NothingToCertify));
        let open = self.open_questions();
        let explains_doubt = self.wants_proof() && open.iter().any(|question| question.is_provable);
        let proof = self.proof.as_ref().filter(|_| is_proof_used || explains_doubt);
        let proof = proof.map(|proof| self.report_of(proof)).transpose()?;

        let main = self.main_search.map_or(&self.hunt, |main| &self.searches[main]);
        let (summary, mut warnings) = (main.summary.clone(), [&main.warnings[..], &self.warnings].concat());
        if judgements.is_empty() && !request.survey {
            warnings.push(Warning::NoProperty);
        }
        let is_exhaustive = self.main_search.is_some() && summary.is_exhaustive();
        let complete = is_exhaustive && if request.survey { self.is_surveyed_in_full() } else { !self.lacks_trust() };
        if is_exhaustive && !complete && request.survey {
            warnings.push(Warning::SurveyUnderReductions);
        }
        let is_idle = |id: &_| self.watch.has(Finding::Enabled(*id)) && !evidence.contains_key(&Finding::Enabled(*id));
        let idle = Vec::from_iter(model.actions_that_should_fire().filter(is_idle));
        let breaks_off =
            evidence.contains_key(&Finding::StepFault) || endless_settles(model).any(|it| evidence.contains_key(&it));
        warnings.extend(
            (complete && !request.survey && !breaks_off && !idle.is_empty()).then_some(Warning::NeverFired(idle)),
        );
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
            warnings,
            certificate,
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
        let verdict = Verdict::on(&self.model[id].kind, ground.as_ref());
        let remark = match &ground {
            None => self.doubt(question, evidence),
            Some(Ground::Trace) if verdict == Verdict::Violated => None,
            Some(ground) => self.caveat(id, ground, evidence),
        };
        let of_liveness = || self.searches.iter().rev().find_map(|search| search.liveness.remarks.get(&id).cloned());
        Judgement { property: id, verdict, trace, ground, remark: remark.or_else(of_liveness) }
    }

    /// Why a property that holds says less than it seems to.
    fn caveat(&self, id: PropertyId, ground: &Ground, evidence: &BTreeMap<Finding, Evidence>) -> Option<Remark> {
        let (model, has) = (self.model, |finding: &Finding| evidence.contains_key(finding));
        let premises = Finding::premises(model, id);
        let is_proved = *ground == Ground::Induction;
        let may_be_endless = |finding: Finding| {
            has(&finding) || (is_proved && self.proof.as_ref().is_some_and(|proof| !proof.excludes(finding)))
        };
        let caveat = if !premises.is_empty() && !premises.iter().any(has) {
            if is_proved { Remark::PremiseNotSeen } else { Remark::PremiseNeverReached }
        } else if model[id].kind.table().is_some_and(|table| !model.settles(table)) {
            Remark::TableNeverSettled
        } else if *ground != Ground::Trace && endless_settles(model).any(may_be_endless) {
            Remark::EndlessSettleLeftOut
        } else {
            return None;
        };
        Some(caveat)
    }

    /// Why a verdict is unknown, where the extent of the search does not say it all.
    fn doubt(&self, question: &Question, evidence: &BTreeMap<Finding, Evidence>) -> Option<Remark> {
        let found = question.findings.iter().position(|finding| evidence.contains_key(finding));
        let proof = self.proof.as_ref().filter(|_| self.wants_proof());
        let reason = match (found.map(|position| (position, question.findings[position])), proof) {
            (Some((position, _)), _) if position < question.deciding => Remark::FoundUnderAbstraction,
            (Some((_, Finding::TooManyOrders(_))), _) => Remark::TooManyOrders,
            (Some((_, Finding::Endless(_))), _) => Remark::HiddenByEndlessSettle,
            (Some(_), _) => Remark::HiddenByFault,
            _ if self.lacks_trust_for(question) => Remark::UntrustedReductions,
            _ if !question.is_provable && (proof.is_some() || self.main_search.is_none()) => Remark::NeedsSearch,
            (_, Some(proof)) => match &proof.outcome {
                Outcome::Stopped(limit) => Remark::ProofStopped(limit.clone()),
                Outcome::Unsettled(action) => Remark::UnboundedSettle(*action),
                Outcome::Complete(_) | Outcome::Failed | Outcome::GivenUp => Remark::NotInductive,
            },
            // The random runs before a proof may have taken all the time.
            _ if self.request.method == Method::Induction => Remark::ProofStopped(self.resources.clock.limit()?),
            _ => return None,
        };
        Some(reason)
    }
}
