//! The product of the state graph and an automaton, and the search for its traps.
//!
//! A *node* is a state together with the automaton's state after reading it. Its edges are never stored: they follow
//! from the state's edges and the automaton's moves. A node is *doomed* if a violating run can go on from it, and
//! *clear* if none can.

use std::sync::atomic::{AtomicU64, Ordering};

use super::automaton::Automaton;
use super::fairness::Census;
use super::graph::{Edge, Graph};
use super::letters::Letters;
use super::logged::Logged;
use super::packed::{Packed, bits_for};
use super::tarjan::{Digraph, Tarjan, UNSEEN};
use super::{Outcome, Undecided};
use crate::model::temporal::Strength;

/// The clock is read after so many members of a component.
const MEMBERS_BETWEEN_PAUSES: usize = 1 << 14;

pub const PREFETCH_DISTANCE: usize = 8;

pub struct Product<'a, 's> {
    logged: &'a Logged<'s>,
    pub graph: &'a Graph,
    letters: &'a Letters,
    pub automaton: &'a Automaton,
    /// By label.
    pub strengths: &'a [Option<Strength>],
    /// For `recoverable`: a node is doomed only if *no* path leads out of the automaton's reach.
    pub is_recovery: bool,
    /// The automaton is a filter. The states that it cannot read are then marked as clear beforehand, and following an
    /// edge needs no letter.
    pub is_filter: bool,
    pub nodes: u32,
    /// By node. Open nodes count up from 1. Finished ones count down from the top: `clear()`, then `doomed()`, then one
    /// mark for each trap. A node is never both open and in a trap, so the two cannot meet.
    marks: Packed,
    /// A bit for each node that is clear, which overrules its entry in `marks`. These few bytes stay in the caches.
    clear_bits: Vec<AtomicU64>,
    lowest_finished: u32,
    census: Census,
}

/// What the edges of a component's members show.
struct Exits {
    is_cyclic: bool,
    reaches_doomed: bool,
    /// Some edge leads to a clear node, or to a state that the automaton cannot read.
    reaches_clear: bool,
}

/// Whether a fair run that the automaton accepts can stay in a component.
enum Shelter {
    None,
    Whole,
    /// Only a cycle that avoids the states which enable these strongly fair labels can.
    Without(Vec<u32>),
}

impl<'a, 's> Product<'a, 's> {
    pub fn new(
        logged: &'a Logged<'s>,
        graph: &'a Graph,
        letters: &'a Letters,
        automaton: &'a Automaton,
        strengths: &'a [Option<Strength>],
        is_recovery: bool,
    ) -> Outcome<Self> {
        // One more node stands for the target of the steps that break off, and two more marks are needed.
        let nodes = u64::from(graph.states) * automaton.states() as u64 + 1;
        let nodes = u32::try_from(nodes + 2).map_err(|_| Undecided::TooLarge)? - 2;
        let bits = bits_for(u64::from(nodes) + 2);
        logged.keep_limits(graph.bytes() + u64::from(nodes) * u64::from(bits) / 8)?;
        let (marks, is_filter) = (Packed::new(nodes.into(), bits)?, automaton.is_filter());
        let is_barred = |node: u64| node < nodes.into() && automaton.moves(0, letters.of(node as u32)).is_empty();
        let barred =
            |word: u32| (0..64).fold(0, |bits, bit| bits | u64::from(is_barred(64 * u64::from(word) + bit)) << bit);
        let clear_bits =
            (0..nodes.div_ceil(64)).map(|word| AtomicU64::new(if is_filter { barred(word) } else { 0 })).collect();
        let (lowest_finished, census) = (nodes + 1, Census::new(strengths.len()));
        Ok(Self {
            logged,
            graph,
            letters,
            automaton,
            strengths,
            is_recovery,
            is_filter,
            nodes,
            marks,
            clear_bits,
            lowest_finished,
            census,
        })
    }

    fn clear(&self) -> u32 {
        self.nodes + 2
    }

    fn doomed(&self) -> u32 {
        self.nodes + 1
    }

    #[inline(always)]
    pub fn is_clear(&self, node: u32) -> bool {
        self.clear_bits[node as usize / 64].load(Ordering::Relaxed) >> (node % 64) & 1 == 1
    }

    /// For any thread, while no search is under way.
    pub fn set_clear(&self, node: u32) {
        self.clear_bits[node as usize / 64].fetch_or(1 << (node % 64), Ordering::Relaxed);
    }

    #[inline(always)]
    pub fn is_doomed(&self, node: u32) -> bool {
        (self.lowest_finished..=self.doomed()).contains(&self.mark(node))
    }

    /// A number that the node shares with the others of its trap, if it is in one.
    pub fn trap(&self, node: u32) -> Option<u32> {
        Some(self.mark(node)).filter(|mark| (self.lowest_finished..self.doomed()).contains(mark))
    }

    #[inline(always)]
    fn node(&self, state: u32, phase: u32) -> u32 {
        phase * self.graph.states + state
    }

