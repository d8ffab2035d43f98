//! The compiler: a model as machine code.
//!
//! `expressions`, `statements`, `actions` and `tables` run the model on symbolic packed words, which gives routines
//! over a `graph` of word operations. `codegen` and `machine` hand those to Cranelift, and `worker` calls the result.
//! For large searches, `circuit` makes circuits of them too.

mod actions;
mod builder;
mod circuit;
mod codegen;
mod expressions;
mod fields;
mod graph;
mod lanes;
mod machine;
mod observer;
mod program;
mod quantifiers;
mod settlers;
mod simplify;
mod statements;
mod tables;
mod worker;

use std::sync::OnceLock;

use self::circuit::Circuits;
use self::machine::{Entry, Machine};
use self::program::{Memory, Routine};
use crate::interpret::orders::Questions;
use crate::interpret::{Engine, EngineKind, Plan, Reference, Worker};
use crate::model::Model;
use crate::model::ir::TableId;

/// The most nodes in all routines together; compiling more would take longer than a few seconds.
const MAX_TOTAL_NODES: usize = 600_000;

fn admit_size(routines: &[Routine]) -> Result<(), String> {
    let nodes: usize = routines.iter().map(|routine| routine.graph.len()).sum();
    if nodes > MAX_TOTAL_NODES { Err("the model's unrolled code is too large to compile".to_owned()) } else { Ok(()) }
}

pub struct Compiled<'m> {
    model: &'m Model,
    plan: &'m Plan,
    memory: Memory,
    expanders: Vec<Entry>,
    /// Without and with abstractions.
    reducers: [Entry; 2],
    /// Each settling routine, with the word of memory that holds its address.
    settlers: Vec<(usize, Entry)>,
    /// For each table whose orders are compared, the routines for its conditions and its effects.
    probes: Vec<Option<[Entry; 2]>>,
    circuits: OnceLock<Option<Circuits>>,
    _machine: Machine,
}

impl<'m> Compiled<'m> {
    /// `Err` says why the JIT cannot run this model here.
    pub fn new(model: &'m Model, plan: &'m Plan) -> Result<Self, String> {
        let (mut routines, settled) = actions::expanders(model, plan)?;
        let expanders = routines.len();
        let mut add = |routine: Result<Routine, String>| {
            routines.push(routine?);
            admit_size(&routines).map(|()| routines.len() - 1)
        };
        let (exact, all) = (plan.reductions(model, false), plan.reductions(model, true));
        let reducer = add(actions::reducer(model, plan, &exact))?;
        let widener = if all == exact { reducer } else { add(actions::reducer(model, plan, &all))? };
        let memory = Memory::new(model, plan);
        let mut settlers = Vec::new();
        for (number, settler) in settled.iter().enumerate() {
            settlers.push((memory.settlers + number, add(tables::settler(model, plan, settler))?));
        }
        let mut probes = vec![None; model.tables.len()];
        for table in (0..model.tables.len()).map(TableId).filter(|table| Questions::new(&plan.watch, *table).is_some())
        {
            probes[table.0] =
                Some([add(tables::enabled_probe(model, plan, table))?, add(tables::effect_probe(model, plan, table))?]);
        }

        let machine = Machine::new(routines)?;
        let entry = |index: usize| machine.entries[index];
        Ok(Self {
            model,
            plan,
            memory,
            expanders: machine.entries[..expanders].to_vec(),
            reducers: [reducer, widener].map(entry),
            settlers: settlers.into_iter().map(|(slot, index)| (slot, entry(index))).collect(),
            probes: probes.into_iter().map(|pair| pair.map(|pair| pair.map(entry))).collect(),
            circuits: OnceLock::new(),
            _machine: machine,
        })
    }
}

impl Engine for Compiled<'_> {
    fn worker(&self) -> Box<dyn Worker + '_> {
        Box::new(worker::JitWorker::new(self))
    }

    fn prepare_for_bulk(&self) -> bool {
        self.circuits.get_or_init(|| Circuits::new(self.model, self.plan)).is_some()
    }
}

/// An engine, and the reason if it is the interpreter although the JIT was asked for.
pub fn engine<'m>(
    model: &'m Model,
    plan: &'m Plan,
    kind: EngineKind,
    pool: &rayon::ThreadPool,
) -> (Box<dyn Engine + 'm>, Option<String>) {
    let reference = || Box::new(Reference { model, plan });
    match kind {
        EngineKind::Interpreter => (reference(), None),
        EngineKind::Jit => match pool.install(|| Compiled::new(model, plan)) {
            Ok(compiled) => (Box::new(compiled), None),
            Err(cause) => (reference(), Some(cause)),
        },
    }
}
