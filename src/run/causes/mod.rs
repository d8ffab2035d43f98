//! What led to a finding: the steps, rules and assignments on which it depends.
//!
//! This is dynamic slicing (Korel and Laski, "Dynamic program slicing", 1988). The trace is run once more, and each
//! variable remembers the assignment or rule that last changed it. That deed in turn remembers what it read: the
//! operands of its value, the conditions around it, and its action's `when`. Following these links back from the
//! condition that failed gives the *slice*: all that it depends on.
//!
//! Only reads that decide a value count. A false `a and b` depends on its false side alone, and a true `exists` on its
//! first witness. Each member of a set has its own history. What did *not* happen is never a cause.

mod graph;
mod reads;
mod recorder;

use std::collections::BTreeSet;

pub use graph::Deed;

use self::graph::{Graph, NodeId};
use self::recorder::Recorder;
use super::Trace;
use crate::interpret::{Finding, Interpreter, Watch};
use crate::model::Model;

/// Causes are followed back no further than this many steps.
const HORIZON: usize = 1000;

/// A deed in the slice.
#[derive(Clone, Copy, Debug)]
pub struct Cause {
    node: NodeId,
    pub step: usize,
    pub deed: Deed,
    /// How often the shortest path from here to the finding passes from one step to another.
    pub distance: usize,
    /// Whether the failing condition itself read what this wrote.
    pub is_direct: bool,
}

pub struct Causes {
    graph: Graph,
    /// In the order in which they happened.
    pub slice: Vec<Cause>,
    /// The cells of the view that show something which the failing condition read: the row's position in
    /// `Model::view`, and the column. Only rows with a role are looked at.
    pub cells_read: BTreeSet<(usize, usize)>,
    /// For an invariant that is false at the end of a step, the parts of it that make it so.
    pub reasons: Vec<String>,
}

impl Causes {
    /// The causes of a finding in frame `at`. `None` if there are too many to keep.
    pub fn of(model: &Model, trace: &Trace, at: usize, finding: Finding) -> Option<Self> {
        let first = at.saturating_sub(HORIZON);
        let mut state = trace.frames()[first].state.clone();
        let nothing = Watch::default();
        let mut interpreter = Interpreter::observed(model, &nothing, Recorder::new(model, first));
        for step in first + 1..=at {
            state = interpreter.record(step, trace.frames()[step].event?, &state, (step == at).then_some(finding))?;
        }
        let mut recorder = interpreter.observer;
        let culprit = recorder.culprit(finding, &state);
        let direct = recorder.reads.graph.deeds_behind(culprit);
        let cells_read = recorder.cells_showing(&direct, &state);
        let (graph, reasons) = (recorder.reads.graph, recorder.reasons);
        let slice = graph.distances_from(culprit).into_iter().filter_map(|(node, distance)| {
            let (step, deed) = graph.deed(node)?;
            (step > first).then_some(Cause { node, step, deed, distance, is_direct: direct.contains(&node) })
        });
        Some(Self { slice: slice.collect(), graph, cells_read, reasons })
    }

    /// The rules whose results a deed read, directly or through assignments.
    pub fn rules_behind(&self, cause: &Cause) -> Vec<Cause> {
        let rules = self.graph.rules_behind(cause.node);
        self.slice.iter().filter(|other| rules.contains(&other.node)).copied().collect()
    }
}
