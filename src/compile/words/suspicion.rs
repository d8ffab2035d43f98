//! Why the result of a step might depend on the order in which rules fire.
//!
//! A survey compares orders of firing, which only the machine code can do, and slowly. A circuit spares it nearly all
//! states: it marks those in which a difference is possible, and never misses one.

use super::builder::Builder;
use super::graph::{Binary, Node};
use super::routine::Instruction;
use crate::interpret::{Finding, Watch};
use crate::model::ir::Sweep;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Suspicion {
    /// Two rules overlapped.
    Overlap,
    /// This sweep may end differently from the simultaneous one.
    Ascending,
    Descending,
}

impl Suspicion {
    pub const ALL: [Self; 3] = [Self::Overlap, Self::Ascending, Self::Descending];

    /// The suspicion that every step with this finding arouses.
    pub fn of(finding: Finding) -> Option<Self> {
        match finding {
            Finding::OverlapMatters(_) => Some(Self::Overlap),
            Finding::SweepDiffers(_, Sweep::Ascending) => Some(Self::Ascending),
            Finding::SweepDiffers(..) => Some(Self::Descending),
            _ => None,
        }
    }

    pub fn are_needed(watch: &Watch) -> bool {
        watch.findings().iter().any(|finding| Self::of(*finding).is_some())
    }
}

impl Builder<'_> {
    /// Notes a suspicion where the condition is 1, if the routine looks for them.
    pub fn suspect(&mut self, suspicion: Suspicion, condition: Node) {
        if let Some(register) = self.suspicions {
            let (before, bit) = (self.get(register), self.graph.with(Binary::Shl, condition, suspicion as i64));
            let after = self.graph.or(before, bit);
            self.push(Instruction::Set(register, after));
        }
    }
}
