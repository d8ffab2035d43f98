//! Tables as CSV that a spreadsheet opens safely.

/// A cell that a spreadsheet would run as a formula gets an apostrophe in front.
fn as_text(cell: &str) -> String {
    let is_formula = cell.trim_start().starts_with(['=', '+', '-', '@']) || cell.starts_with(['\t', '\r']);
    if is_formula && cell.parse::<i64>().is_err() { format!("'{cell}") } else { cell.to_owned() }
}

pub fn table(rows: &[Vec<String>]) -> String {
    let mut writer = csv::WriterBuilder::new().flexible(true).from_writer(Vec::new());
    // Writing into memory cannot fail.
    rows.iter().for_each(|row| writer.write_record(row.iter().map(|cell| as_text(cell))).unwrap_or_default());
    String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
}
