//! What varies from row to row: parameters, tables, windows of a table, and the routes of a station.

use std::path::Path;
use std::sync::Arc;

use super::reading::Reading;
use crate::input::{Error, Origin, Result, Source, table};
use crate::model::{DataTable, Model, Overrides, Setting, find_named, find_typed};
use crate::railway::network::LAYOUT_TABLE;
use crate::railway::network::station::Station;
use crate::railway::timers;

/// The most rows of one sweep.
const MAX_ROWS: usize = 10_000;

/// What a sweep varies.
#[derive(Clone, Debug, Default)]
pub struct Variation {
    /// Each as `NAME=VALUES`.
    pub vary: Vec<String>,
    /// Check every run of this many neighbouring groups of the line by itself.
    pub windows: Option<usize>,
    /// In km/h, to give bounds on timers in seconds.
    pub speed: Option<f64>,
}

#[derive(Clone)]
pub enum Change {
    Setting(Setting),
    Table(String, Arc<Source>),
}

/// Something that varies, and its values with their labels.
pub struct Axis {
    pub name: String,
    pub values: Vec<(String, Change)>,
}

impl Variation {
    pub(super) fn varies_line(&self) -> bool {
        let names = self.vary.iter().filter_map(|text| Some(text.split_once('=')?.0));
        names.map(str::trim).any(|name| name.eq_ignore_ascii_case(LAYOUT_TABLE))
    }

    pub(super) fn axes(&self, reading: &Reading, model: &Model) -> Result<Vec<Axis>> {
        let mut axes: Vec<Axis> = Vec::new();
        for text in &self.vary {
            let (name, values) =
                text.split_once('=').ok_or_else(|| Error::new(format!("`--vary {text}` is not NAME=VALUES")))?;
            let known: Vec<&String> = model
                .params
                .iter()
                .map(|param| &param.name)
                .chain(model.data.iter().map(|table| &table.name))
                .collect();
            let index = find_typed("parameter or table", name.trim(), known.iter())?;
            let (name, param) = (known[index], model.params.get(index));
            if axes.iter().any(|axis| axis.name == *name) || (param.is_none() && self.windows.is_some()) {
                return Err(Error::new(format!("`{name}` is varied twice")));
            }
            let file =
                |path: &str| Ok((path.to_owned(), Change::Table(name.clone(), reading.table(name, Path::new(path))?)));
            axes.push(match param {
                Some(param) if param.overridden => return Err(Error::new(format!("`{name}` is both set and varied"))),
                Some(_) => Axis::of_parameter(name, values)?,
                None => Axis { name: name.clone(), values: values.split(',').map(file).collect::<Result<_>>()? },
            });
        }
        if let Some(size) = self.windows {
            axes.push(Axis::of_windows(
                &model.data[find_named("table", LAYOUT_TABLE, model.data.iter().map(|table| &table.name))?],
                size,
            )?);
        }
        if self.speed.is_some() && !axes.iter().any(|axis| timers::counts_borders(&axis.name)) {
            return Err(Error::new("`--speed` needs a varied parameter whose name ends in _BORDERS"));
        }
        Ok(axes)
    }

    pub(super) fn notes(&self) -> Vec<String> {
        let windows = self.windows.map(|_| "Each window is checked as a line of its own. That is no proof of the whole line: what happens across more TTDs than one window is not seen.".to_owned());
        let speed = self.speed.map(|speed| format!("Seconds are the longest timer that keeps its bound at {speed} km/h, on the line's shortest run of sections; `any` means that the line has too few borders to exceed it."));
        windows.into_iter().chain(speed).collect()
    }
}

impl Axis {
    /// `1..4`, or values separated by commas.
    pub fn of_parameter(name: &str, values: &str) -> Result<Self> {
        let mut spelt = Vec::new();
        for piece in values.split(',').map(str::trim) {
            match piece
                .split_once("..")
                .and_then(|(low, high)| Some(low.parse::<i64>().ok()?..=high.parse::<i64>().ok()?))
            {
                Some(range) if range.is_empty() => {
                    return Err(Error::new(format!("the range {piece} of `{name}` is empty")));
                }
                Some(range) => spelt.extend(range.take(MAX_ROWS + 1).map(|value| value.to_string())),
                None => spelt.push(piece.to_owned()),
            }
        }
        let values = spelt
            .into_iter()
            .map(|value| Setting::parse(&format!("{name}={value}")).map(|setting| (value, Change::Setting(setting))));
        Ok(Self { name: name.to_owned(), values: values.collect::<Result<_>>()? })
    }

    /// Every run of `size` neighbouring groups of a table, such as TTDs of a layout, as a table of its own.
    pub fn of_windows(table: &DataTable, size: usize) -> Result<Self> {
        let column = table.grouped.ok_or_else(|| {
            Error::new(format!("the table `{}` has no `grouped` column to cut windows by", table.name))
        })?;
        let groups: Vec<_> = table.rows.chunk_by(|a, b| a.0[column] == b.0[column]).collect();
        let (heading, ty) = &table.columns[column];
        if size == 0 || size > groups.len() {
            return Err(Error::new(format!(
                "a window of {size} does not fit: the table has {} values of `{heading}`",
                groups.len()
            )));
        }
        let values = groups.windows(size).map(|window| {
            let label = [0, size - 1].map(|end| ty.show(window[end][0].0[column])).join("..");
            let rows = window
                .iter()
                .flat_map(|group| group.iter())
                .map(|(values, _)| values.iter().zip(&table.columns).map(|(value, (_, ty))| ty.show(*value)).collect());
            let header = table.columns.iter().map(|(heading, _)| heading.clone()).collect();
            let text = table::write(&std::iter::once(header).chain(rows).collect::<Vec<_>>());
            let mut source = Source::plain(Origin::Memory(format!("{} ({label})", table.source.origin)), text);
            source.remarks.assumptions.clone_from(&table.source.remarks.assumptions);
            source.read_from.clone_from(&table.source.read_from);
            source.taken_by = [&table.source.taken_by[..], &[("window", label.clone())]].concat();
            (label, Change::Table(table.name.clone(), Arc::new(source)))
        });
        Ok(Self { name: "window".to_owned(), values: values.collect() })
    }

    /// The routes that can be checked.
    pub fn of_routes(station: &Station) -> Result<Self> {
        let value = |(name, layout)| (name, Change::Table(LAYOUT_TABLE.to_owned(), layout));
        Ok(Self { name: "route".to_owned(), values: station.layouts()?.into_iter().map(value).collect() })
    }
}

/// Every combination of the axes' values, the last axis running fastest: its labels and its overrides.
pub fn combinations(axes: &[Axis], base: &Overrides) -> Result<Vec<(Vec<String>, Overrides)>> {
    if axes.iter().map(|axis| axis.values.len()).fold(1, usize::saturating_mul) > MAX_ROWS {
        return Err(Error::new(format!("the sweep goes past the limit of {MAX_ROWS} rows")));
    }
    let mut rows = vec![(Vec::new(), base.clone())];
    for axis in axes {
        let vary = |row: &(Vec<String>, Overrides), (label, change): &(String, Change)| {
            let (mut labels, mut overrides) = row.clone();
            labels.push(label.clone());
            match change.clone() {
                Change::Setting(setting) => overrides.settings.push(setting),
                Change::Table(name, source) => overrides.tables.push((name, source)),
            }
            (labels, overrides)
        };
        rows = rows.iter().flat_map(|row| axis.values.iter().map(move |value| vary(row, value))).collect();
    }
    Ok(rows)
}
