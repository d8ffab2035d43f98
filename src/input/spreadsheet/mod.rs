//! The sheets of an `.xlsx` or `.ods` workbook, each as CSV with one line to a row.
//!
//! As text, a sheet goes the same way as any other table: errors quote its rows by their numbers, and a saved scenario
//! can hold a copy.

mod ods;
mod xlsx;

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use unicode_normalization::UnicodeNormalization;

use super::text::MAX_FILE_BYTES;
use super::{CellNote, Error, Origin, Result, Source, archive, suggestion, text};

/// The most that a workbook may hold, packed or unpacked.
pub const MAX_BYTES: u64 = 64 << 20;

/// Sheets past this number are only read by name.
const MOST_SHEETS_TRIED: usize = 100;

#[derive(Clone)]
enum Cell {
    Text(String),
    /// With the unit that its format shows.
    Number(f64, Option<&'static str>),
    Date,
    Error(String),
    FormulaWithoutValue,
}

/// The cells of a sheet that are not empty, by row and column.
struct Cells {
    filled: BTreeMap<(u32, u32), Cell>,
    /// What is left of the limit on its size as CSV.
    room: u64,
}

trait Workbook {
    /// Each worksheet's name, and whether it is visible.
    fn sheets(&self) -> Vec<(String, bool)>;
    fn cells(&mut self, sheet: &str) -> std::result::Result<Cells, String>;
}

/// Both formats are ZIP archives.
pub fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04")
}

/// Excel's container for `.xls` files and for workbooks with a password.
pub fn is_compound_file(bytes: &[u8]) -> bool {
    bytes.starts_with(b"\xd0\xcf\x11\xe0")
}

/// `book.xlsx#Up line` as the file and the sheet, unless a file has that whole name.
pub fn split_sheet(path: &Path) -> (PathBuf, Option<String>) {
    let text = path.to_str().filter(|_| !path.exists()).unwrap_or_default();
    let split = text.match_indices('#').map(|(at, _)| (Path::new(&text[..at]), &text[at + 1..]));
    let found = split.into_iter().find(|(file, _)| file.is_file());
    found.map_or((path.to_owned(), None), |(file, sheet)| (file.to_owned(), Some(sheet.to_owned())))
}

/// The sheet of this name. Without a name, the only visible one that `is_wanted`, or else the only one with any cells.
pub fn sheet(
    bytes: &[u8],
    file: &Path,
    name: Option<&str>,
    is_wanted: fn(&Arc<Source>) -> bool,
) -> Result<Arc<Source>> {
    let unreadable = |cause: String| {
        Error::new(format!("cannot read `{}` as a workbook: {cause}", file.display()))
            .hint("save it as .xlsx, .ods or CSV".to_owned())
    };
    let mut contents = archive::unpack(bytes, MAX_BYTES, |name| name == "content.xml").map_err(unreadable)?;
    let content = contents.pop().map(|(name, bytes)| Source::decode(Origin::Memory(name), &bytes)).transpose();
    let content = content.map_err(|error| unreadable(error.message().to_owned()))?;
    let mut workbook: Box<dyn Workbook> = match &content {
        Some(content) => Box::new(ods::open(content).map_err(unreadable)?),
        None => Box::new(xlsx::open(bytes).map_err(unreadable)?),
    };
    let sheets = workbook.sheets();
    let mut read = |name: &str| as_csv(file, name, &workbook.cells(name).map_err(unreadable)?);
    if let Some(name) = name {
        let names = sheets.iter().map(|(name, _)| name);
        return match text::position_as_typed(name, names.clone()) {
            Some(index) => read(&sheets[index].0),
            None => {
                Err(Error::new(format!("`{}` has no sheet `{name}`", file.display())).hint(suggestion(name, names)))
            }
        };
    }
    let visible: Vec<&String> = sheets.iter().filter(|(_, is_visible)| *is_visible).map(|(name, _)| name).collect();
    let ambiguous = |names: Vec<&str>| {
        let listed = names.iter().take(20).map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ");
        Error::new(format!("`{}` has {} sheets that could be meant: {listed}", file.display(), names.len()))
            .hint(format!("name one, as in `{}#{}`", file.display(), names[0]))
    };
    if visible.len() > MOST_SHEETS_TRIED {
        return Err(ambiguous(visible.iter().map(|name| name.as_str()).collect()));
    }
    // A sheet that cannot be read may be the one that is meant, so it stays among the choices.
    let mut choices: Vec<_> = visible.iter().map(|name| (name.as_str(), read(name))).collect();
    choices.retain(|(_, sheet)| !sheet.as_ref().is_ok_and(|sheet| sheet.text.is_empty()));
    if choices.iter().any(|(_, sheet)| sheet.as_ref().is_ok_and(is_wanted)) {
        choices.retain(|(_, sheet)| sheet.as_ref().map_or(true, is_wanted));
    }
    match choices.len() {
        0 => Err(Error::new(format!("`{}` has no visible sheet with anything in it", file.display()))),
        1 => choices.remove(0).1,
        _ => Err(ambiguous(choices.iter().map(|(name, _)| *name).collect())),
    }
}

