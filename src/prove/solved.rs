//! The obligations of one model that are already met, so that a proof which is taken up again does not start afresh.

use std::collections::BTreeSet;

use dashmap::DashMap;

use super::encode::{Hypothesis, SweepBounds};
use crate::interpret::Finding;

/// By an obligation's number and the hypotheses that it assumed: the findings that it rules out, and its bounds.
#[derive(Default)]
pub struct Solved(DashMap<(usize, Vec<Finding>), (BTreeSet<Finding>, SweepBounds)>);

fn key(obligation: usize, hypotheses: &[Hypothesis]) -> (usize, Vec<Finding>) {
    (obligation, hypotheses.iter().map(|hypothesis| hypothesis.finding).collect())
}

impl Solved {
    pub(super) fn add(
        &self,
        obligation: usize,
        assumed: &[Hypothesis],
        excluded: BTreeSet<Finding>,
        bounds: SweepBounds,
    ) {
        self.0.insert(key(obligation, assumed), (excluded, bounds));
    }

    /// The bounds with which the obligation ruled out all that is `claimed`, from exactly these hypotheses.
    pub(super) fn get(
        &self,
        obligation: usize,
        assumed: &[Hypothesis],
        claimed: &BTreeSet<Finding>,
    ) -> Option<SweepBounds> {
        let known = self.0.get(&key(obligation, assumed))?;
        claimed.is_subset(&known.0).then(|| known.1.clone())
    }
}
