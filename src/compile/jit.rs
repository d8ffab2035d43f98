//! The two back ends as one engine: circuits for large batches of states, and machine code for all else.

use std::sync::OnceLock;

use super::circuit::{Circuits, InstructionSet, Slicer};
use super::machine::{MachineCode, Runner};
use super::words::job::Job;
use super::words::suspicion::Suspicion;
use crate::interpret::{Engine, Expansion, Finding, Watch, Worker, has_flag};

/// From this many states on, circuits are faster than machine code.
const WORTH_SLICING: usize = 256;

pub struct Jit<'m> {
    job: Job<'m>,
    machine_code: MachineCode<'m>,
    /// `None` forbids circuits.
    instruction_set: Option<InstructionSet>,
    circuits: OnceLock<Option<Circuits>>,
}

impl<'m> Jit<'m> {
    /// `Err` says why the JIT cannot run this model here.
    pub fn new(job: Job<'m>, instruction_set: Option<InstructionSet>) -> Result<Self, String> {
        Ok(Self { machine_code: MachineCode::new(&job)?, job, instruction_set, circuits: OnceLock::new() })
    }
}

impl Engine for Jit<'_> {
    fn worker(&self) -> Box<dyn Worker + '_> {
        let wanted = vec![u64::MAX; self.job.plan.watch.flag_words()];
        Box::new(JitWorker { jit: self, runner: Runner::new(&self.machine_code), slicer: None, wanted })
    }

    fn prepare_for_bulk(&self) -> bool {
        self.circuits.get_or_init(|| Circuits::new(&self.job, self.instruction_set?)).is_some()
    }
}

/// Aligned so that two threads' workers share no cache line.
#[repr(align(128))]
struct JitWorker<'j> {
    jit: &'j Jit<'j>,
    runner: Runner<'j>,
    slicer: Option<Slicer<'j>>,
    /// The flags that still matter.
    wanted: Vec<u64>,
}

impl<'j> JitWorker<'j> {
    /// The circuits, if they have been built and are the faster way for so many states.
    fn circuits_for(&self, states: usize) -> Option<&'j Circuits> {
        self.jit.circuits.get()?.as_ref().filter(|_| states >= WORTH_SLICING)
    }

    fn count(&self, states: &[u64]) -> usize {
        states.len() / self.jit.job.model.layout.words
    }

    /// Expands states with the circuits, and has the machine code compare orders of firing in those that they suspect.
    fn expand_sliced(&mut self, circuits: &'j Circuits, states: &[u64], name_sources: bool) -> Expansion<'_> {
        let (slicer, watch) = (self.slicer.get_or_insert_with(|| Slicer::new(circuits)), &self.jit.job.plan.watch);
        slicer.expand(states, name_sources);
        let mut open = if circuits.suspects { open_suspicions(watch, &self.wanted, &slicer.flags) } else { 0 };
        for (state, suspicions) in states.chunks_exact(circuits.words).zip(&slicer.suspicions) {
            if suspicions & open != 0 {
                let found = self.runner.expand(state).flags;
                if found.iter().zip(&slicer.flags).any(|(found, known)| found & !known != 0) {
                    add_flags(&mut slicer.flags, found);
                    open = open_suspicions(watch, &self.wanted, &slicer.flags);
                }
            }
        }
        slicer.expansion()
    }
}

/// A bit for each [`Suspicion`] that could still add a wanted flag to those that a batch has raised.
fn open_suspicions(watch: &Watch, wanted: &[u64], raised: &[u64]) -> u8 {
    let is_possible = |finding: Finding| match finding {
        Finding::OverlapMatters(pair) => watch.flag(Finding::Overlap(pair)).is_none_or(|flag| has_flag(raised, flag)),
        _ => true,
    };
    let open =
        watch.findings().iter().enumerate().filter(|(flag, _)| has_flag(wanted, *flag) && !has_flag(raised, *flag));
    open.filter_map(|(_, finding)| Suspicion::of(*finding).filter(|_| is_possible(*finding)))
        .fold(0, |bits, suspicion| bits | 1 << suspicion as u8)
}

fn add_flags(all: &mut [u64], found: &[u64]) {
    all.iter_mut().zip(found).for_each(|(all, found)| *all |= found);
}

impl Worker for JitWorker<'_> {
    fn expand(&mut self, states: &[u64]) -> Expansion<'_> {
        match self.circuits_for(self.count(states)) {
            Some(circuits) => self.expand_sliced(circuits, states, false),
            None => self.runner.expand(states),
        }
    }

    fn labelled_steps(&mut self, states: &[u64], words: usize, steps: &mut Vec<u64>, flags: &mut [u64]) {
        let Some(circuits) = self.circuits_for(self.count(states)) else {
            return self.runner.labelled_steps(states, words, steps, flags);
        };
        let expansion = self.expand_sliced(circuits, states, true);
        steps.extend_from_slice(expansion.successors);
        add_flags(flags, expansion.flags);
    }

    fn judge(&mut self, state: &[u64]) -> &[u64] {
        self.runner.judge(state)
    }

    fn batch(&self, states: usize) -> usize {
        if self.circuits_for(states).is_some() { states } else { self.runner.batch(states) }
    }

    fn narrow(&mut self, wanted: &[u64]) {
        wanted.clone_into(&mut self.wanted);
        self.runner.narrow(wanted);
    }

    fn reduce(&mut self, states: &mut [u64], widen: bool) -> bool {
        match self.circuits_for(self.count(states)).filter(|_| widen) {
            Some(circuits) => self.slicer.get_or_insert_with(|| Slicer::new(circuits)).reduce(states),
            None => self.runner.reduce(states, widen),
        }
    }
}