impl Cells {
    fn new() -> Self {
        Self { filled: BTreeMap::new(), room: MAX_FILE_BYTES }
    }

    fn add(&mut self, position: (u32, u32), cell: Cell, sheet: &str) -> std::result::Result<(), String> {
        let size = if let Cell::Text(text) | Cell::Error(text) = &cell { text.len() as u64 + 1 } else { 2 };
        self.room = self.room.checked_sub(size).ok_or_else(|| too_large(sheet))?;
        self.filled.insert(position, cell);
        Ok(())
    }
}

/// The unit in a number format such as `0.0 "km"`, or in a number as it is shown. `12+300` stands for 12,300 m.
fn unit_shown(shown: &str) -> Option<&'static str> {
    let plain: String =
        shown.split(';').next()?.chars().filter(|c| !matches!(c, '"' | '\\' | ' ' | '\u{a0}')).collect();
    let is_digits = |text: &str| !text.is_empty() && text.chars().all(|c| c.is_ascii_digit() || "#.,".contains(c));
    let number = plain.trim_matches(char::is_alphabetic);
    if number.split_once('+').is_some_and(|(high, low)| is_digits(high) && is_digits(low)) {
        return Some("m");
    }
    // A comma at the end of a format divides by a thousand.
    ["km", "m", "mi", "yd", "ft", "ch", "mph"].into_iter().find(|unit| {
        is_digits(number) && !number.ends_with(',') && plain.replacen(number, "", 1).eq_ignore_ascii_case(unit)
    })
}

/// Such as `B7`.
fn cell_name((row, column): (u32, u32)) -> String {
    let (mut letters, mut rest) = (String::new(), u64::from(column) + 1);
    while rest > 0 {
        letters.insert(0, char::from(b'A' + ((rest - 1) % 26) as u8));
        rest = (rest - 1) / 26;
    }
    format!("{letters}{}", u64::from(row) + 1)
}

fn too_large(sheet: &str) -> String {
    format!("the sheet `{sheet}` is larger than the limit of {} MiB as CSV", MAX_FILE_BYTES >> 20)
}

fn as_csv(file: &Path, sheet: &str, Cells { filled: cells, .. }: &Cells) -> Result<Arc<Source>> {
    let (mut cell_notes, mut row_start) = (HashMap::new(), 0);
    let (mut csv, mut stored_numbers, mut at) = (String::new(), HashSet::new(), (0, 0));
    // A remark beside the table is a column without a heading, so every row is as wide as the widest.
    let last_column = cells.keys().map(|(_, column)| *column).max().unwrap_or(0);
    let pad = |csv: &mut String, count: u32| csv.extend(std::iter::repeat_n(',', count as usize));
    for (&(row, column), value) in cells {
        if csv.len() as u64 + u64::from(row - at.0) + 2 * u64::from(last_column) > MAX_FILE_BYTES {
            return Err(Error::new(format!("in `{}`, {}", file.display(), too_large(sheet))));
        }
        if row > at.0 {
            pad(&mut csv, last_column - at.1);
            csv.extend(std::iter::repeat_n('\n', (row - at.0) as usize));
            (at.1, row_start) = (0, csv.len());
        }
        pad(&mut csv, column - at.1);
        at = (row, column);
        let (cell, note) = spelt(value, at);
        cell_notes.extend(note.map(|note| ((row_start, column as usize), note)));
        stored_numbers.extend(matches!(value, Cell::Number(..)).then(|| cell.clone()));
        let needs_quotes = cell.contains([',', '"', ';', '|']);
        csv += &if needs_quotes { format!("\"{}\"", cell.replace('"', "\"\"")) } else { cell };
    }
    if !cells.is_empty() {
        pad(&mut csv, last_column - at.1);
        csv.push('\n');
    }
    let origin = Origin::Disk(format!("{}#{sheet}", file.display()).into());
    Ok(Arc::new(Source { stored_numbers, cell_notes, ..Source::plain(origin, csv) }))
}

fn spelt(cell: &Cell, position: (u32, u32)) -> (String, Option<CellNote>) {
    let unusable = |shown: &str, why: &str| {
        (text::printable(shown), Some(CellNote::Unusable(format!("the cell {} {why}", cell_name(position)))))
    };
    match cell {
        // Spreadsheets show 15 digits, which hides the noise of a formula such as 13.2 - 12.3.
        Cell::Number(number, unit) => {
            (format!("{number:.14e}").parse().unwrap_or(*number).to_string(), unit.map(CellNote::Unit))
        }
        Cell::Text(text) => (text::printable(&text.replace('\r', "")).nfc().collect(), None),
        Cell::Date => unusable("(date)", "holds a date or a time; format it as text, and type it again"),
        Cell::Error(error) => unusable(error, &format!("holds the error {}", text::printable(error))),
        Cell::FormulaWithoutValue => {
            unusable("(formula)", "has a formula with no saved value; open the workbook, and save it again")
        }
    }
}
