//! What an induction must show, each part as a circuit with its assumptions and its goals.

use super::encode::{Encoded, Encoder, Failure, Goal, Record, Setting, Slots, SweepBounds, state_of};
use super::logic::{Assignment, Circuit, Lit, Symbolic};
use crate::interpret::Finding;
use crate::model::ir::{ActionId, FieldId};
use crate::model::{Event, Model, PropertyKind, State, Storage, Value};

/// An action's parameter with so few values gets an obligation for each. Any other is an unknown, which covers all.
const FEW_VALUES: usize = 4;
const MOST_OBLIGATIONS_PER_ACTION: usize = 16;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Obligation {
    /// The hypotheses are true in every initial state.
    Start,
    /// A state in which they are true has no finding.
    State,
    /// A step from such a state has no finding, and leads to such a state. `None` stands for any argument.
    Step(ActionId, Vec<Option<i64>>),
}

/// An obligation as a circuit. It is met if no goal can happen while all that is assumed is true.
pub struct Formula {
    pub circuit: Circuit,
    pub record: Record,
    pub before: Slots,
    pub arguments: Vec<Symbolic>,
    /// The step is enabled and finishes, and this is then its successor.
    #[cfg(test)]
    pub outcome: (Lit, Slots),
}

impl Obligation {
    /// Between them, these cover every initial state and every event.
    pub fn all(model: &Model) -> Vec<Self> {
        let mut all = vec![Self::Start, Self::State];
        for (index, action) in model.actions.iter().enumerate() {
            let mut lists = vec![Vec::new()];
            for domain in action.parameters.iter().map(|parameter| model[*parameter].ty.domain()) {
                let is_split =
                    domain.count() <= FEW_VALUES && lists.len() * domain.count() <= MOST_OBLIGATIONS_PER_ACTION;
                let values: Vec<Option<i64>> = if is_split { domain.values().map(Some).collect() } else { vec![None] };
                lists =
                    lists.iter().flat_map(|list| values.iter().map(|last| [&list[..], &[*last]].concat())).collect();
            }
            all.extend(lists.into_iter().map(|arguments| Self::Step(ActionId(index), arguments)));
        }
        all
    }

    /// Such as `grant(1, any)`.
    pub fn name(&self, model: &Model) -> String {
        let Self::Step(action, arguments) = self else {
            return if *self == Self::Start { "the initial states" } else { "any state" }.to_owned();
        };
        let domains = model[*action].parameters.iter().map(|parameter| model[*parameter].ty.domain());
        let spelt: Vec<String> =
            domains.zip(arguments).map(|(domain, value)| value.map_or("any".to_owned(), |v| domain.show(v))).collect();
        let name = &model[*action].name;
        if spelt.is_empty() { name.clone() } else { format!("{name}({})", spelt.join(", ")) }
    }

    pub fn encode(&self, setting: Setting, bounds: &SweepBounds) -> Encoded<Formula> {
        let mut encoder = Encoder::new(setting, bounds);
        let (before, mut arguments) = (encoder.state().clone(), Vec::new());
        match self {
            Self::Start => start(setting.model, &mut encoder)?,
            Self::State => state(setting, &mut encoder)?,
            Self::Step(action, given) => arguments = step(setting.model, &mut encoder, *action, given)?,
        }
        Ok(Formula {
            #[cfg(test)]
            outcome: (encoder.reached(), encoder.without_transients()),
            circuit: encoder.circuit,
            record: encoder.record,
            before,
            arguments,
        })
    }
}

impl Formula {
    /// The goals that a proof of these findings must meet. Those on sweeps come first, since all else rests on them.
    pub fn goals(&self, is_claimed: impl Fn(Finding) -> bool) -> Vec<Goal> {
        let mut goals = self.record.goals.clone();
        goals.retain(|goal| if let Failure::Found(finding) = goal.failure { is_claimed(finding) } else { true });
        goals.sort_by_key(|goal| !matches!(goal.failure, Failure::Unsettled(_) | Failure::Found(Finding::Endless(_))));
        goals
    }

    /// The state from which a goal happens: that before the step, or before the round of a loop that was cut.
    pub fn state_before(&self, goal: &Goal, assignment: &Assignment) -> State {
        state_of(goal.round.map_or(&self.before, |round| &self.record.rounds[round]), assignment)
    }

