//! One search, with a replayed trace for everything that it found.

use std::collections::BTreeMap;

use super::Evidence;
use super::liveness::{self, Liveness};
use super::reasons::Warning;
use crate::input::{Error, Result};
use crate::interpret::{Engine, EngineKind, Finding, Plan, Watch};
use crate::model::Model;
use crate::model::ir::{PropertyId, ReductionId};
use crate::run::Trace;
use crate::run::concretise::Concretiser;
use crate::search::shorten::Find;
use crate::search::swarm::Swarm;
use crate::search::{Enough, Limit, Resources, Search, Summary, Witness, needs_trace};
use crate::store::StoreKind;

/// What one search or swarm showed.
#[derive(Default)]
pub struct Searched {
    pub reductions: Vec<ReductionId>,
    pub summary: Summary,
    pub warnings: Vec<Warning>,
    pub evidence: BTreeMap<Finding, Evidence>,
    pub liveness: Liveness,
    pub engine: EngineKind,
    pub swarm_runs: Option<u64>,
    /// It made way for another method, and could be made again with more patience.
    pub was_cut_short: bool,
    /// Which state failed the audit of the reductions, and why.
    pub audit_failure: Option<String>,
}

impl Searched {
    /// `fallback` says why the interpreter was used in place of the engine that was asked for.
    pub fn note_engine(&mut self, asked: EngineKind, fallback: Option<String>) {
        self.engine = if fallback.is_some() { EngineKind::Interpreter } else { asked };
        self.warnings.extend(fallback.map(Warning::JitCannotRun));
    }
}

pub struct Searcher<'a> {
    pub model: &'a Model,
    pub properties: &'a [PropertyId],
    pub watch: &'a Watch,
    pub engine: EngineKind,
}

pub fn does_not_replay(what: impl std::fmt::Debug) -> Error {
    Error::new(format!("internal error: the trace of {what:?} does not replay on the reference interpreter"))
        .hint("no verdict can be trusted; try `--engine interpreter`, and report this".to_owned())
}

impl Searcher<'_> {
    pub fn needs_trace(&self, finding: Finding) -> bool {
        needs_trace(self.model, finding)
    }

    fn engine<'p>(&'p self, plan: &'p Plan, resources: &Resources, searched: &mut Searched) -> Box<dyn Engine + 'p> {
        let (engine, fallback) = resources.engine(self.model, plan, self.engine);
        searched.note_engine(self.engine, fallback);
        engine
    }

    pub fn breadth_first(&self, reductions: &[ReductionId], resources: &Resources, enough: Enough) -> Result<Searched> {
        let (model, mut searched) = (self.model, Searched { reductions: reductions.to_vec(), ..Searched::default() });
        let labelled = self.watch.findings().iter().any(|finding| matches!(finding, Finding::NotCommuting(_)));
        let plan = Plan { watch: self.watch.clone(), reductions: reductions.to_vec(), labelled };
        let engine = self.engine(&plan, resources, &mut searched);
        let mut search = Search::new(model, &plan, &*engine, resources)?;
        searched.summary = search.run(enough);

        // At a depth bound the last level is expanded only to learn whether anything lies beyond it.
        let is_beyond = |finding: Finding, witness: &Witness| {
            finding.in_step() && searched.summary.limit == Some(Limit::Depth) && witness.depth == searched.summary.depth
        };
        let found =
            self.watch.findings().iter().filter_map(|finding| Some((*finding, search.witness(*finding)?.clone())));
        let (traced, others): (Vec<_>, Vec<_>) = found
            .filter(|(finding, witness)| !is_beyond(*finding, witness))
            .partition(|(finding, _)| self.needs_trace(*finding));
        searched.evidence.extend(others.into_iter().map(|(finding, _)| (finding, Evidence::Seen)));
        if searched.evidence.contains_key(&Finding::UnsoundReduction) {
            searched.audit_failure = search.audit_failure();
            return Ok(searched);
        }
        let (findings, witnesses): (Vec<Finding>, Vec<Witness>) = traced.into_iter().unzip();
        let nothing = Watch::default();
        let mut concretiser = Concretiser::new(model, &plan, &nothing).within(&resources.clock);
        for ((finding, witness), path) in findings.into_iter().zip(&witnesses).zip(search.paths(&witnesses)?) {
            let trace = concretiser.concretise(&path, |concretiser, trace| concretiser.show(trace, finding));
            // The ranks must go on alike, so a trace that one of them gave up counts on none.
            let evidence = match (resources.cluster.least(concretiser.limit().filter(|_| trace.is_none())), trace) {
                (Some(limit), _) => {
                    searched.summary.withhold(limit, witness.depth);
                    continue;
                }
                (None, Some(trace)) => Evidence::Shown(trace),
                (None, None) if reductions.is_empty() => return Err(does_not_replay(finding)),
                (None, None) => Evidence::Unconfirmed,
            };
            searched.evidence.insert(finding, evidence);
        }
        let is_complete = searched.summary.is_exhaustive();
        if is_complete || (searched.summary.limit == Some(Limit::Depth) && resources.store == StoreKind::Exact) {
            searched.liveness =
                liveness::judge(model, self.properties, (&search, is_complete), reductions, self.engine, resources)?;
            searched.warnings.append(&mut searched.liveness.warnings);
        }
        Ok(searched)
    }

    pub fn swarm(&self, swarm: &Swarm, resources: &Resources, enough: Enough) -> Result<Searched> {
        let (model, mut searched) = (self.model, Searched::default());
        let plan = Plan { watch: self.watch.clone(), reductions: Vec::new(), labelled: true };
        let engine = self.engine(&plan, resources, &mut searched);
        let wanted: Vec<Finding> =
            self.watch.findings().iter().copied().filter(|finding| self.needs_trace(*finding)).collect();
        let (harvest, limit) = swarm.run(model, &plan, &*engine, resources, &wanted, enough);
        for (finding, find) in harvest.finds {
            let mut trace = replayed(model, &plan, finding, &find)?;
            trace.found_by = Some((find.seed, find.found_at + usize::from(finding.in_step())));
            searched.evidence.insert(finding, Evidence::Shown(trace));
        }
        let (states, transitions, depth) =
            (harvest.progress.states, harvest.progress.transitions, harvest.progress.depth);
        searched.summary = Summary { limit: Some(limit), states, transitions, depth, ..searched.summary };
        searched.swarm_runs = Some(harvest.runs);
        Ok(searched)
    }
}

/// A swarm's way to a finding, as the interpreter carries it out.
pub fn replayed(model: &Model, plan: &Plan, finding: Finding, find: &Find) -> Result<Trace> {
    let nothing = Watch::default();
    let mut concretiser = Concretiser::new(model, plan, &nothing);
    let trace = Trace::replay(&mut concretiser.interpreter, &model.unpack(&find.start), &find.events);
    trace.and_then(|trace| concretiser.show(trace, finding)).ok_or_else(|| does_not_replay(finding))
}
