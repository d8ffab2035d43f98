//! From searches to verdicts. A property holds only if a complete, exact search found nothing against it.

use std::collections::BTreeMap;
use std::time::Instant;

use super::gather::{Evidence, Gathered, Gatherer};
use super::reductions;
use super::refine::exhaustively;
use crate::input::Result;
use crate::interpret::{EngineKind, Finding, Pair, Watch};
use crate::model::ir::{PropertyId, ReductionId, TableId};
use crate::model::{Model, PropertyKind};
use crate::run::Trace;
use crate::search::swarm::Swarm;
use crate::search::{Resources, Summary};
use crate::store::StoreKind;

/// What a search showed of a property.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    /// Shown to be true.
    Holds,
    /// Not decided: the search was bounded, lossy, out of memory or interrupted.
    Unknown,
    /// Shown to be false.
    Violated,
}

impl std::fmt::Display for Verdict {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::Holds => "holds",
            Self::Unknown => "unknown",
            Self::Violated => "violated",
        })
    }
}

#[derive(Clone, Debug, Default)]
pub struct Request {
    /// The names of the properties to judge; all if there are none.
    pub properties: Vec<String>,
    /// Judge no property, and learn all about the rule tables instead.
    pub survey: bool,
    /// Also note which rules fire.
    pub count_rules: bool,
    pub engine: EngineKind,
    pub no_reduce: Vec<String>,
    pub swarm: Option<Swarm>,
}

#[derive(Clone, Debug)]
pub struct Judgement {
    pub property: PropertyId,
    pub verdict: Verdict,
    /// A counterexample, or the witness of a `reachable`.
    pub trace: Option<Trace>,
    pub warning: Option<String>,
}

#[derive(Clone, Debug)]
pub struct Assessment {
    pub summary: Summary,
    /// Every reachable state was visited, with certainty.
    pub complete: bool,
    /// Built-in properties are among them only when violated.
    pub judgements: Vec<Judgement>,
    pub evidence: BTreeMap<Finding, Evidence>,
    /// Whether the evidence tells of every rule that fired.
    pub rules_counted: bool,
    pub reductions: Vec<ReductionId>,
    pub engine: EngineKind,
    pub store: StoreKind,
    pub threads: usize,
    pub ranks: usize,
    pub swarm_runs: Option<u64>,
    pub seconds: f64,
}

pub fn assess(model: &Model, request: &Request, resources: &Resources) -> Result<Assessment> {
    let started = Instant::now();
    let named = request.properties.iter().map(|name| model.property_named(name)).collect::<Result<Vec<_>>>()?;
    let is_asked =
        |id: &PropertyId| if named.is_empty() { !request.survey && !model[*id].built_in } else { named.contains(id) };
    let asked: Vec<PropertyId> = model.property_ids().filter(is_asked).collect();
    let mut watch = Watch::of_properties(model, &asked);
    if request.survey {
        watch.add_survey(model);
    } else if request.count_rules {
        watch.add_firings(model);
    }
    let (mut reductions, mut warnings) = reductions::usable(model, &asked, &request.no_reduce)?;
    let gatherer = Gatherer { model, properties: &asked, watch: &watch, engine: request.engine };

    let deciding: Vec<Vec<Finding>> = asked.iter().map(|id| Finding::deciding(model, *id)).collect();
    let can_fail_early = asked.iter().any(|id| !matches!(model[*id].kind, PropertyKind::Reachable(_)));
    let enough = |is_found: &dyn Fn(Finding) -> bool, _| {
        // One overlap decides `deterministic`, but an exhaustive search goes on to list them all.
        let is_decided = |group: &Vec<Finding>| match group.first() {
            Some(Finding::Overlap(_)) if request.swarm.is_none() => group.iter().copied().all(is_found),
            _ => group.iter().copied().any(is_found),
        };
        (can_fail_early || (request.swarm.is_some() && !asked.is_empty())) && deciding.iter().all(is_decided)
    };
    let gathered = match &request.swarm {
        Some(swarm) => {
            (reductions, warnings) = (Vec::new(), Vec::new());
            gatherer.swarm(swarm, resources, &enough)?
        }
        None => exhaustively(&gatherer, &mut reductions, resources, &enough)?,
    };

    let complete = gathered.summary.is_exhaustive();
    let judge = |id: PropertyId| judge(model, id, &gathered, complete);
    let mut judgements: Vec<Judgement> = asked.iter().copied().map(judge).collect();
    // A step that broke off is never passed over in silence.
    let breaks_off = |id: &PropertyId| {
        !asked.contains(id) && matches!(model[*id].kind, PropertyKind::LoopFree(_) | PropertyKind::NoFault)
    };
    let is_found =
        |id: &PropertyId| Finding::deciding(model, *id).iter().any(|finding| gathered.evidence.contains_key(finding));
    judgements.extend(model.property_ids().filter(breaks_off).filter(is_found).map(judge));
    let Gathered { mut summary, evidence, engine, swarm_runs, .. } = gathered;
    summary.warnings.append(&mut warnings);
    if judgements.is_empty() && !request.survey {
        summary.warnings.push("the model has no property".to_owned());
    }
    summary.warnings.dedup();
    let (store, threads, ranks) = (resources.store, resources.pool.current_num_threads(), resources.cluster.size());
    let seconds = started.elapsed().as_secs_f64();
    Ok(Assessment {
        summary,
        complete,
        judgements,
        evidence,
        rules_counted: (request.survey || request.count_rules) && request.swarm.is_none(),
        reductions,
        engine,
        store,
        threads,
        ranks,
        swarm_runs,
        seconds,
    })
}

