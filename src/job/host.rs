//! What a job needs from the program around it.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::Outcome;
use crate::input::{Remarks, Result};
use crate::model::Model;
use crate::report::rows::{Sweep, SweepRow};
use crate::report::subject::notices;
use crate::search::cluster::{Alone, Cluster};
use crate::search::{Clock, Progress};

/// In a cluster, only one rank's host hears of progress, rows and the outcome.
pub trait Host {
    /// Files are read again and again in a sweep, so the same text may come many times.
    fn note(&self, _text: &str) {}

    fn warn(&self, _text: &str) {}

    /// The cluster, and a flag that tells the work to stop. Called once the input has been read.
    fn start(&self) -> Result<(Box<dyn Cluster>, Arc<AtomicBool>)> {
        Ok((Box::new(Alone), Arc::default()))
    }

    /// What to call with the progress of one check, which may be that of a row.
    fn progress(&self, _row: Option<&str>) -> Box<dyn Fn(Progress) + Sync> {
        Box::new(|_| {})
    }

    /// `sweep` does not hold the row yet.
    fn row_done(&self, _sweep: &Sweep, _row: &SweepRow) -> Result<()> {
        Ok(())
    }

    /// Shows the outcome, and then has its files saved.
    fn deliver(&self, _outcome: &Outcome, _clock: &Clock, save_files: &dyn Fn() -> Result<()>) -> Result<()> {
        save_files()
    }

    /// Whether a scenario without events and expectations is a mistake. A program may want its initial state.
    fn refuses_idle_scenarios(&self) -> bool {
        false
    }

    /// Says before the work starts if the model may be another than the user meant.
    fn announce(&self, model: &Model) {
        notices(model).iter().filter(|notice| notice.is_urgent).for_each(|notice| self.warn(&notice.text));
    }

    fn remarks(&self, remarks: &Remarks) {
        remarks.notes.iter().for_each(|note| self.note(note));
        remarks.warnings.iter().for_each(|warning| self.warn(warning));
    }
}

/// Runs alone, and shows nothing.
pub struct Silent;

impl Host for Silent {}
