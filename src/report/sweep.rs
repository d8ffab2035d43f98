//! A sweep's table of verdicts as text, JSON and CSV.

use serde_json::{Value, json};

use super::json::{self, SCHEMA};
use super::terminal::{Page, Tone};
use super::{NamedTrace, narrate};
use crate::verdict::Verdict;
use crate::verdict::sweep::{Sweep, SweepRow};

/// The header, and then each row. With `steps`, a violation shows the length of its trace.
pub fn cells(sweep: &Sweep, steps: bool) -> Vec<Vec<String>> {
    let properties = sweep.properties();
    let timed = sweep.timed.iter().map(|axis| format!("{axis} in s"));
    let header = sweep
        .axes
        .iter()
        .cloned()
        .chain(timed)
        .chain(properties.iter().chain(&["states", "complete"]).map(|name| name.to_string()));
    let row_cells = |row: &SweepRow| {
        let seconds = row.seconds.iter().map(|seconds| {
            seconds.map_or("any".to_owned(), |seconds| format!("{:.1}", (seconds * 10.0).floor() / 10.0))
        });
        let verdicts = properties.iter().map(|name| {
            match row.judgement(name).map(|judgement| (judgement.verdict, &judgement.trace)) {
                Some((Verdict::Violated, Some(trace))) if steps => format!("violated ({})", trace.steps()),
                Some((verdict, _)) => verdict.to_string(),
                None => String::new(),
            }
        });
        let extent = [row.assessment.summary.states.to_string(), row.assessment.complete.to_string()];
        row.labels.iter().cloned().chain(seconds).chain(verdicts).chain(extent).collect()
    };
    std::iter::once(header.collect()).chain(sweep.rows.iter().map(row_cells)).collect()
}

/// Such as `TRAINS=2, layout=small.csv`.
pub fn row_name(sweep: &Sweep, row: &SweepRow) -> String {
    sweep.axes.iter().zip(&row.labels).map(|(axis, label)| format!("{axis}={label}")).collect::<Vec<_>>().join(", ")
}

/// The traces of a row's properties, named after the row too.
pub fn traces<'a>(sweep: &Sweep, row: &'a SweepRow) -> Vec<NamedTrace<'a>> {
    let (mut traces, name) = (narrate::traces(&row.model, &row.assessment, None), row_name(sweep, row));
    traces.retain(|named| row.judgement(&named.name).is_some());
    for named in &mut traces {
        (named.name, named.title) = (format!("{} {name}", named.name), format!("{} with {name}", named.title));
    }
    traces
}

impl Page {
    pub fn sweep(&mut self, sweep: &Sweep) {
        let tones = std::iter::once(Tone::Strong).chain(sweep.rows.iter().map(|row| row.assessment.verdict().into()));
        self.table("", &tones.zip(cells(sweep, true)).collect::<Vec<_>>());
        let warnings = sweep.rows.iter().flat_map(|row| {
            let of_properties = row.assessment.judgements.iter().filter_map(|judgement| {
                Some(format!("{}: {}", row.model[judgement.property].name, judgement.warning.as_ref()?))
            });
            row.assessment
                .summary
                .warnings
                .iter()
                .cloned()
                .chain(of_properties)
                .map(|warning| format!("warning ({}): {warning}", row.labels.join(", ")))
        });
        warnings.for_each(|warning| self.toned(Tone::Doubtful, warning));
        sweep.notes.iter().for_each(|note| self.wrapped("", "", note.split(' ')));
        let shared = |assumption: &&String| sweep.rows.iter().all(|row| row.model.assumptions.contains(assumption));
        let assumptions: Vec<&String> =
            sweep.rows.iter().take(1).flat_map(|row| &row.model.assumptions).filter(shared).collect();
        if !assumptions.is_empty() {
            self.toned(Tone::Strong, "Assumptions of every row");
            assumptions.iter().for_each(|assumption| self.wrapped("  - ", "    ", assumption.split(' ')));
        }
    }
}

pub fn to_json(sweep: &Sweep) -> Value {
    let rows = sweep.rows.iter().map(|row| {
        let mut entry = json::check(&row.model, &row.assessment);
        entry["varied"] = json::object(sweep.axes.iter().cloned().zip(row.labels.iter().cloned()));
        entry["bounds_in_seconds"] = json::object(sweep.timed.iter().cloned().zip(row.seconds.iter().copied()));
        entry
    });
    json!({"schema": SCHEMA, "verdict": sweep.verdict().to_string(), "finished": sweep.finished, "notes": sweep.notes, "rows": rows.collect::<Value>()})
}
