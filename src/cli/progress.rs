//! Progress on standard error: a bar on a terminal, and a line now and then in a log.

use std::io::IsTerminal;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::output;
use crate::report::grouped;
use crate::search::Progress;

const BAR_INTERVAL: Duration = Duration::from_millis(100);
const LOG_INTERVAL: Duration = Duration::from_secs(5);

pub struct Reporter {
    started: Instant,
    /// `None` if nothing is to be shown.
    last_shown: Option<Mutex<Instant>>,
    bar: Option<ProgressBar>,
}

impl Reporter {
    pub fn new(visible: bool) -> Self {
        let style =
            ProgressStyle::with_template("[{bar:20}] {wide_msg}").unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar =
            || ProgressBar::no_length().with_style(style.progress_chars("=> ")).with_finish(ProgressFinish::AndClear);
        let started = Instant::now();
        Self {
            started,
            last_shown: visible.then(|| Mutex::new(started)),
            bar: (visible && std::io::stderr().is_terminal()).then(bar),
        }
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
        let line = format!(
            "{seconds:.0} s: depth {}, {states} states, {transitions} transitions, {rate} states/s",
            progress.depth
        );
        match &self.bar {
            Some(bar) => {
                bar.set_length(progress.level.1.max(1));
                bar.set_position(progress.level.0);
                bar.set_message(line);
            }
            None => output::tell(&line),
        }
    }
}
