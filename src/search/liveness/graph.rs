//! The steps between numbered states, generated again on all threads and packed tightly.
//!
//! An edge holds only its target's number and the label of its event. Most transitions need no edge at all:
//!
//! - A state that no automaton can follow, such as one in which the goal is met, has none.
//! - Events that are not fair share one edge to each target.
//! - Steps that change nothing become one bit, which says that a run can *stay*. No formula can tell whether a state is
//!   repeated, so a run can always take such a step for free. For weak fairness that is as good as a disabled event.

use super::Outcome;
use super::fairness::{Labels, UNLABELLED};
use super::logged::Logged;
use super::numbering::Numbering;
use super::packed::{Packed, bits_for};
use crate::interpret::{Finding, Interpreter, Watch, has_flag};
use crate::model::Event;
use crate::model::layout::for_width;

/// So many states share one full-width position in the list of edges.
const GROUP: u32 = 32;

/// Expanding so many states repays the time that an engine takes to prepare for large batches.
const WORTH_BULK: usize = 200_000;
const BULK_BATCH: usize = 4096;
/// Small enough for the interpreter to read the clock often.
const BATCH: usize = 128;

/// The size of the table that finds repeated targets. One that it misses only costs an edge.
const RECENT_TARGETS: usize = 512;

/// What the numbering, the order, the letters and the positions of the edges take for each state, at most.
const BYTES_BESIDE_EDGES: u64 = 10;

#[derive(Clone, Copy, Debug)]
pub struct Edge {
    /// A state's number, or the number of states for a step that breaks off.
    pub target: u32,
    pub label: u32,
}

pub struct Graph {
    pub states: u32,
    /// Lets a run stay in every state, as if nothing but fairness made it go on.
    pub stays_anywhere: bool,
    label_bits: u32,
    /// `target << label_bits | label`, in the order of their events.
    edges: Packed,
    edge_count: u64,
    /// Where the edges of each group of states start.
    groups: Vec<u64>,
    /// For each state, and one more: twice the start of its edges within its group, plus 1 if a run can stay there.
    starts: Packed,
}

/// The edges of consecutive states.
#[derive(Default)]
struct Rows {
    edges: Vec<u64>,
    /// For each state, how many edges it has and whether a run can stay there.
    lengths: Vec<(u32, bool)>,
}

impl Graph {
    /// Only the states whose numbers are `wanted` get edges.
    pub fn new(
        logged: &Logged,
        numbering: &Numbering,
        labels: &Labels,
        wanted: impl Fn(u32) -> bool + Sync,
    ) -> Outcome<Self> {
        let (states, events) = (logged.states as u32, u64::from(logged.model.event_count()));
        let label_bits = bits_for(labels.largest().into());
        let edge_bits = bits_for(states.into()) + label_bits;
        // A condition that faults gives an edge, but is not counted as a transition.
        let most_edges = if logged.has_step_fault { logged.states * events } else { logged.transitions };
        let room = most_edges.min(logged.resources.memory.saturating_mul(8) / u64::from(edge_bits) + 1);
        let mut graph = Self {
            states,
            stays_anywhere: false,
            label_bits,
            edges: Packed::new(room, edge_bits)?,
            edge_count: 0,
            groups: Vec::new(),
            starts: Packed::new(logged.states + 1, bits_for(u64::from(GROUP) * events) + 1)?,
        };
        let is_large = (0..states).filter(|state| wanted(*state)).nth(WORTH_BULK).is_some();
        let in_bulk = is_large && logged.resources.pool.install(|| logged.engine.prepare_for_bulk());
        let rows = |first: u32, states: &[u64]| {
            let mut builder = RowBuilder { logged, numbering, labels, label_bits, buffers: Buffers::default() };
            builder.shard(states, if in_bulk { BULK_BATCH } else { BATCH }, |index| wanted(first + index))
        };
        let mut next = 0;
        logged.in_order(rows, |rows| {
            logged.keep_limits(graph.bytes() + graph.edges.bytes_for(rows.edges.len() as u64))?;
            graph.append(&rows, &mut next);
            Ok(())
        })?;
        graph.append(&Rows { edges: Vec::new(), lengths: vec![(0, false)] }, &mut next);
        Ok(graph)
    }

