//! A routine under construction.
//!
//! The builder runs the model on symbols. Its `frame` holds the working state, each word as the graph node that computes
//! it. An assignment only replaces nodes there. Instructions are needed just for findings, successors and control flow.
//! Where two branches meet, or a loop comes round, a word that differs is passed through a register.

use ahash::AHashMap;

use super::graph::{Binary, Graph, Node, ONE, Unary, ZERO};
use super::job::Job;
use super::routine::{Instruction, Memory, Register, Routine, Settler};
use super::value::{Outcome, Val};
use crate::interpret::{Finding, Plan};
use crate::model::Model;
use crate::model::ir::{FunctionId, LocalId};

/// Branches that change the state with no more new operations than this become conditional moves.
const CHEAPER_THAN_A_BRANCH: usize = 48;

/// How much may be done for one routine before the JIT gives up.
const MAX_EFFORT: usize = 4_000_000;
const MAX_NODES: usize = 300_000;

/// The clock is read once in this many pieces of work.
const EFFORT_BETWEEN_POLLS: usize = 256;

/// The working state at one point of a routine.
#[derive(Clone, PartialEq)]
pub struct Frame {
    pub words: Vec<Node>,
    /// The bits that may have changed since the enclosing branch began.
    pub written: Vec<u64>,
    /// 1 once the step has broken off, by a fault or an endless `settle`. The code then runs on with values that are
    /// in range but meaningless, reports nothing more, and gives no successor.
    pub broken: Node,
}

/// A stretch of code that was built but not yet placed.
pub struct Fragment {
    pub code: Vec<Instruction>,
    pub frame: Frame,
    /// How many nodes it added.
    pub size: usize,
}

pub struct Builder<'m> {
    job: &'m Job<'m>,
    pub model: &'m Model,
    pub plan: &'m Plan,
    pub memory: Memory,
    pub graph: Graph,
    pub frame: Frame,
    pub locals: AHashMap<LocalId, Val>,
    /// How many values are being evaluated side by side.
    pub lanes: usize,
    /// The results of the calls made so far, by function, arguments, state and lanes.
    pub calls: AHashMap<(FunctionId, Vec<Val>, Vec<Node>, usize), Outcome>,
    pub settlers: Vec<Settler>,
    /// The routine is to become a circuit, which makes no calls and does best with constant indices.
    pub is_sliced: bool,
    /// The code is a trial of what would happen under another sweep, so it reports nothing.
    pub is_trial: bool,
    /// In a circuit that looks for them, the register with a bit for each `Suspicion` about the step.
    pub suspicions: Option<Register>,
    code: Vec<Instruction>,
    registers: u32,
    /// For each open loop, the registers that carry the frame's words and `broken`.
    loops: Vec<Vec<Option<Register>>>,
    effort: usize,
}

impl<'m> Builder<'m> {
    pub fn new(job: &'m Job<'m>) -> Self {
        let (model, plan, mut graph) = (job.model, job.plan, Graph::new());
        let words: Vec<Node> =
            model.pack_working(&model.declared_state()).into_iter().map(|word| graph.word(word)).collect();
        Self {
            job,
            model,
            plan,
            memory: Memory::new(model, plan),
            graph,
            frame: Frame { written: vec![0; words.len()], words, broken: ZERO },
            locals: AHashMap::new(),
            lanes: 1,
            calls: AHashMap::new(),
            settlers: Vec::new(),
            is_sliced: false,
            is_trial: false,
            suspicions: None,
            code: Vec::new(),
            registers: 0,
            loops: Vec::new(),
            effort: 0,
        }
    }

    /// Counts one piece of work. True once the routine is too large or the job is stopped. `finish` will then fail, so
    /// callers may return any value.
    pub fn exhausted(&mut self) -> bool {
        if self.effort.is_multiple_of(EFFORT_BETWEEN_POLLS) && self.job.is_stopped() {
            self.effort = MAX_EFFORT;
        }
        self.effort += 1;
        self.effort > MAX_EFFORT || self.graph.len() > MAX_NODES
    }

    pub fn finish(mut self) -> Result<Routine, String> {
        if self.exhausted() {
            return Err("the model's unrolled code is too large to compile".to_owned());
        }
        Ok(Routine {
            graph: self.graph,
            body: self.code,
            registers: self.registers,
            state_words: self.model.layout.words,
        })
    }

