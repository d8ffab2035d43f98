//! The states that a model may be in, given only the events that were seen.

use std::collections::{BTreeMap, HashMap};

use crate::input::Result;
use crate::interpret::{EngineKind, Plan};
use crate::model::{Event, Model, State};
use crate::search::{Graph, Limit, Resources, Search};

/// Nodes of the state graph, in ascending order.
pub type Candidates = Vec<u32>;

/// A model's whole state graph, without reductions, as an observer sees it.
pub struct Tracker<'m> {
    pub model: &'m Model,
    pub graph: Graph,
    /// For each action, whether it happens unseen.
    hidden: Vec<bool>,
}

/// The subset construction. Its first set is the start.
pub struct Determinised {
    pub sets: Vec<Candidates>,
    pub edges: Vec<(usize, Event, usize)>,
}

impl<'m> Tracker<'m> {
    /// The inner error tells why the graph is not complete; `Limit::Decided` stands for more than `most_states`.
    pub fn new(
        model: &'m Model,
        hidden_actions: &[String],
        most_states: u64,
        resources: &Resources,
    ) -> Result<std::result::Result<Self, Limit>> {
        let mut hidden = vec![false; model.actions.len()];
        for name in hidden_actions {
            hidden[model.action_named(name)?.0] = true;
        }
        let plan = Plan { labelled: true, ..Plan::default() };
        let (engine, _) = resources.engine(model, &plan, EngineKind::Jit);
        let mut search = Search::new(model, &plan, &*engine, resources)?;
        let summary = search.run(&|_, states| states > most_states);
        if let Some(limit) = summary.limit.or((summary.states > most_states).then_some(Limit::Decided)) {
            return Ok(Err(limit));
        }
        let graph = search.sorted_states().and_then(|states| Graph::new(model, &*engine, states, resources));
        Ok(graph.map(|graph| Self { model, graph, hidden }))
    }

    pub fn is_hidden(&self, event: Event) -> bool {
        self.hidden[self.model.action_of(event).0]
    }

    pub fn anywhere(&self) -> Candidates {
        self.graph.nodes().collect()
    }

    pub fn at_start(&self) -> Candidates {
        self.with_unseen_steps(self.graph.initial.clone())
    }

    /// Empty if the event fits none of the candidates.
    pub fn after(&self, candidates: &[u32], event: Event) -> Candidates {
        let target = |node: &u32| {
            let edges = self.graph.edges(*node);
            edges.binary_search_by_key(&event, |edge| edge.event).ok().map(|index| edges[index].target)
        };
        self.with_unseen_steps(candidates.iter().filter_map(target).collect())
    }

    fn with_unseen_steps(&self, mut nodes: Vec<u32>) -> Candidates {
        if self.hidden.contains(&true) {
            let (mut is_known, mut pending) = (vec![false; self.graph.nodes().len()], std::mem::take(&mut nodes));
            while let Some(node) = pending.pop() {
                if !std::mem::replace(&mut is_known[node as usize], true) {
                    nodes.push(node);
                    let unseen = self.graph.edges(node).iter().filter(|edge| self.is_hidden(edge.event));
                    pending.extend(unseen.map(|edge| edge.target));
                }
            }
        }
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }

    /// The candidates' states, in the order of their values.
    pub fn states(&self, candidates: &[u32]) -> Vec<State> {
        let mut states: Vec<State> = candidates.iter().map(|node| self.state(*node)).collect();
        states.sort();
        states
    }

    pub fn state(&self, node: u32) -> State {
        self.model.unpack(self.graph.state(node))
    }

    /// The name and value of each stored element on which all candidates agree.
    pub fn certain(&self, candidates: &[u32]) -> Vec<(String, String)> {
        let Some(first) = candidates.first().map(|node| self.graph.state(*node)) else { return Vec::new() };
        let mut differing = vec![0; first.len()];
        for state in candidates.iter().map(|node| self.graph.state(*node)) {
            differing.iter_mut().zip(first.iter().zip(state)).for_each(|(bits, (a, b))| *bits |= a ^ b);
        }
        let model = self.model;
        let (differing, no_bits, first) =
            (model.unpack(&differing), model.unpack(&vec![0; first.len()]), model.unpack(first));
        let agreed = model.entries().into_iter().filter(|entry| !entry.differs(&differing, &no_bits));
        agreed.map(|entry| (entry.name(model, str::to_owned), entry.show(model, &first, str::to_owned))).collect()
    }

    /// `None` if it has more than `most_sets` sets. The empty set is left out.
    pub fn determinised(&self, start: Candidates, most_sets: usize) -> Option<Determinised> {
        let mut numbers = HashMap::from([(start.clone(), 0)]);
        let (mut sets, mut edges, mut from) = (vec![start], Vec::new(), 0);
        while let Some(set) = sets.get(from) {
            let mut targets: BTreeMap<Event, Vec<u32>> = BTreeMap::new();
            for edge in set.iter().flat_map(|node| self.graph.edges(*node)).filter(|edge| !self.is_hidden(edge.event)) {
                targets.entry(edge.event).or_default().push(edge.target);
            }
            for (event, nodes) in targets {
                let to = *numbers.entry(self.with_unseen_steps(nodes)).or_insert_with_key(|set| {
                    sets.push(set.clone());
                    sets.len() - 1
                });
                edges.push((from, event, to));
                if sets.len() > most_sets {
                    return None;
                }
            }
            from += 1;
        }
        Some(Determinised { sets, edges })
    }
}
