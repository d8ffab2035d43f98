//! Verdicts on liveness properties, from the states of a complete search.

use std::collections::BTreeMap;

use crate::compile;
use crate::input::{Error, Result};
use crate::interpret::{EngineKind, Plan, Watch};
use crate::model::ir::{PropertyId, ReductionId};
use crate::model::temporal::Strength;
use crate::model::{Model, PropertyKind};
use crate::run::Trace;
use crate::run::concretise::Concretiser;
use crate::search::{Graph, Resources, Search};

#[derive(Default)]
pub struct Liveness {
    /// The properties that were decided, each with its replayed counterexample if it has one. One without a
    /// counterexample holds, unless the search found a fault.
    pub decided: BTreeMap<PropertyId, Option<Trace>>,
    /// What to say beside a property's verdict, such as why it was not decided.
    pub notes: BTreeMap<PropertyId, String>,
    /// What to say of the whole check.
    pub warnings: Vec<String>,
}

/// Judges the liveness properties among `properties`. `search` must have visited every state, with the exact store and
/// under `reductions`.
pub fn judge(
    model: &Model,
    properties: &[PropertyId],
    search: &Search,
    reductions: &[ReductionId],
    engine: EngineKind,
    resources: &Resources,
) -> Result<Liveness> {
    let mut liveness = Liveness::default();
    let properties: Vec<PropertyId> = properties.iter().copied().filter(|id| model[*id].kind.is_liveness()).collect();
    if properties.is_empty() {
        return Ok(liveness);
    }
    if resources.cluster.size() > 1 {
        liveness.warnings.push("liveness is judged on one rank only".to_owned());
        return Ok(liveness);
    }
    let watch = Watch::of_properties(model, &properties);
    let plan = Plan { watch, reductions: reductions.to_vec(), labelled: true };
    let (engine, _) = compile::engine(model, &plan, engine, resources.pool);
    let graph = match search.sorted_states().and_then(|states| Graph::new(model, &plan, &*engine, states, resources)) {
        Ok(graph) => graph,
        Err(limit) => {
            liveness.warnings.push(format!("liveness was not judged: {limit}"));
            liveness.notes.extend(properties.iter().map(|id| (*id, format!("it was not judged: {limit}"))));
            return Ok(liveness);
        }
    };
    let mut concretiser = Concretiser::new(model, &plan, &plan.watch);
    for id in properties {
        let kind = &model[id].kind;
        if matches!(kind, PropertyKind::Ltl { .. })
            || kind.fair_events(model).into_values().any(|strength| strength == Strength::Strong)
        {
            liveness.notes.insert(id, "`ltl` and strong fairness are judged by SPIN only, on an export".to_owned());
            continue;
        }
        let lasso = graph.lasso(model, &plan.watch, id);
        let trace = lasso.map(|lasso| concretiser.lasso(&lasso, id).ok_or_else(|| does_not_replay(&model[id].name)));
        liveness.decided.insert(id, trace.transpose()?);
    }
    Ok(liveness)
}

fn does_not_replay(property: &str) -> Error {
    Error::new(format!("internal error: the trace of `{property}` does not replay on the reference interpreter"))
        .hint("no verdict can be trusted; try `--engine interpreter`, and report this".to_owned())
}
