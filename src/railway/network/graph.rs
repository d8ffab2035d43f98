//! A plan joined into one graph, with a name for everything that a route can pass.
//!
//! A node is a piece of track in one direction, and is known by the port through which a train enters it. An edge is a
//! move onto the next piece. So no path in the graph reverses, and a switch needs no rule of its own: the two legs have
//! edges to the toe, and none to each other.

use std::collections::{HashMap, HashSet};

use fixedbitset::FixedBitSet;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::unionfind::UnionFind;
use petgraph::{Direction, algo};

use super::names::{Names, Register};
use super::plan::{Place, Plan, Points, PointsKind, Port};
use super::sections::Sections;
use crate::input::words::first_of;

pub struct Network {
    pub plan: Plan,
    moves: DiGraph<(), ()>,
    /// The points on each piece or at its ends, with their distances from its begin.
    points_on: Vec<Vec<(usize, f64)>>,
    /// The ports at which routes begin and end, in the order of `ends`.
    pub end_ports: Vec<Port>,
    pub ends: Register,
    pub tracks: Register,
    pub detectors: Register,
    pub points: Register,
    pub sections: Sections,
}

fn node(port: Port) -> NodeIndex {
    NodeIndex::new(port.0)
}

impl Network {
    pub fn new(mut plan: Plan) -> Self {
        let tracks = Register::new(plan.tracks.clone(), "track");
        let points_on = place_points(&mut plan, &tracks);
        let points = Register::new(plan.points.iter().map(|points| points.names.clone()).collect(), "points");
        let detectors = Register::new(plan.detectors.iter().map(|one| one.names.clone()).collect(), "detector");
        let (end_ports, ends) = ends(&plan, &tracks);
        let sections =
            Sections::new(&plan, &detectors, &points, &ends.names.iter().zip(&end_ports).collect::<Vec<_>>());
        if !sections.idle_detectors.is_empty() {
            let names = first_of(sections.idle_detectors.iter().map(|detector| &detectors.names[*detector]), 10);
            plan.remarks.notes.push(format!("detectors left out, as one section lies on both their sides: {names}"));
        }

        let mut moves = DiGraph::new();
        for _ in 0..2 * plan.pieces.len() {
            moves.add_node(());
        }
        let mut seen = HashSet::new();
        let distinct: Vec<_> = plan.moves.iter().filter(|way| seen.insert(**way)).collect();
        // petgraph lists a node's neighbours last first.
        for (leaving, entering) in distinct.into_iter().rev() {
            moves.add_edge(node(leaving.opposite()), node(*entering), ());
        }
        Self { plan, moves, points_on, end_ports, ends, tracks, detectors, points, sections }
    }

    /// The ports that a train can enter next, after entering `port`. The way straight on comes first.
    pub fn onward(&self, port: Port) -> impl Iterator<Item = Port> {
        self.moves.neighbors(node(port)).map(|next| Port(next.index()))
    }

    /// These ports, and all that a train can enter after them (`Outgoing`) or before them (`Incoming`).
    pub fn reach(&self, ports: impl IntoIterator<Item = Port>, direction: Direction) -> FixedBitSet {
        let mut reached = FixedBitSet::with_capacity(self.moves.node_count());
        let mut pending: Vec<NodeIndex> = ports.into_iter().map(node).collect();
        while let Some(next) = pending.pop() {
            if !reached.put(next.index()) {
                pending.extend(self.moves.neighbors_directed(next, direction));
            }
        }
        reached
    }

    /// Whether a train can come back to where it was, facing the same way.
    pub fn has_circuit(&self) -> bool {
        algo::toposort(&self.moves, None).is_err()
    }

    /// The points that a train passes on the piece that it enters at `port`, with their distances from there.
    pub fn points_along(&self, port: Port) -> impl Iterator<Item = (usize, f64)> {
        let length = self.plan.pieces[port.piece()].metres;
        let from_port = move |metres: f64| if port.is_begin() { metres } else { length - metres };
        self.points_on[port.piece()].iter().map(move |(points, metres)| (*points, from_port(*metres)))
    }

    pub fn track_name(&self, port: Port) -> &str {
        self.plan.pieces[port.piece()].track.map_or("crossing", |track| &self.tracks.names[track])
    }
}

/// Finds the points on each piece. Where three ports meet and the file names no points, it adds some.
fn place_points(plan: &mut Plan, tracks: &Register) -> Vec<Vec<(usize, f64)>> {
    let mut joints = UnionFind::new(2 * plan.pieces.len());
    for (a, b) in &plan.joints {
        joints.union(a.0, b.0);
    }
    let joint_of = joints.into_labeling();
    let mut sizes = vec![0; joint_of.len()];
    joint_of.iter().for_each(|joint| sizes[*joint] += 1);

    // Two switches joined directly share a joint. More than a few there are a flaw, which must not cost quadratic room.
    const MOST_AT_ONE_JOINT: usize = 16;
    let (mut at_joint, mut on_piece) = (vec![Vec::new(); joint_of.len()], vec![Vec::new(); plan.pieces.len()]);
    for (index, points) in plan.points.iter().enumerate() {
        for place in &points.places {
            match place {
                Place::Joint(port) if at_joint[joint_of[port.0]].len() >= MOST_AT_ONE_JOINT => {}
                Place::Joint(port) => at_joint[joint_of[port.0]].push(index),
                Place::Along(spot) => on_piece[spot.piece].push((index, spot.metres)),
            }
        }
    }
    for (port, joint) in joint_of.iter().enumerate().map(|(port, joint)| (Port(port), *joint)) {
        let piece = &plan.pieces[port.piece()];
        if sizes[joint] > 2 && at_joint[joint].is_empty() {
            let name = format!("points at {}", piece.track.map_or("a crossing", |track| &tracks.names[track]));
            at_joint[joint].push(plan.points.len());
            plan.points.push(Points {
                names: Names::new([name]),
                kind: PointsKind::Switch,
                places: vec![Place::Joint(port)],
            });
        }
        let metres = if port.is_begin() { 0.0 } else { piece.metres };
        on_piece[port.piece()].extend(at_joint[joint].iter().map(|points| (*points, metres)));
    }
    for points in &mut on_piece {
        points.dedup();
    }
    on_piece
}

/// The ends of the network: the ports through which no train can pass to another piece, in either direction.
fn ends(plan: &Plan, tracks: &Register) -> (Vec<Port>, Register) {
    let passable: HashSet<Port> = plan.moves.iter().flat_map(|(a, b)| [*a, *b]).collect();
    let given: HashMap<Port, &Names> = plan.ends.iter().rev().map(|(port, names)| (*port, names)).collect();
    let ports: Vec<Port> = (0..2 * plan.pieces.len()).map(Port).filter(|port| !passable.contains(port)).collect();
    // A crossing that nothing is connected to is no piece of track.
    let ports: Vec<Port> = (ports.into_iter())
        .filter(|port| plan.pieces[port.piece()].track.is_some() || passable.contains(&port.opposite()))
        .collect();
    let names = |port: &Port| {
        let track = plan.pieces[port.piece()].track.map_or("crossing", |track| &tracks.names[track]);
        let fallback = format!("{track} {}", if port.is_begin() { "begin" } else { "end" });
        let names = given.get(port).copied().cloned().unwrap_or_default();
        if plan.cuts.contains(port) { names } else { names.or(&fallback) }
    };
    let register = Register::new(ports.iter().map(names).collect(), "end");
    (ports, register)
}
