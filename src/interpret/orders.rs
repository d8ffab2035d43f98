//! Whether the result of a `settle` depends on the order in which rules fire. There are three questions:
//!
//! - **Confluence.** Does every order of firing one rule at a time end, and in the same state? A depth-first search goes
//!   through all the states that lie within the `settle`.
//! - **Sweeps.** Do the ascending and the descending sweep end as the simultaneous one does?
//! - **Overlaps.** Where two rules are enabled on a cell without a priority, does it matter which of them fires?
//!
//! The interpreter and the machine code both use this file, each through its own [`Cells`].

use ahash::AHashMap;

use super::sweeps::{self, Cells, Firing, by_cell, overlapping, unbeaten, winner};
use super::{Finding, Pair, Watch};
use crate::model::ir::{Sweep, TableId};
use crate::model::{Model, RuleTable};

/// How many states one `settle` may pass through, over all orders, before confluence is left open.
const MAX_INTERMEDIATE_STATES: usize = 200_000;

/// One way through a `settle`. It has no end if it faults or goes on for ever.
#[derive(Clone, Debug)]
pub struct Course<S> {
    pub fired: Vec<Firing>,
    pub end: Option<S>,
}

/// A finding, with the courses that show it.
#[derive(Clone, Debug)]
pub struct Evidence<S> {
    pub finding: Finding,
    pub courses: Vec<Course<S>>,
}

/// Which comparisons are wanted for a table.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Questions {
    table: TableId,
    confluence: bool,
    sweeps: bool,
    overlaps: bool,
}

impl Questions {
    pub fn new(watch: &Watch, table: TableId) -> Option<Self> {
        Self::about(watch.findings(), table)
    }

    /// The comparisons that can give one of these findings, if there are any.
    pub fn about(findings: &[Finding], table: TableId) -> Option<Self> {
        let confluence = findings.contains(&Finding::Diverges(table));
        let sweeps = findings.iter().any(|found| matches!(found, Finding::SweepDiffers(of, _) if *of == table));
        let overlaps =
            findings.iter().any(|found| matches!(found, Finding::OverlapMatters(pair) if pair.table == table));
        (confluence || sweeps || overlaps).then_some(Self { table, confluence, sweeps, overlaps })
    }

    /// Whether a `settle` in which no rules overlap can be passed over.
    pub fn need_an_overlap(self) -> bool {
        !self.confluence && !self.sweeps
    }

    /// Compares the ways of settling from `start`, where the model itself would use `order`.
    pub fn answer<C: Cells>(
        self,
        model: &Model,
        cells: &mut C,
        order: Sweep,
        start: &C::State,
    ) -> Vec<Evidence<C::State>> {
        let mut found = Vec::new();
        if cells.enabled(start, None).is_ok_and(|enabled| enabled.is_empty()) {
            return found;
        }
        let mut comparison = Comparison { cells, id: self.table, table: &model[self.table], start };
        if self.confluence {
            found.extend(comparison.all_orders());
        }
        if self.sweeps || self.overlaps {
            let (own, overlaps) = comparison.own_course(order);
            // If only one rule ever fires, every sweep fires just that one.
            if self.sweeps && (own.fired.len() > 1 || own.end.is_none() || order != Sweep::Simultaneous) {
                found.extend(comparison.sweeps((order == Sweep::Simultaneous).then_some(own)));
            }
            found.extend(comparison.both_sides(overlaps, order));
        }
        found
    }
}

/// The number of a choice within a course, and two rules that could fire there.
type Overlap = (usize, (Firing, Firing));

struct Comparison<'a, C: Cells> {
    cells: &'a mut C,
    id: TableId,
    table: &'a RuleTable,
    start: &'a C::State,
}