    pub fn push(&mut self, instruction: Instruction) {
        self.code.push(instruction);
    }

    pub fn load(&mut self, slot: usize) -> Node {
        let input = self.graph.input();
        self.push(Instruction::Load(input, slot));
        input
    }

    /// Takes the frame's first `count` words from outside, each by the instruction that `load` makes.
    pub fn load_words(&mut self, count: usize, load: impl Fn(Node, usize) -> Instruction) {
        for word in 0..count {
            self.frame.words[word] = self.graph.input();
            self.push(load(self.frame.words[word], word));
        }
    }

    /// Hands over, in the worker's memory, the words of the working state in which `mask` has a bit.
    pub fn store_working(&mut self, mask: &[u64]) {
        for (index, _) in mask.iter().enumerate().filter(|(_, bits)| **bits != 0) {
            self.push(Instruction::Store(self.memory.working + index, self.frame.words[index]));
        }
    }

    fn blank_register(&mut self) -> Register {
        self.registers += 1;
        Register(self.registers - 1)
    }

    pub fn register(&mut self, initial: Node) -> Register {
        let register = self.blank_register();
        self.push(Instruction::Set(register, initial));
        register
    }

    pub fn get(&mut self, register: Register) -> Node {
        let input = self.graph.input();
        self.push(Instruction::Get(input, register));
        input
    }

    pub fn get_truth(&mut self, register: Register) -> Node {
        let input = self.get(register);
        self.graph.within(input, 0, 1)
    }

    pub fn add_to(&mut self, register: Register, amount: Node) {
        let old = self.get(register);
        let new = self.graph.binary(Binary::Add, old, amount);
        self.push(Instruction::Set(register, new));
    }

    /// `condition`, unless the step has broken off.
    pub fn live(&mut self, condition: Node) -> Node {
        let running = self.graph.not(self.frame.broken);
        self.graph.and(condition, running)
    }

    /// Reports a finding where the condition is 1, if it is watched.
    pub fn raise(&mut self, finding: Finding, condition: Node) {
        let condition = self.live(condition);
        if let Some(flag) = self.plan.watch.flag(finding).filter(|_| condition != ZERO && !self.is_trial) {
            let bit = self.graph.with(Binary::Shl, condition, (flag % 64) as i64);
            self.push(Instruction::Raise(self.memory.flags + flag / 64, bit));
        }
    }

    /// Breaks the step off where the condition is 1, with a finding that says why.
    pub fn break_off(&mut self, finding: Finding, condition: Node) {
        self.branch(condition, |builder| builder.raise(finding, ONE), |_| {});
        self.frame.broken = self.graph.or(self.frame.broken, condition);
    }

    /// Builds code on a copy of the frame.
    pub fn fragment(&mut self, build: impl FnOnce(&mut Self)) -> Fragment {
        let (outer_frame, outer_code, nodes) = (self.frame.clone(), std::mem::take(&mut self.code), self.graph.len());
        self.frame.written.fill(0);
        build(self);
        let (code, frame) =
            (std::mem::replace(&mut self.code, outer_code), std::mem::replace(&mut self.frame, outer_frame));
        Fragment { code, frame, size: self.graph.len() - nodes }
    }

    pub fn branch(&mut self, condition: Node, then: impl FnOnce(&mut Self), otherwise: impl FnOnce(&mut Self)) {
        match self.graph.value(condition) {
            Some(0) => otherwise(self),
            Some(_) => then(self),
            None => {
                let (then, otherwise) = (self.fragment(then), self.fragment(otherwise));
                self.join(condition, then, otherwise);
            }
        }
    }

