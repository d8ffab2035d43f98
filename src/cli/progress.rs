//! Progress on standard error: a bar on a terminal, and a line now and then in a log.
//!
//! A search does not know how many states are still to come, so the bar never fills: a block runs to and fro in it.

use std::io::IsTerminal;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::output;
use crate::input::text::printable;
use crate::report::grouped;
use crate::search::Progress;

const BAR_INTERVAL: Duration = Duration::from_millis(100);
const LOG_INTERVAL: Duration = Duration::from_secs(5);

const BAR_WIDTH: usize = 10;
const BLOCK: &str = "===";

pub struct Reporter {
    started: Instant,
    /// `None` if nothing is to be shown.
    last_shown: Option<Mutex<Instant>>,
    bar: Option<ProgressBar>,
    /// What each line starts with.
    prefix: String,
}

fn bar() -> ProgressBar {
    let room = BAR_WIDTH - BLOCK.len();
    let picture = |offset: usize| format!("[{:offset$}{BLOCK}{:rest$}]", "", "", rest = room - offset);
    // The last picture is for a bar that has finished, and is never seen.
    let pictures: Vec<String> = (0..room).chain((0..=room).rev()).map(picture).collect();
    let style =
        ProgressStyle::with_template("{spinner} {wide_msg}").unwrap_or_else(|_| ProgressStyle::default_spinner());
    let style = style.tick_strings(&pictures.iter().map(String::as_str).collect::<Vec<_>>());
    ProgressBar::no_length().with_style(style).with_finish(ProgressFinish::AndClear)
}

impl Reporter {
    pub fn new(visible: bool) -> Self {
        let started = Instant::now();
        Self {
            started,
            last_shown: visible.then(|| Mutex::new(started)),
            bar: (visible && std::io::stderr().is_terminal()).then(bar),
            prefix: String::new(),
        }
    }

    /// Starts each line with the name of a sweep's row or of a route.
    pub fn named(self, row: &str) -> Self {
        Self { prefix: format!("{}: ", printable(row)), ..self }
    }

    pub fn show(&self, progress: Progress) {
        let Some(mut last_shown) = self.last_shown.as_ref().and_then(|last| last.try_lock().ok()) else { return };
        // A log of a run that takes days gets about fifty lines for each tenfold of its time.
        let interval = if self.bar.is_some() { BAR_INTERVAL } else { LOG_INTERVAL.max(self.started.elapsed() / 20) };
        if last_shown.elapsed() < interval {
            return;
        }
        *last_shown = Instant::now();
        let seconds = self.started.elapsed().as_secs_f64();
        let [states, transitions, rate] =
            [progress.states, progress.transitions, (progress.states as f64 / seconds) as u64].map(grouped);
        // The share of the present level is rounded down, and held below 100 until the next level begins.
        let (depth, share) = (progress.depth, (100 * progress.level.0).checked_div(progress.level.1));
        let share =
            share.filter(|_| self.bar.is_some()).map(|share| format!(" ({} %)", share.min(99))).unwrap_or_default();
        let work = match progress.obligations {
            Some((met, all)) => format!("proof, {met} of {all} obligations met"),
            None => format!("depth {depth}{share}, {states} states, {transitions} transitions, {rate} states/s"),
        };
        let line = format!("{}{seconds:.0} s: {work}", self.prefix);
        match &self.bar {
            Some(bar) => {
                bar.set_message(line);
                bar.tick();
            }
            None => output::tell(&line),
        }
    }
}
