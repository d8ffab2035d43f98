//! Exploring from where a scenario ends.

use super::{Assessment, Evidence};
use crate::input::Result;
use crate::interpret::{Interpreter, Watch};
use crate::model::Model;
use crate::run::Trace;

impl Trace {
    /// Assesses the model with this trace's last state as its only initial one. Each trace found is put behind this
    /// one, so that it replays from the model's real start.
    pub fn explore_from_end(
        &self,
        model: &mut Model,
        assess: impl FnOnce(&Model) -> Result<Assessment>,
    ) -> Result<Assessment> {
        let end = vec![model.pack(&self.last().state)];
        let initial_states = std::mem::replace(&mut model.initial_states, end);
        let assessment = assess(model);
        model.initial_states = initial_states;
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
        Ok(assessment)
    }
}
