//! CSV tables as spreadsheets export them, and as they can safely open them.

use std::cmp::Reverse;
use std::sync::Arc;

use super::text::printable;
use super::{CellNote, Error, Ledger, Result, Source, Span, suggestion};

/// How far down the header may stand, below titles and empty rows.
const HEADER_SEARCH_ROWS: usize = 50;

/// One row's cells in the order asked for, trimmed.
#[derive(Clone, Debug)]
pub struct Row {
    pub cells: Vec<String>,
    pub span: Span,
}

/// The row of headings, wherever it stands and whatever separates its cells.
pub struct Header {
    pub row: Row,
    separator: u8,
    /// How many rows that are not empty stand above it.
    index: usize,
    /// 2 if the headings go on in the next row, as with a row of units.
    height: usize,
}

/// Reads the named columns. The separator, the header's place and case, and other columns do not matter.
pub fn read(source: &Arc<Source>, columns: &[&str]) -> Result<Vec<Row>> {
    Ok(read_with_others(source, columns)?.0)
}

/// The same, with the headings of the other columns.
pub fn read_with_others(source: &Arc<Source>, columns: &[&str]) -> Result<(Vec<Row>, Vec<String>)> {
    let wanted: Vec<String> = columns.iter().map(|name| heading_key(name)).collect();
    let header = Header::find(source, |keys| wanted.iter().filter(|name| keys.contains(name)).count())
        .ok_or_else(|| Error::at(&source.span(0, 0), format!("the table is empty; it needs {}", columns.join(", "))))?;
    let positions = wanted.iter().map(|name| header.position(name)).collect::<Result<Vec<_>>>()?;
    Ok((header.rows(&positions, &[])?, header.others(&positions)))
}

impl Row {
    /// `column` is the cell's position in the file.
    pub fn note(&self, column: usize) -> Option<&CellNote> {
        self.span.source.cell_notes.get(&(self.span.range().start, column))
    }
}

/// Two rows as one of headings. An upper heading also spans the empty cells to its right, as merged cells are stored.
fn joined(upper: &Row, lower: &Row) -> Option<Row> {
    let mut spanning = "";
    let heading = |at: usize| {
        let [above, below] = [upper, lower].map(|row| row.cells.get(at).map_or("", String::as_str));
        spanning = if above.is_empty() && !below.is_empty() { spanning } else { above };
        format!("{spanning} {below}").trim().to_owned()
    };
    let cells = (0..upper.cells.len().max(lower.cells.len())).map(heading).collect();
    let has_numbers = lower.cells.iter().any(|cell| cell.contains(|c: char| c.is_ascii_digit()));
    (!has_numbers).then(|| Row { cells, span: upper.span.clone() })
}

impl Header {
    /// The first row with the highest score for its cells, which `score` sees as `keys`. `None` if there is no row.
    pub fn find(source: &Arc<Source>, score: impl Fn(&[String]) -> usize) -> Option<Self> {
        let with = |separator: u8| {
            let top = Vec::from_iter(rows(source, separator).take(HEADER_SEARCH_ROWS));
            let header = |height, index, row| Self { row, separator, index, height };
            let double =
                top.windows(2).enumerate().filter_map(|(at, pair)| Some(header(2, at, joined(&pair[0], &pair[1])?)));
            Vec::from_iter(top.iter().enumerate().map(|(at, row)| header(1, at, row.clone())).chain(double))
        };
        let candidates = b",;\t|".iter().flat_map(|separator| with(*separator));
        candidates.min_by_key(|header| (Reverse(score(&header.keys())), header.height))
    }

    pub fn above(&self) -> impl Iterator<Item = Row> {
        rows(&self.row.span.source, self.separator).take(self.index)
    }

    /// An entry for each filled row but the header's own. Those above it are left out.
    pub fn ledger(&self) -> Ledger {
        let source = &self.row.span.source;
        let all = Vec::from_iter(rows(source, self.separator));
        let (mut line, mut counted) = (1, 0);
        let mut ledger = Ledger::of(all.iter().map(|row| {
            let start = row.span.range().start;
            line += source.text[std::mem::replace(&mut counted, start)..start].matches('\n').count();
            let first = row.cells.iter().find(|cell| !cell.is_empty()).into_iter().flat_map(|cell| cell.chars());
            (start, format!("`{}` (line {line})", printable(&first.take(40).collect::<String>())))
        }));
        for (index, row) in all.iter().enumerate().take(self.index + self.height) {
            match index < self.index {
                true => ledger.leave_out(row.span.range().start, "rows left out, as they stand above the header"),
                false => ledger.settle(row.span.range().start),
            }
        }
        ledger
    }

    /// The headings in lower case, with `_` between their words.
    pub fn keys(&self) -> Vec<String> {
        self.row.cells.iter().map(|cell| heading_key(cell)).collect()
    }

    /// The headings that stand at none of these positions.
    pub fn others(&self, positions: &[usize]) -> Vec<String> {
        let others = self.row.cells.iter().enumerate().filter(|(at, cell)| !positions.contains(at) && !cell.is_empty());
        others.map(|(_, cell)| cell.clone()).collect()
    }

    /// Where the column with this key stands.
    pub fn position(&self, name: &str) -> Result<usize> {
        let keys = self.keys();
        let mut found = (0..keys.len()).filter(|&index| keys[index] == name);
        match (found.next(), found.next()) {
            (Some(index), None) => Ok(index),
            (Some(_), Some(_)) => Err(Error::at(&self.row.span, format!("the column `{name}` occurs twice"))),
            (None, _) => {
                // A last word is often a unit, and renaming `time_ms` to `time_s` would falsify every row.
                let unit = name.rfind('_').map_or("", |at| &name[at..]);
                let near = suggestion(name, keys.iter().filter(|key| key.ends_with(unit)));
                let hint = near.filter(|hint| hint.starts_with("did"));
                Err(Error::at(&self.row.span, format!("the table has no column `{name}`"))
                    .hint(hint.map(|_| format!("one heading is close; if it means the same, rename it to `{name}`"))))
            }
        }
    }

