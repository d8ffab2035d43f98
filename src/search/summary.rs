//! How a search ended.

use super::Limit;
use crate::store::{Coverage, Occupancy};

#[derive(Clone, Debug, Default)]
pub struct Summary {
    /// `None` if no state was left to expand.
    pub limit: Option<Limit>,
    pub states: u64,
    pub transitions: u64,
    pub depth: u32,
    /// Every run of up to this many steps has been judged.
    pub covered_depth: Option<u32>,
    pub occupancy: Occupancy,
    /// Only for a lossy store, and only if the search ran to its end: nothing tells how many states lie beyond a stop.
    pub coverage: Option<Coverage>,
    pub scratch_bytes: u64,
    pub warnings: Vec<String>,
}

impl Summary {
    /// Every reachable state was visited, with certainty.
    pub fn is_exhaustive(&self) -> bool {
        self.limit.is_none() && self.coverage.is_none()
    }

    /// Records that a finding at this depth is left out, because `limit` came before its trace was ready. The search
    /// then counts as stopped, so that nothing is taken to hold for want of that finding.
    pub fn withhold(&mut self, limit: Limit, depth: u32) {
        self.warnings.push(format!(
            "something was found at depth {depth}, but it is not reported: the search stopped before its trace was \
             ready, because {limit}"
        ));
        (self.limit, self.coverage) = (Some(limit), None);
        self.covered_depth = self.covered_depth.min(depth.checked_sub(1));
    }
}
