//! Shortening a way to a finding, by leaving out events for as long as the finding remains.

use super::Clock;
use super::swarm::Find;
use crate::interpret::Worker;
use crate::model::{Event, Model};

/// How many expansions one shortening may take.
const EFFORT: u64 = 400_000;

struct Trial<'a> {
    worker: &'a mut dyn Worker,
    words: usize,
    flag: usize,
    effort: u64,
}

impl Trial<'_> {
    /// Takes those of the events that are enabled in their turn. Returns them, and the states before each, if the flag
    /// comes up.
    fn follow(&mut self, start: &[u64], events: impl Iterator<Item = Event>) -> Option<Vec<(Event, Vec<u64>)>> {
        let (mut state, mut taken, mut events) = (start.to_vec(), Vec::new(), events.fuse());
        loop {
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

pub fn shorten(model: &Model, worker: &mut dyn Worker, flag: usize, find: &Find, clock: &Clock) -> Vec<Event> {
    let mut trial = Trial { worker, words: model.layout.words, flag, effort: 0 };
    let Some(mut steps) = trial.follow(&find.start, find.events.iter().copied()) else { return find.events.clone() };
    let mut gap = steps.len().div_ceil(2);
    while gap > 0 {
        let (before, mut position) = (steps.len(), 0);
        while position < steps.len() && trial.effort < EFFORT && clock.limit() != Some(super::Limit::Interrupt) {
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