    /// The rows below, each with its cells at these positions. There is at least one.
    /// At the `optional` ones, a cell may also be one that has no value.
    pub fn rows(&self, positions: &[usize], optional: &[usize]) -> Result<Vec<Row>> {
        let mut picked = Vec::new();
        for row in rows(&self.row.span.source, self.separator).skip(self.index + self.height) {
            if row.cells.iter().skip(self.row.cells.len()).any(|cell| !cell.is_empty()) {
                return Err(Error::at(&row.span, "this row has more cells than the header")
                    .hint("a cell that holds the separator, such as a decimal comma, needs quotes".to_owned()));
            }
            for at in positions.iter().filter(|at| !optional.contains(at)) {
                if let Some(CellNote::Unusable(cause)) = row.note(*at) {
                    return Err(Error::at(&row.span, cause.clone()));
                }
            }
            let cell = |at: &usize| row.cells.get(*at).map(|cell| without_guards(cell)).unwrap_or_default();
            let cells: Vec<String> = positions.iter().map(cell).collect();
            if cells.iter().any(|cell| cell.contains('\n')) {
                return Err(Error::at(&row.span, "a cell runs over several lines; is a quote left open?"));
            }
            if cells.iter().any(|cell| !cell.is_empty()) {
                picked.push(Row { cells, span: row.span });
            }
        }
        if picked.is_empty() {
            return Err(Error::at(&self.row.span, "the table has no rows below its header"));
        }
        Ok(picked)
    }
}

/// `Length (m)` and `length_m` are one heading.
pub fn heading_key(heading: &str) -> String {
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

/// Rows as CSV that a spreadsheet opens safely, and that `read` gives back as they were.
pub fn write(rows: &[Vec<String>]) -> String {
    let mut writer = csv::WriterBuilder::new().flexible(true).from_writer(Vec::new());
    // Writing into memory cannot fail.
    rows.iter().for_each(|row| writer.write_record(row.iter().map(|cell| with_guards(cell))).unwrap_or_default());
    String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
}

/// A spreadsheet takes a cell that starts with `=`, `+`, `-` or `@` for a formula. An apostrophe in front keeps it text.
/// Apostrophes that are there already are passed over, so that the added one can be told from them.
fn needs_guard(piece: &str) -> bool {
    let start = piece.trim_start_matches(|c: char| c.is_whitespace() || matches!(c, '"' | '\''));
    start.starts_with(['=', '+', '-', '@']) && piece.parse::<i64>().is_err()
}

/// Where the list separator is `;`, a cell also starts after each of those.
fn with_guards(cell: &str) -> String {
    let guarded = |piece: &str| format!("{}{piece}", if needs_guard(piece) { "'" } else { "" });
    printable(cell).split(';').map(guarded).collect::<Vec<_>>().join(";")
}

fn without_guards(cell: &str) -> String {
    let pieces =
        cell.split(';').map(|piece| piece.strip_prefix('\'').filter(|rest| needs_guard(rest)).unwrap_or(piece));
    pieces.collect::<Vec<_>>().join(";")
}

/// What a written number can mean.
#[derive(Clone, Copy)]
pub struct Reading {
    /// Its value if `mark` is the decimal mark.
    pub value: f64,
    /// The point or comma before its fraction.
    pub mark: Option<char>,
    /// Its value if `mark` sets thousands apart, where it may: 1250 for `1.250`.
    pub as_thousands: Option<f64>,
}

/// A number with a decimal point or comma, and perhaps thousands marks.
pub fn reading(cell: &str) -> Option<Reading> {
    let mut digits: String = cell.chars().filter(|c| !c.is_whitespace() && !matches!(c, '\'' | '’')).collect();
    digits = digits.replace('−', "-");
    let (mut decimal_mark, mut as_thousands) = (None, None);
    if let Some(last) = digits.rfind([',', '.']) {
        let (whole, fraction) = (&digits[..last], &digits[last + 1..]);
        let unsigned = whole.trim_start_matches(['-', '+']);
        let grouped = |mark: char| unsigned.split(mark).skip(1).all(|group| group.len() == 3);
        let mark = char::from(digits.as_bytes()[last]);
        let other = if mark == ',' { '.' } else { ',' };
        if whole.contains(mark) && grouped(mark) && fraction.len() == 3 {
            digits = digits.replace(mark, "");
        } else if grouped(other) {
            if fraction.len() == 3 && (1..=3).contains(&unsigned.len()) && !unsigned.starts_with('0') {
                as_thousands = format!("{whole}{fraction}").parse::<i64>().ok().map(|number| number as f64);
            }
            (digits, decimal_mark) = (format!("{}.{fraction}", whole.replace(other, "")), Some(mark));
        }
    }
    let value = digits.parse::<f64>().ok().filter(|value| value.is_finite())?;
    Some(Reading { value, mark: decimal_mark, as_thousands })
}

/// A number that has only one reading. `Err` says why the cell is none.
pub fn number(cell: &str) -> std::result::Result<f64, String> {
    match reading(cell) {
        None => Err(format!("`{cell}` is not a number")),
        Some(Reading { value, as_thousands: Some(large), .. }) => {
            Err(format!("`{cell}` is ambiguous: write `{large}` if it counts thousands, or `{value:.4}` if not"))
        }
        Some(Reading { value, .. }) => Ok(value),
    }
}