    fn append(&mut self, rows: &Rows, next: &mut u64) {
        self.edges.append(self.edge_count, rows.edges.iter().copied());
        let starts = rows.lengths.iter().zip(*next..).map(|((length, stays), state)| {
            if state.is_multiple_of(GROUP.into()) {
                self.groups.push(self.edge_count);
            }
            let start = self.edge_count - self.groups[state as usize / GROUP as usize];
            self.edge_count += u64::from(*length);
            2 * start + u64::from(*stays)
        });
        self.starts.append(*next, starts);
        *next += rows.lengths.len() as u64;
    }

    /// The memory in use, with the numbering and the letters.
    pub fn bytes(&self) -> u64 {
        BYTES_BESIDE_EDGES * u64::from(self.states) + self.edges.bytes_for(self.edge_count)
    }

    #[inline(always)]
    fn start(&self, state: u32) -> (u64, bool) {
        let entry = self.starts.get(state.into());
        (self.groups[(state / GROUP) as usize] + entry / 2, (entry % 2 == 1) | self.stays_anywhere)
    }

    /// A state's edges without the first `skipped`. If a run can stay there, the last leads to the state itself.
    #[inline(always)]
    pub fn edges(&self, state: u32, skipped: u32) -> impl Iterator<Item = Edge> {
        let ((start, stays), (end, _)) = (self.start(state), self.start(state + 1));
        (start + u64::from(skipped)..end + u64::from(stays)).map(move |index| {
            let edge = if index < end { self.edges.get(index) } else { u64::from(state) << self.label_bits };
            Edge { target: (edge >> self.label_bits) as u32, label: (edge & ((1 << self.label_bits) - 1)) as u32 }
        })
    }

    pub fn enables(&self, state: u32, label: u32) -> bool {
        self.edges(state, 0).any(|edge| edge.label == label)
    }

    #[inline(always)]
    pub fn prefetch_position(&self, state: u32) {
        self.starts.prefetch(state.into());
        crate::store::prefetch(&self.groups, (state / GROUP) as usize);
    }

    #[inline(always)]
    pub fn prefetch_edges(&self, state: u32) {
        self.edges.prefetch(self.start(state).0);
        self.edges.prefetch(self.start(state + 1).0);
    }
}

struct RowBuilder<'a, 's> {
    logged: &'a Logged<'s>,
    numbering: &'a Numbering,
    labels: &'a Labels,
    label_bits: u32,
    buffers: Buffers,
}

/// For one batch. A *source* is a state's index in the batch.
#[derive(Default)]
struct Buffers {
    steps: Vec<u64>,
    /// For each step that gets an edge: its source and event, its successor, and that one's number.
    origins: Vec<(u32, Event)>,
    successors: Vec<u64>,
    numbers: Vec<u32>,
    /// By source.
    stays: Vec<bool>,
    ends: Vec<u32>,
    edges: Vec<(Event, u32)>,
    /// By a target's low bits: the last state of the shard that got an edge to such a target, and that target.
    recent: Vec<(u32, u32)>,
}

impl RowBuilder<'_, '_> {
    fn shard(&mut self, states: &[u64], batch_size: usize, wanted: impl Fn(u32) -> bool) -> Outcome<Rows> {
        let words = self.logged.keyer.words;
        let mut rows = Rows { edges: Vec::new(), lengths: vec![(0, false); states.len() / words] };
        let chosen: Vec<u32> = (0..rows.lengths.len() as u32).filter(|index| wanted(*index)).collect();
        let mut batch = Vec::new();
        // Equal batches, since a small last one would leave most lanes of a circuit empty.
        for indices in chosen.chunks(chosen.len().div_ceil(chosen.len().div_ceil(batch_size).max(1)).max(1)) {
            self.logged.keep_limits(0)?;
            batch.clear();
            batch.extend(indices.iter().flat_map(|index| &states[*index as usize * words..][..words]));
            self.expand(&batch)?;
            self.add_rows(indices, &mut rows);
        }
        Ok(rows)
    }

    /// Fills `origins`, `numbers` and `stays`.
    fn expand(&mut self, batch: &[u64]) -> Outcome<()> {
        let (logged, words) = (self.logged, self.logged.keyer.words);
        let mut flags = vec![0; logged.plan.watch.flag_words()];
        self.buffers.steps.clear();
        logged.worker().labelled_steps(batch, words, &mut self.buffers.steps, &mut flags);
        for_width!(words, self.sift(batch));
        if !logged.plan.reductions.is_empty() {
            logged.worker().reduce(&mut self.buffers.successors, true);
        }
        self.numbering.numbers(&mut self.buffers.successors, &mut self.buffers.numbers)?;
        if self.breaks_off(&flags) { self.add_broken_steps(batch) } else { Ok(()) }
    }

