//! What a model means: the reference interpreter, what it can find, and the interface that every engine offers.

mod findings;
mod interpreter;
pub mod observer;
pub mod orders;
pub mod sweeps;

pub use findings::{Finding, Pair, Watch};
pub use interpreter::{Interpreter, Note, Reference};

use crate::model::ir::ReductionId;
use crate::model::{Event, Model};

/// Which engine runs a search.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum EngineKind {
    /// Machine code, compiled at start-up.
    #[default]
    Jit,
    /// The reference interpreter.
    Interpreter,
    /// As `jit`, with its circuits as AVX-512 code.
    JitAvx512,
    /// As `jit`, with its circuits as AVX2 code.
    JitAvx2,
    /// As `jit`, with its circuits run by a loop that suits any processor.
    JitPortable,
    /// As `jit`, without circuits.
    JitScalar,
}

impl EngineKind {
    /// As `--engine` spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Jit => "jit",
            Self::Interpreter => "interpreter",
            Self::JitAvx512 => "jit-avx512",
            Self::JitAvx2 => "jit-avx2",
            Self::JitPortable => "jit-portable",
            Self::JitScalar => "jit-scalar",
        }
    }
}

/// What an engine is asked to compute.
#[derive(Clone, Debug, Default)]
pub struct Plan {
    pub watch: Watch,
    pub reductions: Vec<ReductionId>,
    /// Keep self-loops, and follow each successor's words with its event's number.
    pub labelled: bool,
}

impl Plan {
    /// The words that one successor takes in an [`Expansion`].
    pub fn stride(&self, model: &Model) -> usize {
        model.layout.words + usize::from(self.labelled)
    }

    /// The reductions to apply, with or without the abstractions.
    pub fn reductions(&self, model: &Model, widen: bool) -> Vec<ReductionId> {
        self.reductions.iter().copied().filter(|id| widen || !model[*id].widens).collect()
    }
}

pub fn has_flag(flags: &[u64], flag: usize) -> bool {
    flags[flag / 64] >> (flag % 64) & 1 == 1
}

/// The successors of a state, and what is found in it and in its steps.
pub struct Expansion<'a> {
    /// Packed states in the order of their events, not yet reduced.
    pub successors: &'a [u64],
    /// How many events are enabled.
    pub transitions: u64,
    /// One bit for each watched finding.
    pub flags: &'a [u64],
}

impl Expansion<'_> {
    pub fn has(&self, flag: usize) -> bool {
        has_flag(self.flags, flag)
    }

    /// The successors of a labelled plan, each with its event.
    pub fn labelled(&self, words: usize) -> impl Iterator<Item = (Event, &[u64])> {
        self.successors.chunks_exact(words + 1).map(move |entry| (Event(entry[words] as u32), &entry[..words]))
    }
}

/// A model made ready to give successors: interpreted or compiled.
pub trait Engine: Sync {
    fn worker(&self) -> Box<dyn Worker + '_>;

    /// Builds what makes large batches fast, which pays only in a long search. True if workers now take batches of any
    /// size. The answer depends on the model and the plan, and is false if a limit has ended the run.
    fn prepare_for_bulk(&self) -> bool {
        false
    }
}

/// One thread's use of an engine.
pub trait Worker: Send {
    /// Expands one state, or up to `batch` at once. The result is then the sum of theirs, in an order of the engine's.
    fn expand(&mut self, states: &[u64]) -> Expansion<'_>;

    /// The flags of what is found in one state itself. Those of its steps may be among them or not.
    fn judge(&mut self, state: &[u64]) -> &[u64] {
        self.expand(state).flags
    }

    /// Expands any number of states of `words` words under a labelled plan, and adds what it finds to `flags`.
    /// Appends each successor to `steps`, in any order, followed by the word `source << 32 | event`, in which `source`
    /// counts the states from 0.
    fn labelled_steps(&mut self, states: &[u64], words: usize, steps: &mut Vec<u64>, flags: &mut [u64]) {
        for (source, state) in states.chunks_exact(words).enumerate() {
            let (expansion, start) = (self.expand(state), steps.len());
            steps.extend_from_slice(expansion.successors);
            steps[start..].chunks_exact_mut(words + 1).for_each(|step| step[words] |= (source as u64) << 32);
            flags.iter_mut().zip(expansion.flags).for_each(|(all, found)| *all |= found);
        }
    }

    /// How many of so many states are best expanded at once.
    fn batch(&self, _states: usize) -> usize {
        1
    }

    /// From now on only the `wanted` flags matter, so the work for others may be spared.
    fn narrow(&mut self, _wanted: &[u64]) {}

    /// Rewrites packed states by the plan's reductions, and with `widen` by its abstractions too.
    /// Returns false if one of them faulted; that state stays as it was.
    fn reduce(&mut self, states: &mut [u64], widen: bool) -> bool;
}
