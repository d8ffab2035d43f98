//! The dependence graph of a run: what was done, and what each deed read.

use std::collections::BTreeSet;

use crate::interpret::sweeps::Firing;
use crate::model::ir::TableId;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Deed {
    /// A variable had its value from the start.
    Initial,
    /// The step's action was enabled and taken.
    Action,
    /// An assignment changed this slot of the state.
    Assignment(usize),
    Rule(TableId, Firing),
}

/// A node reads only nodes that were made before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct NodeId(u32);

/// What a constant depends on.
pub const NOTHING: NodeId = NodeId(0);

struct Node {
    step: usize,
    /// `None` for a node that only joins two others.
    deed: Option<Deed>,
    reads: [NodeId; 2],
}

pub struct Graph {
    nodes: Vec<Node>,
    /// The step that new nodes belong to.
    pub step: usize,
}

impl Graph {
    pub fn new(step: usize) -> Self {
        Self { nodes: vec![Node { step, deed: None, reads: [NOTHING; 2] }], step }
    }

    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    fn push(&mut self, deed: Option<Deed>, reads: [NodeId; 2]) -> NodeId {
        self.nodes.push(Node { step: self.step, deed, reads });
        NodeId(self.nodes.len() as u32 - 1)
    }

    pub fn record(&mut self, deed: Deed, reads: [NodeId; 2]) -> NodeId {
        self.push(Some(deed), reads)
    }

    /// A node that depends on both.
    pub fn join(&mut self, a: NodeId, b: NodeId) -> NodeId {
        if a == b || a == NOTHING || b == NOTHING { a.max(b) } else { self.push(None, [a, b]) }
    }

    fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id.0 as usize]
    }

    pub fn deed(&self, id: NodeId) -> Option<(usize, Deed)> {
        self.node(id).deed.map(|deed| (self.node(id).step, deed))
    }

    /// The deeds at which a walk back from `starts` ends, if it goes on through joins and the deeds that it `passes`.
    fn frontier(&self, starts: &[NodeId], passes: impl Fn(Deed) -> bool) -> BTreeSet<NodeId> {
        let (mut seen, mut pending, mut found) = (BTreeSet::new(), starts.to_vec(), BTreeSet::new());
        while let Some(id) = pending.pop() {
            match self.node(id).deed {
                Some(deed) if !passes(deed) => drop(found.insert(id)),
                _ if seen.insert(id) => pending.extend(self.node(id).reads),
                _ => {}
            }
        }
        found
    }

    /// The deeds that a value was computed from.
    pub fn deeds_behind(&self, value: NodeId) -> BTreeSet<NodeId> {
        self.frontier(&[value], |_| false)
    }

    pub fn rules_behind(&self, deed: NodeId) -> BTreeSet<NodeId> {
        let mut found = self.frontier(&self.node(deed).reads, |deed| matches!(deed, Deed::Assignment(_)));
        found.retain(|id| matches!(self.node(*id).deed, Some(Deed::Rule(..))));
        found
    }

    /// Every node that `last` depends on, with the fewest changes of step on a path to it.
    pub fn distances_from(&self, last: NodeId) -> Vec<(NodeId, usize)> {
        let mut distances = vec![usize::MAX; last.0 as usize + 1];
        distances[last.0 as usize] = usize::from(self.node(last).step != self.step);
        for index in (1..distances.len()).rev() {
            let (node, distance) = (&self.nodes[index], distances[index]);
            for read in node.reads {
                let known = &mut distances[read.0 as usize];
                *known = distance.saturating_add(usize::from(self.node(read).step != node.step)).min(*known);
            }
        }
        (0..).map(NodeId).zip(distances).filter(|(_, distance)| *distance != usize::MAX).collect()
    }
}