    /// A node's state, and the automaton's state there, which is its *phase*.
    #[inline(always)]
    pub fn split(&self, node: u32) -> (u32, u32) {
        if node < self.graph.states { (node, 0) } else { (node % self.graph.states, node / self.graph.states) }
    }

    /// The nodes that a step to the state `target` leads to.
    #[inline(always)]
    pub fn entered(&self, phase: u32, target: u32) -> impl Iterator<Item = u32> {
        let phases = if self.is_filter { &[0] } else { self.automaton.moves(phase, self.letters.of(target)) };
        phases.iter().map(move |next| self.node(target, *next))
    }

    /// A node's successors, each with the edge that leads there.
    pub fn successors(&self, node: u32) -> impl Iterator<Item = (Edge, u32)> {
        let (state, phase) = self.split(node);
        self.graph.edges(state, 0).flat_map(move |edge| self.entered(phase, edge.target).map(move |next| (edge, next)))
    }

    /// A promise that is open in all these nodes.
    pub fn broken_promise(&self, nodes: &[u32]) -> Option<usize> {
        let mut promises = self.automaton.promises[self.split(nodes[0]).1 as usize].ones();
        promises.find(|promise| nodes.iter().all(|node| self.has_promise(*node, *promise)))
    }

    pub fn has_promise(&self, node: u32, promise: usize) -> bool {
        self.automaton.promises[self.split(node).1 as usize].contains(promise)
    }

    /// The first of the initial `states` in which a violation can start, or go on from the model's history: its index,
    /// and its doomed node.
    pub fn doomed_initial(&mut self, states: &[u32]) -> Outcome<Option<(usize, u32)>> {
        let mut tarjan = Tarjan::default();
        for (index, state) in states.iter().enumerate() {
            for phase in self.automaton.after(self.letters.history.iter().copied().chain([self.letters.of(*state)])) {
                let node = self.node(*state, phase);
                tarjan.search(self, node, Self::settle)?;
                if self.is_doomed(node) {
                    return Ok(Some((index, node)));
                }
            }
        }
        Ok(None)
    }

    /// The nodes in which the automaton can start at this state.
    #[inline(always)]
    pub fn starts(&self, state: u32) -> impl Iterator<Item = u32> {
        self.automaton.starts(self.letters.of(state)).iter().map(move |phase| self.node(state, *phase))
    }

    pub fn doomed_start(&self, state: u32) -> Option<u32> {
        self.starts(state).find(|node| self.is_doomed(*node))
    }

    /// Gives the members of a component their final marks. All that they reach has its own already.
    pub fn settle(&mut self, members: &[u32]) -> Outcome<()> {
        let (exits, traps_before) = (self.examine(members)?, self.lowest_finished);
        let is_doomed = if self.is_recovery { !exits.reaches_clear } else { exits.reaches_doomed };
        match if self.is_recovery && !is_doomed { Shelter::None } else { self.shelter(members, &exits) } {
            Shelter::None => self.mark_all(members, if is_doomed { self.doomed() } else { self.clear() }),
            Shelter::Whole => self.mark_trap(members),
            Shelter::Without(labels) => {
                self.find_inner_traps(members, &labels)?;
                if is_doomed || self.lowest_finished < traps_before {
                    let outside_traps: Vec<u32> =
                        members.iter().copied().filter(|node| !self.is_doomed(*node)).collect();
                    self.mark_all(&outside_traps, self.doomed());
                }
            }
        }
        Ok(())
    }

    /// Splits a component again and again for strong fairness. Marks the traps within it, and all else as clear.
    fn find_inner_traps(&mut self, members: &[u32], starved: &[u32]) -> Outcome<()> {
        let (mut tarjan, mut unsplit) = (Tarjan::default(), vec![self.clear_and_keep_avoiding(members, starved)?]);
        while let Some(nodes) = unsplit.pop() {
            // All other nodes that these reach are finished, so the search stays among them.
            self.mark_all(&nodes, UNSEEN);
            for root in &nodes {
                tarjan.search(self, *root, |product, members| {
                    let exits = product.examine(members)?;
                    match product.shelter(members, &exits) {
                        Shelter::None => product.mark_all(members, product.clear()),
                        Shelter::Whole => product.mark_trap(members),
                        Shelter::Without(labels) => unsplit.push(product.clear_and_keep_avoiding(members, &labels)?),
                    }
                    Ok(())
                })?;
            }
        }
        Ok(())
    }

    /// Marks all members as clear, and returns those that enable none of the sorted `labels`.
    fn clear_and_keep_avoiding(&mut self, members: &[u32], labels: &[u32]) -> Outcome<Vec<u32>> {
        self.mark_all(members, self.clear());
        let avoids = |node: &u32| {
            self.graph.edges(self.split(*node).0, 0).all(|edge| labels.binary_search(&edge.label).is_err())
        };
        let mut kept = Vec::new();
        for piece in members.chunks(MEMBERS_BETWEEN_PAUSES) {
            self.pause(size_of_val(members) + size_of_val(&kept[..]))?;
            kept.extend(piece.iter().copied().filter(avoids));
        }
        Ok(kept)
    }

