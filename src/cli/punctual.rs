//! Keeping the time limit, and heeding signals, while a report with long traces is written.
//!
//! A million steps take seconds to explain and to write, in any format, and a terminal may take longer to show them. So
//! a second thread watches the clock. If the time runs out, it gives the verdicts without the traces and ends the
//! process.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use super::output;
use crate::input::Result;
use crate::job::{Exit, Outcome};
use crate::search::{Clock, Grace, Limit};
use crate::verdict::Assessment;
use crate::verdict::reasons::Remark;

/// Shorter traces are always written, so that a search which was stopped still shows what it found.
const LONG_TRACE: usize = 500;

const POLL_INTERVAL: Duration = Duration::from_millis(10);

/// Prints the `report` of an outcome and then calls `save_files`. If the clock cuts a check's report short before
/// anything is printed, that of its verdicts alone is printed instead.
pub fn write(
    outcome: &Outcome,
    clock: &Clock,
    report: impl Fn(&Outcome) -> String + Sync,
    save_files: &dyn Fn() -> Result<()>,
) -> Result<()> {
    let has_printer = AtomicBool::new(false);
    let (may_print, report) = (|| !has_printer.swap(true, Ordering::Relaxed), &report);
    let (finish, finished) = mpsc::channel::<()>();
    let watch = move || {
        let clock = Grace::new(clock, Grace::TO_WRITE);
        while finished.recv_timeout(POLL_INTERVAL) == Err(RecvTimeoutError::Timeout) {
            let Some(limit) = clock.limit() else { continue };
            if let (true, Outcome::Check(model, assessment)) = (may_print(), outcome) {
                let short = Outcome::Check(Arc::clone(model), without_long_traces(assessment, &limit).into());
                let _ = output::print(&report(&short));
            }
            let verdict = outcome.verdict();
            output::note(&format!("not all results were written, because {limit}; the verdict is `{verdict}`"));
            std::process::exit(Exit::from(verdict) as i32);
        }
    };
    std::thread::scope(|scope| {
        let _finish = finish;
        if outcome.checks().iter().any(|(_, assessment)| has_long_trace(assessment)) {
            scope.spawn(watch);
        }
        let text = report(outcome);
        if may_print() { output::print(&text).and_then(|_| save_files()) } else { Ok(()) }
    })
}

fn has_long_trace(assessment: &Assessment) -> bool {
    let judged = assessment.judgements.iter().filter_map(|judgement| judgement.trace.as_ref());
    let shown = assessment.evidence.values().filter_map(|evidence| evidence.trace());
    judged.chain(shown).any(|trace| trace.steps() >= LONG_TRACE)
}

/// The same verdicts, each with a warning in place of a long trace.
fn without_long_traces(assessment: &Assessment, limit: &Limit) -> Assessment {
    let mut short = assessment.clone();
    short.evidence.retain(|_, evidence| evidence.trace().is_none_or(|trace| trace.steps() < LONG_TRACE));
    for judgement in &mut short.judgements {
        if let Some(trace) = judgement.trace.take_if(|trace| trace.steps() >= LONG_TRACE) {
            judgement.remark = Some(Remark::TraceLeftOut { steps: trace.steps(), limit: limit.clone() });
        }
    }
    short
}
