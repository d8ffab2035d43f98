//! Keeping the time limit, and heeding signals, while a report with long traces is written.
//!
//! A million steps take seconds to explain and to write, in any format, and a terminal may take longer to show them. So
//! a second thread watches the clock. If the time runs out, it gives the verdicts without the traces and ends the
//! process.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use super::{exit_code, output};
use crate::input::Result;
use crate::search::{Clock, Grace, Limit};
use crate::verdict::{Assessment, Verdict};

/// Shorter traces are always written, so that a search which was stopped still shows what it found.
const LONG_TRACE: usize = 500;

const POLL_INTERVAL: Duration = Duration::from_millis(10);

/// The results of a command, about to be written.
pub struct Results<'a> {
    pub assessments: &'a [&'a Assessment],
    pub verdict: Verdict,
    pub clock: Clock,
}

impl Results<'_> {
    /// Prints `report` and then calls `save_files`. If the clock cuts that short before anything is printed,
    /// `short_report` may give a text to print instead.
    pub fn write(
        &self,
        report: impl FnOnce() -> String,
        save_files: impl FnOnce() -> Result<()>,
        short_report: impl FnOnce(&Limit) -> Option<String> + Send,
    ) -> Result<()> {
        let has_printer = AtomicBool::new(false);
        let may_print = || !has_printer.swap(true, Ordering::Relaxed);
        let (finish, finished) = mpsc::channel::<()>();
        let watch = move || {
            let clock = Grace::new(&self.clock, Grace::TO_WRITE);
            while finished.recv_timeout(POLL_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                let Some(limit) = clock.limit() else { continue };
                if let Some(text) = may_print().then(|| short_report(&limit)).flatten() {
                    let _ = output::print(&text);
                }
                let verdict = self.verdict;
                output::note(&format!("not all results were written, because {limit}; the verdict is `{verdict}`"));
                std::process::exit(exit_code(verdict).into());
            }
        };
        std::thread::scope(|scope| {
            let _finish = finish;
            if self.assessments.iter().any(|assessment| has_long_trace(assessment)) {
                scope.spawn(watch);
            }
            let text = report();
            if may_print() { output::print(&text).and_then(|_| save_files()) } else { Ok(()) }
        })
    }
}

fn has_long_trace(assessment: &Assessment) -> bool {
    let judged = assessment.judgements.iter().filter_map(|judgement| judgement.trace.as_ref());
    let shown = assessment.evidence.values().filter_map(|evidence| evidence.trace());
    judged.chain(shown).any(|trace| trace.steps() >= LONG_TRACE)
}

/// The same verdicts, each with a warning in place of a long trace.
pub fn without_long_traces(assessment: &Assessment, limit: &Limit) -> Assessment {
    let mut short = assessment.clone();
    short.evidence.retain(|_, evidence| evidence.trace().is_none_or(|trace| trace.steps() < LONG_TRACE));
    for judgement in &mut short.judgements {
        if let Some(trace) = judgement.trace.take_if(|trace| trace.steps() >= LONG_TRACE) {
            judgement.warning = Some(format!("its trace of {} steps is left out, because {limit}", trace.steps()));
        }
    }
    short
}
