//! The circuits that a model needs: one for all guards, one for each action, and one for the reductions.

use rayon::prelude::*;

use super::executable::Executable;
use super::instruction_set::InstructionSet;
use super::{lower, schedule};
use crate::compile::words::builder::Builder;
use crate::compile::words::graph::{Binary, ONE, ZERO};
use crate::compile::words::guards::conjuncts;
use crate::compile::words::job::Job;
use crate::compile::words::routine::{Instruction, Routine};
use crate::compile::words::suspicion::Suspicion;
use crate::compile::words::value::Val;
use crate::interpret::Finding;
use crate::model::ir::ActionId;
use crate::model::{Event, Model, Usage};

/// Every event's guard is computed for every state, which is a waste where there are more events than this.
const MAX_EVENTS: u32 = 4096;

/// A circuit's columns are the words of a state, and one more for an event's arguments.
pub struct Circuits {
    pub instruction_set: InstructionSet,
    pub words: usize,
    pub flag_words: usize,
    pub labelled: bool,
    /// Whether the bodies tell of their lanes' [`Suspicion`]s.
    pub suspects: bool,
    /// Judges a state. Its results tell where each of the `events` is enabled.
    pub guards: Executable,
    /// Those whose guard is not always false, each with the number of its body.
    pub events: Vec<(Event, usize)>,
    /// By event: the column with its arguments.
    pub arguments: Vec<u64>,
    pub bodies: Vec<Body>,
    /// With the abstractions. Its result tells where one faulted.
    pub reducer: Executable,
}

/// An action's body. All its instances share it, which fills the lanes better than a copy for each train would, and
/// keeps more of the code in the cache.
pub struct Body {
    /// Its first result tells which lanes hold a successor. One for each [`Suspicion`] may follow.
    pub code: Executable,
    pub has_arguments: bool,
}

impl Circuits {
    /// `None` if machine code is the better way or the only one, or if the job is stopped.
    pub fn new(job: &Job, instruction_set: InstructionSet) -> Option<Self> {
        let Job { model, plan, .. } = *job;
        let settles = model.actions.iter().any(|action| Usage::of_block(model, &action.body).settles);
        let tries_all_orders = plan.watch.findings().iter().any(|finding| matches!(finding, Finding::Diverges(_)));
        if !settles || tries_all_orders || model.event_count() > MAX_EVENTS {
            return None;
        }
        let (guards, possible) = guards(job)?;
        let mut actions: Vec<ActionId> = possible.iter().map(|event| model.action_of(*event)).collect();
        actions.dedup();
        let body_of = |event: Event| actions.partition_point(|action| *action < model.action_of(event));
        let events = possible.into_iter().map(|event| (event, body_of(event))).collect();
        let arguments = model.events().map(|event| packed_arguments(model, event)).collect();
        let compile = |routine: Routine| {
            let circuit = lower::circuit(job, &routine, model.layout.words + 1)?;
            Executable::new(schedule::program(&circuit).filter(|_| !job.is_stopped())?, instruction_set)
        };
        let bodies = actions.par_iter().with_max_len(1).map(|action| {
            Some(Body { code: compile(body(job, *action)?)?, has_arguments: !model[*action].parameters.is_empty() })
        });
        let (bodies, others) =
            rayon::join(|| bodies.collect::<Option<_>>(), || compile(guards).zip(compile(reducer(job)?)));
        let (guards, reducer) = others?;
        Some(Self {
            instruction_set,
            words: model.layout.words,
            flag_words: plan.watch.flag_words(),
            labelled: plan.labelled,
            suspects: Suspicion::are_needed(&plan.watch),
            guards,
            events,
            arguments,
            bodies: bodies?,
            reducer,
        })
    }
}

fn sliced_builder<'j>(job: &'j Job<'j>) -> Builder<'j> {
    let mut builder = Builder::new(job);
    builder.is_sliced = true;
    builder.load_words(job.model.layout.words, Instruction::LoadSource);
    builder
}

/// The routine, and the events for which it has a result.
fn guards(job: &Job) -> Option<(Routine, Vec<Event>)> {
    let (model, mut builder, mut possible) = (job.model, sliced_builder(job), Vec::new());
    builder.judge_state();
    let is_end_state = builder.is_end_state();
    let mut is_stuck = builder.graph.not(is_end_state);
    for event in model.events() {
        let action = model.action_of(event);
        for (parameter, value) in model[action].parameters.iter().zip(model.arguments_of(event)) {
            builder.locals.insert(*parameter, Val::Int(builder.graph.int(value)));
        }
        let (enabled, faults) = builder.passing(&conjuncts(&model[action].guard));
        builder.raise(Finding::Enabled(action), enabled);
        if enabled != ZERO {
            builder.push(Instruction::Emit { words: Vec::new(), keep: enabled });
            possible.push(event);
        }
        let has_step = builder.graph.or(enabled, faults);
        is_stuck = builder.graph.and_not(is_stuck, has_step);
    }
    Finding::deadlocks(model).for_each(|finding| builder.raise(finding, is_stuck));
    Some((builder.finish().ok()?, possible))
}

fn reducer(job: &Job) -> Option<Routine> {
    let mut builder = sliced_builder(job);
    let words = builder.reduced(&job.plan.reductions);
    builder.push(Instruction::Emit { words, keep: builder.frame.broken });
    builder.finish().ok()
}

fn bits_for(values: usize) -> usize {
    values.next_power_of_two().ilog2() as usize
}

/// An event's arguments, side by side in one word as `body` reads them.
fn packed_arguments(model: &Model, event: Event) -> u64 {
    let parameters = model[model.action_of(event)].parameters.iter();
    parameters.zip(model.arguments_of(event)).rev().fold(0, |word, (parameter, value)| {
        let domain = model[*parameter].ty.domain();
        word << bits_for(domain.count()) | (value - domain.lowest()) as u64
    })
}

fn body(job: &Job, action: ActionId) -> Option<Routine> {
    let (model, mut builder) = (job.model, sliced_builder(job));
    let (column, mut start) = (builder.graph.input(), 0);
    builder.push(Instruction::LoadSource(column, model.layout.words));
    for parameter in &model[action].parameters {
        let domain = model[*parameter].ty.domain();
        let position = builder.graph.bits_of(column, start, bits_for(domain.count()));
        let position = builder.graph.within(position, 0, domain.count() as i64 - 1);
        builder.locals.insert(*parameter, Val::Int(builder.graph.with(Binary::Add, position, domain.lowest())));
        start += bits_for(domain.count());
    }
    builder.suspicions = Suspicion::are_needed(&job.plan.watch).then(|| builder.register(ZERO));
    builder.perform(action, None, ONE);
    if let Some(suspicions) = builder.suspicions.map(|register| builder.get(register)) {
        for suspicion in Suspicion::ALL {
            let keep = builder.graph.bits_of(suspicions, suspicion as usize, 1);
            builder.push(Instruction::Emit { words: Vec::new(), keep });
        }
    }
    builder.finish().ok()
}
