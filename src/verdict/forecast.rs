//! A guess at how large a breadth-first search will get, from the levels so far. It only chooses the method: a wrong
//! guess costs time, and changes no verdict.
//!
//! The levels of a search grow, then shrink. The factor by which they grow falls from one level to the next, at first
//! quickly and then ever more slowly. So to assume that it goes on falling at its present pace gives too low a total.

use std::time::{Duration, Instant};

/// Growth is averaged over this many levels.
const SPAN: usize = 2;
/// Before this, the levels say little and the rate is that of starting up.
const FEWEST_STATES: u64 = 1_000_000;
/// How many times a limit the forecast must be, to give up on a search.
const MARGIN: f64 = 4.0;
/// No store takes less for a state.
const LEAST_BYTES_PER_STATE: f64 = 8.0;

pub struct Forecast {
    /// For each level, the states found up to its end, and when.
    levels: Vec<(u64, Instant)>,
}

impl Forecast {
    pub fn new() -> Self {
        Self { levels: Vec::new() }
    }

    pub fn add_level(&mut self, states: u64) {
        self.levels.push((states, Instant::now()));
        if self.levels.len() > 2 * SPAN + 2 {
            self.levels.remove(0);
        }
    }

    fn states(&self) -> Option<f64> {
        let sizes: Vec<f64> = self.levels.windows(2).map(|pair| (pair[1].0 - pair[0].0) as f64).collect();
        let found = self.levels.last().filter(|(states, _)| *states >= FEWEST_STATES && sizes.len() > 2 * SPAN)?.0;
        let growth_up_to = |level: usize| (sizes[level] / sizes[level - SPAN]).ln() / SPAN as f64;
        let (earlier, mut growth) = (growth_up_to(SPAN), growth_up_to(2 * SPAN));
        let fall = ((earlier - growth) / SPAN as f64).max(growth.abs() / 50.0).max(0.001);
        let (mut size, mut total) = (sizes[2 * SPAN], found as f64);
        while size >= 1.0 && total < 1e30 {
            growth -= fall;
            size *= growth.exp();
            total += size;
        }
        Some(total)
    }

    fn seconds(&self) -> Option<f64> {
        let [.., (expanded_before, _), (expanded, started), (_, ended)] = self.levels[..] else { return None };
        Some(self.states()? * (ended - started).as_secs_f64() / (expanded - expanded_before) as f64)
    }

    pub fn is_far_above_time(&self, time: Duration) -> bool {
        self.seconds().is_some_and(|seconds| seconds > MARGIN * time.as_secs_f64())
    }

    pub fn is_far_above_memory(&self, bytes: u64) -> bool {
        self.states().is_some_and(|states| states * LEAST_BYTES_PER_STATE > bytes as f64)
    }
}
