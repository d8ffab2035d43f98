//! A short way from a doomed node into a trap, and a cycle there that is fair and keeps the automaton's promises.

use super::fairness::{Census, UNLABELLED};
use super::graph::Edge;
use super::packed::{Packed, bits_for};
use super::product::Product;
use super::tarjan::Digraph;
use super::{Outcome, internal_error};
use crate::model::temporal::Strength;

/// The clock is read after so many nodes.
const NODES_BETWEEN_PAUSES: usize = 1 << 14;

/// A step to a node, by the fair event with this label, or by any event if it has none.
#[derive(Clone, Copy)]
pub struct Hop {
    pub node: u32,
    pub label: u32,
}

/// A lasso in the product.
pub struct Outline {
    pub start: u32,
    pub stem: Vec<Hop>,
    pub cycle: Vec<Hop>,
    /// Whether some run could leave the cycle and escape this violation.
    pub can_escape: bool,
}

pub fn outline(product: &Product, start: u32) -> Outcome<Outline> {
    product.pause(product.nodes as usize * size_of::<u32>())?;
    let mut paths = Paths { product, parents: Packed::new(product.nodes.into(), bits_for(product.nodes.into()))? };
    let is_doomed = |node: u32| product.is_doomed(node);
    let stem = paths.certain(start, is_doomed, |node| product.trap(node).is_some())?;
    let entry = stem.last().map_or(start, |hop| hop.node);
    let cycle = paths.cycle(entry)?;
    let has_escape = |node: u32| {
        let (state, phase) = product.split(node);
        let mut targets = product.graph.edges(state, 0).map(|edge| edge.target);
        targets.any(|target| target < product.graph.states && !product.entered(phase, target).any(is_doomed))
    };
    let is_hopeless = product.is_recovery || product.automaton.is_satisfied(product.split(entry).1);
    let can_escape = !is_hopeless && paths.shortest(entry, is_doomed, has_escape)?.is_some();
    Ok(Outline { start, stem, cycle, can_escape })
}

struct Paths<'a, 's> {
    product: &'a Product<'a, 's>,
    /// By node, one more than the node from which the search reached it. All zero between searches.
    parents: Packed,
}

impl Paths<'_, '_> {
    /// Extends a path within the trap until it owes nothing, and closes it. The way back may pass a state that enables a
    /// strongly fair event, and then it goes round again. Each detour pays one debt for good, so this ends.
    fn cycle(&mut self, entry: u32) -> Outcome<Vec<Hop>> {
        let product = self.product;
        let inside = |node: u32| product.trap(node) == product.trap(entry);
        let (mut cycle, mut nodes) = (Vec::<Hop>::new(), vec![entry]);
        let mut census = Census::new(product.strengths.len());
        self.count(entry, &mut census);
        loop {
            let end = nodes[nodes.len() - 1];
            let hops = if let Some(promise) = product.broken_promise(&nodes) {
                self.certain(end, inside, |node| !product.has_promise(node, promise))?
            } else if let Some((label, strength)) = census.starved(nodes.len(), product.strengths).min() {
                let is_excused =
                    |node| strength == Strength::Weak && !product.graph.enables(product.split(node).0, label);
                self.up_to_hop(end, inside, is_excused, |edge, next| edge.label == label && inside(next))?
            } else if cycle.is_empty() || end != entry {
                self.up_to_hop(end, inside, |_| false, |_, next| next == entry)?
            } else {
                return Ok(cycle);
            };
            for hop in hops {
                census.take(hop.label);
                self.count(hop.node, &mut census);
                nodes.push(hop.node);
                cycle.push(hop);
            }
        }
    }

    fn count(&self, node: u32, census: &mut Census) {
        census.next_state();
        self.product.graph.edges(self.product.split(node).0, 0).for_each(|edge| census.enable(edge.label));
    }

    /// The first step from a node that is `wanted`.
    fn hop(&self, from: u32, wanted: impl Fn(Edge, u32) -> bool) -> Option<Hop> {
        let (edge, node) = self.product.successors(from).find(|(edge, next)| wanted(*edge, *next))?;
        Some(Hop { node, label: self.product.strengths[edge.label as usize].map_or(UNLABELLED, |_| edge.label) })
    }

    /// A shortest path that ends with a `wanted` step, or in a node that `suffices`.
    fn up_to_hop(
        &mut self,
        from: u32,
        allowed: impl Fn(u32) -> bool,
        suffices: impl Fn(u32) -> bool,
        wanted: impl Fn(Edge, u32) -> bool,
    ) -> Outcome<Vec<Hop>> {
        let product = self.product;
        let has_step = |node: u32| product.successors(node).any(|(edge, next)| wanted(edge, next));
        let mut hops = self.certain(from, allowed, |node| suffices(node) || has_step(node))?;
        hops.extend(self.hop(hops.last().map_or(from, |hop| hop.node), wanted));
        Ok(hops)
    }

    /// A shortest path that the marks guarantee.
    fn certain(&mut self, from: u32, allowed: impl Fn(u32) -> bool, wanted: impl Fn(u32) -> bool) -> Outcome<Vec<Hop>> {
        self.shortest(from, allowed, wanted)?.ok_or_else(|| internal_error("a doomed state has no lasso"))
    }

    /// A shortest path through `allowed` nodes to a `wanted` one, by breadth-first search.
    fn shortest(
        &mut self,
        from: u32,
        allowed: impl Fn(u32) -> bool,
        wanted: impl Fn(u32) -> bool,
    ) -> Outcome<Option<Vec<Hop>>> {
        let product = self.product;
        let (mut queue, mut head) = (vec![from], 0);
        self.parents.set(from.into(), u64::from(from) + 1);
        while let Some(node) = queue.get(head).copied().filter(|node| !wanted(*node)) {
            if head.is_multiple_of(NODES_BETWEEN_PAUSES) {
                product.pause(self.parents.bytes_for(product.nodes.into()) as usize + size_of_val(&queue[..]))?;
            }
            for (_, next) in product.successors(node) {
                if self.parents.get(next.into()) == 0 && allowed(next) {
                    self.parents.set(next.into(), u64::from(node) + 1);
                    queue.push(next);
                }
            }
            head += 1;
        }
        let path = queue.get(head).map(|found| {
            let parent = |node: &u32| (*node != from).then(|| self.parents.get((*node).into()) as u32 - 1);
            let nodes: Vec<u32> = std::iter::successors(Some(*found), parent).collect();
            nodes.windows(2).rev().filter_map(|pair| self.hop(pair[1], |_, next| next == pair[0])).collect()
        });
        queue.iter().for_each(|node| self.parents.set((*node).into(), 0));
        Ok(path)
    }
}
