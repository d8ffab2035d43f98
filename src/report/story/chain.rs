//! The few causes that are worth telling.
//!
//! In a shortest counterexample nearly every step is a cause, so most must be left out. Where the hazard has a place,
//! the chain starts at the oldest deed that the failing condition read, and keeps in this order of merit: those deeds,
//! what happened at that place, and for each rule there the latest rule elsewhere whose result it read. Without a place it
//! keeps the nearest causes.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use crate::interpret::sweeps::Firing;
use crate::model::ir::TableId;
use crate::model::{Model, Role};
use crate::railway::hazard::{Hazard, covers, extent, occupants, place, place_and_state};
use crate::report::{listed, narrate};
use crate::run::Trace;
use crate::run::causes::{Cause, Causes, Deed};
use crate::run::picture::{self, Panel, Row};

const MOST_LINKS: usize = 10;
/// Rules elsewhere only fill a chain up to this length.
const MOST_LINKS_WITH_ASIDES: usize = 8;
const ASIDE: Merit = 3;
const MOST_EFFECTS: usize = 3;

/// One step of the chain.
pub struct Link {
    pub step: usize,
    /// Those of its rules that belong to the chain.
    pub rules: Vec<(TableId, Firing)>,
    /// What it did, those rules included.
    pub effects: Vec<String>,
}

/// A step's claim to a place in the chain. The least is the best.
type Merit = usize;

struct Teller<'a> {
    model: &'a Model,
    trace: &'a Trace,
    causes: &'a Causes,
    hazard: Option<&'a Hazard>,
    /// The steps that may be told, each with the rules to name.
    candidates: BTreeMap<usize, (Merit, Vec<(TableId, Firing)>)>,
    /// Who was last said to stand on a rule's cell. It is said again when it changes, and for the last rule.
    standing: String,
}

/// `slip` is the step at which a lemma broke. It is always told.
pub fn links(
    model: &Model,
    trace: &Trace,
    last: usize,
    causes: &Causes,
    hazard: Option<&Hazard>,
    slip: Option<usize>,
) -> Vec<Link> {
    let mut teller = Teller { model, trace, causes, hazard, candidates: BTreeMap::new(), standing: String::new() };
    if last > 0 {
        teller.propose(last, 0, Deed::Action);
    }
    match hazard {
        Some(hazard) => teller.propose_around(hazard, last, slip),
        None => causes.slice.iter().for_each(|cause| teller.propose(cause.step, cause.distance, cause.deed)),
    }
    if let Some(step) = slip {
        teller.propose(step, 0, Deed::Action);
        if teller.candidates[&step].1.is_empty() {
            let fired = narrate::fired(&trace.frames()[step]);
            fired.for_each(|(table, firing)| teller.propose(step, 0, Deed::Rule(table, firing)));
        }
    }
    let mut best: Vec<_> = std::mem::take(&mut teller.candidates).into_iter().collect();
    best.sort_by_key(|(step, (merit, _))| (*merit, Reverse(*step)));
    let essential = best.iter().filter(|(_, (merit, _))| *merit < ASIDE).count();
    best.truncate(essential.clamp(MOST_LINKS_WITH_ASIDES, MOST_LINKS));
    best.sort_by_key(|(step, _)| *step);
    let last_rule = best.iter().rfind(|(step, (_, rules))| *step < last && !rules.is_empty()).map(|(step, _)| *step);
    let link = |(step, (_, rules))| {
        if Some(step) == last_rule {
            teller.standing.clear();
        }
        teller.link(step, rules, step == last)
    };
    best.into_iter().map(link).collect()
}

