//! Sets of possible states as text, as JSON and as automata.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::counted;
use super::dot::Graph;
use super::json::{SCHEMA, object};
use super::terminal::{Page, Tone};
use crate::model::{Event, Model, State};
use crate::run::picture;
use crate::run::track::{Determinised, Tracker};

/// A node of the determinised automaton lists up to this many states, and counts them otherwise.
const LISTED_IN_NODE: usize = 20;

/// What is known at the start, or after an event.
pub struct Observation<'a> {
    pub step: usize,
    pub event: Option<Event>,
    pub fits: bool,
    pub candidates: &'a [u32],
}

fn values(model: &Model, state: &State) -> Vec<(String, String)> {
    picture::values(model, state, None, str::to_owned)
}

fn assignment((name, value): &(String, String)) -> String {
    format!("{name} = {value}")
}

/// A state of a model with one variable goes by its value alone.
fn sole_value(model: &Model, state: &State) -> Option<String> {
    <[_; 1]>::try_from(values(model, state)).ok().map(|[(_, value)]| value)
}

impl Observation<'_> {
    fn listed(&self, tracker: &Tracker, most: usize) -> Option<Vec<State>> {
        (self.candidates.len() <= most).then(|| tracker.states(self.candidates))
    }

    pub fn text(&self, page: &mut Page, tracker: &Tracker, most_listed: usize) {
        let (model, count) = (tracker.model, counted(self.candidates.len(), "state"));
        let event = self.event.map_or("start".to_owned(), |event| model.event_name(event));
        let (tone, remark) = if self.fits { (Tone::Plain, "") } else { (Tone::Bad, "fits no state; still ") };
        let heading = format!("{:>4}  {event:<16}  {remark}{count}", self.step);
        let states = self.listed(tracker, most_listed).unwrap_or_default();
        let names: Vec<String> = states.iter().filter_map(|state| sole_value(model, state)).collect();
        if !names.is_empty() {
            return page.toned(tone, format!("{heading}: {}", names.join(", ")));
        }
        page.toned(tone, heading);
        if !self.fits {
            return;
        }
        let certain = tracker.certain(self.candidates);
        let mut list = |label: &str, values: &[(String, String)]| {
            if !values.is_empty() {
                page.wrapped(label, "                 ", values.iter().map(|pair| assignment(pair) + " "));
            }
        };
        list("        certain: ", &certain);
        for (index, state) in states.iter().enumerate() {
            let mut own = values(model, state);
            own.retain(|pair| !certain.contains(pair));
            list(if index == 0 { "        either:  " } else { "        or:      " }, &own);
        }
    }

    pub fn json(&self, tracker: &Tracker, most_listed: usize) -> Value {
        let (model, listed) = (tracker.model, self.listed(tracker, most_listed));
        json!({
            "schema": SCHEMA,
            "step": self.step,
            "event": self.event.map(|event| model.event_name(event)),
            "fits": self.fits,
            "count": self.candidates.len(),
            "states": listed.map(|states| states.iter().map(|state| object(values(model, state))).collect::<Value>()),
            "certain": object(tracker.certain(self.candidates)),
        })
    }
}

fn label(model: &Model, state: &State, separator: &str) -> String {
    let all = || values(model, state).iter().map(assignment).collect::<Vec<_>>().join(separator);
    sole_value(model, state).unwrap_or_else(all)
}

/// Nodes in the order given, the `starts` with a double border, and one edge for all events between two nodes.
fn drawing(
    tracker: &Tracker,
    name: &str,
    nodes: impl Iterator<Item = (usize, String, bool)>,
    edges: impl Iterator<Item = (usize, Event, usize)>,
) -> String {
    let mut graph = Graph::new(name);
    for (number, label, is_start) in nodes {
        graph.node(&format!("s{number}"), &[("label", &label), ("peripheries", if is_start { "2" } else { "1" })]);
    }
    let mut bundles: BTreeMap<(usize, usize, bool), Vec<String>> = BTreeMap::new();
    for (from, event, to) in edges {
        bundles.entry((from, to, tracker.is_hidden(event))).or_default().push(tracker.model.event_name(event));
    }
    for ((from, to, is_hidden), events) in bundles {
        let style = if is_hidden { "dashed" } else { "solid" };
        graph.edge(&format!("s{from}"), &format!("s{to}"), &[("label", &events.join("\n")), ("style", style)]);
    }
    graph.finish()
}

pub fn automaton(tracker: &Tracker, start: &[u32]) -> String {
    let graph = &tracker.graph;
    let node = |node: u32| {
        (node as usize, label(tracker.model, &tracker.state(node), "\n"), start.binary_search(&node).is_ok())
    };
    let edges = |node: u32| graph.edges(node).iter().map(move |edge| (node as usize, edge.event, edge.target as usize));
    drawing(tracker, "automaton", graph.nodes().map(node), graph.nodes().flat_map(edges))
}

pub fn determinised(tracker: &Tracker, automaton: &Determinised) -> String {
    let members = |set: &[u32]| {
        if set.len() > LISTED_IN_NODE {
            return counted(set.len(), "state");
        }
        let states = tracker.states(set);
        let separator = if sole_value(tracker.model, &states[0]).is_some() { ", " } else { "\n" };
        states.iter().map(|state| label(tracker.model, state, ", ")).collect::<Vec<_>>().join(separator)
    };
    let nodes = automaton.sets.iter().enumerate().map(|(number, set)| (number, members(set), number == 0));
    drawing(tracker, "determinised", nodes, automaton.edges.iter().copied())
}
