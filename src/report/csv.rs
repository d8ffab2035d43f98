//! Traces as CSV that a spreadsheet opens safely.

use super::narrate;
use crate::input::table;
use crate::model::Model;
use crate::run::{Frame, Trace, picture};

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
    table::write(&rows)
}
