//! Timers that are bounded in section borders, and what such a bound is in seconds.

use crate::input::{Error, Result};
use crate::model::{DataTable, Model};

/// Parameters with this ending count the section borders that a vehicle may cross before a timer expires.
pub fn counts_borders(parameter: &str) -> bool {
    parameter.ends_with("_BORDERS")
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
