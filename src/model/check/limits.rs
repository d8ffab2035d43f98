//! The sizes past which a model is refused, so that none can exhaust the stack, the memory or the user's patience.

use super::Checker;
use crate::input::{Error, Result, Span};
use crate::model::ir::Expr;
use crate::model::{MAX_MEMBERS, Usage};

pub struct Limit {
    what: &'static str,
    most: u64,
}

pub const DEFINITION_CHAIN: Limit = Limit { what: "the chain of definitions that use each other", most: 100 };
pub const DEPTH: Limit = Limit { what: "the nesting, counted through calls,", most: 2_000 };
pub const UNROLLED_SIZE: Limit = Limit { what: "the number of operations, with loops unrolled,", most: 50_000_000 };
pub const NODES: Limit = Limit { what: "the size of the model, with arrays and records expanded,", most: 1_000_000 };
pub const TYPE_NESTING: Limit = Limit { what: "the nesting of arrays and records", most: 32 };
pub const LOCALS: Limit = Limit { what: "the number of local names in scope", most: 1_000 };
pub const ELEMENTS: Limit = Limit { what: "the number of elements", most: 65_536 };
pub const SET_MEMBERS: Limit = Limit { what: "the number of possible members", most: MAX_MEMBERS as u64 };
pub const QUEUE_CAPACITY: Limit = Limit { what: "the capacity of a queue", most: MAX_MEMBERS as u64 };
pub const STEPS_IN_VALUE: Limit =
    Limit { what: "the number of steps towards one value, with loops unrolled,", most: 1_800 };
pub const STATE_BITS: Limit = Limit { what: "the number of bits in a state", most: 16_384 };
pub const EVENTS: Limit = Limit { what: "the number of action instances", most: 4_000_000 };
pub const PARAMETERS: Limit = Limit { what: "the number of an action's parameters", most: 32 };
pub const INITIAL_STATES: Limit = Limit { what: "the number of initial states", most: 1 << 20 };
pub const MEMBERS_OF_A_PARAMETER: Limit = Limit { what: "the size of a set that is an action's parameter", most: 8 };
pub const RULES: Limit = Limit { what: "the number of rules in a table", most: 1_000 };
pub const RULES_FROM_ONE: Limit = Limit { what: "the number of rules from one value", most: 64 };
pub const RIVALS: Limit = Limit { what: "the number of pairs of rules from one value to different ones", most: 5_000 };
pub const NAMED_THINGS: Limit =
    Limit { what: "the number of parameters, fields, actions, properties or view rows", most: 10_000 };

impl Limit {
    pub fn admit(&self, amount: u64, span: &Span) -> Result<()> {
        if amount > self.most {
            return Err(Error::at(span, format!("{} goes past the limit of {}", self.what, self.most)));
        }
        Ok(())
    }
}

pub fn admit_usage(usage: &Usage, span: &Span) -> Result<()> {
    DEPTH.admit(usage.depth.into(), span)?;
    UNROLLED_SIZE.admit(usage.size, span)
}

pub fn nodes(expr: &Expr) -> usize {
    1 + expr.children().into_iter().map(nodes).sum::<usize>()
}

impl Checker<'_> {
    pub(super) fn spend(&mut self, nodes: usize, span: &Span) -> Result<()> {
        self.spent = self.spent.saturating_add(nodes);
        NODES.admit(self.spent as u64, span)
    }

    /// A clone that counts against the model's size.
    pub(super) fn copy(&mut self, expr: &Expr) -> Result<Expr> {
        self.spend(nodes(expr), &expr.span)?;
        Ok(expr.clone())
    }

    pub(super) fn within_limits(&self, expr: Expr) -> Result<Expr> {
        admit_usage(&Usage::of_expr(self.model, &expr), &expr.span)?;
        Ok(expr)
    }
}
