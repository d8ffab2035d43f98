//! Shortening a way to a finding by delta debugging (Zeller and Hildebrandt, "Simplifying and Isolating
//! Failure-Inducing Input", 2002): ever shorter stretches of events are left out, for as long as the finding remains.

use std::time::Duration;

use super::Clock;
use crate::interpret::Worker;
use crate::model::{Event, Model};

/// How many expansions one shortening may take.
const EFFORT: u64 = 400_000;

/// Shortening may go on for so long after the time limit, which mostly lets it finish.
const GRACE: Duration = Duration::from_millis(300);
const EXPANSIONS_BETWEEN_POLLS: u64 = 4;

/// A run's way to a finding. If that lies in a step, the step itself is not among the events.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Find {
    pub seed: u64,
    pub start: Vec<u64>,
    pub events: Vec<Event>,
    /// How many events there were before shortening.
    pub found_at: usize,
}

struct Trial<'a> {
    worker: &'a mut dyn Worker,
    words: usize,
    flag: usize,
    effort: u64,
    clock: Clock,
}

impl Trial<'_> {
    /// Takes those of the events that are enabled in their turn. Returns them, and the states before each, if the flag
    /// comes up before the clock stops it.
    fn follow(&mut self, start: &[u64], events: impl Iterator<Item = Event>) -> Option<Vec<(Event, Vec<u64>)>> {
        let (mut state, mut taken, mut events) = (start.to_vec(), Vec::new(), events.fuse());
        loop {
            if self.effort.is_multiple_of(EXPANSIONS_BETWEEN_POLLS) && self.clock.limit().is_some() {
                self.effort = EFFORT;
                return None;
            }
            self.effort += 1;
            let expansion = self.worker.expand(&state);
            if expansion.has(self.flag) {
                return Some(taken);
            }
            let (event, next) =
                events.find_map(|wanted| expansion.labelled(self.words).find(|(event, _)| *event == wanted))?;
            taken.push((event, std::mem::replace(&mut state, next.to_vec())));
        }
    }
}

/// The events of `find` without those that it does not need to raise `flag`. The worker's plan is labelled.
pub fn shorten(model: &Model, worker: &mut dyn Worker, flag: usize, find: &Find, clock: &Clock) -> Vec<Event> {
    let mut clock = clock.clone();
    clock.deadline = clock.deadline.and_then(|deadline| deadline.checked_add(GRACE));
    let mut trial = Trial { worker, words: model.layout.words, flag, effort: 0, clock };
    let Some(mut steps) = trial.follow(&find.start, find.events.iter().copied()) else { return find.events.clone() };
    let mut gap = steps.len().div_ceil(2);
    while gap > 0 {
        let (before, mut position) = (steps.len(), 0);
        while position < steps.len() && trial.effort < EFFORT {
            let rest = steps.iter().skip(position + gap).map(|(event, _)| *event);
            match trial.follow(&steps[position].1, rest) {
                Some(shorter) => drop(steps.splice(position.., shorter)),
                None => position += gap.div_ceil(2),
            }
        }
        // Single events are tried again until none can go.
        gap = if gap == 1 && steps.len() < before { 1 } else { gap / 2 };
    }
    steps.into_iter().map(|(event, _)| event).collect()
}
