//! The host of a job on the command line: notes and progress on standard error, and the report on standard output.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::progress::Reporter;
use super::{output, punctual, signals};
use crate::input::text::printable;
use crate::input::{Error, Result, table};
use crate::job::{Exit, Host, Job, Outcome, Task};
use crate::report::rows::{Sweep, SweepRow};
use crate::report::subject;
use crate::report::sweep::{self, LiveTable};
use crate::search::cluster::{self, Cluster};
use crate::search::{Clock, Progress};

/// The form of standard output.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Form {
    #[default]
    Text,
    Json,
    Junit,
    /// For a sweep only.
    Csv,
}

#[derive(Default)]
pub struct Terminal {
    style: Style,
    is_quiet: bool,
    table: RefCell<Option<LiveTable>>,
}

#[derive(Clone, Copy, Default)]
struct Style {
    form: Form,
    is_verbose: bool,
    is_sweep: bool,
}

impl Style {
    /// A check of one route has room for its counterexamples, and needs no table.
    fn shows_table(self, sweep: &Sweep) -> bool {
        self.form == Form::Text && (self.is_sweep || sweep.station.as_ref().is_none_or(|it| it.routes.len() > 1))
    }

    fn report(self, outcome: &Outcome) -> String {
        match (self.form, outcome) {
            (Form::Json, _) => output::json(&outcome.json()),
            (Form::Junit, _) => outcome.junit(),
            (Form::Csv, Outcome::Rows(sweep)) => table::write(&sweep::csv_cells(sweep)),
            _ => output::page(|page| {
                page.verbose = self.is_verbose;
                match outcome {
                    Outcome::Rows(sweep) if !self.shows_table(sweep) => {
                        sweep.rows.iter().for_each(|row| page.check(&row.model, &row.assessment));
                        page.sweep_notes(sweep);
                    }
                    _ => outcome.text(page),
                }
            }),
        }
    }
}

impl Terminal {
    pub fn new(form: Form, is_verbose: bool) -> Self {
        Self { style: Style { form, is_verbose, is_sweep: false }, ..Self::default() }
    }

    pub fn quiet(self, is_quiet: bool) -> Self {
        Self { is_quiet, ..self }
    }

    pub fn run(mut self, job: &Job) -> Result<Exit> {
        self.style.is_sweep = matches!(job.task, Task::Sweep(_));
        job.run(&self).map(|outcome| outcome.verdict().into())
    }
}

impl Host for Terminal {
    fn note(&self, text: &str) {
        output::tell_once(format!("note: {text}"));
    }

    fn warn(&self, text: &str) {
        output::tell_once(format!("warning: {text}"));
    }

    fn start(&self) -> Result<(Box<dyn Cluster>, Arc<AtomicBool>)> {
        let cluster = cluster::join()?;
        Ok((cluster, signals::watch().map_err(|cause| Error::new(format!("cannot handle signals: {cause}")))?))
    }

    fn progress(&self, row: Option<&str>) -> Box<dyn Fn(Progress) + Sync> {
        let reporter = row.iter().fold(Reporter::new(!self.is_quiet), |reporter, row| reporter.named(row));
        Box::new(move |progress| reporter.show(progress))
    }

    fn row_done(&self, sweep: &Sweep, row: &SweepRow) -> Result<()> {
        let (number, count) = (sweep.rows.len() + 1, sweep.planned.len());
        if self.style.shows_table(sweep) {
            let mut table = self.table.borrow_mut();
            let table = table.get_or_insert_with(|| LiveTable::new(sweep.planned.iter()));
            output::print(&output::page(|page| table.add(page, sweep, row)))?;
        } else if !self.is_quiet && count > 1 {
            let name = sweep.row_name(&row.labels);
            output::tell(&printable(&format!("row {number} of {count}, {name}: {}", sweep::outcome(row))));
        }
        Ok(())
    }

    fn deliver(&self, outcome: &Outcome, clock: &Clock, save_files: &dyn Fn() -> Result<()>) -> Result<()> {
        let style = self.style;
        if let (Form::Csv, Outcome::Rows(sweep)) = (style.form, outcome) {
            // CSV has no place for these.
            sweep.notes().iter().for_each(|note| output::note(note));
            subject::notices_of_all(sweep.rows.iter().map(|row| &row.model)).iter().for_each(|text| self.warn(text));
        }
        punctual::write(outcome, clock, |outcome| style.report(outcome), save_files)
    }

    fn refuses_idle_scenarios(&self) -> bool {
        true
    }
}
