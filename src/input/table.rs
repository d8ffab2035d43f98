//! CSV tables as spreadsheets export them.

use std::sync::Arc;

use super::{Error, Result, Source, Span, suggestion};

/// How far down the header may stand, below titles and empty rows.
const HEADER_SEARCH_ROWS: usize = 50;

/// One row's cells in the order asked for, trimmed.
#[derive(Clone, Debug)]
pub struct Row {
    pub cells: Vec<String>,
    pub span: Span,
}

/// Reads the named columns. The separator, the header's place and case, and other columns do not matter.
pub fn read(source: &Arc<Source>, columns: &[&str]) -> Result<Vec<Row>> {
    let wanted: Vec<String> = columns.iter().map(|name| header_key(name)).collect();
    let matches = |row: &Row| wanted.iter().filter(|name| row.cells.iter().any(|c| header_key(c) == **name)).count();
    let (separator, index, header) = b",;\t|"
        .iter()
        .flat_map(|&s| rows(source, s).take(HEADER_SEARCH_ROWS).enumerate().map(move |(index, row)| (s, index, row)))
        .min_by_key(|(_, _, row)| std::cmp::Reverse(matches(row)))
        .ok_or_else(|| Error::at(&source.span(0, 0), format!("the table is empty; it needs {}", columns.join(", "))))?;
    let positions = wanted.iter().map(|name| position(&header, name)).collect::<Result<Vec<_>>>()?;

    let mut picked = Vec::new();
    for row in rows(source, separator).skip(index + 1) {
        if row.cells.iter().skip(header.cells.len()).any(|cell| !cell.is_empty()) {
            return Err(Error::at(&row.span, "this row has more cells than the header")
                .hint("a cell that holds the separator, such as a decimal comma, needs quotes".to_owned()));
        }
        let cells: Vec<String> = positions.iter().map(|&at| row.cells.get(at).cloned().unwrap_or_default()).collect();
        if cells.iter().any(|cell| cell.contains('\n')) {
            return Err(Error::at(&row.span, "a cell runs over several lines; is a quote left open?"));
        }
        if cells.iter().any(|cell| !cell.is_empty()) {
            picked.push(Row { cells, span: row.span });
        }
    }
    if picked.is_empty() {
        return Err(Error::at(&header.span, "the table has no rows below its header"));
    }
    Ok(picked)
}

fn position(header: &Row, name: &str) -> Result<usize> {
    let mut found = (0..header.cells.len()).filter(|&index| header_key(&header.cells[index]) == name);
    match (found.next(), found.next()) {
        (Some(index), None) => Ok(index),
        (Some(_), Some(_)) => Err(Error::at(&header.span, format!("the column `{name}` occurs twice"))),
        (None, _) => {
            let conversion = (name == "vss").then(|| "`railcheck layout` cuts a table of TTDs into VSS".to_owned());
            let near = suggestion(name, &header.cells).filter(|hint| hint.starts_with("did"));
            Err(Error::at(&header.span, format!("the table has no column `{name}`"))
                .hint(near.map(|_| format!("one heading is close; rename it to `{name}`")).or(conversion)))
        }
    }
}

/// `Length (m)` and `length_m` are one heading.
fn header_key(heading: &str) -> String {
    let lower = heading.to_lowercase();
    lower.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect::<Vec<_>>().join("_")
}

fn rows(source: &Arc<Source>, separator: u8) -> impl Iterator<Item = Row> {
    let text = &source.text;
    let reader =
        csv::ReaderBuilder::new().delimiter(separator).has_headers(false).flexible(true).from_reader(text.as_bytes());
    // Reading valid UTF-8 from memory with flexible rows cannot fail.
    reader.into_records().flatten().filter_map(move |record| {
        let offset = record.position()?.byte() as usize;
        let start = text.len() - text.get(offset..)?.trim_start_matches('\n').len();
        let end = text[start..].find('\n').map_or(text.len(), |length| start + length);
        let cells: Vec<String> = record.iter().map(clean).collect();
        cells.iter().any(|cell| !cell.is_empty()).then(|| Row { cells, span: source.span(start, end) })
    })
}

fn clean(cell: &str) -> String {
    let cell = cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}'));
    // A space after the separator hides the quotes from the CSV reader.
    let unquoted = cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).filter(|inner| !inner.contains('"'));
    unquoted.unwrap_or(cell).replace('\u{a0}', " ")
}

/// A number with a decimal point or comma, and perhaps thousands marks. `Err` says why it is none.
pub fn number(cell: &str) -> std::result::Result<f64, String> {
    let mut digits: String = cell.chars().filter(|c| !c.is_whitespace() && !matches!(c, '\'' | '’')).collect();
    digits = digits.replace('−', "-");
    if let Some(last) = digits.rfind([',', '.']) {
        let (whole, fraction) = (&digits[..last], &digits[last + 1..]);
        let unsigned = whole.trim_start_matches(['-', '+']);
        let grouped = |mark: char| unsigned.split(mark).skip(1).all(|group| group.len() == 3);
        let mark = char::from(digits.as_bytes()[last]);
        let other = if mark == ',' { '.' } else { ',' };
        if whole.contains(mark) && grouped(mark) && fraction.len() == 3 {
            digits = digits.replace(mark, "");
        } else if fraction.len() == 3 && (1..=3).contains(&unsigned.len()) && !unsigned.starts_with('0') {
            return Err(format!("`{cell}` is ambiguous: write `{whole}{fraction}` or `{whole}.{fraction}0`"));
        } else if grouped(other) {
            digits = format!("{}.{fraction}", whole.replace(other, ""));
        }
    }
    digits.parse::<f64>().ok().filter(|value| value.is_finite()).ok_or_else(|| format!("`{cell}` is not a number"))
}
