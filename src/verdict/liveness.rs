//! Verdicts on liveness properties, from the states of a complete search.

use std::collections::BTreeMap;

use super::reasons::{Remark, Warning};
use super::vacuity;
use crate::input::{Error, Result};
use crate::interpret::{EngineKind, Finding, Interpreter, Plan, Watch};
use crate::model::eval::Evaluator;
use crate::model::ir::{Expr, PropertyId, ReductionId, TableId};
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

/// Judges the liveness properties among `properties`. `search` must be exact, and under `reductions`. Unless it is
/// complete, it must be so to a depth, and only counterexamples to formulas are looked for.
pub fn judge(
    model: &Model,
    properties: &[PropertyId],
    (search, is_complete): (&Search, bool),
    reductions: &[ReductionId],
    engine: EngineKind,
    resources: &Resources,
) -> Result<Liveness> {
    let mut liveness = Liveness::default();
    let is_judged =
        |id: &PropertyId| model[*id].kind.is_liveness() && (is_complete || model[*id].kind.formula().is_some());
    let properties: Vec<PropertyId> = properties.iter().copied().filter(is_judged).collect();
    if properties.is_empty() {
        return Ok(liveness);
    }
    if resources.cluster.size() > 1 {
        liveness.warnings.push(Warning::LivenessNeedsOneRank);
        return Ok(liveness);
    }
    let mut watch = Watch::of_properties(model, &properties);
    watch.extend(properties.iter().flat_map(|id| Finding::state_tests(model, *id)).map(|(finding, ..)| finding));
    let plan = Plan { watch, reductions: reductions.to_vec(), labelled: true };
    let (engine, _) = resources.engine(model, &plan, engine);
    let (alone, together): (Vec<_>, Vec<_>) =
        properties.into_iter().partition(|id| model[*id].kind.fairness().iter().any(|fair| fair.as_one));
    for group in alone.chunks(1).chain([&together[..]]).filter(|group| !group.is_empty()) {
        let mut analysis = match Analysis::new(search, &plan, &*engine, group) {
            Ok(analysis) => analysis,
            Err(cause) => {
                liveness.leave_undecided(group, cause)?;
                continue;
            }
        };
        for &id in group {
            let replay = |lasso: Lasso| replayed(model, &plan, id, &lasso, &resources.clock);
            match (
                analysis.counterexample(id).and_then(|lasso| lasso.map(replay).transpose()),
                hidden_runs(model, search),
            ) {
                (Ok(None), _) if !is_complete => {}
                (Ok(None), Some(doubt)) => drop(liveness.remarks.insert(id, doubt)),
                (Ok(counterexample), _) => drop(liveness.decided.insert(id, counterexample)),
                (Err(cause), _) => liveness.leave_undecided(&[id], cause)?,
            }
        }
        // Only now, since this must not take the time or the memory that a verdict needs.
        for &id in group.iter().filter(|id| matches!(liveness.decided.get(id), Some(None))) {
            liveness.remarks.extend(vacuity::of(model, id, &mut analysis).map(|remark| (id, remark)));
        }
    }
    liveness.warnings.dedup();
    Ok(liveness)
}

impl Liveness {
    fn leave_undecided(&mut self, properties: &[PropertyId], cause: Undecided) -> Result<()> {
        let reason = match cause {
            Undecided::Failed(error) => return Err(error),
            Undecided::NeedsFault => Remark::NeedsFaultyCondition,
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
        trace.owed_from = Some(lost_at);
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
    // The search takes a protected condition that faults for the worst, and the interpreter for unknown.
    let faults = |(finding, condition, _): (Finding, &Expr, bool)| {
        let states = history.iter().chain(trace.frames().iter().map(|frame| &frame.state));
        finding.fault() == finding && { states }.any(|state| Evaluator::new(model).truth(condition, &state.0).is_err())
    };
    let Some(mut violation) = temporal::violation(model, &history, &trace, id) else {
        return Err(if Finding::formula_tests(model, id).into_iter().any(faults) {
            Undecided::NeedsFault
        } else {
            does_not_replay()
        });
    };
    if matches!(kind, PropertyKind::Recoverable(_)) {
        violation.step = lost_at;
    }
    trace.note_violation(kind, violation);
    Ok(trace)
}

fn does_not_replay(property: &str) -> Error {
    Error::new(format!("internal error: the trace of `{property}` does not replay on the reference interpreter"))
        .hint("no verdict can be trusted; try `--engine interpreter`, and report this".to_owned())
}
