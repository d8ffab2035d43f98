//! Moves states into the lanes of circuits, and their successors out.

use super::circuits::Circuits;
use super::executable::Executable;
use super::program::{FIRST_PORT, LANES, ONES, Wire, transpose};
use crate::interpret::Expansion;
use crate::model::layout::for_width;

/// The port that tells which lanes are in use. The columns follow it, and then the results.
const IN_USE: usize = FIRST_PORT;
const COLUMNS: usize = IN_USE + 1;

/// One thread's wires.
pub struct Slicer<'c> {
    circuits: &'c Circuits,
    wires: Vec<Wire>,
    /// For each `LANES` states of a batch, and each event, where it is enabled.
    enabled: Vec<Wire>,
    successors: Vec<u64>,
    flags: Vec<u64>,
}

/// Where a lane's word of a column stands before it is transposed.
#[inline(always)]
fn place(wires: &mut [Wire], lane: usize, column: usize) -> &mut u64 {
    &mut wires[COLUMNS + 64 * column + lane % 64].0[lane % LANES / 64]
}

impl<'c> Slicer<'c> {
    pub fn new(circuits: &'c Circuits) -> Self {
        let programs = circuits.copies.iter().map(|copy| &copy.body).chain([&circuits.guards, &circuits.reducer]);
        let mut wires = vec![Wire::default(); programs.map(|program| program.wires).max().unwrap_or(0)];
        wires[ONES] = Wire::first(LANES);
        Self { circuits, wires, enabled: Vec::new(), successors: Vec::new(), flags: Vec::new() }
    }

    pub fn expand(&mut self, states: &[u64]) -> Expansion<'_> {
        let mut flags = vec![0; self.circuits.flag_words];
        let transitions = for_width!(self.circuits.words, self.expand_words(states, &mut flags));
        self.flags = flags;
        Expansion { successors: &self.successors, transitions, flags: &self.flags }
    }

    /// False if a reduction faulted.
    pub fn reduce(&mut self, states: &mut [u64]) -> bool {
        let mut flags = vec![0; self.circuits.flag_words];
        for_width!(self.circuits.words, self.reduce_words(states, &mut flags))
    }

    fn width<const W: usize>(&self) -> usize {
        if W == 0 { self.circuits.words } else { W }
    }

    fn results(&self) -> &[Wire] {
        &self.wires[COLUMNS + 64 * (self.circuits.words + 1)..]
    }

    fn transpose(&mut self, columns: usize) {
        self.wires[COLUMNS..].as_chunks_mut().0[..columns].iter_mut().for_each(transpose);
    }

    /// Runs a program on the words that have been placed in the first `lanes` lanes of the first columns.
    fn run(&mut self, program: &Executable, columns: usize, lanes: usize, flags: &mut [u64]) {
        self.transpose(columns);
        self.wires[IN_USE] = Wire::first(lanes);
        program.run(&mut self.wires, flags);
    }

    fn run_on<const W: usize>(&mut self, program: &Executable, states: &[u64], flags: &mut [u64]) {
        let (words, wires) = (self.width::<W>(), &mut self.wires[..]);
        for (lane, state) in states.chunks_exact(words).enumerate() {
            (0..words).for_each(|word| *place(wires, lane, word) = state[word]);
        }
        self.run(program, words, states.len() / words, flags);
    }

    fn expand_words<const W: usize>(&mut self, states: &[u64], flags: &mut [u64]) -> u64 {
        let (circuits, words, mut enabled) = (self.circuits, self.width::<W>(), std::mem::take(&mut self.enabled));
        let events: usize = circuits.copies.iter().map(|copy| copy.events.len()).sum();
        enabled.clear();
        for block in states.chunks(LANES * words) {
            self.run_on::<W>(&circuits.guards, block, flags);
            enabled.extend_from_slice(&self.results()[..events]);
        }
        self.successors.clear();
        let mut transitions = 0;
        for copy in &circuits.copies {
            let (mut filled, columns) = (0, words + usize::from(copy.events.len() > 1));
            for (event, arguments) in &copy.events {
                for (block, enabled) in states.chunks(LANES * words).zip(enabled.chunks(events)) {
                    enabled[event.0 as usize].for_each_lane(|source| {
                        let (wires, state) = (&mut self.wires[..], &block[source * words..][..words]);
                        (0..words).for_each(|word| *place(wires, filled, word) = state[word]);
                        *place(wires, filled, words) = *arguments;
                        filled += 1;
                        if filled == LANES {
                            transitions += self.perform::<W>(&copy.body, columns, std::mem::take(&mut filled), flags);
                        }
                    });
                }
            }
            if filled > 0 {
                transitions += self.perform::<W>(&copy.body, columns, filled, flags);
            }
        }
        self.enabled = enabled;
        transitions
    }

    /// Runs an action's body, and keeps the successors. Returns the number of transitions.
    #[inline(never)]
    fn perform<const W: usize>(&mut self, body: &Executable, columns: usize, lanes: usize, flags: &mut [u64]) -> u64 {
        let words = self.width::<W>();
        self.run(body, columns, lanes, flags);
        self.transpose(words);
        let (kept, mut end) = (self.results()[0], self.successors.len());
        self.successors.resize(end + lanes * words, 0);
        let (wires, successors) = (&mut self.wires[..], &mut self.successors[..]);
        kept.for_each_lane(|lane| {
            (0..words).for_each(|word| successors[end + word] = *place(wires, lane, word));
            end += words;
        });
        self.successors.truncate(end);
        lanes as u64
    }

    fn reduce_words<const W: usize>(&mut self, states: &mut [u64], flags: &mut [u64]) -> bool {
        let (words, mut faulted) = (self.width::<W>(), false);
        for block in states.chunks_mut(LANES * words) {
            self.run_on::<W>(&self.circuits.reducer, block, flags);
            self.transpose(words);
            faulted |= self.results()[0].any();
            let wires = &mut self.wires[..];
            for (lane, state) in block.chunks_exact_mut(words).enumerate() {
                (0..words).for_each(|word| state[word] = *place(wires, lane, word));
            }
        }
        !faulted
    }
}
