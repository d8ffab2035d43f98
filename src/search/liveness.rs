//! `recoverable` and `leads_to`, by strongly connected components.

use super::graph::{Edge, Graph};
use crate::interpret::{Finding, Watch};
use crate::model::ir::PropertyId;
use crate::model::{Event, Model};

/// A run that never reaches a goal.
#[derive(Clone, Debug)]
pub struct Lasso {
    /// One more than there are events.
    pub states: Vec<Vec<u64>>,
    pub events: Vec<Event>,
    /// From the state after this many events on, the goal is owed and never met.
    pub owed_from: usize,
    /// The state after this many events is also the last. If no event follows it, it is a dead end.
    pub cycle_from: usize,
}

/// What is known of a component.
#[derive(Clone, Copy)]
struct Component {
    /// A fair run can stay in it for ever.
    traps: bool,
    reaches_trap: bool,
    reaches_goal: bool,
}

struct Analysis<'a> {
    graph: &'a Graph,
    is_goal: &'a dyn Fn(u32) -> bool,
    is_fair: &'a dyn Fn(Event) -> bool,
    component_of: Vec<u32>,
    components: Vec<Component>,
}

impl Graph {
    /// A counterexample to a `recoverable` or `leads_to` property, if there is one.
    pub fn lasso(&self, model: &Model, watch: &Watch, id: PropertyId) -> Option<Lasso> {
        let (goal, premise) = (watch.flag(Finding::Goal(id))?, watch.flag(Finding::Premise(id)));
        let fair = model[id].kind.fair_events(model);
        let is_fair = |event: Event| fair.contains_key(&event);
        let is_goal = |node: u32| self.has_flag(node, goal);
        let analysis = Analysis::new(self, &is_goal, &is_fair);
        let is_doomed = |node: u32| match (analysis.component(node), premise) {
            (None, _) => false,
            (Some(component), Some(premise)) => component.reaches_trap && self.has_flag(node, premise),
            (Some(component), None) => !component.reaches_goal,
        };
        let (start, mut edges) = self.path(&self.initial, |_| true, is_doomed)?;
        let owed_from = edges.len();
        let end = |edges: &[Edge]| edges.last().map_or(start, |edge| edge.target);
        let is_trap = |node: u32| analysis.component(node).is_some_and(|component| component.traps);
        edges.extend(
            self.path(&[end(&edges)], |node| !is_goal(node), is_trap).expect("a doomed state reaches a trap").1,
        );
        let cycle_from = edges.len();
        edges.extend(analysis.fair_cycle(end(&edges)).expect("a trap has a fair cycle through each of its states"));
        let nodes = std::iter::once(start).chain(edges.iter().map(|edge| edge.target));
        let states = nodes.map(|node| self.state(node).to_vec()).collect();
        Some(Lasso { states, events: edges.iter().map(|edge| edge.event).collect(), owed_from, cycle_from })
    }

    fn enables(&self, node: u32, event: Event) -> bool {
        self.edges(node).binary_search_by_key(&event, |edge| edge.event).is_ok()
    }
}

impl<'a> Analysis<'a> {
    /// Looks at the components of the states that are no goal.
    fn new(graph: &'a Graph, is_goal: &'a dyn Fn(u32) -> bool, is_fair: &'a dyn Fn(Event) -> bool) -> Self {
        let mut components: Vec<Component> = Vec::new();
        let component_of = graph.components(
            |node| !is_goal(node),
            |members, component_of| {
                let own = components.len() as u32;
                let mut component = Component { traps: false, reaches_trap: false, reaches_goal: false };
                let mut can_stay = graph.edges(members[0]).is_empty();
                // The fair events that are enabled in every member and never taken inside.
                let mut starved: Vec<Event> =
                    graph.edges(members[0]).iter().map(|edge| edge.event).filter(|event| is_fair(*event)).collect();
                for member in members {
                    starved.retain(|event| graph.enables(*member, *event));
                    for edge in graph.edges(*member) {
                        if is_goal(edge.target) {
                            component.reaches_goal = true;
                        } else if component_of[edge.target as usize] == own {
                            can_stay = true;
                            starved.retain(|event| *event != edge.event);
                        } else {
                            let next = components[component_of[edge.target as usize] as usize];
                            component.reaches_trap |= next.reaches_trap;
                            component.reaches_goal |= next.reaches_goal;
                        }
                    }
                }
                component.traps = can_stay && starved.is_empty();
                component.reaches_trap |= component.traps;
                components.push(component);
            },
        );
        Self { graph, is_goal, is_fair, component_of, components }
    }

    fn component(&self, node: u32) -> Option<Component> {
        (!(self.is_goal)(node)).then(|| self.components[self.component_of[node as usize] as usize])
    }

    /// A cycle through `entry` on which every fair event is taken or is somewhere disabled.
    fn fair_cycle(&self, entry: u32) -> Option<Vec<Edge>> {
        let graph = self.graph;
        let inside = |node: u32| self.component_of[node as usize] == self.component_of[entry as usize];
        let end = |cycle: &[Edge]| cycle.last().map_or(entry, |edge| edge.target);
        let mut cycle: Vec<Edge> = Vec::new();
        for event in graph.edges(entry).iter().map(|edge| edge.event).filter(|event| (self.is_fair)(*event)) {
            if cycle.iter().any(|edge| edge.event == event || !graph.enables(edge.target, event)) {
                continue;
            }
            let taking =
                |node: u32| graph.edges(node).iter().find(|edge| edge.event == event && inside(edge.target)).copied();
            cycle.extend(
                graph.path(&[end(&cycle)], inside, |node| !graph.enables(node, event) || taking(node).is_some())?.1,
            );
            cycle.extend(taking(end(&cycle)));
        }
        if graph.edges(entry).is_empty() || (!cycle.is_empty() && end(&cycle) == entry) {
            return Some(cycle);
        }
        let closing = |node: u32| graph.edges(node).iter().find(|edge| edge.target == entry).copied();
        cycle.extend(graph.path(&[end(&cycle)], inside, |node| closing(node).is_some())?.1);
        cycle.extend(closing(end(&cycle)));
        Some(cycle)
    }
}