    /// Goes through the edges of a component whose members are still open, and takes its census.
    fn examine(&mut self, members: &[u32]) -> Outcome<Exits> {
        let mut exits = Exits { is_cyclic: false, reaches_doomed: false, reaches_clear: false };
        let mut census = std::mem::take(&mut self.census);
        census.clear();
        for (index, node) in members.iter().enumerate() {
            if (index + 1).is_multiple_of(MEMBERS_BETWEEN_PAUSES) {
                self.pause(0)?;
            }
            if index + 3 * PREFETCH_DISTANCE < members.len() {
                self.prefetch_upcoming([1, 2, 3].map(|stage| members[index + stage * PREFETCH_DISTANCE]));
            }
            let (state, phase) = self.split(*node);
            census.next_state();
            for edge in self.graph.edges(state, 0) {
                let (mut is_inner, mut is_followed) = (false, false);
                for next in self.entered(phase, edge.target) {
                    let mark = self.mark(next);
                    is_inner |= mark < self.lowest_finished;
                    is_followed |= mark != self.clear();
                    exits.reaches_doomed |= (mark >= self.lowest_finished) & (mark != self.clear());
                }
                exits.is_cyclic |= is_inner;
                exits.reaches_clear |= !is_followed;
                if self.strengths[edge.label as usize].is_some() {
                    census.enable(edge.label);
                    if is_inner {
                        census.take(edge.label);
                    }
                }
            }
        }
        self.census = census;
        Ok(exits)
    }

    /// Judges the component that was examined last.
    fn shelter(&self, members: &[u32], exits: &Exits) -> Shelter {
        let starved = || self.census.starved(members.len(), self.strengths);
        if !exits.is_cyclic
            || starved().any(|(_, strength)| strength == Strength::Weak)
            || self.broken_promise(members).is_some()
        {
            return Shelter::None;
        }
        let mut labels: Vec<u32> = starved().map(|(label, _)| label).collect();
        labels.sort_unstable();
        match (labels.len(), members.len()) {
            (0, _) => Shelter::Whole,
            (_, 1) => Shelter::None,
            _ => Shelter::Without(labels),
        }
    }

    fn mark_trap(&mut self, members: &[u32]) {
        self.lowest_finished -= 1;
        self.mark_all(members, self.lowest_finished);
    }

    fn mark_all(&mut self, nodes: &[u32], mark: u32) {
        let is_clear = mark == self.clear();
        for node in nodes {
            let bits = self.clear_bits[*node as usize / 64].get_mut();
            *bits = *bits & !(1 << (node % 64)) | u64::from(is_clear) << (node % 64);
            if !is_clear {
                self.set_mark(*node, mark);
            }
        }
    }
}

impl Digraph for Product<'_, '_> {
    type Stop = Undecided;

    #[inline(always)]
    fn mark(&self, node: u32) -> u32 {
        if self.is_clear(node) { self.clear() } else { self.marks.get(node.into()) as u32 }
    }

    #[inline(always)]
    fn set_mark(&mut self, node: u32, mark: u32) {
        self.marks.set(node.into(), mark.into());
    }

    #[inline(always)]
    fn find_successor(&self, node: u32, skipped: u32, mut wanted: impl FnMut(u32) -> bool) -> Option<(u32, u32)> {
        let (state, phase) = self.split(node);
        let mut edges = self.graph.edges(state, skipped).zip(skipped..);
        edges.find_map(|(edge, before)| Some((before, self.entered(phase, edge.target).find(|next| wanted(*next))?)))
    }

    #[inline(always)]
    fn prefetch(&self, node: u32) {
        let (state, phase) = self.split(node);
        for edge in self.graph.edges(state, 0) {
            self.marks.prefetch(self.node(edge.target, phase).into());
            // Only one successor is entered now, but most of the others follow soon.
            if edge.target < self.graph.states && !self.is_clear(self.node(edge.target, phase)) {
                self.graph.prefetch_edges(edge.target);
            }
        }
    }

    /// Each stage fetches what the next reads to find its address.
    #[inline(always)]
    fn prefetch_upcoming(&self, [near, middle, far]: [u32; 3]) {
        self.graph.prefetch_position(self.split(far).0);
        self.marks.prefetch(far.into());
        self.graph.prefetch_edges(self.split(middle).0);
        let (state, phase) = self.split(near);
        self.graph.edges(state, 0).for_each(|edge| self.marks.prefetch(self.node(edge.target, phase).into()));
    }

    fn pause(&self, bytes: usize) -> Outcome<()> {
        self.logged.keep_limits(self.graph.bytes() + self.marks.bytes_for(self.nodes.into()) + bytes as u64)
    }
}
