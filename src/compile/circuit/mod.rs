//! Bit slicing: the model as boolean circuits, each gate of which serves 512 states in one vector operation.
//!
//! Machine code spends most of a rule table's time on mispredicted branches, and a circuit has almost none. The same
//! routines as for Cranelift are `lower`ed to a `netlist`, `schedule`d as a `program`, made `native` where the processor
//! allows, and run by a `slicer`. They pay only for many states at once, so a search builds them once it has grown.

mod lower;
mod native;
mod netlist;
mod program;
mod schedule;
mod slicer;
mod words;

use std::collections::BTreeMap;

use rayon::prelude::*;

pub use self::slicer::Slicer;

use self::program::Program;
use super::builder::Builder;
use super::graph::{Binary, Node, ONE};
use super::lanes::Val;
use super::program::Instruction;
use crate::interpret::orders::Questions;
use crate::interpret::{Finding, Plan};
use crate::model::ir::{ActionId, TableId};
use crate::model::{Event, Model, Usage};

/// Every event's condition is computed for every state, which is a waste where there are more than this.
const MAX_EVENTS: u32 = 2048;

pub struct Circuits {
    words: usize,
    /// Judges a state. Its results tell which events are enabled.
    guards: Program,
    copies: Vec<Copy>,
    /// With the abstractions. Its result tells where one faulted.
    reducer: Program,
}

/// An action's body for some of its events. Its result tells where it leads to another state.
struct Copy {
    body: Program,
    /// Each with the column that holds its open arguments.
    events: Vec<(Event, u64)>,
}

impl Circuits {
    /// `None` if machine code is the better way, or the only one.
    pub fn new(model: &Model, plan: &Plan) -> Option<Self> {
        let settles = model.actions.iter().any(|action| Usage::of_block(model, &action.body).settles);
        let compares_orders =
            (0..model.tables.len()).any(|table| Questions::new(&plan.watch, TableId(table)).is_some());
        if !settles || compares_orders || plan.labelled || model.event_count() > MAX_EVENTS {
            return None;
        }
        let mut groups: BTreeMap<(ActionId, Vec<i64>), Vec<Event>> = BTreeMap::new();
        for event in model.events() {
            let (action, mut arguments) = (model.action_of(event), model.arguments_of(event));
            arguments.truncate(super::actions::unrolled_parameters(model, action));
            groups.entry((action, arguments)).or_default().push(event);
        }
        let copies = groups.par_iter().map(|((action, fixed), events)| Copy::new(model, plan, *action, fixed, events));
        let (copies, guards) = rayon::join(|| copies.collect::<Option<_>>(), || compile(model, plan, guards));
        let reducer = compile(model, plan, |builder| {
            let words = builder.reduced(&plan.reductions);
            builder.push(Instruction::Emit { words, keep: builder.frame.broken });
        });
        Some(Self { words: model.layout.words, guards: guards?, copies: copies?, reducer: reducer? })
    }
}

/// A program's columns are the words of a state, and one more for arguments.
fn compile(model: &Model, plan: &Plan, build: impl FnOnce(&mut Builder)) -> Option<Program> {
    let mut builder = Builder::new(model, plan);
    builder.is_sliced = true;
    builder.load_words(model.layout.words, Instruction::LoadSource);
    build(&mut builder);
    let memory = builder.memory;
    schedule::program(&lower::circuit(&builder.finish().ok()?, &memory, model.layout.words + 1)?)
}

fn bind(builder: &mut Builder, action: ActionId, arguments: &[i64]) {
    for (parameter, value) in builder.model[action].parameters.iter().zip(arguments) {
        builder.locals.insert(*parameter, Val::Int(builder.graph.int(*value)));
    }
}

fn guards(builder: &mut Builder) {
    let model = builder.model;
    builder.judge_state();
    let mut is_stuck: Node = ONE;
    for event in model.events() {
        bind(builder, model.action_of(event), &model.arguments_of(event));
        let enabled = builder.enabled(model.action_of(event));
        builder.push(Instruction::Emit { words: Vec::new(), keep: enabled });
        is_stuck = builder.graph.and_not(is_stuck, enabled);
    }
    Finding::deadlocks(model).for_each(|finding| builder.raise(finding, is_stuck));
}

impl Copy {
    fn new(model: &Model, plan: &Plan, action: ActionId, fixed: &[i64], events: &[Event]) -> Option<Self> {
        let mut events: Vec<(Event, u64)> = events.iter().map(|event| (*event, 0)).collect();
        let body = compile(model, plan, |builder| {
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
