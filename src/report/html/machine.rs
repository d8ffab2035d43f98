//! A rule table as a state machine: a drawing if it has few states, and a matrix otherwise.

use std::collections::{BTreeSet, HashSet};
use std::f64::consts::TAU;

use serde::Serialize;

use super::rounded;
use crate::interpret::Pair;
use crate::model::Model;
use crate::model::ir::TableId;

const MOST_DRAWN_STATES: usize = 5;
const MOST_MATRIX_STATES: usize = 40;
/// Past these, labels would run into each other.
const MOST_LABELS_ON_EDGE: usize = 9;
const LONGEST_DRAWN_LABEL: usize = 24;

/// The states stand on an ellipse around the middle of a 900 by 480 picture.
const CENTRE: Point = (450.0, 240.0);
const RADII: Point = (380.0, 210.0);
const NODE_RADIUS: f64 = 27.0;
const BEND: f64 = 46.0;

type Point = (f64, f64);

/// The rules that were seen to fire, and what to say of the others.
pub struct Usage {
    pub fired: HashSet<(TableId, usize)>,
    pub otherwise: &'static str,
}

#[derive(Serialize)]
struct Rule {
    label: String,
    from: String,
    to: String,
    doc: String,
    condition: String,
    overlaps: Vec<String>,
    unused: bool,
}

#[derive(Serialize)]
struct Edge {
    path: String,
    label_at: Point,
    /// Its rules by their positions, a few to a line.
    lines: Vec<Vec<usize>>,
    overlaps: bool,
    unused: bool,
}

#[derive(Serialize)]
pub struct Machine {
    name: String,
    states: Vec<String>,
    rules: Vec<Rule>,
    priorities: Vec<String>,
    /// What an unused rule is called, if that was looked at.
    unused_means: Option<&'static str>,
    /// Empty if there is no drawing.
    nodes: Vec<Point>,
    edges: Vec<Edge>,
    /// The rules by their source and target; empty if there is a drawing.
    matrix: Vec<Vec<Vec<usize>>>,
}

pub fn all(model: &Model, overlaps: &BTreeSet<Pair>, usage: Option<&Usage>) -> Vec<Machine> {
    (0..model.tables.len()).map(|table| Machine::new(model, TableId(table), overlaps, usage)).collect()
}

impl Machine {
    fn new(model: &Model, id: TableId, overlaps: &BTreeSet<Pair>, usage: Option<&Usage>) -> Self {
        let table = &model[id];
        let rules = table.rules.iter().enumerate().map(|(index, rule)| {
            let sides = overlaps
                .iter()
                .filter(|pair| pair.table == id)
                .flat_map(|pair| [(pair.first, pair.second), (pair.second, pair.first)]);
            Rule {
                label: rule.label.clone(),
                from: table.states.show(rule.from),
                to: table.states.show(rule.to),
                doc: rule.doc.clone(),
                condition: rule.condition.clone(),
                overlaps: sides
                    .filter(|(own, _)| *own == index)
                    .map(|(_, other)| table.rules[other].label.clone())
                    .collect(),
                unused: usage.is_some_and(|usage| !usage.fired.contains(&(id, index))),
            }
        });
        let states: BTreeSet<i64> = table.rules.iter().flat_map(|rule| [rule.from, rule.to]).collect();
        let between = |from: i64, to: i64| -> Vec<usize> {
            (0..table.rules.len())
                .filter(|rule| (table.rules[*rule].from, table.rules[*rule].to) == (from, to))
                .collect()
        };
        let row = |from: &i64| states.iter().map(|to| between(*from, *to)).collect();
        let mut machine = Self {
            name: table.name.clone(),
            states: states.iter().map(|state| table.states.show(*state)).collect(),
            rules: rules.collect(),
            priorities: table.priorities.iter().map(|priority| priority.text.clone()).collect(),
            unused_means: usage.map(|usage| usage.otherwise),
            nodes: Vec::new(),
            edges: Vec::new(),
            matrix: if states.len() <= MOST_MATRIX_STATES { states.iter().map(row).collect() } else { Vec::new() },
        };
        if states.len() <= MOST_DRAWN_STATES
            && machine.matrix.iter().flatten().all(|rules| rules.len() <= MOST_LABELS_ON_EDGE)
            && machine.rules.iter().all(|rule| rule.label.chars().count() <= LONGEST_DRAWN_LABEL)
        {
            machine.draw();
        }
        machine
    }

    fn draw(&mut self) {
        let count = self.states.len() as f64;
        let place = |index: usize| {
            // Four states make a rectangle, and two a level line.
            let angle = TAU * (0.5 + index as f64 / count) + if count == 4.0 { TAU / 8.0 } else { 0.0 };
            let stretch = if count == 4.0 { 1.25 } else { 1.0 };
            (rounded(CENTRE.0 + stretch * RADII.0 * angle.cos()), rounded(CENTRE.1 + stretch * RADII.1 * angle.sin()))
        };
        self.nodes = (0..self.states.len()).map(place).collect();
        for (from, row) in std::mem::take(&mut self.matrix).iter().enumerate() {
            for (to, rules) in row.iter().enumerate().filter(|(_, rules)| !rules.is_empty()) {
                self.edges.push(self.edge(self.nodes[from], self.nodes[to], rules));
            }
        }
    }

    /// Each edge bends to its right, and has its labels before its middle, where no other edge has its own.
    fn edge(&self, from: Point, to: Point, rules: &[usize]) -> Edge {
        let mix =
            |a: Point, b: Point, share: f64| (rounded(a.0 + (b.0 - a.0) * share), rounded(a.1 + (b.1 - a.1) * share));
        let distance = |a: Point, b: Point| (b.0 - a.0).hypot(b.1 - a.1);
        let (middle, bend) = (mix(from, to, 0.5), BEND / distance(from, to));
        let control = (rounded(middle.0 - (to.1 - from.1) * bend), rounded(middle.1 + (to.0 - from.0) * bend));
        let [start, end] = [from, to].map(|node| mix(node, control, (NODE_RADIUS + 2.0) / distance(node, control)));
        let is_short = rules.iter().all(|rule| self.rules[*rule].label.chars().count() <= 6);
        Edge {
            path: format!("M{} {}Q{} {} {} {}", start.0, start.1, control.0, control.1, end.0, end.1),
            label_at: mix(mix(start, control, 0.33), mix(control, end, 0.33), 0.33),
            lines: rules.chunks(if is_short { 3 } else { 1 }).map(<[usize]>::to_vec).collect(),
            overlaps: rules.iter().any(|rule| !self.rules[*rule].overlaps.is_empty()),
            unused: rules.iter().all(|rule| self.rules[*rule].unused),
        }
    }
}
