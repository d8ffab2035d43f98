//! One model under many settings: parameters, tables, and windows of a table.

use std::sync::Arc;

use super::{Assessment, Verdict};
use crate::input::{Error, Origin, Result, Source};
use crate::model::{DataTable, Model, Overrides, Setting};

/// The most rows of one sweep.
pub const MAX_ROWS: usize = 10_000;

/// Parameters with this ending count the section borders that a vehicle may cross before a timer expires.
const BORDERS: &str = "_BORDERS";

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

pub struct SweepRow {
    /// One for each axis.
    pub labels: Vec<String>,
    pub model: Model,
    pub assessment: Assessment,
    /// For each of the sweep's `timed` axes, the bound in seconds; `None` if the line is too short to tell.
    pub seconds: Vec<Option<f64>>,
}

pub struct Sweep {
    pub axes: Vec<String>,
    /// The axes that count borders, if a speed was given.
    pub timed: Vec<String>,
    pub rows: Vec<SweepRow>,
    /// False if it was interrupted before all rows were begun.
    pub finished: bool,
    pub notes: Vec<String>,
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
            let quote = |cell: String| format!("\"{}\"", cell.replace('"', "\"\""));
            let rows = window.iter().flat_map(|group| group.iter()).map(|(values, _)| {
                values
                    .iter()
                    .zip(&table.columns)
                    .map(|(value, (_, ty))| quote(ty.show(*value)))
                    .collect::<Vec<_>>()
                    .join(",")
            });
            let header = table.columns.iter().map(|(heading, _)| quote(heading.clone())).collect::<Vec<_>>().join(",");
            let text = std::iter::once(header).chain(rows).map(|row| row + "\n").collect();
            let source = Source::new(Origin::Memory(format!("{} ({label})", table.source.origin)), text);
            (label, Change::Table(table.name.clone(), source))
        });
        Ok(Self { name: "window".to_owned(), values: values.collect() })
    }

    pub fn counts_borders(&self) -> bool {
        self.name.ends_with(BORDERS)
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

/// How long a timer may last and still expire before any vehicle has crossed more than `parameter` borders.
///
/// A vehicle may stand right at a border, so it crosses one more only after running through that many whole sections.
/// The shortest such run on the line, at full speed, gives the time.
pub fn bound_in_seconds(model: &Model, parameter: &str, km_per_hour: f64) -> Result<Option<f64>> {
    let column = |table: &DataTable| table.columns.iter().position(|(heading, _)| heading == "length_m");
    let lengths = model
        .data
        .iter()
        .find_map(|table| column(table).map(|at| table.rows.iter().map(|(row, _)| row[at]).collect::<Vec<i64>>()));
    let lengths = lengths.ok_or_else(|| Error::new("`--speed` needs a table with a column `length_m`"))?;
    let borders =
        model.params.iter().find(|param| param.name == parameter).map_or(0, |param| param.value.max(0) as usize);
    let metres = if borders == 0 { Some(0) } else { lengths.windows(borders).map(|run| run.iter().sum::<i64>()).min() };
    Ok(metres.map(|metres| metres as f64 * 3.6 / km_per_hour))
}

impl Sweep {
    pub fn verdict(&self) -> Verdict {
        let least = if self.finished { Verdict::Holds } else { Verdict::Unknown };
        self.rows.iter().map(|row| row.assessment.verdict()).fold(least, Verdict::max)
    }

    /// The names of all properties that any row has, in order of first appearance.
    pub fn properties(&self) -> Vec<&str> {
        let mut names = Vec::new();
        for row in &self.rows {
            for name in row.assessment.judgements.iter().map(|judgement| row.model[judgement.property].name.as_str()) {
                names.extend((!names.contains(&name)).then_some(name));
            }
        }
        names
    }
}

impl SweepRow {
    pub fn judgement(&self, property: &str) -> Option<&super::Judgement> {
        self.assessment.judgements.iter().find(|judgement| self.model[judgement.property].name == property)
    }
}
