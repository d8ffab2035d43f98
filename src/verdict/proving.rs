//! The proof of a check: what to ask of the prover, and what to tell of its result.

use std::time::{Duration, Instant};

use super::inquiry::{Inquiry, Question};
use super::searcher::does_not_replay;
use crate::input::Result;
use crate::interpret::{Finding, Interpreter, Watch};
use crate::model::Event;
use crate::prove::{Breach, Certificate, Induction, OnBreach, Outcome, Proof};
use crate::run::Trace;
use crate::search::{Limit, Resources};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LemmaStatus {
    Proved,
    /// A run from the start breaks it.
    False,
    /// A step breaks it, from a state that no run was seen to reach.
    NotPreserved,
    /// The proof ended before it was judged.
    Open,
}

/// Findings that the proof could not rule out: broken lemmas, or violations of a property.
#[derive(Clone, Debug)]
pub struct Dropped {
    pub findings: Vec<Finding>,
    /// Whether `trace` is a run from an initial state. Otherwise it starts in a state that meets the lemmas and may be
    /// unreachable, and has at most one step.
    pub is_reached: bool,
    pub trace: Trace,
    /// The step that was to blame, if it cannot be replayed because `trace` starts between two rounds of its loop.
    pub within_loop_of: Option<Event>,
}

#[derive(Clone, Debug)]
pub struct ProofReport {
    pub outcome: Outcome,
    pub met: usize,
    pub obligations: usize,
    /// For each of the model's lemmas.
    pub lemmas: Vec<LemmaStatus>,
    /// The likeliest cause first: false lemmas by the length of their runs, then the rest as they were found.
    pub dropped: Vec<Dropped>,
    /// How many states the random runs visited.
    pub states_tried: u64,
}

impl Inquiry<'_> {
    fn induction(&self, on_breach: OnBreach) -> Induction<'_> {
        let open = self.open_questions().into_iter().filter(|question| question.is_provable);
        let shown = self.all_searches().flat_map(|search| &search.evidence).filter(|(_, seen)| seen.trace().is_some());
        Induction {
            model: self.model,
            aims: open.map(|question| question.findings).collect(),
            watch: &self.watch,
            on_breach,
            solved: &self.solved,
            refuted: shown.map(|(finding, _)| *finding).collect(),
        }
    }

    /// No proof has run to its end, whether in success or in failure.
    fn lacks_a_proof(&self) -> bool {
        self.proof.as_ref().is_none_or(|proof| matches!(proof.outcome, Outcome::Stopped(_) | Outcome::GivenUp))
    }

    pub(super) fn proof_may_succeed(&self) -> bool {
        let has_something_to_prove = !self.asked.is_empty() || self.request.survey;
        let is_out_of_reach =
            |question: &Question| !question.is_provable || (!self.lacks_a_proof() && self.ground(question).is_none());
        // Without lemmas, a search that must be made anyway is not interrupted for the sake of the other questions.
        let questions = || self.questions.iter();
        has_something_to_prove
            && if self.model.lemmas.is_empty() {
                !questions().any(is_out_of_reach)
            } else {
                !questions().all(is_out_of_reach)
            }
    }

    /// A question is open that a proof or a random run could answer, and there is time for it.
    pub(super) fn has_work_for_a_proof(&self) -> bool {
        !self.must_stop() && self.open_questions().iter().any(|question| question.is_provable)
    }

    pub(super) fn prove(&mut self, time: Option<Duration>, on_breach: OnBreach) {
        if !self.lacks_a_proof() || !self.has_work_for_a_proof() {
            return;
        }
        let mut resources: Resources = self.resources.clone();
        resources.clock.deadline =
            time.map(|time| Instant::now() + time).into_iter().chain(resources.clock.deadline).min();
        let mut proof = self.induction(on_breach).prove(&resources);
        if proof.outcome == Outcome::Stopped(Limit::Time) && !self.must_stop() {
            proof.outcome = Outcome::Stopped(Limit::TooLong);
        }
        self.proof = Some(proof);
    }

    pub(super) fn certify(&self) -> Result<Option<Certificate>> {
        let Some((proof, folder)) = self.proof.as_ref().zip(self.request.certificate.as_ref()) else { return Ok(None) };
        self.induction(OnBreach::GoOn).certify(proof, folder, self.resources)
    }

    pub(super) fn report_of(&self, proof: &Proof) -> Result<ProofReport> {
        let lemmas = || (0..self.model.lemmas.len()).map(Finding::BrokenLemma);
        let reached = |finding: Finding| {
            let trace = self.trace_of(finding)?.clone();
            Some(Dropped { findings: vec![finding], is_reached: true, trace, within_loop_of: None })
        };
        let mut dropped: Vec<Dropped> = lemmas().filter_map(reached).collect();
        dropped.sort_by_key(|dropped| dropped.trace.steps());
        for breach in &proof.breaches {
            let mut findings = breach.findings.clone();
            findings.retain(|finding| self.trace_of(*finding).is_none());
            if !findings.is_empty() {
                dropped.push(self.replay_breach(breach, findings)?);
            }
        }
        let status = |lemma: Finding| match dropped.iter().find(|dropped| dropped.findings.contains(&lemma)) {
            Some(Dropped { is_reached: true, .. }) => LemmaStatus::False,
            Some(_) => LemmaStatus::NotPreserved,
            None if proof.excludes(lemma) => LemmaStatus::Proved,
            None => LemmaStatus::Open,
        };
        Ok(ProofReport {
            outcome: proof.outcome.clone(),
            met: proof.met,
            obligations: proof.obligations.len(),
            lemmas: lemmas().map(status).collect(),
            dropped,
            states_tried: self.hunt.summary.states,
        })
    }

    /// The solver's state and step on the interpreter, which must find what the solver did.
    fn replay_breach(&self, breach: &Breach, findings: Vec<Finding>) -> Result<Dropped> {
        let (model, mut watch): (_, Watch) = (self.model, self.watch.clone());
        watch.extend(findings.iter().copied());
        let interpreter = &mut Interpreter::new(model, &watch);
        // The solver takes a hypothesis that faults for a false one.
        let shows = |trace: &Trace| {
            let found = &trace.last().findings;
            findings.iter().any(|finding| found.contains(finding)) || found.contains(&Finding::StateFault)
        };
        let trace = match breach.event {
            None => Some(Trace::start(interpreter, &breach.state)),
            Some(event) if !breach.within_loop => Trace::replay(interpreter, &breach.state, &[event]),
            Some(event) => {
                let mut instances = model[model.action_of(event)].events.clone().map(Event);
                instances.find_map(|event| Trace::replay(interpreter, &breach.state, &[event]).filter(shows))
            }
        };
        match trace.filter(shows) {
            Some(trace) => {
                let is_reached = model.initial_states.contains(&model.pack(&breach.state));
                Ok(Dropped { findings, is_reached, trace, within_loop_of: None })
            }
            None if breach.within_loop => {
                let trace = Trace::start(interpreter, &breach.state);
                Ok(Dropped { findings, is_reached: false, trace, within_loop_of: breach.event })
            }
            None => Err(does_not_replay(&findings)),
        }
    }
}
