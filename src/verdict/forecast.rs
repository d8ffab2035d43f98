//! A low guess at how large a breadth-first search will get, from its levels so far. It only chooses the method: a wrong
//! guess costs time or the counts, and changes no verdict.
//!
//! Levels grow and then shrink, so a search whose levels still grow is not yet half done. More can be said on a long
//! line. Whatever passes along the cells of a rule table needs a step for each, so the levels go on growing until the
//! depth is the number of cells. They grow like a power of the depth, of which the guess takes half.

use std::time::{Duration, Instant};

use crate::model::Model;

/// Before this, the levels say little and the rate is that of starting up.
const FEWEST_STATES: u64 = 300_000;
/// Less than any store and its log take for a state of a line that is too long to search.
const LEAST_BYTES_PER_STATE: f64 = 12.0;
/// The most seconds that the guess allows for a state.
const SLOWEST: f64 = 4e-6;

pub struct Forecast {
    cells: usize,
    depth: usize,
    /// For the last three levels, the states found up to the end of each, and when.
    levels: [(u64, Instant); 3],
}

impl Forecast {
    pub fn new(model: &Model) -> Self {
        let cells = model.tables.iter().map(|table| table.cells.count()).max().unwrap_or(0);
        Self { cells, depth: 0, levels: [(0, Instant::now()); 3] }
    }

    pub fn add_level(&mut self, states: u64) {
        self.levels = [self.levels[1], self.levels[2], (states, Instant::now())];
        self.depth += 1;
    }

    fn states(&self) -> f64 {
        let ([first, second, found], depth) = (self.levels.map(|(states, _)| states as f64), self.depth as f64);
        let (earlier, last) = (second - first, found - second);
        if found < FEWEST_STATES as f64 || last <= earlier || self.depth < 3 {
            return 0.0;
        }
        let power = (last / earlier).ln() / (depth / (depth - 1.0)).ln() / 2.0;
        let to_come = (self.depth + 1..=self.cells).map(|later| last * (later as f64 / depth).powf(power));
        2.0 * (found + to_come.sum::<f64>())
    }

    pub fn exceeds_time(&self, time: Duration) -> bool {
        let [(expanded_before, _), (expanded, started), (_, ended)] = self.levels;
        // The level during which circuits are built is slower than any after it.
        let seconds_per_state = ((ended - started).as_secs_f64() / (expanded - expanded_before) as f64).min(SLOWEST);
        self.states() * seconds_per_state > time.as_secs_f64()
    }

    pub fn exceeds_memory(&self, bytes: u64) -> bool {
        self.states() * LEAST_BYTES_PER_STATE > bytes as f64
    }
}
