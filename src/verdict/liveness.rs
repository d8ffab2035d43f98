//! Verdicts on liveness properties, from the states of a complete search.

use std::collections::BTreeMap;

use super::reasons::{Remark, Warning};
use crate::input::{Error, Result};
use crate::interpret::{EngineKind, Finding, Interpreter, Plan, Watch};
use crate::model::ir::{PropertyId, ReductionId, TableId};
use crate::model::{Model, PropertyKind, State};
use crate::run::concretise::Concretiser;
use crate::run::{Trace, temporal};
use crate::search::liveness::{Analysis, Lasso, Undecided};
use crate::search::{Clock, Resources, Search};

#[derive(Default)]
pub struct Liveness {
    /// The properties that were decided, each with its replayed counterexample if it has one. One without a
    /// counterexample holds.
    pub decided: BTreeMap<PropertyId, Option<Trace>>,
    /// What to say beside a property's verdict, such as why it was not decided.
    pub remarks: BTreeMap<PropertyId, Remark>,
    /// What to say of the whole check.
    pub warnings: Vec<Warning>,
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
        liveness.warnings.push(Warning::LivenessNeedsOneRank);
        return Ok(liveness);
    }
    let plan =
        Plan { watch: Watch::of_properties(model, &properties), reductions: reductions.to_vec(), labelled: true };
    let (engine, _) = resources.engine(model, &plan, engine);
    let analysis = match Analysis::new(search, &plan, &*engine, &properties) {
        Ok(analysis) => analysis,
        Err(cause) => return liveness.leave_undecided(&properties, cause).map(|()| liveness),
    };
    for id in properties {
        let replay = |lasso: Lasso| replayed(model, &plan, id, &lasso, &resources.clock);
        match (analysis.counterexample(id).and_then(|lasso| lasso.map(replay).transpose()), hidden_runs(model, search))
        {
            (Ok(None), Some(doubt)) => drop(liveness.remarks.insert(id, doubt)),
            (Ok(counterexample), _) => drop(liveness.decided.insert(id, counterexample)),
            (Err(cause), _) => liveness.leave_undecided(&[id], cause)?,
        }
    }
    liveness.warnings.dedup();
    Ok(liveness)
}

impl Liveness {
    fn leave_undecided(&mut self, properties: &[PropertyId], cause: Undecided) -> Result<()> {
        let reason = match cause {
            Undecided::Failed(error) => return Err(error),
            Undecided::TooLarge => Remark::ProductTooLarge,
            Undecided::Limit(limit) => {
                self.warnings.push(Warning::LivenessStopped(limit.clone()));
                Remark::LivenessStopped(limit)
            }
        };
        self.remarks.extend(properties.iter().map(|id| (*id, reason.clone())));
        Ok(())
    }
}

/// Why the lack of a counterexample proves nothing, if some run of the model cannot be followed.
fn hidden_runs(model: &Model, search: &Search) -> Option<Remark> {
    let is_found = |finding: Finding| search.witness(finding).is_some();
    if is_found(Finding::StepFault) || is_found(Finding::StateFault) {
        return Some(Remark::HiddenByFault);
    }
    let is_endless = (0..model.tables.len()).any(|table| is_found(Finding::Endless(TableId(table))));
    is_endless.then_some(Remark::HiddenByEndlessSettle)
}

/// The lasso as the reference interpreter carries it out, once the property has been found false on that very run.
fn replayed(
    model: &Model,
    plan: &Plan,
    id: PropertyId,
    lasso: &Lasso,
    clock: &Clock,
) -> std::result::Result<Trace, Undecided> {
    let (kind, lost_at) = (&model[id].kind, lasso.prefix.len() - 1);
    let does_not_replay =
        || clock.limit().map_or_else(|| Undecided::Failed(does_not_replay(&model[id].name)), Undecided::Limit);
    if !plan.reductions.is_empty() {
        // Only `recoverable` allows reductions. Its cycle need not close without them, so the trace ends before it.
        let nothing = Watch::default();
        let trace =
            Concretiser::new(model, plan, &nothing).within(clock).concretise(&lasso.prefix, |_, trace| Some(trace));
        let mut trace =
            trace.filter(|trace| !trace.last().findings.contains(&Finding::Goal(id))).ok_or_else(does_not_replay)?;
        trace.note_violation(kind, lost_at);
        return Ok(trace);
    }
    let mut interpreter = Interpreter::new(model, &plan.watch);
    let mut trace = Trace::start(&mut interpreter, &model.unpack(&lasso.prefix[0]));
    if !lasso.events.iter().all(|event| clock.limit().is_none() && trace.extend(&mut interpreter, *event)) {
        return Err(does_not_replay());
    }
    trace.cycle_from = Some(lasso.cycle_from);
    trace.ruled_out_by.clone_from(&lasso.ruled_out_by);
    let history: Vec<State> = model.history.iter().map(|words| model.unpack(words)).collect();
    let step = temporal::violation(model, &history, &trace, id).ok_or_else(does_not_replay)?;
    trace.note_violation(kind, if matches!(kind, PropertyKind::Recoverable(_)) { lost_at } else { step });
    Ok(trace)
}

fn does_not_replay(property: &str) -> Error {
    Error::new(format!("internal error: the trace of `{property}` does not replay on the reference interpreter"))
        .hint("no verdict can be trusted; try `--engine interpreter`, and report this".to_owned())
}
