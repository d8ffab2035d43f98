//! A way to watch the interpreter at work, without a say in what it does.

use super::sweeps::Firing;
use crate::model::ir::{Binder, Claim, Expr, LocalId, Place, PropertyId, TableId};
use crate::model::{State, Value};

/// Each method is called just before what it names, with the state at that time.
#[allow(unused_variables)]
pub trait Observer {
    /// `writes` has the slot and the new value for each of `pairs`.
    fn assign(&mut self, pairs: &[(Place, Expr)], writes: &[(usize, Value)], state: &State) {}

    fn pass(&mut self, locals: &[LocalId], arguments: &[Expr], state: &State) {}

    fn assert(&mut self, id: PropertyId, claim: &Claim, state: &State) {}

    /// One pass over a table has found these rules enabled.
    fn choose_among(&mut self, table: TableId, enabled: &[Firing], state: &State) {}

    fn fire(&mut self, table: TableId, firing: Firing) {}

    fn enter(&mut self, block: Block, state: &State) {}

    /// The end of the block that was entered last. A step that breaks off leaves none.
    fn leave(&mut self) {}
}

#[derive(Clone, Copy)]
pub enum Block<'a> {
    /// Either side of an `if` with this condition.
    Branch(&'a Expr),
    Loop(&'a Binder),
    /// Within a `Loop`, the round for this value.
    Round(&'a Binder, i64),
    Effect(TableId, Firing),
}

impl Observer for () {}
