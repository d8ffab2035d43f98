//! Checking a model row by row, for a sweep and for the routes of a station.

use std::collections::HashMap;
use std::sync::Arc;

use super::axes::{Axis, Variation, combinations};
use super::machine::Machine;
use super::reading::Reading;
use crate::input::{Edition, Result, Source};
use crate::model::{Model, Overrides};
use crate::railway::network::station::Station;
use crate::railway::timers;
use crate::report::judged::Judged;
use crate::report::rows::{Sweep, SweepRow};
use crate::verdict::{Precedents, Request};

/// The rows to check. A station's routes are the first axis.
pub struct Rows {
    files: Vec<Arc<Source>>,
    /// One for each planned row.
    overrides: Vec<Overrides>,
    speed: Option<f64>,
    sweep: Sweep,
}

impl Rows {
    pub fn of_station(reading: &Reading, station: Station, request: &Request) -> Result<(Model, Self)> {
        Self::new(
            reading,
            &reading.overrides_without_line()?,
            Some(station),
            Vec::new(),
            &Variation::default(),
            request,
        )
    }

    pub fn of_sweep(reading: &Reading, variation: &Variation, request: &Request) -> Result<(Model, Self)> {
        let varies_line = variation.varies_line();
        // Windows are cut from one line, so those need a single route.
        let station = if varies_line || variation.windows.is_some() { None } else { reading.station()? };
        let base =
            if varies_line || station.is_some() { reading.overrides_without_line()? } else { reading.overrides()? };
        // Any row's line will do to learn the model's parameters, and the model's own need not exist.
        let mut sample = Overrides { fit_table: Some(crate::railway::network::fit_table), ..base.clone() };
        if let Some(station) = &station {
            sample = combinations(&[Axis::of_routes(station)?], &base)?.swap_remove(0).1;
        } else if !varies_line {
            sample = base.clone();
        } else if let Ok(with_line) = reading.overrides() {
            sample.tables = with_line.tables;
        }
        let model =
            if variation.windows.is_some() { reading.load(&sample)? } else { Model::load(&reading.files()?, &sample)? };
        Self::new(reading, &base, station, variation.axes(reading, &model)?, variation, request)
    }

    /// Every row's model is loaded once here, so that a wrong value in the last is found before the first is checked.
    fn new(
        reading: &Reading,
        base: &Overrides,
        station: Option<Station>,
        mut axes: Vec<Axis>,
        variation: &Variation,
        request: &Request,
    ) -> Result<(Model, Self)> {
        axes.splice(..0, station.as_ref().map(Axis::of_routes).transpose()?);
        let (planned, overrides) = combinations(&axes, base)?.into_iter().unzip();
        let axes = Vec::from_iter(axes.into_iter().map(|axis| axis.name));
        let timed =
            axes.iter().filter(|axis| variation.speed.is_some() && timers::counts_borders(axis)).cloned().collect();
        let sweep = Sweep { axes, timed, station, planned, rows: Vec::new(), remarks: variation.notes() };
        let rows = Self { files: reading.files()?, overrides, speed: variation.speed, sweep };
        let load = |index: usize| {
            let (model, _) = rows.load(index, &Edition { release: reading.shelf.release(), ..Edition::default() })?;
            // The warnings come with each row.
            model.files().flat_map(|source| &source.remarks.notes).for_each(|note| reading.host.note(note));
            request.require_fit(&model).map(|()| model)
        };
        let first = load(0)?;
        (1..rows.overrides.len()).try_for_each(|index| load(index).map(drop))?;
        Ok((first, rows))
    }

    fn load(&self, index: usize, edition: &Edition) -> Result<(Model, Vec<Option<f64>>)> {
        let mut model = Model::load(&self.files, &self.overrides[index])?;
        model.edition = edition.clone();
        let in_seconds = |name: &String| timers::bound_in_seconds(&model, name, self.speed.unwrap_or(1.0));
        self.sweep.timed.iter().map(in_seconds).collect::<Result<_>>().map(|seconds| (model, seconds))
    }

    /// Checks the rows in order, until they are done or the user interrupts.
    pub fn check(mut self, edition: &Edition, machine: &Machine) -> Result<Sweep> {
        // Routes share a check only where all else that varies is the same.
        let mut precedents: HashMap<Vec<String>, Precedents> = HashMap::new();
        let count = self.overrides.len();
        for index in (0..count).take_while(|_| !machine.is_interrupted()) {
            let ((mut model, seconds), labels) = (self.load(index, edition)?, self.sweep.planned[index].clone());
            let first = self.sweep.station.as_ref().map(|_| precedents.entry(labels[1..].to_vec()).or_default());
            let same_as = first.map(|known| known.first_like(index, &model)).filter(|first| *first != index);
            let mut assessment = match same_as {
                Some(first) => crate::verdict::Assessment { seconds: 0.0, ..self.sweep.rows[first].assessment.clone() },
                None => machine.assess_row(&model, &self.sweep.row_name(&labels), index, count)?,
            };
            super::warnings::add(machine.settings, &model, &mut assessment);
            let judged = Judged::of_check(&model, &assessment);
            if let Some(first) = same_as {
                // The traces speak of the first route's sections, so they go with that route's model.
                let warnings = model.warnings;
                model = self.load(first, edition)?.0;
                model.warnings = warnings;
            }
            let row = SweepRow { labels, model, assessment, judged, seconds, same_as };
            machine.host.announce(&row.model);
            machine.host.row_done(&self.sweep, &row)?;
            self.sweep.rows.push(row);
        }
        Ok(self.sweep)
    }
}
