//! `cargo bench --bench components`: our strongly connected components beside `petgraph`'s, on the same stored edges.
//!
//! Run it under `time -v` with the filter `ours` or `petgraph` to see the memory of each.

#[path = "../src/search/liveness/tarjan.rs"]
mod tarjan;

use petgraph::csr::Csr;
use tarjan::{Digraph, Tarjan, UNSEEN};

/// Three counters that go round, as in a model's state graph: one component, with a depth-first path through all of it.
const SIDE: u32 = 128;

/// `petgraph` recurses once for each node of the path.
const STACK_BYTES: usize = 1 << 30;

fn main() {
    std::thread::Builder::new().stack_size(STACK_BYTES).spawn(divan::main).expect("a thread").join().expect("no panic");
}

fn counters() -> Csr {
    let step = |node: u32, unit: u32| node - node / unit % SIDE * unit + (node / unit + 1) % SIDE * unit;
    let mut edges: Vec<(u32, u32)> =
        (0..SIDE.pow(3)).flat_map(|node| [1, SIDE, SIDE * SIDE].map(|unit| (node, step(node, unit)))).collect();
    edges.sort_unstable();
    Csr::from_sorted_edges(&edges).expect("the edges are sorted")
}

struct Marked<'a> {
    graph: &'a Csr,
    marks: Vec<u32>,
}

impl Digraph for Marked<'_> {
    type Stop = std::convert::Infallible;

    fn mark(&self, node: u32) -> u32 {
        self.marks[node as usize]
    }

    fn set_mark(&mut self, node: u32, mark: u32) {
        self.marks[node as usize] = mark;
    }

    fn find_successor(&self, node: u32, skipped: u32, mut wanted: impl FnMut(u32) -> bool) -> Option<(u32, u32)> {
        (skipped..)
            .zip(self.graph.neighbors_slice(node)[skipped as usize..].iter().copied())
            .find(|(_, next)| wanted(*next))
    }

    fn pause(&self, _bytes: usize) -> Result<(), Self::Stop> {
        Ok(())
    }
}

#[divan::bench(sample_count = 3)]
fn ours(bencher: divan::Bencher) {
    let graph = counters();
    bencher.bench_local(|| {
        let (mut marked, mut sizes) = (Marked { graph: &graph, marks: vec![UNSEEN; graph.node_count()] }, Vec::new());
        let Ok(()) = Tarjan::default().search(&mut marked, 0, |marked, members| {
            members.iter().for_each(|member| marked.set_mark(*member, u32::MAX));
            sizes.push(members.len());
            Ok(())
        });
        assert_eq!(sizes, [graph.node_count()]);
    });
}

#[divan::bench(sample_count = 3)]
fn petgraph(bencher: divan::Bencher) {
    let graph = counters();
    bencher.bench_local(|| {
        let mut sizes = Vec::new();
        petgraph::algo::TarjanScc::new().run(&graph, |members| sizes.push(members.len()));
        assert_eq!(sizes, [graph.node_count()]);
    });
}
