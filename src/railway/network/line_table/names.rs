//! The names of a table's sections: each is there, and means one section.

use std::collections::HashMap;

use super::Entry;
use crate::input::table::Row;
use crate::input::{Error, Result, Span};

/// What spreadsheets write into a CSV file in place of a value that they could not work out.
const ERROR_VALUES: [&str; 10] =
    ["#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NULL!", "#NUM!", "#NV", "#BEZUG!", "#WERT!"];

pub fn is_error_value(name: &str) -> bool {
    ERROR_VALUES.contains(&name)
}

/// Refuses a name that is missing. In a table of VSS, it fills an empty TTD or track from the row above.
pub fn complete(entries: &mut [Entry], has_vss: bool) -> Result<()> {
    for index in 0..entries.len() {
        let (before, [entry, ..]) = entries.split_at_mut(index) else { continue };
        if let Some(above) = before.last() {
            if has_vss && entry.ttd.is_empty() {
                entry.ttd.clone_from(&above.ttd);
            }
            if entry.track.is_empty() {
                entry.track.clone_from(&above.track);
            }
        }
        for (name, kind) in [(&entry.ttd, "TTD"), (&entry.name, "VSS")] {
            if name.is_empty() {
                return Err(Error::at(&entry.span, format!("this {kind} has no name")));
            }
            if is_error_value(name) {
                return Err(Error::at(
                    &entry.span,
                    format!("`{name}` is a spreadsheet's error, and no name of a {kind}"),
                ));
            }
        }
    }
    Ok(())
}

pub fn refuse_repeats(entries: &[Entry], has_vss: bool) -> Result<()> {
    let (mut ttds, mut sections) = (HashMap::new(), HashMap::new());
    for (index, Entry { ttd, name, span, .. }) in entries.iter().enumerate() {
        if let Some(earlier) = sections.insert(name, span) {
            let hint = (!has_vss).then(|| "give one row for each TTD, or add a column `vss`".to_owned());
            return Err(
                Error::at(span, format!("`{name}` occurs twice; it is also on line {}", earlier.line())).hint(hint)
            );
        }
        if let Some(earlier) = ttds.insert(ttd, index).filter(|earlier| earlier + 1 != index) {
            let line = entries[earlier].span.line();
            return Err(Error::at(span, format!("the TTD `{ttd}` is in two pieces; the first ends on line {line}")));
        }
    }
    let row = |entry: &Entry| Row { cells: vec![entry.ttd.clone(), entry.name.clone()], span: entry.span.clone() };
    refuse_lookalikes(&Vec::from_iter(entries.iter().map(row)))
}

/// `West` and `west` would be two sections, and nobody means that. The names are a row's first two cells.
pub fn refuse_lookalikes(rows: &[Row]) -> Result<()> {
    for column in 0..2 {
        let mut seen: HashMap<String, (&String, &Span)> = HashMap::new();
        for (name, span) in rows.iter().map(|row| (&row.cells[column], &row.span)) {
            let letters: String = name.to_lowercase().split_whitespace().collect();
            let (other, place) = *seen.entry(letters.trim_end_matches('.').to_owned()).or_insert((name, span));
            if other != name && !name.is_empty() && !other.is_empty() {
                let cause = format!(
                    "`{name}` differs from `{other}` on line {} only in case, spacing or a full stop",
                    place.line()
                );
                return Err(Error::at(span, cause)
                    .hint("spell them alike if they are one section, or else rename one".to_owned()));
            }
        }
    }
    Ok(())
}