fn judge(model: &Model, id: PropertyId, gathered: &Gathered, complete: bool) -> Judgement {
    let (kind, has) = (&model[id].kind, |finding: &Finding| gathered.evidence.contains_key(finding));
    let found: Vec<&Evidence> =
        Finding::deciding(model, id).iter().filter_map(|finding| gathered.evidence.get(finding)).collect();
    let shown = found.iter().filter_map(|evidence| evidence.trace()).min_by_key(|trace| trace.steps());
    let trace = shown.or(gathered.liveness.decided.get(&id).and_then(Option::as_ref)).cloned();
    let faults = has(&Finding::StepFault) || has(&Finding::StateFault);
    let doubt = match kind {
        _ if !found.is_empty() => Some("it was found under an abstraction only"),
        _ if faults => Some("a fault hides what might follow it"),
        PropertyKind::Confluent(table) if has(&Finding::TooManyOrders(*table)) => {
            Some("one `settle` has too many orders to try")
        }
        _ => None,
    };
    let is_exhausted =
        complete && doubt.is_none() && (!kind.is_liveness() || gathered.liveness.decided.contains_key(&id));
    let verdict = match (matches!(kind, PropertyKind::Reachable(_)), trace.is_some(), is_exhausted) {
        (true, true, _) | (false, false, true) => Verdict::Holds,
        (false, true, _) | (true, false, true) => Verdict::Violated,
        (_, false, false) => Verdict::Unknown,
    };
    let premises = Finding::premises(model, id);
    let warning = match verdict {
        Verdict::Holds if !premises.is_empty() && !premises.iter().any(has) => {
            Some("it holds only because its premise is never reached")
        }
        Verdict::Holds if kind.table().is_some_and(|table| !model.settles(table)) => {
            Some("it holds only because no action settles its table")
        }
        Verdict::Holds
            if trace.is_none() && (0..model.tables.len()).any(|table| has(&Finding::Endless(TableId(table)))) =>
        {
            Some("this leaves out what might follow a `settle` that never ends")
        }
        Verdict::Unknown => doubt,
        _ => None,
    };
    let warning = warning.map(str::to_owned).or_else(|| gathered.liveness.notes.get(&id).cloned());
    Judgement { property: id, verdict, trace, warning }
}

impl Evidence {
    pub fn trace(&self) -> Option<&Trace> {
        if let Self::Shown(trace) = self { Some(trace) } else { None }
    }
}

impl Assessment {
    /// The worst verdict. With no property, whether the search was complete.
    pub fn verdict(&self) -> Verdict {
        let without_properties = if self.complete { Verdict::Holds } else { Verdict::Unknown };
        self.judgements.iter().map(|judgement| judgement.verdict).max().unwrap_or(without_properties)
    }

    pub fn overlaps(&self) -> impl Iterator<Item = (Pair, &Evidence)> {
        self.evidence.iter().filter_map(|(finding, evidence)| {
            if let Finding::Overlap(pair) = finding { Some((*pair, evidence)) } else { None }
        })
    }
}
