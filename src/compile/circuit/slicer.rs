//! Moves states into the lanes of circuits, and their successors out.
//!
//! The guards run first, on all states. Each enabled event is then queued for its action's body, so that a body's lanes
//! are filled with states that need it.

use super::circuits::{Body, Circuits};
use super::executable::Executable;
use super::instruction_set::InstructionSet;
use super::lower::COLUMN_STRIDE;
use super::program::{FIRST_PORT, ONES};
use crate::compile::words::graph::low_bits;
use crate::compile::words::suspicion::Suspicion;
use crate::interpret::Expansion;
use crate::model::layout::for_width;
use crate::model::set_bits;

/// The port that tells which lanes are in use. The columns follow it, and then the results.
const IN_USE: usize = FIRST_PORT as usize;
const COLUMNS: usize = IN_USE + 1;

const CACHE_LINE_WORDS: usize = 8;

/// A step is `source << 32 | event`, in which `source` is the position of its state in the batch.
type Step = u64;

/// One thread's use of the circuits.
pub struct Slicer<'c> {
    circuits: &'c Circuits,
    wires: Wires,
    /// By body.
    queues: Vec<Vec<Step>>,
    /// Only the first `successor_words` are in use. The rest is kept, so that it need not be cleared again.
    successors: Vec<u64>,
    successor_words: usize,
    transitions: u64,
    pub flags: Vec<u64>,
    /// By state of the last batch, if the circuits suspect at all: a bit for each [`Suspicion`] about its steps.
    pub suspicions: Vec<u8>,
}

/// The memory that circuits work in.
struct Wires {
    instruction_set: InstructionSet,
    /// The wires start at `start`, which is the first word of a cache line.
    memory: Vec<u64>,
    start: usize,
    /// The words of one wire.
    width: usize,
    first_result: usize,
}

impl Wires {
    fn new(circuits: &Circuits) -> Self {
        let programs = circuits.bodies.iter().map(|body| &body.code).chain([&circuits.guards, &circuits.reducer]);
        let (instruction_set, width) = (circuits.instruction_set, circuits.instruction_set.wire_words());
        let memory = vec![0; programs.map(Executable::slots).max().unwrap_or(0) * width + CACHE_LINE_WORDS];
        let start = (memory.as_ptr().addr() / size_of::<u64>()).wrapping_neg() % CACHE_LINE_WORDS;
        let first_result = COLUMNS + COLUMN_STRIDE * (circuits.words + 1);
        let mut wires = Self { instruction_set, memory, start, width, first_result };
        wires.starting_at(ONES as usize)[..width].fill(u64::MAX);
        wires
    }

    fn lanes(&self) -> usize {
        64 * self.width
    }

    fn starting_at(&mut self, wire: usize) -> &mut [u64] {
        &mut self.memory[self.start + wire * self.width..]
    }

    /// The columns, and the distance between them. Unless they are transposed, each has a word for each lane.
    #[inline(always)]
    fn columns(&mut self) -> (&mut [u64], usize) {
        let stride = COLUMN_STRIDE * self.width;
        (self.starting_at(COLUMNS), stride)
    }

    fn transpose(&mut self, columns: usize) {
        let (instruction_set, lanes) = (self.instruction_set, self.lanes());
        let (memory, stride) = self.columns();
        memory.chunks_mut(stride).take(columns).for_each(|column| instruction_set.transpose(&mut column[..lanes]));
    }

    /// Runs a program on the words that have been put in the first lanes of the first columns.
    fn run(&mut self, program: &Executable, columns: usize, lanes: usize, flags: &mut [u64]) {
        self.transpose(columns);
        let width = self.width;
        for (index, word) in self.starting_at(IN_USE)[..width].iter_mut().enumerate() {
            *word = low_bits(lanes.saturating_sub(index).div_ceil(width));
        }
        program.run(self.starting_at(0), flags);
    }

    /// Visits the lanes in which a result is set.
    #[inline(always)]
    fn for_each_lane(&self, result: usize, mut visit: impl FnMut(usize)) {
        let wire = &self.memory[self.start + (self.first_result + result) * self.width..][..self.width];
        for (index, word) in wire.iter().enumerate() {
            set_bits(*word).for_each(|bit| visit(bit * self.width + index));
        }
    }

    #[inline(always)]
    fn put(&mut self, states: impl Iterator<Item: AsRef<[u64]>>, words: usize) {
        let (columns, stride) = self.columns();
        for (lane, state) in states.enumerate() {
            (0..words).for_each(|word| columns[word * stride + lane] = state.as_ref()[word]);
        }
    }

    #[inline(always)]
    fn get(&self, lane: usize, state: &mut [u64]) {
        let (first, stride) = (self.start + COLUMNS * self.width + lane, COLUMN_STRIDE * self.width);
        state.iter_mut().enumerate().for_each(|(column, word)| *word = self.memory[first + column * stride]);
    }
}

