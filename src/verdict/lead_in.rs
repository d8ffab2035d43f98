//! Exploring from where a scenario ends.

use super::reasons::Remark;
use super::{Assessment, Evidence, Judgement, Verdict};
use crate::input::Result;
use crate::interpret::{Finding, Interpreter, Watch};
use crate::model::eval::Evaluator;
use crate::model::ir::Expr;
use crate::model::{Model, PropertyKind};
use crate::run::{Frame, Trace, temporal};

impl Trace {
    /// Assesses the model with this trace's last state as its only initial one. Each trace found is put behind this
    /// one, so that it replays from the model's real start. A `leads_to` or an `ltl` is about the whole run, so what this
    /// trace leaves owed must still be met.
    pub fn explore_from_end(
        &self,
        model: &mut Model,
        assess: impl FnOnce(&Model) -> Result<Assessment>,
    ) -> Result<Assessment> {
        let end = vec![model.pack(&self.last().state)];
        let initial_states = std::mem::replace(&mut model.initial_states, end);
        model.history = self.frames()[..self.steps()].iter().map(|frame| model.pack(&frame.state)).collect();
        let assessment = assess(model);
        (model.initial_states, model.history) = (initial_states, Vec::new());
        model.assumptions.push(format!("Only what can follow the scenario's {} steps was searched.", self.steps()));
        let nothing = Watch::default();
        let events: Vec<_> = self.events().collect();
        let lead_in = Self::replay(&mut Interpreter::new(model, &nothing), &self.frames()[0].state, &events)
            .unwrap_or_else(|| self.clone());

        let mut assessment = assessment?;
        let judged = assessment.judgements.iter_mut().filter_map(|judgement| judgement.trace.as_mut());
        let shown = assessment
            .evidence
            .values_mut()
            .filter_map(|evidence| if let Evidence::Shown(trace) = evidence { Some(trace) } else { None });
        judged.chain(shown).for_each(|trace| trace.put_behind(&lead_in));
        assessment.judgements.iter_mut().for_each(|judgement| self.widen_to_whole_run(model, judgement));
        self.warn_of_own_violations(model, &mut assessment.judgements);
        Ok(assessment)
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
            && let Some(step) = temporal::violation(model, &[], trace, id)
        {
            trace.note_violation(kind, step);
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
