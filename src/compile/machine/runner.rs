//! One thread's calls of the machine code.

use super::observer::{self, Observer};
use super::routines::MachineCode;
use crate::compile::words::routine::Memory;
use crate::interpret::{Expansion, Finding, Worker};

/// A batch is as large as has room for all its possible successors in this many words, up to `LARGEST_BATCH` states.
const BATCH_WORDS: usize = 1 << 16;
const LARGEST_BATCH: usize = 128;

pub struct Runner<'c> {
    compiled: &'c MachineCode<'c>,
    words: usize,
    batch: usize,
    memory: Vec<u64>,
    /// Room for a successor of every event in every state of a batch, and for one more that is written but not kept.
    successors: Vec<u64>,
    /// What a state without an enabled event violates.
    deadlocks: Vec<Finding>,
    observer: Observer<'c>,
}

impl<'c> Runner<'c> {
    pub fn new(compiled: &'c MachineCode<'c>) -> Self {
        let (model, mut memory) = (compiled.model, vec![0; compiled.memory.size]);
        compiled.settlers.iter().for_each(|(slot, entry)| memory[*slot] = *entry as usize as u64);
        memory[Memory::OBSERVER] = observer::ENTRY as usize as u64;
        let deadlocks = compiled.plan.watch.deadlocks(model);
        let room = (model.event_count() as usize + 1) * compiled.plan.stride(model);
        // A deadlock shows only in one state's own count, and orders are compared only for the states that need it.
        let batch = if deadlocks.is_empty() && compiled.probes.iter().all(Option::is_none) {
            (BATCH_WORDS / room).clamp(1, LARGEST_BATCH)
        } else {
            1
        };
        let (words, successors) = (model.layout.words, vec![0; batch * room]);
        Self { compiled, words, batch, memory, successors, deadlocks, observer: Observer::new(compiled) }
    }

    /// Returns the words of the successors.
    fn run_expanders(&mut self, states: &[u64], unobserved: bool) -> usize {
        self.observer.is_paused = unobserved;
        assert!(states.len().is_multiple_of(self.words) && (1..=self.batch).contains(&(states.len() / self.words)));
        let (compiled, flags) = (self.compiled, self.compiled.memory.flags..self.compiled.memory.settlers);
        self.memory[flags.clone()].fill(0);
        self.memory[Memory::TRANSITIONS] = 0;
        self.memory[Memory::NO_DEADLOCK] = 0;
        self.memory[Memory::SOURCE_END] = states.as_ptr_range().end.addr() as u64;
        self.memory[Memory::OBSERVER_DATA] = (&raw mut self.observer).expose_provenance() as u64;
        let start = self.successors.as_mut_ptr();
        let mut cursor = start;
        for expander in &compiled.expanders {
            self.memory[Memory::SOURCE] = states.as_ptr().expose_provenance() as u64;
            // SAFETY: the code reads whole states up to their end, touches the words that `Memory` lays out, and emits
            // at most once for each event and state. The assertion above shows that there is room for that.
            cursor = unsafe { expander(self.memory.as_mut_ptr(), cursor) };
        }
        if self.memory[Memory::TRANSITIONS] == 0 && self.memory[Memory::NO_DEADLOCK] == 0 {
            let flags = &mut self.memory[flags];
            self.deadlocks.iter().for_each(|finding| compiled.plan.watch.raise(*finding, flags));
        }
        (cursor.addr() - start.addr()) / size_of::<u64>()
    }
}

impl Worker for Runner<'_> {
    fn expand(&mut self, states: &[u64]) -> Expansion<'_> {
        let mut length = self.run_expanders(states, self.observer.only_after.is_some());
        let flags = self.compiled.memory.flags..self.compiled.memory.settlers;
        let mut open_and_raised = self.observer.only_after.iter().flatten().zip(&self.memory[flags.clone()]);
        if open_and_raised.any(|(open, raised)| open & raised != 0) {
            length = self.run_expanders(states, false);
        }
        Expansion {
            successors: &self.successors[..length],
            transitions: self.memory[Memory::TRANSITIONS],
            flags: &self.memory[flags],
        }
    }

    fn judge(&mut self, state: &[u64]) -> &[u64] {
        let Some(judge) = self.compiled.judge.filter(|_| self.deadlocks.is_empty()) else {
            return self.expand(state).flags;
        };
        let flags = self.compiled.memory.flags..self.compiled.memory.settlers;
        self.memory[flags.clone()].fill(0);
        // SAFETY: the code reads one state at the cursor, and writes only the words that `Memory` lays out.
        unsafe { judge(self.memory.as_mut_ptr(), state[..self.words].as_ptr().cast_mut()) };
        &self.memory[flags]
    }

    fn batch(&self, _states: usize) -> usize {
        self.batch
    }

    fn narrow(&mut self, wanted: &[u64]) {
        self.observer.narrow(wanted);
    }

    fn reduce(&mut self, states: &mut [u64], widen: bool) -> bool {
        let reducer = self.compiled.reducers[usize::from(widen)];
        self.memory[Memory::BROKEN] = 0;
        for state in states.chunks_exact_mut(self.words) {
            // SAFETY: the code reads and writes one state at the cursor, and the words that `Memory` lays out.
            unsafe { reducer(self.memory.as_mut_ptr(), state.as_mut_ptr()) };
        }
        self.memory[Memory::BROKEN] == 0
    }
}
