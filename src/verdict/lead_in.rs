//! Exploring from where a scenario ends.

use std::collections::BTreeMap;

use super::reasons::{Remark, Warning};
use super::{Assessment, Evidence, Judgement, Request, Verdict};
use crate::input::{Error, Result};
use crate::interpret::{Finding, Interpreter, Watch};
use crate::model::eval::Evaluator;
use crate::model::ir::{Expr, PropertyId};
use crate::model::{Model, PropertyKind};
use crate::run::{Frame, Trace, temporal};

/// Assesses the model with the last states of the `lead_ins`, the runs of one scenario, as its initial ones. Each trace
/// found is put behind its lead-in, so that it replays from the model's real start. A `leads_to` or an `ltl` is about the
/// whole run, so what the scenario leaves owed must still be met.
pub fn explore_from_ends(
    lead_ins: &[Trace],
    model: &mut Model,
    request: &Request,
    assess: impl FnOnce(&Model) -> Result<Assessment>,
) -> Result<Assessment> {
    let (first, named) = (&lead_ins[0], request.named_properties(model)?);
    let is_asked = |id: &PropertyId| model[*id].kind.formula().is_some() && (named.is_empty() || named.contains(id));
    let formulas = Vec::from_iter(model.property_ids().filter(is_asked));
    let seen = first.as_formulas_see_it(model, &formulas);
    if !formulas.is_empty() && lead_ins.iter().any(|other| other.as_formulas_see_it(model, &formulas) != seen) {
        let cause = "the scenario can start in several initial states, and a temporal formula tells its runs apart";
        return Err(Error::new(cause).hint("choose one with a `start` line in the scenario".to_owned()));
    }
    let by_end = BTreeMap::from_iter(lead_ins.iter().rev().map(|trace| (model.pack(&trace.last().state), trace)));
    let initial_states = std::mem::replace(&mut model.initial_states, by_end.keys().cloned().collect());
    model.history = first.frames()[..first.steps()].iter().map(|frame| model.pack(&frame.state)).collect();
    let assessment = assess(model);
    (model.initial_states, model.history) = (initial_states, Vec::new());
    model.assumptions.push(format!("Only what can follow the scenario's {} steps was searched.", first.steps()));

    let (mut assessment, nothing, events) = (assessment?, Watch::default(), Vec::from_iter(first.events()));
    // An action may have had its turn in the scenario.
    assessment.warnings.retain(|warning| !matches!(warning, Warning::NeverFired(_)));
    let judged = assessment.judgements.iter_mut().filter_map(|judgement| judgement.trace.as_mut());
    let shown = assessment
        .evidence
        .values_mut()
        .filter_map(|evidence| if let Evidence::Shown(trace) = evidence { Some(trace) } else { None });
    for trace in judged.chain(shown) {
        let lead_in = by_end[&model.pack(&trace.frames()[0].state)];
        let plain = Trace::replay(&mut Interpreter::new(model, &nothing), &lead_in.frames()[0].state, &events);
        trace.put_behind(plain.as_ref().unwrap_or(lead_in));
    }
    assessment.judgements.iter_mut().for_each(|judgement| first.widen_to_whole_run(model, judgement));
    lead_ins.iter().for_each(|lead_in| lead_in.warn_of_own_violations(model, &mut assessment.judgements));
    Ok(assessment)
}

impl Trace {
    /// The value of each condition of each formula, in the states before the last.
    fn as_formulas_see_it(&self, model: &Model, formulas: &[PropertyId]) -> Vec<Option<bool>> {
        let mut evaluator = Evaluator::new(model);
        let tests = formulas.iter().flat_map(|id| Finding::formula_tests(model, *id));
        let pairs = tests
            .flat_map(|(_, condition, _)| self.frames()[..self.steps()].iter().map(move |frame| (condition, frame)));
        pairs.map(|(condition, frame)| evaluator.truth(condition, &frame.state.0).ok()).collect()
    }

    /// The search never sees this trace's own steps, so a property may hold after it and be violated within it.
    fn warn_of_own_violations(&self, model: &Model, judgements: &mut [Judgement]) {
        let is_safe = |judgement: &&mut Judgement| {
            judgement.verdict == Verdict::Holds && !matches!(model[judgement.property].kind, PropertyKind::Reachable(_))
        };
        let safe: Vec<&mut Judgement> = judgements.iter_mut().filter(is_safe).collect();
        let watch = Watch::of_properties(model, &Vec::from_iter(safe.iter().map(|judgement| judgement.property)));
        let (start, events) = (&self.frames()[0].state, Vec::from_iter(self.events()));
        let Some(run) = Self::replay(&mut Interpreter::new(model, &watch), start, &events) else { return };
        for judgement in safe {
            let deciding = Finding::deciding(model, judgement.property);
            let violates = |frame: &Frame| frame.findings.iter().any(|finding| deciding.contains(finding));
            if let Some(step) = run.frames().iter().position(violates) {
                judgement.remark = Some(Remark::ViolatedWithinScenario { step });
            }
        }
    }

    /// Corrects what was said of a temporal property from the searched states alone.
    fn widen_to_whole_run(&self, model: &Model, judgement: &mut Judgement) {
        let (id, kind) = (judgement.property, &model[judgement.property].kind);
        if kind.formula().is_none() {
            return;
        }
        if let Some(trace) = &mut judgement.trace
            && let Some(violation) = temporal::violation(model, &[], trace, id)
        {
            trace.note_violation(kind, violation);
        }
        let (premises, mut evaluator) = (Finding::premises(model, id), Evaluator::new(model));
        let is_met = |(finding, premise, _): (Finding, &Expr, bool)| {
            premises.contains(&finding)
                && self.frames().iter().any(|frame| evaluator.truth(premise, &frame.state.0).unwrap_or(false))
        };
        if judgement.remark == Some(Remark::PremiseNeverReached)
            && Finding::state_tests(model, id).into_iter().any(is_met)
        {
            judgement.remark = None;
        }
    }
}
