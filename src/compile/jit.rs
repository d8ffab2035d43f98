//! The two back ends as one engine: circuits for large batches of states, and machine code for all else.

use std::sync::OnceLock;

use super::circuit::{Circuits, Slicer};
use super::machine::{MachineCode, Runner};
use super::words::job::Job;
use crate::interpret::{Engine, Expansion, Worker};

/// From this many states on, circuits are faster than machine code.
const WORTH_SLICING: usize = 256;

pub struct Jit<'m> {
    job: Job<'m>,
    machine_code: MachineCode<'m>,
    circuits: OnceLock<Option<Circuits>>,
}

impl<'m> Jit<'m> {
    /// `Err` says why the JIT cannot run this model here.
    pub fn new(job: Job<'m>) -> Result<Self, String> {
        Ok(Self { machine_code: MachineCode::new(&job)?, job, circuits: OnceLock::new() })
    }
}

impl Engine for Jit<'_> {
    fn worker(&self) -> Box<dyn Worker + '_> {
        Box::new(JitWorker { jit: self, runner: Runner::new(&self.machine_code), slicer: None })
    }

    fn prepare_for_bulk(&self) -> bool {
        self.circuits.get_or_init(|| Circuits::new(&self.job)).is_some()
    }
}

/// Aligned so that two threads' workers share no cache line.
#[repr(align(128))]
struct JitWorker<'j> {
    jit: &'j Jit<'j>,
    runner: Runner<'j>,
    slicer: Option<Slicer<'j>>,
}

impl<'j> JitWorker<'j> {
    /// The circuits, if they have been built and are the faster way for so many states.
    fn circuits_for(&self, states: usize) -> Option<&'j Circuits> {
        self.jit.circuits.get()?.as_ref().filter(|_| states >= WORTH_SLICING)
    }

    fn count(&self, states: &[u64]) -> usize {
        states.len() / self.jit.job.model.layout.words
    }
}

impl Worker for JitWorker<'_> {
    fn expand(&mut self, states: &[u64]) -> Expansion<'_> {
        match self.circuits_for(self.count(states)) {
            Some(circuits) => self.slicer.get_or_insert_with(|| Slicer::new(circuits)).expand(states),
            None => self.runner.expand(states),
        }
    }

    fn judge(&mut self, state: &[u64]) -> &[u64] {
        self.runner.judge(state)
    }

    fn batch(&self, states: usize) -> usize {
        if self.circuits_for(states).is_some() { states } else { self.runner.batch(states) }
    }

    fn narrow(&mut self, wanted: &[u64]) {
        self.runner.narrow(wanted);
    }

    fn reduce(&mut self, states: &mut [u64], widen: bool) -> bool {
        match self.circuits_for(self.count(states)).filter(|_| widen) {
            Some(circuits) => self.slicer.get_or_insert_with(|| Slicer::new(circuits)).reduce(states),
            None => self.runner.reduce(states, widen),
        }
    }
}