impl<C: Cells> Comparison<'_, C> {
    /// Settles once. `overrule` sees each choice with its number, and may make it otherwise.
    fn course(
        &mut self,
        order: Sweep,
        mut overrule: impl FnMut(usize, &[Firing]) -> Option<Firing>,
    ) -> Course<C::State> {
        let (mut state, mut fired, table) = (self.start.clone(), Vec::new(), self.table);
        let mut choose = |enabled: &[Firing]| {
            let firing = overrule(fired.len(), enabled).unwrap_or_else(|| winner(table, enabled));
            fired.push(firing);
            firing
        };
        let ends = matches!(sweeps::settle(self.cells, table, order, &mut state, &mut choose), Ok(None));
        Course { fired, end: ends.then_some(state) }
    }

    /// The sweeps that end differently from the simultaneous one, whose course may be known already.
    fn sweeps(&mut self, simultaneous: Option<Course<C::State>>) -> Vec<Evidence<C::State>> {
        let simultaneous = simultaneous.unwrap_or_else(|| self.course(Sweep::Simultaneous, |_, _| None));
        let differing = [Sweep::Ascending, Sweep::Descending].into_iter().filter_map(|order| {
            let other = self.course(order, |_, _| None);
            let finding = Finding::SweepDiffers(self.id, order);
            (other.end != simultaneous.end).then(|| Evidence { finding, courses: vec![simultaneous.clone(), other] })
        });
        differing.collect()
    }

    /// The way that the model itself takes, and the overlaps on it.
    fn own_course(&mut self, order: Sweep) -> (Course<C::State>, Vec<Overlap>) {
        let (mut overlaps, table) = (Vec::new(), self.table);
        let course = self.course(order, |choice, enabled| {
            // A rule that a third one has priority over cannot fire, however the overlap is decided.
            let can_fire = |firing: &Firing| unbeaten(table, enabled).any(|open| open == *firing);
            overlaps.extend(
                overlapping(table, enabled).filter(|(a, b)| can_fire(a) && can_fire(b)).map(|pair| (choice, pair)),
            );
            None
        });
        (course, overlaps)
    }

    /// Settles each overlap in favour of one rule and then of the other, and reports those that end differently.
    fn both_sides(&mut self, overlaps: Vec<Overlap>, order: Sweep) -> Vec<Evidence<C::State>> {
        let mut found: Vec<Evidence<C::State>> = Vec::new();
        for (choice, (a, b)) in overlaps {
            let finding = Finding::OverlapMatters(Pair { table: self.id, first: a.rule, second: b.rule });
            if found.iter().all(|known| known.finding != finding) {
                let courses = [a, b].map(|side| self.course(order, |number, _| (number == choice).then_some(side)));
                if courses[0].end != courses[1].end {
                    found.push(Evidence { finding, courses: courses.into() });
                }
            }
        }
        found
    }

    /// Depth first through every order of single firings.
    fn all_orders(&mut self) -> Option<Evidence<C::State>> {
        let diverges = |courses: Vec<Course<C::State>>| Some(Evidence { finding: Finding::Diverges(self.id), courses });
        // True while the state is on the current path.
        let mut seen: AHashMap<C::State, bool> = AHashMap::new();
        let mut path: Vec<(C::State, std::vec::IntoIter<Firing>)> = Vec::new();
        let (mut fired, mut first_end, mut next) = (Vec::new(), None::<Course<C::State>>, Some(self.start.clone()));
        loop {
            if let Some(state) = next.take() {
                let Ok(enabled) = self.cells.enabled(&state, None) else {
                    return diverges(vec![Course { fired, end: None }]);
                };
                if enabled.is_empty() {
                    let course = Course { fired: fired.clone(), end: Some(state.clone()) };
                    match first_end.take() {
                        Some(first) => return diverges(vec![first, course]),
                        None => first_end = Some(course),
                    }
                }
                let choices: Vec<Firing> = by_cell(&enabled).flat_map(|cell| unbeaten(self.table, cell)).collect();
                seen.insert(state.clone(), true);
                path.push((state, choices.into_iter()));
            }
            if seen.len() > MAX_INTERMEDIATE_STATES {
                return Some(Evidence { finding: Finding::TooManyOrders(self.id), courses: Vec::new() });
            }
            fired.truncate(path.len().checked_sub(1)?);
            let (state, choices) = path.last_mut()?;
            let Some(firing) = choices.next() else {
                seen.insert(path.pop()?.0, false);
                continue;
            };
            let mut after = state.clone();
            fired.push(firing);
            self.cells.change(firing, &mut after);
            if self.cells.effect(firing, &mut after).is_err() || seen.get(&after) == Some(&true) {
                return diverges(vec![Course { fired, end: None }]);
            }
            next = (!seen.contains_key(&after)).then_some(after);
        }
    }
}