impl Teller<'_> {
    fn propose(&mut self, step: usize, merit: Merit, deed: Deed) {
        let (best, rules) = self.candidates.entry(step).or_insert((merit, Vec::new()));
        *best = merit.min(*best);
        if let Deed::Rule(table, firing) = deed {
            rules.extend((!rules.contains(&(table, firing))).then_some((table, firing)));
        }
    }

    fn panel(&self, hazard: &Hazard, step: usize) -> Panel {
        picture::draw(self.model, &self.trace.frames()[step].state).swap_remove(hazard.panel)
    }

    fn propose_around(&mut self, hazard: &Hazard, last: usize, slip: Option<usize>) {
        let (causes, line) = (self.causes, self.panel(hazard, last));
        let is_here = |cause: &Cause| {
            matches!(cause.deed, Deed::Rule(table, firing)
                if picture::column_of(self.model, &line, table, firing.cell) == Some(hazard.column))
        };
        let oldest_read = causes.slice.iter().find(|cause| cause.is_direct);
        let previous_rule = causes.slice.iter().rfind(|cause| cause.step < last && is_here(cause));
        let starts = [oldest_read, previous_rule.filter(|_| hazard.rows.is_empty())].into_iter().flatten();
        let start = starts.map(|cause| cause.step).chain(slip).min().unwrap_or(last);
        let mut proposals = Vec::new();
        for cause in causes.slice.iter().filter(|cause| cause.step >= start) {
            if is_here(cause) {
                proposals.push((*cause, 2));
                let behind = causes.rules_behind(cause).into_iter().rfind(|rule| rule.step >= start && !is_here(rule));
                proposals.extend(behind.map(|rule| (rule, ASIDE)));
            } else if cause.deed == Deed::Action && !self.movements(hazard, cause.step, false).is_empty() {
                proposals.push((*cause, 2));
            }
            proposals.extend((cause.is_direct && !hazard.rows.is_empty()).then_some((*cause, 1)));
        }
        proposals.into_iter().for_each(|(cause, merit)| self.propose(cause.step, merit, cause.deed));
    }

    /// What comes onto the hazard's place in a step, and the involved rows that appear. With `anywhere`, also any other
    /// change in where those lie.
    fn movements(&self, hazard: &Hazard, step: usize, anywhere: bool) -> Vec<String> {
        let (before, now) = (self.panel(hazard, step - 1), self.panel(hazard, step));
        let told = before.rows.iter().zip(&now.rows).filter_map(|(was, row)| {
            let arrives = covers(row, hazard.column) && !covers(was, hazard.column);
            let is_new = row.role == Some(Role::Position) && extent(was).is_none();
            let counts = arrives || ((anywhere || is_new) && hazard.rows.contains(&row.name));
            counts.then(|| movement(&now, was, row, arrives.then_some(hazard.column))).flatten()
        });
        told.collect()
    }

    fn all_movements(&self, step: usize) -> Vec<String> {
        let [before, now] = [step - 1, step].map(|step| picture::draw(self.model, &self.trace.frames()[step].state));
        let panels = before.iter().zip(&now).filter(|(_, now)| !now.headings.is_empty());
        let told = panels.flat_map(|(before, now)| {
            before.rows.iter().zip(&now.rows).filter_map(move |(was, row)| movement(now, was, row, None))
        });
        told.collect()
    }

    /// The stored variables that a step changed and that are causes, the nearest first.
    fn assignments(&self, step: usize) -> Vec<String> {
        let mut causes: Vec<&Cause> = self.causes.slice.iter().filter(|cause| cause.step == step).collect();
        causes.sort_by_key(|cause| (!cause.is_direct, cause.distance));
        let (entries, mut told) = (self.model.entries(), Vec::new());
        for cause in causes {
            let Deed::Assignment(slot) = cause.deed else { continue };
            let Some(entry) = entries.iter().find(|entry| entry.has_slot(slot)) else { continue };
            let value = entry.show(self.model, &self.trace.frames()[step].state, str::to_owned);
            let text = format!("{} = {value}", entry.name(self.model, str::to_owned));
            told.extend((!told.contains(&text)).then_some(text));
        }
        told
    }

    fn link(&mut self, step: usize, mut rules: Vec<(TableId, Firing)>, is_last: bool) -> Link {
        rules.sort_by_cached_key(|rule| narrate::fired(&self.trace.frames()[step]).position(|fired| fired == *rule));
        // Of many, the last rules are those whose results stand.
        rules.drain(..rules.len().saturating_sub(MOST_EFFECTS));
        let mut effects: Vec<String> = rules.iter().map(|rule| narrate::firing(self.model, rule.0, rule.1)).collect();
        match self.hazard {
            Some(hazard) if is_last => effects.push(hazard.sentence.clone()),
            Some(hazard) => {
                let line = self.panel(hazard, step);
                let column = rules.last().and_then(|rule| picture::column_of(self.model, &line, rule.0, rule.1.cell));
                if let (Some(effect), Some(names @ [_, ..])) =
                    (effects.last_mut(), column.map(|column| occupants(&line, column)).as_deref())
                {
                    let standing = format!(", under {}", listed(names));
                    *effect += if standing == self.standing { "" } else { &standing };
                    self.standing = standing;
                }
                effects.extend(self.movements(hazard, step, rules.is_empty()));
            }
            None => effects.extend(self.all_movements(step)),
        }
        if effects.len() == if self.hazard.is_none() { rules.len() } else { 0 } {
            effects.extend(self.assignments(step).into_iter().take(MOST_EFFECTS));
        }
        Link { step, rules, effects }
    }
}

/// How a `position` or `authority` row has changed its place, if it has. `arrival` is a newly covered column to name.
fn movement(now: &Panel, was: &Row, row: &Row, arrival: Option<usize>) -> Option<String> {
    let cells = extent(row).filter(|cells| arrival.is_some() || extent(was).as_ref() != Some(cells))?;
    let column = arrival.unwrap_or(*cells.end());
    let what = match row.role? {
        Role::Position if extent(was).is_none() => format!("appears on {}", place(now, column)),
        Role::Position if !covers(was, column) => format!("runs onto {}", place(now, column)),
        Role::Position => format!("now has its rear on {}", place(now, *cells.start())),
        Role::Authority if arrival.is_some() => format!("now covers {}", place_and_state(now, column)),
        Role::Authority if extent(was).is_none_or(|old| old.end() != cells.end()) => {
            format!("now ends on {}", place(now, column))
        }
        Role::Authority | Role::State | Role::Belief => return None,
    };
    Some(format!("{} {what}", row.name))
}
