//! Graphs for Graphviz: rule tables as state machines, and the states of a small model.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::Range;

use petgraph::dot::{Config, Dot};
use petgraph::graph::{DiGraph, NodeIndex};

use super::grouped;
use crate::input::text::printable;
use crate::input::{Error, Result};
use crate::interpret::{Finding, Interpreter, Watch};
use crate::model::ir::PropertyId;
use crate::model::{Model, PropertyKind, State};
use crate::run::picture;

/// A directed graph in which every attribute is text, whatever it holds. Nodes and edges carry theirs ready to print.
pub struct Graph {
    name: String,
    graph: DiGraph<String, String>,
    nodes: HashMap<String, NodeIndex>,
    /// Each with its caption and its nodes.
    clusters: Vec<(String, Range<usize>)>,
}

pub type Attributes<'a> = &'a [(&'static str, &'a str)];

impl Graph {
    pub fn new(name: &str) -> Self {
        Self { name: name.to_owned(), graph: DiGraph::new(), nodes: HashMap::new(), clusters: Vec::new() }
    }

    fn index(&mut self, id: &str) -> NodeIndex {
        *self.nodes.entry(id.to_owned()).or_insert_with(|| self.graph.add_node(spelt(&[("label", id)])))
    }

    pub fn node(&mut self, id: &str, attributes: Attributes) {
        let index = self.index(id);
        self.graph[index] = spelt(attributes);
    }

    pub fn edge(&mut self, from: &str, to: &str, attributes: Attributes) {
        let (from, to) = (self.index(from), self.index(to));
        self.graph.add_edge(from, to, spelt(attributes));
    }

    /// A frame with a caption around the nodes that `fill` adds.
    pub fn cluster(&mut self, caption: &str, fill: impl FnOnce(&mut Self)) {
        let first = self.graph.node_count();
        fill(self);
        self.clusters.push((caption.to_owned(), first..self.graph.node_count()));
    }

    /// `petgraph` knows no clusters and no default attributes, so those are written around its nodes and edges.
    pub fn finish(self) -> String {
        let config = [Config::GraphContentOnly, Config::NodeNoLabel, Config::EdgeNoLabel];
        let body =
            Dot::with_attr_getters(&self.graph, &config, &|_, edge| edge.weight().clone(), &|_, node| node.1.clone());
        let clusters = self.clusters.iter().enumerate().map(|(number, (caption, nodes))| {
            let members: String = nodes.clone().map(|node| format!("{node}; ")).collect();
            format!("    subgraph cluster_{number} {{ label={}; {members}}}\n", quoted(caption))
        });
        let (name, clusters) = (quoted(&self.name), clusters.collect::<String>());
        format!("digraph {name} {{\n    node [shape=box, style=rounded];\n{body}{clusters}}}\n")
    }
}

fn spelt(attributes: Attributes) -> String {
    attributes.iter().map(|(key, value)| format!("{key}={} ", quoted(value))).collect()
}

/// Graphviz obeys backslashes and HTML entities in a string. Line breaks are kept.
fn quoted(text: &str) -> String {
    let escape = |line| printable(line).replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;");
    format!("\"{}\"", text.split('\n').map(escape).collect::<Vec<_>>().join("\\n"))
}

/// One state machine for each rule table. An edge names its rules, and its tooltip gives their conditions.
pub fn rule_machines(model: &Model) -> Result<String> {
    if model.tables.is_empty() {
        return Err(Error::new("the model has no rule table to draw").hint("`--graph` draws its states".to_owned()));
    }
    let mut graph = Graph::new("rules");
    for (index, table) in model.tables.iter().enumerate() {
        let mut edges: BTreeMap<(i64, i64), Vec<_>> = BTreeMap::new();
        table.rules.iter().for_each(|rule| edges.entry((rule.from, rule.to)).or_default().push(rule));
        let priorities = table.priorities.iter().map(|priority| format!("\n{}", priority.text));
        let id = |state: i64| format!("{index}.{state}");
        graph.cluster(&format!("{}{}", table.name, priorities.collect::<String>()), |graph| {
            for state in edges.keys().flat_map(|(from, to)| [*from, *to]).collect::<BTreeSet<_>>() {
                graph.node(&id(state), &[("label", &table.states.show(state))]);
            }
            for ((from, to), rules) in &edges {
                let labels: Vec<&str> = rules.iter().map(|rule| rule.label.as_str()).collect();
                let conditions: Vec<_> =
                    rules.iter().map(|rule| format!("{}: {}", rule.label, rule.condition)).collect();
                graph.edge(&id(*from), &id(*to), &[("label", &labels.join("\n")), ("tooltip", &conditions.join("\n"))]);
            }
        });
    }
    Ok(graph.finish())
}

/// Every reachable state and step, without reductions. Those that violate a safety property are bold and name it.
pub fn state_graph(model: &Model, properties: &[PropertyId], most_states: usize) -> Result<String> {
    let watch = Watch::of_properties(model, properties);
    let mut interpreter = Interpreter::new(model, &watch);
    let judged = model.property_ids().filter(|id| !matches!(model[*id].kind, PropertyKind::Reachable(_)));
    let judged: Vec<_> = judged.map(|id| (&model[id].name, Finding::deciding(model, id))).collect();
    let alarms = |findings: &[Finding]| -> String {
        let violated = judged.iter().filter(|(_, deciding)| findings.iter().any(|finding| deciding.contains(finding)));
        violated.map(|(name, _)| format!("\nviolates {name}")).collect()
    };
    let weight = |alarms: &str| ("penwidth", if alarms.is_empty() { "1" } else { "3" });

    let mut states: Vec<State> =
        model.initial_states.iter().take(most_states + 1).map(|words| model.unpack(words)).collect();
    let mut numbers: HashMap<Vec<u64>, usize> = states.iter().map(|state| model.pack(state)).zip(0..).collect();
    let mut graph = Graph::new("states");
    let mut number = 0;
    while let Some(state) = states.get(number).cloned() {
        if states.len() > most_states {
            return Err(Error::new(format!("the graph has more than {} states", grouped(most_states as u64)))
                .hint("draw a smaller instance with `-D`, or raise `--max-states`".to_owned()));
        }
        let (id, broken) = (format!("s{number}"), alarms(&interpreter.judge(&state).findings));
        let values = lines(picture::values(model, &state, None, str::to_owned));
        let label = if model.view.is_empty() { values.clone() } else { lines(picture::compact_rows(model, &state)) };
        let borders = ("peripheries", if number < model.initial_states.len() { "2" } else { "1" });
        graph.node(&id, &[("label", &(label + &broken)), ("tooltip", &values), borders, weight(&broken)]);
        for event in model.events() {
            let Some(step) = interpreter.step(event, &state) else { continue };
            let target = if step.finished {
                let successor = interpreter.successor(&step);
                let known = *numbers.entry(model.pack(&successor)).or_insert(states.len());
                states.extend((known == states.len()).then_some(successor));
                format!("s{known}")
            } else {
                let stump = format!("{id}.{}", event.0);
                graph.node(&stump, &[("shape", "point")]);
                stump
            };
            let broken = alarms(&step.findings);
            graph.edge(&id, &target, &[("label", &(model.event_name(event) + &broken)), weight(&broken)]);
        }
        number += 1;
    }
    Ok(graph.finish())
}

fn lines(pairs: Vec<(String, String)>) -> String {
    pairs.into_iter().map(|(name, value)| format!("{name} = {value}")).collect::<Vec<_>>().join("\n")
}
