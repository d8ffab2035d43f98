//! Checking a model row by row, for `sweep` and for the routes of a station.

use std::sync::Arc;

use super::output;
use super::punctual::Results;
use super::report_options::ResultFiles;
use super::search_options::Machine;
use crate::input::{Result, Source};
use crate::model::{Model, Overrides};
use crate::railway::network::station::Station;
use crate::report::sweep::{self as report, LiveTable};
use crate::report::{html, routes};
use crate::verdict::pattern::Patterns;
use crate::verdict::sweep::{Axis, Sweep, SweepRow, bound_in_seconds, combinations};

/// The rows to check. A station's routes are the first axis.
pub struct Rows {
    files: Vec<Arc<Source>>,
    /// Each row's labels and settings.
    rows: Vec<(Vec<String>, Overrides)>,
    speed: Option<f64>,
    sweep: Sweep,
}

/// Where each row is shown as it finishes.
#[derive(Clone, Copy, PartialEq)]
pub enum Live {
    /// In the table on standard output, which is the report.
    Table,
    /// As progress, since the report comes in one piece at the end.
    Progress,
}

impl Rows {
    /// Every row's model is loaded once here, so that a wrong value in the last is found before the first is checked.
    pub fn new(
        files: Vec<Arc<Source>>,
        base: &Overrides,
        station: Option<Station>,
        mut axes: Vec<Axis>,
        speed: Option<f64>,
    ) -> Result<Self> {
        let mut notes = Vec::new();
        if let Some(station) = &station {
            axes.insert(0, Axis::of_routes(station)?);
            notes = routes::unchecked(station);
            notes.extend(station.remarks.warnings.iter().map(|warning| format!("Warning: {warning}.")));
            notes.extend((!station.is_covered()).then(|| {
                "Some routes are missing or not checked, so the station as a whole cannot be said to hold.".to_owned()
            }));
        }
        let timed =
            axes.iter().filter(|axis| speed.is_some() && axis.counts_borders()).map(|axis| axis.name.clone()).collect();
        let names = axes.iter().map(|axis| axis.name.clone()).collect();
        let sweep = Sweep { axes: names, timed, station, rows: Vec::new(), finished: false, notes };
        let rows = Self { files, rows: combinations(&axes, base)?, speed, sweep };
        for (index, (_, overrides)) in rows.rows.iter().enumerate() {
            let (model, _) = rows.load(overrides)?;
            // The warnings come with each row.
            let sources =
                model.sources.iter().filter(|_| index == 0).chain(model.data.iter().map(|table| &table.source));
            sources.flat_map(|source| &source.remarks.notes).for_each(|note| output::note_once(note));
        }
        Ok(rows)
    }

    pub fn note(&mut self, note: String) {
        self.sweep.notes.push(note);
    }

    fn load(&self, overrides: &Overrides) -> Result<(Model, Vec<Option<f64>>)> {
        let model = Model::load(&self.files, overrides)?;
        let seconds = self.sweep.timed.iter().map(|name| bound_in_seconds(&model, name, self.speed.unwrap_or(1.0)));
        seconds.collect::<Result<_>>().map(|seconds| (model, seconds))
    }

    /// Checks the rows in order, until they are done or the user interrupts.
    pub fn check(mut self, machine: &Machine, live: Live) -> Result<Sweep> {
        let mut table = LiveTable::new(self.rows.iter().map(|(labels, _)| labels));
        let mut patterns = Patterns::default();
        for (index, (labels, overrides)) in self.rows.iter().enumerate().take_while(|_| !machine.is_interrupted()) {
            let (model, seconds) = self.load(overrides)?;
            let name = self.sweep.row_name(labels);
            let first = self.sweep.station.as_ref().map_or(index, |_| patterns.first_like(index, &model, &labels[1..]));
            let row = if first == index {
                let assessment = machine.assess_row(&model, &name, index, self.rows.len())?;
                SweepRow { labels: labels.clone(), model, assessment, seconds, same_as: None }
            } else {
                // The traces speak of the first route's sections, so they go with that route's model.
                let assessment = self.sweep.rows[first].assessment_for(&model);
                let model = self.load(&self.rows[first].1)?.0;
                SweepRow { labels: labels.clone(), model, assessment, seconds, same_as: Some(first) }
            };
            match live {
                Live::Table if machine.is_speaker() => {
                    output::print(&output::page(|page| table.add(page, &self.sweep, &row)))?;
                }
                Live::Progress if machine.shows_progress() && self.rows.len() > 1 => {
                    let line = format!("row {} of {}, {name}: {}", index + 1, self.rows.len(), report::outcome(&row));
                    output::tell(&crate::input::text::printable(&line));
                }
                _ => {}
            }
            self.sweep.rows.push(row);
        }
        self.sweep.finished = self.sweep.rows.len() == self.rows.len();
        let interrupted = "The run was interrupted, so its remaining rows are missing.";
        self.sweep.notes.extend((!self.sweep.finished).then(|| interrupted.to_owned()));
        Ok(self.sweep)
    }
}

/// Prints the report, and writes the page and the traces if they are wanted.
pub fn write(sweep: &Sweep, machine: &Machine, text: impl FnOnce() -> String, files: &ResultFiles) -> Result<()> {
    let save_files = || {
        files.save_page(|| html::sweep(sweep))?;
        let traces: Vec<_> = sweep.rows.iter().map(|row| (&row.model, report::traces(sweep, row))).collect();
        files.save_traces(traces.iter().flat_map(|(model, traces)| traces.iter().map(|named| (*model, named))))
    };
    let assessments = &Vec::from_iter(sweep.rows.iter().map(|row| &row.assessment));
    Results { assessments, verdict: sweep.verdict(), clock: machine.clock() }.write(text, save_files, |_| None)
}