impl<'c> Slicer<'c> {
    pub fn new(circuits: &'c Circuits) -> Self {
        Self {
            circuits,
            wires: Wires::new(circuits),
            queues: vec![Vec::new(); circuits.bodies.len()],
            successors: Vec::new(),
            successor_words: 0,
            transitions: 0,
            flags: vec![0; circuits.flag_words],
            suspicions: Vec::new(),
        }
    }

    /// Expands a batch. With a labelled plan a successor's label is its event, or with `name_sources` its whole step.
    pub fn expand(&mut self, states: &[u64], name_sources: bool) {
        let label_mask = if name_sources { u64::MAX } else { u32::MAX.into() };
        self.flags.fill(0);
        self.suspicions.clear();
        self.suspicions.resize(if self.circuits.suspects { states.len() / self.circuits.words } else { 0 }, 0);
        for_width!(self.circuits.words, self.expand_words(states, label_mask));
    }

    /// What the last `expand` found.
    pub fn expansion(&self) -> Expansion<'_> {
        let successors = &self.successors[..self.successor_words];
        Expansion { successors, transitions: self.transitions, flags: &self.flags }
    }

    /// False if a reduction faulted.
    pub fn reduce(&mut self, states: &mut [u64]) -> bool {
        for_width!(self.circuits.words, self.reduce_words(states))
    }

    /// The words of a state, as a constant unless `W` is 0.
    fn words<const W: usize>(&self) -> usize {
        if W == 0 { self.circuits.words } else { W }
    }

    fn expand_words<const W: usize>(&mut self, states: &[u64], label_mask: u64) {
        let (circuits, words, lanes) = (self.circuits, self.words::<W>(), self.wires.lanes());
        let mut queues = std::mem::take(&mut self.queues);
        for (block, first) in states.chunks(lanes * words).zip((0..).step_by(lanes)) {
            self.wires.put(block.chunks_exact(words), words);
            self.wires.run(&circuits.guards, words, block.len() / words, &mut self.flags);
            for (result, (event, body)) in circuits.events.iter().enumerate() {
                let queue = &mut queues[*body];
                self.wires.for_each_lane(result, |lane| queue.push(((first + lane) as u64) << 32 | u64::from(event.0)));
            }
        }
        (self.successor_words, self.transitions) = (0, queues.iter().map(|queue| queue.len() as u64).sum());
        let room = self.transitions as usize * (words + usize::from(circuits.labelled));
        if self.successors.len() < room {
            self.successors.resize(room, 0);
        }
        for (body, queue) in circuits.bodies.iter().zip(&mut queues) {
            queue.chunks(lanes).for_each(|steps| self.perform::<W>(body, states, steps, label_mask));
            queue.clear();
        }
        self.queues = queues;
    }

    /// Takes one step in each lane, and keeps the successors.
    #[inline(never)]
    fn perform<const W: usize>(&mut self, body: &Body, states: &[u64], steps: &[Step], label_mask: u64) {
        let (circuits, words, wires) = (self.circuits, self.words::<W>(), &mut self.wires);
        let source = |step: Step| (step >> 32) as usize;
        wires.put(steps.iter().map(|step| &states[source(*step) * words..][..words]), words);
        if body.has_arguments {
            let (columns, stride) = wires.columns();
            for (word, step) in columns[words * stride..].iter_mut().zip(steps) {
                *word = circuits.arguments[*step as u32 as usize];
            }
        }
        wires.run(&body.code, words + usize::from(body.has_arguments), steps.len(), &mut self.flags);
        wires.transpose(words);
        let (successors, mut end) = (&mut self.successors[..], self.successor_words);
        wires.for_each_lane(0, |lane| {
            wires.get(lane, &mut successors[end..][..words]);
            end += words;
            if circuits.labelled {
                successors[end] = steps[lane] & label_mask;
                end += 1;
            }
        });
        self.successor_words = end;
        for bit in Suspicion::ALL.map(|suspicion| suspicion as usize).into_iter().filter(|_| circuits.suspects) {
            wires.for_each_lane(1 + bit, |lane| self.suspicions[source(steps[lane])] |= 1 << bit);
        }
    }

    fn reduce_words<const W: usize>(&mut self, states: &mut [u64]) -> bool {
        let (words, mut is_sound) = (self.words::<W>(), true);
        for block in states.chunks_mut(self.wires.lanes() * words) {
            self.wires.put(block.chunks_exact(words), words);
            self.wires.run(&self.circuits.reducer, words, block.len() / words, &mut self.flags);
            self.wires.transpose(words);
            self.wires.for_each_lane(0, |_| is_sound = false);
            block.chunks_exact_mut(words).enumerate().for_each(|(lane, state)| self.wires.get(lane, state));
        }
        is_sound
    }
}
