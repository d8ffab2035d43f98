//! A routine as a netlist. A branch computes both sides and chooses; a loop runs until its last lane has left.

use std::array::from_fn;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use super::arithmetic::{Word, constant, narrowed};
use super::netlist::{Assignments, Bit, HIGH, LOW, Netlist, Step};
use crate::compile::words::graph::{Graph, Node, Op, ZERO};
use crate::compile::words::job::Job;
use crate::compile::words::routine::{Instruction, Memory, Routine};

/// Past this many gates, unused ones included, a routine is left to the machine code.
const MAX_GATES: usize = 1_000_000;

/// The wires from the start of one column to that of the next. With 64, a lane's words would all compete for the same
/// set of the processor's cache.
pub const COLUMN_STRIDE: usize = 65;

/// The clock is read at one node in this many.
const NODES_BETWEEN_POLLS: u32 = 32;

pub struct Circuit {
    pub netlist: Netlist,
    pub steps: Vec<Step>,
    /// The variables that the caller sets and reads: the lanes in use, the columns, and a result for each `Emit`.
    pub ports: Vec<Bit>,
    /// The variables that stand for words of the worker's memory.
    pub memory: Vec<Bit>,
}

struct Lowering<'r> {
    job: &'r Job<'r>,
    graph: &'r Graph,
    first_flag_slot: usize,
    netlist: Netlist,
    columns: Vec<Word>,
    memory: BTreeMap<usize, Word>,
    values: Vec<Option<Rc<Word>>>,
    registers: Vec<Option<Rc<Word>>>,
    results: Vec<Bit>,
    outputs: Assignments,
}

/// A register that a loop changes.
struct Carried {
    register: usize,
    variables: Word,
    /// Its value in every lane, those that have left included.
    held: Word,
    /// What the running lanes had in it when `held` was last brought up to date.
    noted: Word,
}

/// `None` if the routine has an operation that gates do not suit, or the job is stopped.
pub fn circuit(job: &Job, routine: &Routine, columns: usize) -> Option<Circuit> {
    let mut netlist = Netlist::new();
    let lanes = netlist.variable();
    let mut lowering = Lowering {
        job,
        graph: &routine.graph,
        first_flag_slot: Memory::new(job.model, job.plan).flags,
        memory: BTreeMap::new(),
        columns: (0..columns).map(|_| from_fn(|_| netlist.variable())).collect(),
        netlist,
        values: vec![None; routine.graph.len()],
        registers: vec![None; routine.registers as usize],
        results: Vec::new(),
        outputs: Vec::new(),
    };
    let mut steps = lowering.block(&routine.body, lanes)?;
    let Lowering { mut netlist, columns, memory, results, outputs, .. } = lowering;
    steps.push(Step::Assign(outputs));
    let mut ports = vec![lanes];
    for column in columns {
        ports.extend(column.into_iter().chain((64..COLUMN_STRIDE).map(|_| netlist.variable())));
    }
    ports.extend(results);
    Some(Circuit { netlist, steps, ports, memory: memory.into_values().flatten().collect() })
}

fn registers_set_in(block: &[Instruction], found: &mut BTreeSet<usize>) {
    for instruction in block {
        match instruction {
            Instruction::Set(register, _) => found.extend([register.0 as usize]),
            Instruction::If(_, then, otherwise) => {
                registers_set_in(then, found);
                registers_set_in(otherwise, found);
            }
            Instruction::Loop(body) => registers_set_in(body, found),
            _ => {}
        }
    }
}

