//! Tables and traces as CSV that a spreadsheet opens safely.

use super::narrate;
use crate::input::text::printable;
use crate::model::Model;
use crate::run::{Frame, Trace, picture};

/// A spreadsheet takes a cell that starts with `=`, `+`, `-` or `@` for a formula. An apostrophe keeps it text.
/// Where the list separator is `;`, a cell also starts after each of those.
fn as_text(cell: &str) -> String {
    let guard = |piece: &str| {
        let is_formula =
            piece.trim_start_matches(|c: char| c.is_whitespace() || c == '"').starts_with(['=', '+', '-', '@']);
        format!("{}{piece}", if is_formula && piece.parse::<i64>().is_err() { "'" } else { "" })
    };
    printable(cell).split(';').map(guard).collect::<Vec<_>>().join(";")
}

pub fn table(rows: &[Vec<String>]) -> String {
    let mut writer = csv::WriterBuilder::new().flexible(true).from_writer(Vec::new());
    // Writing into memory cannot fail.
    rows.iter().for_each(|row| writer.write_record(row.iter().map(|cell| as_text(cell))).unwrap_or_default());
    String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
}

/// Each column's heading and cell.
fn columns(model: &Model, trace: &Trace, step: usize, frame: &Frame) -> Vec<(String, String)> {
    let mut remarks = narrate::alarms(model, frame);
    remarks.extend(if step == trace.steps() { narrate::epilogue(model, trace) } else { Vec::new() });
    let fixed = [
        ("step", step.to_string()),
        ("action", frame.event.map(|event| model.event_name(event)).unwrap_or_default()),
        (
            "rules",
            narrate::fired(frame)
                .map(|(table, firing)| narrate::firing(model, table, firing))
                .collect::<Vec<_>>()
                .join("; "),
        ),
        ("alarms", remarks.iter().map(|line| line.trim()).collect::<Vec<_>>().join("; ")),
    ];
    let rows =
        picture::compact_rows(model, &frame.state).into_iter().map(|(name, cells)| (format!("row {name}"), cells));
    let values = picture::values(model, &frame.state, None, str::to_owned);
    fixed.into_iter().map(|(heading, cell)| (heading.to_owned(), cell)).chain(rows).chain(values).collect()
}

/// One row to a step.
pub fn trace(model: &Model, trace: &Trace) -> String {
    let mut rows = Vec::new();
    for (step, frame) in trace.frames().iter().enumerate() {
        let (headings, cells): (Vec<String>, Vec<String>) = columns(model, trace, step, frame).into_iter().unzip();
        rows.extend((step == 0).then_some(headings).into_iter().chain([cells]));
    }
    table(&rows)
}
