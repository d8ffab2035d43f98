//! Calling the compiled code.

use super::Compiled;
use super::observer::{self, Observer};
use super::program::Memory;
use crate::exec::{Expansion, Worker};

pub struct JitWorker<'c> {
    compiled: &'c Compiled<'c>,
    memory: Vec<u64>,
    /// Room for a successor of every event, and for one more that is written but not kept.
    successors: Vec<u64>,
    observer: Observer<'c>,
}

impl<'c> JitWorker<'c> {
    pub fn new(compiled: &'c Compiled<'c>) -> Self {
        let mut memory = vec![0; compiled.memory.size];
        compiled.settlers.iter().for_each(|(slot, entry)| memory[*slot] = *entry as usize as u64);
        memory[Memory::OBSERVER] = observer::ENTRY as usize as u64;
        let room = (compiled.model.event_count() as usize + 1) * compiled.plan.stride(compiled.model);
        Self { compiled, memory, successors: vec![0; room], observer: Observer::new(compiled) }
    }
}

impl Worker for JitWorker<'_> {
    fn expand(&mut self, state: &[u64]) -> Expansion<'_> {
        let (compiled, at) = (self.compiled, self.compiled.memory);
        let flags = at.flags..at.flags + compiled.plan.watch.flag_words();
        // States and flags are a few words, for which these loops beat a call of memcpy.
        self.memory[at.source..at.working]
            .iter_mut()
            .zip(state)
            .for_each(|(slot, word)| *slot = std::hint::black_box(*word));
        self.memory[flags.clone()].iter_mut().for_each(|word| *word = std::hint::black_box(0));
        self.memory[Memory::TRANSITIONS] = 0;
        self.memory[Memory::OBSERVER_DATA] = (&raw mut self.observer).expose_provenance() as u64;
        let start = self.successors.as_mut_ptr();
        let mut cursor = start;
        for expander in &compiled.expanders {
            // SAFETY: the code touches only the words that `Memory` lays out, and emits at most once for each event.
            cursor = unsafe { expander(self.memory.as_mut_ptr(), cursor) };
        }
        let successors = &self.successors[..(cursor.addr() - start.addr()) / size_of::<u64>()];
        Expansion { successors, transitions: self.memory[Memory::TRANSITIONS], flags: &self.memory[flags] }
    }

    fn reduce(&mut self, states: &mut [u64], widen: bool) -> bool {
        let reducer = self.compiled.reducers[usize::from(widen)];
        self.memory[Memory::BROKEN] = 0;
        for state in states.chunks_exact_mut(self.compiled.model.layout.words) {
            // SAFETY: the code reads and writes one state at the cursor, and the words that `Memory` lays out.
            unsafe { reducer(self.memory.as_mut_ptr(), state.as_mut_ptr()) };
        }
        self.memory[Memory::BROKEN] == 0
    }
}
