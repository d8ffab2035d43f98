//! One model under many settings: parameters, tables, windows of a table, and the routes of a station.

use std::sync::Arc;

use super::{Assessment, Verdict};
use crate::input::{Error, Origin, Result, Source, table};
use crate::model::{DataTable, MAX_MEMBERS, Model, Overrides, Setting};
use crate::railway::network::LAYOUT_TABLE;
use crate::railway::network::station::Station;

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
    /// An earlier row with the same [pattern](super::pattern). This row then has that one's model and verdicts.
    pub same_as: Option<usize>,
}

pub struct Sweep {
    pub axes: Vec<String>,
    /// The axes that count borders, if a speed was given.
    pub timed: Vec<String>,
    /// The station whose routes are the first axis.
    pub station: Option<Station>,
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
            let rows = window
                .iter()
                .flat_map(|group| group.iter())
                .map(|(values, _)| values.iter().zip(&table.columns).map(|(value, (_, ty))| ty.show(*value)).collect());
            let header = table.columns.iter().map(|(heading, _)| heading.clone()).collect();
            let text = table::write(&std::iter::once(header).chain(rows).collect::<Vec<_>>());
            let mut source = Source::plain(Origin::Memory(format!("{} ({label})", table.source.origin)), text);
            source.remarks.assumptions.clone_from(&table.source.remarks.assumptions);
            (label, Change::Table(table.name.clone(), Arc::new(source)))
        });
        Ok(Self { name: "window".to_owned(), values: values.collect() })
    }

    /// The routes that can be checked.
    pub fn of_routes(station: &Station) -> Result<Self> {
        let mut values = Vec::new();
        for route in station.routes.iter().filter(|route| route.obstacle().is_none() || station.routes.len() == 1) {
            let mut line = station.line(route)?;
            line.remarks.notes.retain(|_| station.routes.len() == 1);
            let layout = line.to_layout(station.vss_length, MAX_MEMBERS)?;
            values.push((route.name.clone(), Change::Table(LAYOUT_TABLE.to_owned(), layout)));
        }
        if let Some((route, obstacle)) = station.unchecked().next().filter(|_| values.is_empty()) {
            let cause = format!("no route of `{}` can be checked; for {}: {obstacle}", station.file, route.name);
            return Err(Error::new(cause).hint("`--with-ends` takes the ends of a route as borders".to_owned()));
        }
        Ok(Self { name: "route".to_owned(), values })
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
        let is_whole = self.finished && self.station.as_ref().is_none_or(Station::is_covered);
        let least = if is_whole { Verdict::Holds } else { Verdict::Unknown };
        self.rows.iter().map(|row| row.assessment.verdict()).fold(least, Verdict::max)
    }

    /// Such as `TRAINS=2, layout=small.csv`.
    pub fn row_name(&self, labels: &[String]) -> String {
        self.axes.iter().zip(labels).map(|(axis, label)| format!("{axis}={label}")).collect::<Vec<_>>().join(", ")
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
    /// This row's assessment for another line of the same pattern, which has warnings of its own.
    pub fn assessment_for(&self, other: &Model) -> Assessment {
        let (mut assessment, own) = (self.assessment.clone(), &self.model.warnings);
        assessment.summary.warnings.retain(|warning| !own.contains(warning));
        assessment.summary.warnings.extend(other.warnings.iter().cloned());
        assessment.seconds = 0.0;
        assessment
    }

    pub fn judgement(&self, property: &str) -> Option<&super::Judgement> {
        self.assessment.judgements.iter().find(|judgement| self.model[judgement.property].name == property)
    }
}
