//! One search, with a replayed trace for everything that it found.

use std::collections::BTreeMap;

use super::liveness::{self, Liveness};
use crate::compile;
use crate::input::{Error, Result};
use crate::interpret::{Engine, EngineKind, Finding, Plan, Watch};
use crate::model::ir::{PropertyId, ReductionId};
use crate::model::{Model, PropertyKind};
use crate::run::Trace;
use crate::run::concretise::Concretiser;
use crate::search::swarm::Swarm;
use crate::search::{Enough, Limit, Resources, Search, Summary, Witness};

#[derive(Clone, Debug)]
pub enum Evidence {
    /// Found, and of a kind that needs no trace.
    Seen,
    Shown(Trace),
    /// Found in a reduced model only; it may or may not be real.
    Unconfirmed,
}

#[derive(Default)]
pub struct Gathered {
    pub summary: Summary,
    pub evidence: BTreeMap<Finding, Evidence>,
    pub liveness: Liveness,
    pub engine: EngineKind,
    pub swarm_runs: Option<u64>,
}

pub struct Gatherer<'a> {
    pub model: &'a Model,
    pub properties: &'a [PropertyId],
    pub watch: &'a Watch,
    pub engine: EngineKind,
}

fn does_not_replay(what: impl std::fmt::Debug) -> Error {
    Error::new(format!("internal error: the trace of {what:?} does not replay on the reference interpreter"))
        .hint("no verdict can be trusted; try `--engine interpreter`, and report this".to_owned())
}

impl Gatherer<'_> {
    fn needs_trace(&self, finding: Finding) -> bool {
        use Finding::*;
        match finding {
            Goal(id) => matches!(self.model[id].kind, PropertyKind::Reachable(_)),
            Premise(_) | StepPremise(_) | UnsoundReduction | TooManyOrders(_) | Fired(..) | PriorityUsed(..)
            | Enabled(_) | Condition(..) => false,
            _ => true,
        }
    }

    fn engine<'p>(&'p self, plan: &'p Plan, resources: &Resources, gathered: &mut Gathered) -> Box<dyn Engine + 'p> {
        let (model, kind) = (self.model, self.engine);
        let (engine, fallback) = compile::engine(model, plan, kind, resources.pool);
        gathered.engine = if fallback.is_some() { EngineKind::Interpreter } else { kind };
        gathered
            .summary
            .warnings
            .extend(fallback.map(|cause| format!("the interpreter was used, because the JIT cannot run: {cause}")));
        engine
    }

    pub fn breadth_first(&self, reductions: &[ReductionId], resources: &Resources, enough: Enough) -> Result<Gathered> {
        let (model, mut gathered) = (self.model, Gathered::default());
        let labelled = self.watch.findings().iter().any(|finding| matches!(finding, Finding::NotCommuting(_)));
        let plan = Plan { watch: self.watch.clone(), reductions: reductions.to_vec(), labelled };
        let engine = self.engine(&plan, resources, &mut gathered);
        let mut search = Search::new(model, &plan, &*engine, resources)?;
        let mut summary = search.run(enough);
        summary.warnings.append(&mut gathered.summary.warnings);
        gathered.summary = summary;

        // At a depth bound the last level is expanded only to learn whether anything lies beyond it.
        let is_beyond = |finding: Finding, witness: &Witness| {
            finding.in_step() && gathered.summary.limit == Some(Limit::Depth) && witness.depth == gathered.summary.depth
        };
        let found =
            self.watch.findings().iter().filter_map(|finding| Some((*finding, search.witness(*finding)?.clone())));
        let (traced, others): (Vec<_>, Vec<_>) = found
            .filter(|(finding, witness)| !is_beyond(*finding, witness))
            .partition(|(finding, _)| self.needs_trace(*finding));
        gathered.evidence.extend(others.into_iter().map(|(finding, _)| (finding, Evidence::Seen)));
        if gathered.evidence.contains_key(&Finding::UnsoundReduction) {
            return Ok(gathered);
        }
        let (findings, witnesses): (Vec<Finding>, Vec<Witness>) = traced.into_iter().unzip();
        let nothing = Watch::default();
        let mut concretiser = Concretiser::new(model, &plan, &nothing);
        for (finding, path) in findings.into_iter().zip(search.paths(&witnesses)?) {
            let evidence = match concretiser.concretise(&path, |concretiser, trace| concretiser.show(trace, finding)) {
                Some(trace) => Evidence::Shown(trace),
                None if reductions.is_empty() => return Err(does_not_replay(finding)),
                None => Evidence::Unconfirmed,
            };
            gathered.evidence.insert(finding, evidence);
        }
        if gathered.summary.is_exhaustive() {
            gathered.liveness = liveness::judge(model, self.properties, &search, reductions, self.engine, resources)?;
            gathered.summary.warnings.append(&mut gathered.liveness.warnings);
        }
        Ok(gathered)
    }

    pub fn swarm(&self, swarm: &Swarm, resources: &Resources, enough: Enough) -> Result<Gathered> {
        let (model, mut gathered) = (self.model, Gathered::default());
        let plan = Plan { watch: self.watch.clone(), reductions: Vec::new(), labelled: true };
        let engine = self.engine(&plan, resources, &mut gathered);
        let wanted: Vec<Finding> =
            self.watch.findings().iter().copied().filter(|finding| self.needs_trace(*finding)).collect();
        let (harvest, limit) = swarm.run(model, &plan, &*engine, resources, &wanted, enough);
        let nothing = Watch::default();
        let mut concretiser = Concretiser::new(model, &plan, &nothing);
        for (finding, find) in harvest.finds {
            let trace = Trace::replay(&mut concretiser.interpreter, &model.unpack(&find.start), &find.events);
            let mut trace =
                trace.and_then(|trace| concretiser.show(trace, finding)).ok_or_else(|| does_not_replay(finding))?;
            trace.found_by = Some((find.seed, find.found_at + usize::from(finding.in_step())));
            gathered.evidence.insert(finding, Evidence::Shown(trace));
        }
        let (states, transitions, depth) =
            (harvest.progress.states, harvest.progress.transitions, harvest.progress.depth);
        gathered.summary = Summary { limit: Some(limit), states, transitions, depth, ..gathered.summary };
        gathered.swarm_runs = Some(harvest.runs);
        Ok(gathered)
    }
}
