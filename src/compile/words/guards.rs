//! The guards of actions, whole or conjunct by conjunct.

use super::builder::Builder;
use super::graph::{Node, ONE};
use super::routine::{Instruction, Memory};
use super::value::{FALSE, Val};
use crate::interpret::Finding;
use crate::model::ir::{Binary, Expr, ExprKind};

/// A conjunct is costly if it takes this many operations and so many more for each lane. That shows that it is evaluated
/// lane by lane, and not for all lanes at once.
const COSTLY_NODES: usize = 150;
const COSTLY_NODES_PER_LANE: usize = 3;

/// The conditions that `and` joins, in their order.
pub fn conjuncts(condition: &Expr) -> Vec<&Expr> {
    match &condition.kind {
        ExprKind::Binary(Binary::And, left, right) => [conjuncts(left), conjuncts(right)].concat(),
        _ => vec![condition],
    }
}

impl Builder<'_> {
    /// The lanes that pass all the conjuncts of a guard, and the truth that one faults in any. Reports such a fault.
    pub fn passing(&mut self, conjuncts: &[&Expr]) -> (Node, Node) {
        let (mut passes, mut faults) = (Val::Int(ONE), FALSE);
        for conjunct in conjuncts {
            if passes == FALSE {
                break;
            }
            let outcome = self.evaluate(conjunct);
            let own_faults = self.both(&passes, &outcome.fault);
            (passes, faults) = (self.both(&passes, &outcome.value), self.either(&faults, &own_faults));
        }
        let (passes, faults) = (self.mask(&passes), self.mask(&faults));
        let any_fault = self.graph.nonzero(faults);
        let report = |builder: &mut Self| {
            builder.raise(Finding::StepFault, ONE);
            if !builder.is_sliced {
                builder.push(Instruction::Raise(Memory::NO_DEADLOCK, ONE));
            }
        };
        self.branch(any_fault, report, |_| {});
        (self.graph.and_not(passes, faults), any_fault)
    }

    /// How many of the first conjuncts are best evaluated in all lanes, and at least one. The others are then needed
    /// only in the lanes that pass those.
    pub fn cheap_conjuncts(&mut self, conjuncts: &[&Expr]) -> usize {
        let is_cheap = |conjunct: &&&Expr| {
            let value = self.evaluate(conjunct).value;
            let mask = self.mask(&value);
            value.is_uniform() || self.graph.size_of(mask) < COSTLY_NODES + COSTLY_NODES_PER_LANE * self.lanes
        };
        1 + conjuncts[1..].iter().take_while(is_cheap).count()
    }
}
