//! Routines: instructions with effects and control flow, over a graph of pure values.

use super::graph::{Graph, Node};
use crate::exec::Plan;
use crate::model::Model;
use crate::model::ir::{Sweep, TableId};

/// A mutable word within a routine.
#[derive(Clone, Copy, Debug)]
pub struct Register(pub u32);

pub enum Instruction {
    /// Defines an input node as a word of the worker's memory.
    Load(Node, usize),
    /// Defines an input node as a word at the output cursor.
    LoadOutput(Node, usize),
    Store(usize, Node),
    /// Sets bits in a word of the worker's memory.
    Raise(usize, Node),
    /// Defines an input node as a register's present value.
    Get(Node, Register),
    Set(Register, Node),
    If(Node, Vec<Instruction>, Vec<Instruction>),
    Loop(Vec<Instruction>),
    BreakIf(Node),
    /// Writes words at the output cursor, and moves the cursor past them if `keep` is 1.
    Emit {
        words: Vec<Node>,
        keep: Node,
    },
    /// Calls the routine whose address stands in a word of the worker's memory.
    Call(usize),
}

pub struct Routine {
    pub graph: Graph,
    pub body: Vec<Instruction>,
    pub registers: u32,
}

/// The places, in words, within the memory that a worker shares with the compiled code.
#[derive(Clone, Copy, Debug)]
pub struct Memory {
    /// The state being expanded.
    pub source: usize,
    /// The working state, handed to and from the routines of a rule table.
    pub working: usize,
    pub flags: usize,
    /// The address of each table's settling routine, for each sweep.
    settlers: usize,
    /// Where a probe leaves each rule's enabled cells.
    pub masks: usize,
    pub size: usize,
}

impl Memory {
    pub const TRANSITIONS: usize = 0;
    /// 1 if the last routine broke off.
    pub const BROKEN: usize = 1;
    /// Two arguments of a probe or of the observer.
    pub const ARGUMENTS: usize = 2;
    /// The address of the function that compares orders of firing, and of what it works with.
    pub const OBSERVER: usize = 4;
    pub const OBSERVER_DATA: usize = 5;

    pub fn new(model: &Model, plan: &Plan) -> Self {
        let source = 6;
        let working = source + model.layout.words;
        let flags = working + model.layout.working_words;
        let settlers = flags + plan.watch.flag_words();
        let masks = settlers + 3 * model.tables.len();
        let mask_words =
            model.tables.iter().map(|table| (table.rules.len() + 1) * table.cells.count().div_ceil(64)).max();
        // The padding keeps two workers' memories off one cache line.
        Self { source, working, flags, settlers, masks, size: masks + mask_words.unwrap_or(0) + 16 }
    }

    pub fn settler(&self, table: TableId, sweep: Sweep) -> usize {
        self.settlers + 3 * table.0 + sweep as usize
    }
}
