//! From a lasso of numbered nodes to the model's own states and events. The graph keeps neither, so the engine follows
//! the lasso from its first state.

use std::collections::{BTreeMap, BTreeSet};

use super::fairness::{Labels, UNLABELLED};
use super::lasso::{Hop, Outline};
use super::logged::Logged;
use super::numbering::Numbering;
use super::product::Product;
use super::{Outcome, internal_error};
use crate::model::Event;
use crate::model::temporal::Strength;

/// An infinite run that violates a liveness property.
#[derive(Clone, Debug)]
pub struct Lasso {
    /// A shortest path, as packed and reduced states, to the state from which the automaton followed the run.
    pub prefix: Vec<Vec<u64>>,
    /// From the first state of the prefix on.
    pub events: Vec<Event>,
    /// The state after this many events is also the last. If no event follows it, it is a dead end.
    pub cycle_from: usize,
    /// Events that the cycle never takes, each with the weakest fairness that would therefore forbid the cycle.
    pub ruled_out_by: Vec<(Strength, Event)>,
}

struct Step {
    event: Event,
    /// Packed and reduced.
    successor: Vec<u64>,
    number: u32,
}

/// A node of the cycle.
struct Visit {
    node: u32,
    /// Each event that has a successor there, with that one's number.
    steps: Vec<(Event, u32)>,
    /// The events that the run takes from there. The last leads on, unless the node's state stays the same.
    taken: Vec<Event>,
}

pub struct Follower<'a, 's> {
    logged: &'a Logged<'s>,
    numbering: &'a Numbering,
}

impl<'a, 's> Follower<'a, 's> {
    pub fn new(logged: &'a Logged<'s>, numbering: &'a Numbering) -> Self {
        Self { logged, numbering }
    }

    /// Packed and reduced, and their numbers.
    pub fn initial_states(&self) -> Outcome<(Vec<Vec<u64>>, Vec<u32>)> {
        self.reduced_and_numbered(self.logged.model.initial_states.concat())
    }

    fn reduced_and_numbered(&self, mut states: Vec<u64>) -> Outcome<(Vec<Vec<u64>>, Vec<u32>)> {
        self.logged.worker().reduce(&mut states, true);
        let (reduced, mut numbers) =
            (states.chunks_exact(self.logged.keyer.words).map(<[u64]>::to_vec).collect(), Vec::new());
        self.numbering.numbers(&mut states, &mut numbers)?;
        Ok((reduced, numbers))
    }

    fn steps(&self, state: &[u64]) -> Outcome<Vec<Step>> {
        self.logged.keep_limits(0)?;
        let (mut events, mut successors) = (Vec::new(), Vec::new());
        for (event, successor) in self.logged.worker().expand(state).labelled(self.logged.keyer.words) {
            events.push(event);
            successors.extend_from_slice(successor);
        }
        let (successors, numbers) = self.reduced_and_numbered(successors)?;
        let steps = events.into_iter().zip(successors).zip(numbers);
        Ok(steps.map(|((event, successor), number)| Step { event, successor, number }).collect())
    }

    pub fn lasso(
        &self,
        product: &Product,
        labels: &Labels,
        fair: &BTreeMap<Event, Strength>,
        prefix: Vec<Vec<u64>>,
        outline: &Outline,
    ) -> Outcome<Lasso> {
        let missing = || internal_error("a step of a lasso cannot be generated again");
        let mut events = Vec::new();
        for pair in prefix.windows(2) {
            events.push(self.steps(&pair[0])?.iter().find(|step| step.successor == pair[1]).ok_or_else(missing)?.event);
        }
        let (mut state, mut node) = (prefix[prefix.len() - 1].clone(), outline.start);
        let mut follow = |hop: &Hop| {
            let (steps, target) = (self.steps(&state)?, product.split(hop.node).0);
            let mut visit =
                Visit { node, steps: steps.iter().map(|step| (step.event, step.number)).collect(), taken: Vec::new() };
            // Where only the automaton moves, the run needs no step.
            if hop.label != UNLABELLED || target != product.split(node).0 {
                let fits =
                    |step: &Step| step.number == target && [UNLABELLED, labels.of(step.event)].contains(&hop.label);
                let step = steps.into_iter().find(fits).ok_or_else(missing)?;
                visit.taken.push(step.event);
                state = step.successor;
            }
            node = hop.node;
            Ok(visit)
        };
        for hop in &outline.stem {
            events.extend(follow(hop)?.taken);
        }
        let mut cycle = outline.cycle.iter().map(follow).collect::<Outcome<Vec<Visit>>>()?;
        self.add_idle_steps(&mut cycle, product, labels, fair)?;
        let cycle_from = events.len();
        events.extend(cycle.iter().flat_map(|visit| &visit.taken));
        let ruled_out_by = if outline.can_escape { neglected(&cycle, product) } else { Vec::new() };
        Ok(Lasso { prefix, events, cycle_from, ruled_out_by })
    }

    /// The graph has no edge for a step that changes nothing. Adds those that fairness demands, and one if the cycle
    /// would otherwise be empty although it is no dead end.
    fn add_idle_steps(
        &self,
        cycle: &mut [Visit],
        product: &Product,
        labels: &Labels,
        fair: &BTreeMap<Event, Strength>,
    ) -> Outcome<()> {
        let mut idle_at = BTreeMap::new();
        for (index, visit) in cycle.iter().enumerate().rev() {
            let idle = visit.steps.iter().filter(|(_, number)| *number == product.split(visit.node).0);
            idle_at.extend(idle.map(|(event, _)| (*event, index)));
        }
        let taken = taken(cycle);
        for (event, index) in
            idle_at.iter().rev().filter(|(event, _)| fair.contains_key(event) && !taken.contains(event))
        {
            self.logged.keep_limits(0)?;
            let breaks_off = |visit: &Visit| product.graph.enables(product.split(visit.node).0, labels.of(*event));
            if cycle.iter().all(|visit| visit.enables(*event) || breaks_off(visit)) {
                cycle[*index].taken.insert(0, *event);
            }
        }
        if cycle.iter().all(|visit| visit.taken.is_empty()) {
            cycle[0].taken.extend(idle_at.keys().next());
        }
        Ok(())
    }
}

impl Visit {
    fn enables(&self, event: Event) -> bool {
        self.steps.binary_search_by_key(&event, |(event, _)| *event).is_ok()
    }
}

fn taken(cycle: &[Visit]) -> BTreeSet<Event> {
    cycle.iter().flat_map(|visit| &visit.taken).copied().collect()
}

/// The events that the cycle could take and never does, each with the fairness that would force it. If some of them end
/// the violation at once, only those.
fn neglected(cycle: &[Visit], product: &Product) -> Vec<(Strength, Event)> {
    let (taken, mut moving, mut escaping) = (taken(cycle), BTreeSet::new(), BTreeSet::new());
    for visit in cycle {
        let (state, phase) = product.split(visit.node);
        for (event, target) in visit.steps.iter().filter(|(event, target)| *target != state && !taken.contains(event)) {
            let is_doomed = product.entered(phase, *target).any(|node| product.is_doomed(node));
            if is_doomed { &mut moving } else { &mut escaping }.insert(*event);
        }
    }
    let strength =
        |event| if cycle.iter().all(|visit| visit.enables(event)) { Strength::Weak } else { Strength::Strong };
    let chosen = if escaping.is_empty() { moving } else { escaping };
    let mut neglected: Vec<(Strength, Event)> = chosen.into_iter().map(|event| (strength(event), event)).collect();
    neglected.sort_unstable();
    neglected
}
