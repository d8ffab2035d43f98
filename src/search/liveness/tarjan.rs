//! Strongly connected components, by Tarjan's algorithm ("Depth-first search and linear graph algorithms", 1972).
//!
//! A depth-first search keeps the nodes whose component is not yet known on a stack. Each such *open* node is marked with
//! the lowest place on that stack that it is known to reach. A node that still has its own place when all its successors
//! are done is the first of a component, which consists of it and all nodes above it.
//!
//! Paths can be millions of nodes long, so there is no recursion. As in Pearce, "A space-efficient algorithm for finding
//! strongly connected components" (2016), one number for each node serves first as this mark and then as the result.

/// The mark of a node that the search has not met.
pub const UNSEEN: u32 = 0;

/// The search offers to stop after so many steps.
const STEPS_BETWEEN_PAUSES: u32 = 1 << 14;

/// The way back is known, so unlike the way forward its memory can be asked for early.
const RETURNS_AHEAD: usize = 4;

pub trait Digraph {
    type Stop;

    fn mark(&self, node: u32) -> u32;

    fn set_mark(&mut self, node: u32, mark: u32);

    /// Offers `wanted` a node's successors in order, leaving out those of its first `skipped` edges. Returns the first
    /// that is wanted, with the number of edges before its own.
    fn find_successor(&self, node: u32, skipped: u32, wanted: impl FnMut(u32) -> bool) -> Option<(u32, u32)>;

    /// A hint that the node's successors are needed next.
    fn prefetch(&self, _node: u32) {}

    /// A hint that these nodes are needed soon, in this order and a few steps apart.
    fn prefetch_upcoming(&self, _nodes: [u32; 3]) {}

    /// A chance to stop. The search's stacks take `bytes`.
    fn pause(&self, bytes: usize) -> Result<(), Self::Stop>;
}

#[derive(Default)]
pub struct Tarjan {
    open: Vec<u32>,
    /// The depth-first path: each node's index in `open`, and how many of its edges are done.
    path: Vec<(u32, u32)>,
    steps: u32,
}

impl Tarjan {
    /// Calls `complete` with each new component that `root` reaches, after all the components that it reaches itself.
    ///
    /// `complete` must give each member a mark above the number of nodes that can still be opened. When it is called, a
    /// member's successor is a member if and only if it has no such mark yet.
    pub fn search<G: Digraph>(
        &mut self,
        graph: &mut G,
        root: u32,
        mut complete: impl FnMut(&mut G, &[u32]) -> Result<(), G::Stop>,
    ) -> Result<(), G::Stop> {
        if graph.mark(root) == UNSEEN {
            self.enter(graph, root);
        }
        while let Some((index, done)) = self.path.last_mut() {
            let (index, node) = (*index as usize, self.open[*index as usize]);
            let mut lowest = graph.mark(node);
            let unseen = graph.find_successor(node, *done, |next| {
                let mark = graph.mark(next);
                lowest = if mark == UNSEEN { lowest } else { lowest.min(mark) };
                mark == UNSEEN
            });
            graph.set_mark(node, lowest);
            if let Some((edges_before, next)) = unseen {
                // This edge is looked at again when `next` is done, to take over its mark.
                *done = edges_before;
                self.enter(graph, next);
                graph.prefetch(next);
            } else {
                self.path.pop();
                if let Some(ahead) = self.path.last_chunk::<{ 3 * RETURNS_AHEAD }>() {
                    graph.prefetch_upcoming([2, 1, 0].map(|stage| self.open[ahead[stage * RETURNS_AHEAD].0 as usize]));
                }
                if lowest as usize == index + 1 {
                    complete(graph, &self.open[index..])?;
                    self.open.truncate(index);
                }
            }
            self.steps = (self.steps + 1) % STEPS_BETWEEN_PAUSES;
            if self.steps == 0 {
                graph.pause(size_of_val(&self.open[..]) + size_of_val(&self.path[..]))?;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn enter(&mut self, graph: &mut impl Digraph, node: u32) {
        self.path.push((self.open.len() as u32, 0));
        self.open.push(node);
        graph.set_mark(node, self.open.len() as u32);
    }
}
