//! Routines: instructions with effects and control flow, over a graph of pure values.

use super::graph::{Graph, Node};
use crate::interpret::Plan;
use crate::model::Model;
use crate::model::ir::{Sweep, TableId};

/// Past this many routines, a table's further `settle`s share one that assumes nothing.
pub const MAX_SPECIALISED: usize = 40;

/// The most nodes in all routines together; compiling more would take longer than a few seconds.
const MAX_TOTAL_NODES: usize = 600_000;

/// A mutable word within a routine.
#[derive(Clone, Copy, Debug)]
pub struct Register(pub u32);

pub enum Instruction {
    /// Defines an input node as a word of the worker's memory.
    Load(Node, usize),
    /// Defines an input node as a word at the output cursor.
    LoadOutput(Node, usize),
    /// Defines an input node as a word of the state being expanded. Word 0 is always the first to be loaded.
    LoadSource(Node, usize),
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
    /// The words of the states that it works on.
    pub state_words: usize,
}

impl Routine {
    /// Whether a word of the worker's memory may change while the routine runs.
    pub fn may_change(&self, slot: usize) -> bool {
        fn within(block: &[Instruction], slot: usize) -> bool {
            block.iter().any(|instruction| match instruction {
                Instruction::Store(stored, _) | Instruction::Raise(stored, _) => *stored == slot,
                Instruction::Call(_) => true,
                Instruction::If(_, then, otherwise) => within(then, slot) || within(otherwise, slot),
                Instruction::Loop(body) => within(body, slot),
                _ => false,
            })
        }
        within(&self.body, slot)
    }

    /// How many instructions and live nodes use each node.
    pub fn uses(&self) -> Vec<u32> {
        let mut uses = vec![0; self.graph.len()];
        let mut pending = vec![self.body.as_slice()];
        while let Some(block) = pending.pop() {
            for instruction in block {
                let mut count = |node: &Node| uses[node.0 as usize] += 1;
                match instruction {
                    Instruction::Store(_, node)
                    | Instruction::Raise(_, node)
                    | Instruction::Set(_, node)
                    | Instruction::BreakIf(node) => count(node),
                    Instruction::If(condition, then, otherwise) => {
                        count(condition);
                        pending.extend([then.as_slice(), otherwise]);
                    }
                    Instruction::Loop(body) => pending.push(body),
                    Instruction::Emit { words, keep } => words.iter().chain([keep]).for_each(count),
                    Instruction::Load(..)
                    | Instruction::LoadSource(..)
                    | Instruction::LoadOutput(..)
                    | Instruction::Get(..)
                    | Instruction::Call(_) => {}
                }
            }
        }
        // Operands are older than their users.
        for index in (0..uses.len()).rev() {
            if uses[index] > 0 {
                self.graph.op(Node(index as u32)).operands().for_each(|operand| uses[operand.0 as usize] += 1);
            }
        }
        uses
    }
}

/// Refuses routines that together are too large to compile.
pub fn admit_size(routines: &[Routine]) -> Result<(), String> {
    let nodes: usize = routines.iter().map(|routine| routine.graph.len()).sum();
    if nodes > MAX_TOTAL_NODES { Err("the model's unrolled code is too large to compile".to_owned()) } else { Ok(()) }
}

/// A routine that settles a table, specialised for the transients that are constant where it is called.
#[derive(Clone, Debug, PartialEq)]
pub struct Settler {
    pub table: TableId,
    pub sweep: Sweep,
    /// Bits of the working state that are known throughout: their start, number and value.
    pub known: Vec<(usize, usize, u64)>,
}

/// The places, in words, within the memory that a worker shares with the compiled code.
#[derive(Clone, Copy, Debug)]
pub struct Memory {
    /// The working state, handed to and from the routines of a rule table.
    pub working: usize,
    /// The earlier working state with which a `settle` compares its own, to notice a cycle.
    pub landmark: usize,
    pub flags: usize,
    /// The address of each settling routine.
    pub settlers: usize,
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
    /// The address of the state being expanded, and of the end of its batch.
    pub const SOURCE: usize = 6;
    pub const SOURCE_END: usize = 7;
    /// 1 if the state is no deadlock even without a transition: it is an end state, or a guard faults in it.
    pub const NO_DEADLOCK: usize = 8;
    /// 1 if the last sweep of a `settle` came back to its landmark.
    pub const HAS_CYCLED: usize = 9;

    pub fn new(model: &Model, plan: &Plan) -> Self {
        let working = Self::HAS_CYCLED + 1;
        let landmark = working + model.layout.working_words;
        let flags = landmark + model.layout.working_words;
        let settlers = flags + plan.watch.flag_words();
        let masks = settlers + MAX_SPECIALISED + 3 * model.tables.len();
        let mask_words =
            model.tables.iter().map(|table| (table.rules.len() + 1) * table.cells.count().div_ceil(64)).max();
        // The padding keeps two workers' memories off one cache line.
        Self { working, landmark, flags, settlers, masks, size: masks + mask_words.unwrap_or(0) + 16 }
    }
}
