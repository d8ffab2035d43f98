//! The paths that a search has rebuilt, and when it rebuilds more.
//!
//! Rebuilding a path can take half as long as the search that found it, and a search that is stopped must end within a
//! second. So a long search rebuilds the path to each finding soon after it has found it, and loses nothing by a stop.

use std::time::{Duration, Instant};

use super::paths::{Failure, Path, PathFinder};
use super::tally::{Witness, needs_trace};
use super::{Clock, Limit};
use crate::interpret::Watch;
use crate::model::Model;

/// How long a finding waits for its path. Most searches end sooner, and then rebuild all their paths in one pass.
const PATIENCE: Duration = Duration::from_millis(500);

/// Before its end, a search spends at most about one part in so many of its time on paths.
const TIME_SHARE: u32 = 3;

pub struct Traced {
    /// The flags of the findings that need a trace.
    flags: Vec<usize>,
    /// For each of those. The search may since have found a lesser witness in the same level.
    paths: Vec<Option<(Witness, Path)>>,
    started: Instant,
    spent: Duration,
    waiting_since: Option<Instant>,
}

impl Traced {
    pub fn new(model: &Model, watch: &Watch) -> Self {
        let flags: Vec<usize> =
            (0..watch.findings().len()).filter(|flag| needs_trace(model, watch.findings()[*flag])).collect();
        let paths = vec![None; flags.len()];
        Self { flags, paths, started: Instant::now(), spent: Duration::ZERO, waiting_since: None }
    }

    pub fn path_to(&self, witness: &Witness) -> Option<&Path> {
        self.paths.iter().flatten().find(|(known, _)| known == witness).map(|(_, path)| path)
    }

    /// Whether something has been found to which there is no path at all.
    pub fn lacks_path(&self, witnesses: &[Option<Witness>]) -> bool {
        self.flags.iter().zip(&self.paths).any(|(flag, path)| witnesses[*flag].is_some() && path.is_none())
    }

    /// Whether the paths that are lacking should be rebuilt now.
    pub fn is_due(&mut self, clock: &Clock) -> bool {
        let now = Instant::now();
        let (waited, elapsed) = (now - *self.waiting_since.get_or_insert(now), now - self.started);
        let is_last_chance = clock.deadline.is_some_and(|deadline| deadline < now + PATIENCE + elapsed);
        (waited >= PATIENCE || is_last_chance) && self.spent * TIME_SHARE <= elapsed
    }

    /// Rebuilds the path to each witness that has none.
    pub fn rebuild(&mut self, witnesses: &[Option<Witness>], finder: &PathFinder) -> Result<(), Failure> {
        let found =
            self.flags.iter().zip(&mut self.paths).filter_map(|(flag, path)| Some((witnesses[*flag].as_ref()?, path)));
        let (wanted, places): (Vec<&Witness>, Vec<_>) =
            found.filter(|(witness, path)| path.as_ref().is_none_or(|(known, _)| known != *witness)).unzip();
        let started = Instant::now();
        let paths = finder.paths(&wanted);
        (self.spent, self.waiting_since) = (self.spent + started.elapsed(), None);
        for ((place, witness), path) in places.into_iter().zip(wanted).zip(paths?) {
            *place = Some((witness.clone(), path));
        }
        Ok(())
    }

    /// Rebuilds all paths. If the clock stops that, gives its limit and what `keep_only_traced` returns.
    pub fn finish(&mut self, witnesses: &mut [Option<Witness>], finder: &PathFinder) -> Option<(Limit, u32)> {
        match self.rebuild(witnesses, finder) {
            Err(Failure::Stopped(limit @ (Limit::Time | Limit::Interrupt))) => {
                self.keep_only_traced(witnesses).map(|depth| (limit, depth))
            }
            // Any other failure comes up again, as an error, when the path is asked for.
            _ => None,
        }
    }

    /// Replaces each witness that needs a trace by the one to which there is a path. Where there is none, it is taken
    /// out, and the least depth of those is returned.
    pub fn keep_only_traced(&self, witnesses: &mut [Option<Witness>]) -> Option<u32> {
        let mut withheld = Vec::new();
        for (flag, path) in self.flags.iter().zip(&self.paths) {
            let witness = std::mem::replace(&mut witnesses[*flag], path.as_ref().map(|(known, _)| known.clone()));
            withheld.extend(witness.filter(|_| path.is_none()).map(|witness| witness.depth));
        }
        withheld.into_iter().min()
    }
}