    pub fn event(&self, model: &Model, action: ActionId, assignment: &Assignment) -> Event {
        model.event(action, &Vec::from_iter(self.arguments.iter().map(|value| value.number().value(assignment))))
    }
}

fn start(model: &Model, encoder: &mut Encoder) -> Encoded<()> {
    let stored = model.variables().filter(|(_, field)| field.storage == Storage::Stored);
    let elements = stored.flat_map(|(id, field)| (0..field.initial.len()).map(move |element| (id, element)));
    // Each group of initial states agrees on the elements so far, and has a literal that the unknown state does too.
    let mut groups: Vec<(Vec<&[u64]>, Lit)> =
        vec![(model.initial_states.iter().map(Vec::as_slice).collect(), Lit::TRUE)];
    for (id, element) in elements.collect::<Vec<(FieldId, usize)>>() {
        let read = |words: &[u64]| model.layout.placement(id).read(&model[id], element, words);
        let unknown = encoder.state()[model[id].first_slot + element].clone();
        for (mut states, agrees) in std::mem::take(&mut groups) {
            states.sort_by_cached_key(|words| read(words));
            for group in states.chunk_by(|a, b| read(a) == read(b)) {
                encoder.spend()?;
                let is_equal = encoder.circuit.same(&unknown, &read(group[0]).into());
                groups.push((group.to_vec(), encoder.circuit.and(agrees, is_equal)));
            }
        }
    }
    let is_initial = encoder.circuit.any(groups.into_iter().map(|(_, agrees)| agrees));
    encoder.record.assumed.push(is_initial);
    encoder.demand_hypotheses()
}

fn state(setting: Setting, encoder: &mut Encoder) -> Encoded<()> {
    let model = setting.model;
    encoder.assume_hypotheses(Lit::TRUE)?;
    for (finding, condition, wanted) in model.property_ids().flat_map(|id| Finding::state_tests(model, id)) {
        encoder.test(finding, condition, wanted)?;
    }
    let deadlocks: Vec<Finding> = Finding::deadlocks(model).filter(|finding| setting.watch.has(*finding)).collect();
    if deadlocks.is_empty() {
        return Ok(());
    }
    let mut ways_on = Vec::new();
    if let Some(condition) = &model.end_states {
        let (is_end, fault) = encoder.truth(condition)?;
        encoder.find_if(Finding::StateFault, fault);
        ways_on.push(encoder.circuit.and(is_end, !fault));
    }
    for event in model.events() {
        let action = &model[model.action_of(event)];
        for (parameter, value) in action.parameters.iter().zip(model.arguments_of(event)) {
            encoder.bind(*parameter, Value::Int(value).into());
        }
        let (is_enabled, fault) = encoder.truth(&action.guard)?;
        ways_on.extend([is_enabled, fault]);
    }
    let is_stuck = !encoder.circuit.any(ways_on);
    deadlocks.into_iter().for_each(|deadlock| encoder.find_if(deadlock, is_stuck));
    Ok(())
}

fn step(model: &Model, encoder: &mut Encoder, action: ActionId, given: &[Option<i64>]) -> Encoded<Vec<Symbolic>> {
    let (action, mut arguments) = (&model[action], Vec::new());
    for (parameter, value) in action.parameters.iter().zip(given) {
        let value = value.map_or_else(|| encoder.unknown(&model[*parameter].ty), |value| Value::Int(value).into());
        encoder.bind(*parameter, value.clone());
        arguments.push(value);
    }
    let (is_enabled, fault) = encoder.truth(&action.guard)?;
    let is_a_step = encoder.circuit.or(is_enabled, fault);
    encoder.record.assumed.push(is_a_step);
    if is_a_step == Lit::FALSE {
        return Ok(arguments);
    }
    encoder.assume_hypotheses(Lit::TRUE)?;
    encoder.fault_if(fault);
    encoder.run(&action.body)?;
    for id in model.property_ids() {
        if let PropertyKind::Invariant { claim, each_step: true } = &model[id].kind {
            encoder.assert(id, claim)?;
        }
    }
    encoder.demand_hypotheses()?;
    Ok(arguments)
}
