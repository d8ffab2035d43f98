//! Excel's workbooks, read cell by cell: one stray cell far from the others would make a grid of gigabytes.

use std::collections::HashMap;
use std::io::Cursor;

use calamine::{Data, Reader, SheetType, SheetVisible, Xlsx, XlsxError};

use super::{Cell, Cells, Workbook, unit_shown};

type Book<'a> = Xlsx<Cursor<&'a [u8]>>;

pub fn open(bytes: &[u8]) -> Result<Book<'_>, String> {
    Xlsx::new(Cursor::new(bytes)).map_err(|cause| cause.to_string())
}

/// The cells whose format shows a unit.
fn units(book: &mut Book, sheet: &str) -> Result<HashMap<(u32, u32), &'static str>, XlsxError> {
    let (mut reader, mut units) = (book.worksheet_cells_reader(sheet)?, HashMap::new());
    let of_style = Vec::from_iter(reader.styles().iter().map(|it| unit_shown(&it.number_format.as_ref()?.format_code)));
    while of_style.iter().any(Option::is_some)
        && let Some((row, column, style)) = reader.next_style_id()?
    {
        units.extend(of_style[style].map(|unit| ((row, column), unit)));
    }
    Ok(units)
}

impl Workbook for Book<'_> {
    fn sheets(&self) -> Vec<(String, bool)> {
        let worksheets = self.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
        worksheets.map(|sheet| (sheet.name.clone(), sheet.visible == SheetVisible::Visible)).collect()
    }

    fn cells(&mut self, sheet: &str) -> Result<Cells, String> {
        let (units, mut cells) = (units(self, sheet).map_err(|cause| cause.to_string())?, Cells::new());
        let mut reader = self.worksheet_cells_reader(sheet).map_err(|cause| cause.to_string())?;
        while let Some(record) = reader.next_cell_with_formula_metadata().map_err(|cause| cause.to_string())? {
            let cell = match Data::from(record.value) {
                Data::Empty if record.formula.is_some() => Cell::FormulaWithoutValue,
                Data::Empty => continue,
                Data::Float(number) => Cell::Number(number, units.get(&record.pos).copied()),
                Data::DateTime(_) | Data::DateTimeIso(_) | Data::DurationIso(_) => Cell::Date,
                Data::Error(error) => Cell::Error(error.to_string()),
                other => Cell::Text(other.to_string()),
            };
            cells.add(record.pos, cell, sheet)?;
        }
        Ok(cells)
    }
}