    /// Separates the steps that need an edge from those that only let a run stay.
    fn sift<const W: usize>(&mut self, batch: &[u64]) {
        let (words, Buffers { steps, origins, successors, stays, .. }) =
            (self.logged.keyer.width::<W>(), &mut self.buffers);
        let (count, mut kept) = (steps.len() / (words + 1), 0);
        origins.resize(count, (0, Event(0)));
        successors.resize(count * words, 0);
        stays.clear();
        stays.resize(batch.len() / words, false);
        // Every step is written and only some are kept, since a branch here could not be predicted.
        for step in steps.chunks_exact(words + 1) {
            let (source, event) = ((step[words] >> 32) as usize, Event(step[words] as u32));
            let is_idle = (step[..words] == batch[source * words..][..words]) & !self.labels.keeps_idle(event);
            stays[source] |= is_idle;
            origins[kept] = (source as u32, event);
            successors[kept * words..][..words].copy_from_slice(&step[..words]);
            kept += usize::from(!is_idle);
        }
        origins.truncate(kept);
        successors.truncate(kept * words);
    }

    fn breaks_off(&self, flags: &[u64]) -> bool {
        let mut findings = self.logged.plan.watch.findings().iter().enumerate();
        findings.any(|(flag, found)| matches!(found, Finding::StepFault | Finding::Endless(_)) && has_flag(flags, flag))
    }

    /// An engine tells only that some step broke off. The interpreter tells which events have no successor although
    /// their condition is not false.
    fn add_broken_steps(&mut self, batch: &[u64]) -> Outcome<()> {
        let (logged, words, nothing) = (self.logged, self.logged.keyer.words, Watch::default());
        let (model, mut worker) = (logged.model, logged.worker());
        let mut interpreter = Interpreter::new(model, &nothing);
        for (state, source) in batch.chunks_exact(words).zip(0..) {
            let expansion = worker.expand(state);
            if !self.breaks_off(expansion.flags) {
                continue;
            }
            logged.keep_limits(0)?;
            let (state, finished) = (model.unpack(state), Vec::from_iter(expansion.labelled(words).map(|step| step.0)));
            for event in model.events().filter(|event| finished.binary_search(event).is_err()) {
                if !matches!(interpreter.enabled(event, &state), Ok(false)) {
                    self.buffers.origins.push((source, event));
                    self.buffers.numbers.push(logged.states as u32);
                }
            }
        }
        Ok(())
    }

    /// Groups the batch's edges by source, in the order of their events, so that the graph does not depend on the engine.
    fn add_rows(&mut self, indices: &[u32], rows: &mut Rows) {
        let Buffers { origins, numbers, stays, ends, edges, recent, .. } = &mut self.buffers;
        ends.clear();
        ends.resize(indices.len() + 1, 0);
        origins.iter().for_each(|(source, _)| ends[*source as usize + 1] += 1);
        (1..ends.len()).for_each(|source| ends[source] += ends[source - 1]);
        edges.resize(origins.len(), (Event(0), 0));
        for ((source, event), target) in origins.iter().zip(numbers) {
            edges[ends[*source as usize] as usize] = (*event, *target);
            ends[*source as usize] += 1;
        }
        recent.resize(RECENT_TARGETS, (u32::MAX, 0));
        let (mut start, mut kept) = (0, rows.edges.len());
        rows.edges.resize(kept + edges.len(), 0);
        for ((index, end), stays) in indices.iter().zip(ends).zip(stays) {
            let (row, before) = (&mut edges[start..*end as usize], kept);
            row.sort_unstable_by_key(|(event, _)| *event);
            for (_, target) in row.iter().filter(|(event, _)| self.labels.of(*event) != UNLABELLED) {
                recent[*target as usize % RECENT_TARGETS] = (*index, *target);
            }
            for (event, target) in &*row {
                let (label, slot) = (self.labels.of(*event), &mut recent[*target as usize % RECENT_TARGETS]);
                let is_repeated = std::mem::replace(slot, (*index, *target)) == (*index, *target);
                rows.edges[kept] = u64::from(*target) << self.label_bits | u64::from(label);
                kept += usize::from((label != UNLABELLED) | !is_repeated);
            }
            // A run stays in a dead end too.
            rows.lengths[*index as usize] = ((kept - before) as u32, *stays || row.is_empty());
            start = *end as usize;
        }
        rows.edges.truncate(kept);
    }
}
