//! What it means to settle a rule table, for any representation of a state.
//!
//! A *sweep* is one pass over the table's cells. A simultaneous sweep chooses a rule for every cell from the same state,
//! and then fires them all. An ascending or descending one fires each cell's rule before it looks at the next cell.
//! Sweeps are repeated until no rule fires. A cycle is noticed by Brent's method ("An improved Monte Carlo factorization
//! algorithm", 1980), which needs only one earlier state.

use std::hash::Hash;

use crate::input::{Error, Result};
use crate::model::RuleTable;
use crate::model::ir::Sweep;

/// A `settle` that is still going after this many sweeps faults.
pub const MAX_SWEEPS: u64 = 1 << 16;

/// A rule on a cell. Cells are counted from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Firing {
    pub cell: usize,
    pub rule: usize,
}

/// One rule table's conditions and effects. An `Err` is a fault.
pub trait Cells {
    type State: Clone + Eq + Hash;

    /// The enabled rules of one cell or of all, by cell and then by rule.
    fn enabled(&mut self, state: &Self::State, only: Option<usize>) -> Result<Vec<Firing>>;

    /// Gives the cell the rule's target value.
    fn change(&mut self, firing: Firing, state: &mut Self::State);

    fn effect(&mut self, firing: Firing, state: &mut Self::State) -> Result<()>;
}

/// Of one cell's enabled rules, those that no other has priority over.
pub fn unbeaten<'a>(table: &'a RuleTable, enabled: &'a [Firing]) -> impl Iterator<Item = Firing> + 'a {
    let is_beaten =
        |firing: &Firing| enabled.iter().any(|other| table.rules[firing.rule].beaten_by.contains(&other.rule));
    enabled.iter().copied().filter(move |firing| !is_beaten(firing))
}

/// The rule that fires among one cell's enabled rules.
pub fn winner(table: &RuleTable, enabled: &[Firing]) -> Firing {
    unbeaten(table, enabled).next().expect("priorities have no cycle")
}

pub fn by_cell(enabled: &[Firing]) -> impl Iterator<Item = &[Firing]> {
    enabled.chunk_by(|a, b| a.cell == b.cell)
}

/// Among one cell's enabled rules, the pairs with different targets and no priority.
pub fn overlapping<'a>(table: &'a RuleTable, enabled: &'a [Firing]) -> impl Iterator<Item = (Firing, Firing)> + 'a {
    let pairs = enabled.iter().enumerate().flat_map(|(index, a)| enabled[index + 1..].iter().map(move |b| (*a, *b)));
    pairs.filter(|(a, b)| table.clash(a.rule, b.rule))
}

/// Picks the rule to fire from one cell's enabled rules.
pub type Chooser<'a> = &'a mut dyn FnMut(&[Firing]) -> Firing;

/// One sweep. Returns the rules that fired.
pub fn sweep<C: Cells>(
    cells: &mut C,
    table: &RuleTable,
    order: Sweep,
    state: &mut C::State,
    choose: Chooser,
) -> Result<Vec<Firing>> {
    let count = table.cells.count();
    let mut fired = Vec::new();
    for pass in 0..if order == Sweep::Simultaneous { 1 } else { count } {
        let only = match order {
            Sweep::Simultaneous => None,
            Sweep::Ascending => Some(pass),
            Sweep::Descending => Some(count - 1 - pass),
        };
        let earlier = fired.len();
        fired.extend(by_cell(&cells.enabled(state, only)?).map(&mut *choose));
        let chosen = &fired[earlier..];
        chosen.iter().for_each(|firing| cells.change(*firing, state));
        chosen.iter().try_for_each(|firing| cells.effect(*firing, state))?;
    }
    Ok(fired)
}

/// Sweeps until no rule fires. If that never happens, returns the rules of one round of the cycle.
pub fn settle<C: Cells>(
    cells: &mut C,
    table: &RuleTable,
    order: Sweep,
    state: &mut C::State,
    choose: Chooser,
) -> Result<Option<Vec<Firing>>> {
    // The landmark is the state after 0, 1, 2, 4, ... sweeps. Coming back to it is a cycle.
    let (mut landmark, mut since_landmark) = (state.clone(), Vec::new());
    for sweeps in 1..=MAX_SWEEPS {
        let fired = sweep(cells, table, order, state, choose)?;
        if fired.is_empty() {
            return Ok(None);
        }
        since_landmark.extend(fired);
        if *state == landmark {
            return Ok(Some(since_landmark));
        }
        if sweeps.is_power_of_two() {
            (landmark, since_landmark) = (state.clone(), Vec::new());
        }
    }
    Err(Error::new(format!("`settle {}` is still going after {MAX_SWEEPS} passes", table.name)))
}
