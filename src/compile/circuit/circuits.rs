//! The circuits that a model needs: one for the guards, one for each action, and one for the reductions.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::executable::Executable;
use super::{lower, schedule};
use crate::compile::words::actions::unrolled_parameters;
use crate::compile::words::builder::Builder;
use crate::compile::words::graph::{Binary, ONE};
use crate::compile::words::job::Job;
use crate::compile::words::routine::Instruction;
use crate::compile::words::value::Val;
use crate::interpret::Finding;
use crate::interpret::orders::Questions;
use crate::model::ir::{ActionId, TableId};
use crate::model::{Event, Usage};

/// Every event's condition is computed for every state, which is a waste where there are more than this.
const MAX_EVENTS: u32 = 2048;

pub struct Circuits {
    pub words: usize,
    pub flag_words: usize,
    /// Judges a state. Its results tell which events are enabled.
    pub guards: Executable,
    pub copies: Vec<Copy>,
    /// With the abstractions. Its result tells where one faulted.
    pub reducer: Executable,
}

/// An action's body for some of its events. Its result tells where it leads to another state.
pub struct Copy {
    pub body: Executable,
    /// Each with the column that holds its open arguments.
    pub events: Vec<(Event, u64)>,
}

impl Circuits {
    /// `None` if machine code is the better way, or the only one.
    pub fn new(job: &Job) -> Option<Self> {
        let Job { model, plan, .. } = *job;
        let settles = model.actions.iter().any(|action| Usage::of_block(model, &action.body).settles);
        let compares_orders =
            (0..model.tables.len()).any(|table| Questions::new(&plan.watch, TableId(table)).is_some());
        if !settles || compares_orders || plan.labelled || model.event_count() > MAX_EVENTS {
            return None;
        }
        let mut groups: BTreeMap<(ActionId, Vec<i64>), Vec<Event>> = BTreeMap::new();
        for event in model.events() {
            let (action, mut arguments) = (model.action_of(event), model.arguments_of(event));
            arguments.truncate(unrolled_parameters(model, action));
            groups.entry((action, arguments)).or_default().push(event);
        }
        let copies = groups.par_iter().map(|((action, fixed), events)| Copy::new(job, *action, fixed, events));
        let (copies, guards) = rayon::join(|| copies.collect::<Option<_>>(), || compile(job, guards));
        let reducer = compile(job, |builder| {
            let words = builder.reduced(&plan.reductions);
            builder.push(Instruction::Emit { words, keep: builder.frame.broken });
        });
        Some(Self {
            words: model.layout.words,
            flag_words: plan.watch.flag_words(),
            guards: guards?,
            copies: copies?,
            reducer: reducer?,
        })
    }
}

/// A program's columns are the words of a state, and one more for arguments.
fn compile(job: &Job, build: impl FnOnce(&mut Builder)) -> Option<Executable> {
    let (model, mut builder) = (job.model, Builder::new(job));
    builder.is_sliced = true;
    builder.load_words(model.layout.words, Instruction::LoadSource);
    build(&mut builder);
    let memory = builder.memory;
    let circuit = lower::circuit(&builder.finish().ok()?, &memory, model.layout.words + 1)?;
    schedule::program(&circuit).filter(|_| !job.is_stopped()).map(Executable::new)
}

fn bind(builder: &mut Builder, action: ActionId, arguments: &[i64]) {
    for (parameter, value) in builder.model[action].parameters.iter().zip(arguments) {
        builder.locals.insert(*parameter, Val::Int(builder.graph.int(*value)));
    }
}

fn guards(builder: &mut Builder) {
    let model = builder.model;
    builder.judge_state();
    let is_end_state = builder.is_end_state();
    let mut is_stuck = builder.graph.not(is_end_state);
    for event in model.events() {
        bind(builder, model.action_of(event), &model.arguments_of(event));
        let (enabled, faults) = builder.enabled(model.action_of(event));
        builder.push(Instruction::Emit { words: Vec::new(), keep: enabled });
        let has_step = builder.graph.or(enabled, faults);
        is_stuck = builder.graph.and_not(is_stuck, has_step);
    }
    Finding::deadlocks(model).for_each(|finding| builder.raise(finding, is_stuck));
}

impl Copy {
    fn new(job: &Job, action: ActionId, fixed: &[i64], events: &[Event]) -> Option<Self> {
        let model = job.model;
        let mut events: Vec<(Event, u64)> = events.iter().map(|event| (*event, 0)).collect();
        let body = compile(job, |builder| {
            bind(builder, action, fixed);
            let (column, mut start) = (builder.graph.input(), 0);
            builder.push(Instruction::LoadSource(column, model.layout.words));
            for (index, parameter) in model[action].parameters.iter().enumerate().skip(fixed.len()) {
                let domain = model[*parameter].ty.domain();
                let bits = domain.count().next_power_of_two().ilog2() as usize;
                for (event, column) in &mut events {
                    *column |= ((model.arguments_of(*event)[index] - domain.lowest()) as u64) << start;
                }
                let position = builder.graph.bits_of(column, start, bits);
                let position = builder.graph.within(position, 0, domain.count() as i64 - 1);
                builder.locals.insert(*parameter, Val::Int(builder.graph.with(Binary::Add, position, domain.lowest())));
                start += bits;
            }
            builder.perform(action, None, ONE);
        });
        Some(Self { body: body?, events })
    }
}