impl Lowering<'_> {
    fn word(&mut self, node: Node) -> Option<Rc<Word>> {
        if let Some(word) = &self.values[node.0 as usize] {
            return Some(Rc::clone(word));
        }
        let word = match self.graph.op(node) {
            _ if self.netlist.len() > MAX_GATES => return None,
            _ if node.0.is_multiple_of(NODES_BETWEEN_POLLS) && self.job.is_stopped() => return None,
            Op::Const(value) => constant(value),
            Op::Input(_) => return None,
            Op::Within(same, ..) => *self.word(same)?,
            Op::Patched { old, new, changed } => {
                let (old, new) = (self.word(old)?, self.word(new)?);
                from_fn(|index| if changed >> index & 1 == 1 { new[index] } else { old[index] })
            }
            Op::Unary(operator, a) => {
                let a = self.word(a)?;
                self.netlist.unary(operator, &a)
            }
            Op::Binary(operator, a, b) => {
                let (a, b) = (self.word(a)?, self.word(b)?);
                self.netlist.binary(operator, &a, &b)?
            }
            Op::Select(_, ZERO, _) | Op::Select(_, _, ZERO) => self.gated(node)?,
            Op::Select(condition, then, otherwise) => {
                let (condition, then, otherwise) = (self.truth(condition)?, self.word(then)?, self.word(otherwise)?);
                self.netlist.select(condition, &then, &otherwise)
            }
            Op::Lookup(table, index) => {
                let index = self.word(index)?;
                self.netlist.look_up(&self.graph.tables[table as usize], &index)?
            }
        };
        let word = Rc::new(narrowed(&word, self.graph.facts(node)));
        self.values[node.0 as usize] = Some(Rc::clone(&word));
        Some(word)
    }

    /// A word that is zero unless some conditions hold. They are joined first, so that each bit takes only one gate.
    fn gated(&mut self, mut node: Node) -> Option<Word> {
        let mut passes = HIGH;
        while let Op::Select(condition, then, otherwise) = self.graph.op(node)
            && (then == ZERO || otherwise == ZERO)
            && self.values[node.0 as usize].is_none()
        {
            let condition = self.truth(condition)?.negated_if(then == ZERO);
            passes = self.netlist.and(passes, condition);
            node = if then == ZERO { otherwise } else { then };
        }
        let word = self.word(node)?;
        Some(word.map(|bit| self.netlist.and(passes, bit)))
    }

    fn memory(&mut self, slot: usize) -> Word {
        *self.memory.entry(slot).or_insert_with(|| from_fn(|_| self.netlist.variable()))
    }

    fn truth(&mut self, node: Node) -> Option<Bit> {
        let word = self.word(node)?;
        Some(self.netlist.any(&*word))
    }

    fn block(&mut self, block: &[Instruction], lanes: Bit) -> Option<Vec<Step>> {
        let mut steps = Vec::new();
        block.iter().try_for_each(|instruction| self.instruction(instruction, lanes, &mut steps))?;
        Some(steps)
    }

    fn instruction(&mut self, instruction: &Instruction, lanes: Bit, steps: &mut Vec<Step>) -> Option<()> {
        match instruction {
            Instruction::LoadSource(node, column) => self.values[node.0 as usize] = Some(self.columns[*column].into()),
            Instruction::Get(node, register) => {
                self.values[node.0 as usize] = self.registers[register.0 as usize].clone();
            }
            Instruction::Set(register, node) => self.registers[register.0 as usize] = Some(self.word(*node)?),
            Instruction::Raise(slot, node) => {
                let first = 64 * slot.checked_sub(self.first_flag_slot)?;
                for (flag, bit) in (first..).zip(*self.word(*node)?).filter(|(_, bit)| *bit != LOW) {
                    steps.push(Step::Raise(flag, self.netlist.and(lanes, bit)));
                }
            }
            Instruction::If(condition, then, otherwise) => {
                let condition = self.truth(*condition)?;
                self.branch(condition, [then, otherwise], lanes, steps)?;
            }
            Instruction::Loop(body) => self.repeat(body, lanes, steps)?,
            Instruction::Emit { words, keep } => {
                for (column, word) in words.iter().enumerate() {
                    let word = self.word(*word)?;
                    self.outputs.extend(self.columns[column].into_iter().zip(*word));
                }
                let (result, keep) = (self.netlist.variable(), self.truth(*keep)?);
                self.results.push(result);
                self.outputs.push((result, self.netlist.and(lanes, keep)));
            }
            // A copy, so that the gates which read it stay true after the next store.
            Instruction::Load(node, slot) => {
                let (stored, copy): (Word, Word) = (self.memory(*slot), from_fn(|_| self.netlist.variable()));
                steps.push(Step::Assign(copy.into_iter().zip(stored).collect()));
                self.values[node.0 as usize] = Some(copy.into());
            }
            // This writes the idle lanes too. It serves only for a loop's notes, which a lane that has left never reads.
            Instruction::Store(slot, node) => {
                let word = self.word(*node)?;
                steps.push(Step::Assign(self.memory(*slot).into_iter().zip(*word).collect()));
            }
            // `repeat` takes the breaks that stand directly in a loop.
            Instruction::LoadOutput(..) | Instruction::Call(_) | Instruction::BreakIf(_) => return None,
        }
        Some(())
    }

    fn branch(&mut self, condition: Bit, sides: [&[Instruction]; 2], lanes: Bit, steps: &mut Vec<Step>) -> Option<()> {
        if let LOW | HIGH = condition {
            steps.extend(self.block(sides[usize::from(condition == LOW)], lanes)?);
            return Some(());
        }
        let mut other = self.registers.clone();
        for (side, taken) in sides.into_iter().zip([condition, !condition]) {
            let lanes = self.netlist.and(lanes, taken);
            let inner = self.block(side, lanes)?;
            steps.extend((!inner.is_empty()).then_some(Step::IfAny(lanes, inner)));
            std::mem::swap(&mut self.registers, &mut other);
        }
        for (then, otherwise) in self.registers.iter_mut().zip(other) {
            *then = match (then.take(), otherwise) {
                (Some(a), Some(b)) if !Rc::ptr_eq(&a, &b) => Some(self.netlist.select(condition, &a, &b).into()),
                (a, b) => a.or(b),
            };
        }
        Some(())
    }

    fn repeat(&mut self, body: &[Instruction], lanes: Bit, steps: &mut Vec<Step>) -> Option<()> {
        let (first, entered, mut changed) = (self.netlist.len(), self.netlist.variable(), BTreeSet::new());
        registers_set_in(body, &mut changed);
        let (mut start, mut carried) = (vec![(entered, lanes)], Vec::new());
        for register in changed {
            let Some(before) = &mut self.registers[register] else { continue };
            let variables: Word = from_fn(|_| self.netlist.variable());
            start.extend(variables.into_iter().zip(**before));
            *before = variables.into();
            carried.push(Carried { register, variables, held: variables, noted: variables });
        }
        let (mut running, mut inner) = (entered, Vec::new());
        for instruction in body {
            if let Instruction::BreakIf(condition) = instruction {
                let (assignments, leaves) = (self.carry(&mut carried, running)?, self.truth(*condition)?);
                running = self.netlist.and(running, !leaves);
                inner.push(Step::LeaveIfNone(running, assignments));
            } else {
                self.instruction(instruction, running, &mut inner)?;
            }
        }
        inner.push(Step::Assign([self.carry(&mut carried, running)?, vec![(entered, running)]].concat()));
        steps.extend([Step::Assign(start), Step::Loop { first, body: inner }]);
        carried.iter().for_each(|carried| self.registers[carried.register] = Some(carried.variables.into()));
        Some(())
    }

    /// What the loop's variables must become: the running lanes' registers, and for the others what they left with.
    fn carry(&mut self, carried: &mut [Carried], running: Bit) -> Option<Assignments> {
        let mut assignments = Vec::new();
        for Carried { register, variables, held, noted } in carried {
            let now = **self.registers[*register].as_ref()?;
            for index in (0..64).filter(|index| now[*index] != noted[*index]) {
                held[index] = self.netlist.choice(running, now[index], held[index]);
            }
            *noted = now;
            assignments.extend(variables.iter().copied().zip(*held));
        }
        Some(assignments)
    }
}
