//! The sheets of an `.xlsx` or `.ods` workbook, each as CSV with one line to a row.
//!
//! As text, a sheet goes the same way as any other table: errors quote its rows by their numbers, and a saved scenario
//! can hold a copy.

use std::collections::{BTreeMap, HashSet};
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use calamine::{Data, Ods, Reader, SheetType, SheetVisible, Xlsx};
use unicode_normalization::UnicodeNormalization;

use super::text::MAX_FILE_BYTES;
use super::{Error, Origin, Result, Source, suggestion, text};

/// The most that a workbook may hold, packed or unpacked.
pub const MAX_BYTES: u64 = 64 << 20;

/// Sheets past this number are only read by name.
const MOST_SHEETS_TRIED: usize = 100;

/// The cells that are not empty, by row and column.
type Cells = BTreeMap<(u32, u32), Data>;

enum Workbook<'a> {
    Xlsx(Box<Xlsx<Cursor<&'a [u8]>>>),
    Ods(Box<Ods<Cursor<&'a [u8]>>>),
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
    let mut workbook = Workbook::open(bytes).map_err(unreadable)?;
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

impl<'a> Workbook<'a> {
    fn open(bytes: &'a [u8]) -> std::result::Result<Self, String> {
        let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(|cause| cause.to_string())?;
        // The sizes that an archive declares may be false, so it is unpacked once to count.
        let mut room = MAX_BYTES;
        for index in 0..archive.len() {
            let entry = archive.by_index(index).map_err(|cause| cause.to_string())?;
            let size = io::copy(&mut entry.take(room + 1), &mut io::sink()).map_err(|cause| cause.to_string())?;
            room = room.checked_sub(size).ok_or(format!("it unpacks to over the limit of {} MiB", MAX_BYTES >> 20))?;
        }
        if archive.index_for_name("content.xml").is_some() {
            Ods::new(Cursor::new(bytes)).map(|book| Self::Ods(book.into())).map_err(|cause| cause.to_string())
        } else {
            Xlsx::new(Cursor::new(bytes)).map(|book| Self::Xlsx(book.into())).map_err(|cause| cause.to_string())
        }
    }

    /// Each worksheet's name, and whether it is visible.
    fn sheets(&self) -> Vec<(String, bool)> {
        let all = match self {
            Self::Xlsx(book) => book.sheets_metadata(),
            Self::Ods(book) => book.sheets_metadata(),
        };
        let worksheets = all.iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
        worksheets.map(|sheet| (sheet.name.clone(), sheet.visible == SheetVisible::Visible)).collect()
    }

    fn cells(&mut self, sheet: &str) -> std::result::Result<Cells, String> {
        let (mut cells, mut room) = (Cells::new(), MAX_FILE_BYTES);
        let mut add = |position, value: Data| {
            let size = match &value {
                Data::Empty => return Ok(()),
                Data::String(text) => text.len() as u64 + 1,
                _ => 2,
            };
            cells.insert(position, value);
            room.checked_sub(size).map(|left| room = left).ok_or_else(|| too_large(sheet))
        };
        match self {
            // Cell by cell, since one stray cell far from the others would make a grid of gigabytes.
            Self::Xlsx(book) => {
                let mut reader = book.worksheet_cells_reader(sheet).map_err(|cause| cause.to_string())?;
                while let Some(cell) = reader.next_cell().map_err(|cause| cause.to_string())? {
                    add(cell.get_position(), cell.get_value().clone().into())?;
                }
            }
            Self::Ods(book) => {
                let grid = book.worksheet_range(sheet).map_err(|cause| cause.to_string())?;
                let (top, left) = grid.start().unwrap_or_default();
                for (row, column, value) in grid.used_cells() {
                    add((top + row as u32, left + column as u32), value.clone())?;
                }
            }
        }
        Ok(cells)
    }
}

fn too_large(sheet: &str) -> String {
    format!("the sheet `{sheet}` is larger than the limit of {} MiB as CSV", MAX_FILE_BYTES >> 20)
}

fn as_csv(file: &Path, sheet: &str, cells: &Cells) -> Result<Arc<Source>> {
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
            at.1 = 0;
        }
        pad(&mut csv, column - at.1);
        at = (row, column);
        let cell = spelt(value);
        stored_numbers.extend(matches!(value, Data::Float(_)).then(|| cell.clone()));
        let needs_quotes = cell.contains([',', '"', ';', '|']);
        csv += &if needs_quotes { format!("\"{}\"", cell.replace('"', "\"\"")) } else { cell };
    }
    if !cells.is_empty() {
        pad(&mut csv, last_column - at.1);
        csv.push('\n');
    }
    let origin = Origin::Disk(format!("{}#{sheet}", file.display()).into());
    Ok(Arc::new(Source { stored_numbers, ..Source::plain(origin, csv) }))
}

fn spelt(value: &Data) -> String {
    match value {
        // Spreadsheets show 15 digits, which hides the noise of a formula such as 13.2 - 12.3.
        Data::Float(number) => format!("{number:.14e}").parse().unwrap_or(*number).to_string(),
        // A date is stored as a count of days, which must not pass for a number.
        Data::DateTime(days) => format!("date {}", days.as_f64()),
        other => text::printable(&other.to_string().replace('\r', "")).nfc().collect(),
    }
}