    /// Places two fragments as the branches of a condition.
    pub fn join(&mut self, condition: Node, mut then: Fragment, mut otherwise: Fragment) {
        let computes_both = self.is_sliced || then.size + otherwise.size <= CHEAPER_THAN_A_BRANCH;
        let is_pure = then.code.is_empty() && otherwise.code.is_empty() && computes_both;
        let mut results = Vec::new();
        let mut merge = |builder: &mut Self, a: Node, b: Node| {
            if is_pure || a == b {
                return builder.graph.select(condition, a, b);
            }
            let (register, input) = (builder.blank_register(), builder.graph.input());
            then.code.push(Instruction::Set(register, a));
            otherwise.code.push(Instruction::Set(register, b));
            results.push(Instruction::Get(input, register));
            input
        };
        for index in 0..self.frame.words.len() {
            let merged = merge(self, then.frame.words[index], otherwise.frame.words[index]);
            self.replace_word(index, merged, then.frame.written[index] | otherwise.frame.written[index]);
        }
        let broken = merge(self, then.frame.broken, otherwise.frame.broken);
        self.frame.broken = self.graph.within(broken, 0, 1);
        if !(then.code.is_empty() && otherwise.code.is_empty()) {
            self.push(Instruction::If(condition, then.code, otherwise.code));
            self.code.append(&mut results);
        }
    }

    /// Gives a word of the frame a new value that differs from the old only in `changed`.
    pub fn replace_word(&mut self, index: usize, new: Node, changed: u64) {
        self.frame.words[index] = self.graph.patched(self.frame.words[index], new, changed);
        self.frame.written[index] |= changed;
    }

    /// A loop, which `body` leaves by `break_if`. The body may change the state's bits in `written`, and break the step
    /// off. With `None` it does neither.
    pub fn repeat(&mut self, written: Option<&[u64]>, body: impl FnOnce(&mut Self)) {
        let carried = written.into_iter().flat_map(|written| written.iter().map(|bits| *bits != 0).chain([true]));
        let registers: Vec<Option<Register>> =
            carried.map(|is_carried| is_carried.then(|| self.blank_register())).collect();
        self.loops.push(registers);
        self.save_carried();
        let body = self.fragment(|builder| {
            builder.restore_carried(written);
            body(builder);
            builder.save_carried();
        });
        self.push(Instruction::Loop(body.code));
        self.restore_carried(written);
        self.loops.pop();
    }

    fn save_carried(&mut self) {
        let nodes = self.frame.words.iter().chain([&self.frame.broken]);
        let carried = self.loops.last().into_iter().flatten().zip(nodes);
        self.code.extend(carried.filter_map(|(register, node)| Some(Instruction::Set((*register)?, *node))));
    }

    fn restore_carried(&mut self, written: Option<&[u64]>) {
        for (index, register) in self.loops.last().cloned().into_iter().flatten().enumerate() {
            match (register, written.and_then(|written| written.get(index))) {
                (Some(register), Some(changed)) => {
                    let word = self.get(register);
                    self.replace_word(index, word, *changed);
                }
                (Some(register), None) => self.frame.broken = self.get_truth(register),
                (None, _) => {}
            }
        }
    }

    pub fn break_if(&mut self, condition: Node) {
        self.save_carried();
        self.push(Instruction::BreakIf(condition));
    }

    /// Runs `body` with the position of each one in `mask`, lowest first.
    pub fn for_each_bit(&mut self, mask: Node, written: Option<&[u64]>, body: impl FnOnce(&mut Self, Node)) {
        let possible = self.graph.facts(mask).bits;
        let Some(highest) = possible.checked_ilog2() else { return };
        let pending = self.register(mask);
        self.repeat(written, |builder| {
            let bits = builder.get(pending);
            let bits = if highest < 63 { builder.graph.within(bits, 0, possible as i64) } else { bits };
            let none_left = builder.graph.with(Binary::Eq, bits, 0);
            builder.break_if(none_left);
            let lower = builder.graph.with(Binary::Add, bits, -1);
            let rest = builder.graph.and(bits, lower);
            builder.push(Instruction::Set(pending, rest));
            let position = builder.graph.unary(Unary::TrailingZeros, bits);
            let position = builder.graph.within(position, 0, highest.into());
            body(builder, position);
        });
    }

    /// Runs `body` with 0, 1, ... up to `count - 1`.
    pub fn count_up(&mut self, count: usize, written: Option<&[u64]>, body: impl FnOnce(&mut Self, Node)) {
        let counter = self.register(ZERO);
        self.repeat(written, |builder| {
            let number = builder.get(counter);
            let number = builder.graph.within(number, 0, count as i64);
            let is_done = builder.graph.with(Binary::Eq, number, count as i64);
            builder.break_if(is_done);
            builder.add_to(counter, ONE);
            let number = builder.graph.within(number, 0, count as i64 - 1);
            body(builder, number);
        });
    }
}
