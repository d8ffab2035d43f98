//! A line from a table with a row for each TTD, or for each VSS, under the headings that people give such tables.

mod agreement;
mod headings;
mod lengths;
mod names;
mod vocabulary;

use std::sync::Arc;

pub use headings::Column;
use headings::{Found, Table};
use lengths::{Distance, Extent, Lengths, Unit};
pub use names::refuse_lookalikes;

use super::choice::Choice;
use super::line::{Cut, Line, Ttd};
use super::speeds::Speed;
use crate::input::table::{self, Row};
use crate::input::text::{self, position_as_typed, printable};
use crate::input::words::first_of;
use crate::input::{CellNote, Error, Ledger, Remarks, Result, Source, Span};

/// The cells of a row, by their meanings. One is empty if the table lacks its column.
struct Entry {
    span: Span,
    ttd: String,
    /// The VSS, or in a table of TTDs again the TTD.
    name: String,
    length: String,
    ttd_length: String,
    chainage: [String; 2],
    speed: String,
    track: String,
}

/// The columns that are read.
struct Columns {
    ttd: usize,
    vss: Option<usize>,
    length: Option<Found>,
    ttd_length: Option<Found>,
    chainage: Option<[Found; 2]>,
    speed: Option<Found>,
    track: Option<Found>,
}

impl Entry {
    fn label(&self) -> &str {
        if vocabulary::is_total(&self.ttd) { &self.ttd } else { &self.name }
    }

    fn is_total(&self) -> bool {
        vocabulary::is_total(&self.name)
            || (self.name.is_empty() && [&self.ttd, &self.track].iter().any(|it| vocabulary::is_total(it)))
    }

    fn runs_on_into(&self, next: &Self) -> bool {
        !self.chainage[1].is_empty() && self.chainage[1] == next.chainage[0]
    }

    fn offset(&self) -> usize {
        self.span.range().start
    }

    /// The highest number in its cell, which may read `80/120 km/h`.
    fn kmh(&self) -> Option<u64> {
        let lower = self.speed.to_lowercase();
        let numbers = lower.trim_end_matches("km/h").split(['/', '-']).map(|number| text::whole_number(number.trim()));
        Speed::kmh(numbers.collect::<Option<Vec<_>>>()?.into_iter().max()? as f64)
    }
}

impl Columns {
    fn of(table: &Table, reads_vss: bool) -> Result<Self> {
        let (ttd, vss) = (table.names()?, table.column(Column::Vss)?.map(|(at, _)| at));
        let [length, ttd_length] = table.lengths(reads_vss && vss.is_some())?;
        // Columns that only confirm the lengths may be unclear without harm.
        let chainage = if length.is_some() { table.chainage().unwrap_or(None) } else { table.chainage()? };
        if length.is_none() && chainage.is_none() {
            return Err(table.without_lengths());
        }
        let [speed, track] = [Column::Speed, Column::Track].map(|column| table.any(column));
        Ok(Self { ttd, vss, length, ttd_length, chainage, speed, track })
    }

    /// In the order of the fields of an `Entry`.
    fn positions(&self) -> [Option<usize>; 8] {
        let [start, end] = [0, 1].map(|side| self.chainage.map(|ends| ends[side]));
        let [a, b, c, d, e, f] =
            [self.length, self.ttd_length, start, end, self.speed, self.track].map(|it| Some(it?.0));
        [Some(self.ttd), self.vss, a, b, c, d, e, f]
    }

    /// A row is an entry if it has a name or a distance. Any other is left out.
    fn entries(&self, table: &Table, reads_vss: bool, ledger: &mut Ledger) -> Result<Vec<Entry>> {
        let (positions, mut entries) = (self.positions(), Vec::new());
        let confirming = self.chainage.filter(|_| self.length.is_some()).into_iter().flatten();
        let optional = Vec::from_iter(confirming.chain(self.speed).map(|(at, _)| at));
        let mut has_speeds = true;
        for row in table.header.rows(&Vec::from_iter(positions.into_iter().flatten()), &optional)? {
            let mut cells = row.cells.iter();
            let [ttd, vss, length, ttd_length, start, end, speed, track] = positions
                .map(|at| at.zip(at.and_then(|_| cells.next())).map(|cell| with_unit(&row, cell)).unwrap_or_default());
            let [of_start, of_end] = [0, 1].map(|side| self.chainage.map(|ends| ends[side]));
            let repeats_unit = |(cell, column): (&String, Option<Found>)| {
                cell.is_empty()
                    || Unit::named(&table::heading_key(cell))
                        .is_some_and(|unit| column.is_some_and(|it| it.1 == Some(unit)))
            };
            let has_distance =
                ![(&length, self.length), (&start, of_start), (&end, of_end)].into_iter().all(repeats_unit);
            if !ttd.is_empty() || !vss.is_empty() || has_distance {
                let speed = if has_speeds { speed } else { String::new() };
                let name = if reads_vss { vss } else { ttd.clone() };
                entries.push(Entry {
                    span: row.span,
                    ttd,
                    name,
                    length,
                    ttd_length,
                    chainage: [start, end],
                    speed,
                    track,
                });
            } else {
                has_speeds &= vocabulary::other_unit(&speed).is_none();
                ledger.leave_out(row.span.range().start, "rows left out, as they name no section");
            }
        }
        Ok(entries)
    }
}

fn with_unit(row: &Row, (column, cell): (usize, &String)) -> String {
    match row.note(column) {
        Some(CellNote::Unit(unit)) => format!("{cell} {unit}"),
        _ => printable(cell),
    }
}

/// Whether a table has columns for the names and the lengths of TTDs.
pub fn is_line_table(source: &Arc<Source>) -> bool {
    Table::of(source, &[]).is_ok_and(|table| Columns::of(&table, true).is_ok())
}

/// Whether a table of VSS says nothing that a model could misread by taking its rows as they stand.
pub fn is_plain(source: &Arc<Source>) -> bool {
    let entries = || -> Result<_> {
        let table = Table::of(source, &[])?;
        let columns = Columns::of(&table, true)?;
        Ok((columns.entries(&table, true, &mut Ledger::default())?, columns))
    };
    let is_odd =
        |entry: &Entry| entry.is_total() || [&entry.ttd, &entry.name].iter().any(|name| names::is_error_value(name));
    let has_units = source.cell_notes.values().any(|note| matches!(note, CellNote::Unit(_)));
    entries().ok().is_none_or(|(entries, columns)| {
        !has_units
            && columns.chainage.is_none()
            && columns.ttd_length.or(columns.track).is_none()
            && !entries.iter().any(is_odd)
    })
}

/// Reads a table. Without `reads_vss`, a column of VSS is passed over, and each row must be a TTD.
pub fn read(source: &Arc<Source>, choice: &Choice, reads_vss: bool) -> Result<Line> {
    let table = Table::of(source, &choice.columns)?;
    let (mut columns, mut ledger) = (Columns::of(&table, reads_vss)?, table.header.ledger());
    let has_vss = reads_vss && columns.vss.is_some();
    let (totals, mut entries) = without_totals(columns.entries(&table, has_vss, &mut ledger)?, &mut ledger);
    names::complete(&mut entries, has_vss)?;
    if !totals.is_empty() && !entries.is_empty() {
        let all = Vec::from_iter(columns.distances(&entries)?.rows.iter().map(|row| lengths::length(row)));
        agreement::check_totals(&totals, &entries, &all, columns.length.and_then(|(_, unit)| unit))?;
    }
    let entries = of_one_track(entries, choice, &mut ledger, &table)?;
    names::refuse_repeats(&entries, has_vss)?;

    let lengths = columns.distances(&entries)?;
    let metres = Vec::from_iter(lengths.whole_metres().map(|metres| metres as u64));
    let mut remarks = remarks_on_lengths(&lengths, &entries, &source.origin.to_string());
    agreement::check_ttd_lengths(&entries, &metres, columns.ttd_length.and_then(|(_, unit)| unit))?;
    let chainage = columns.chainage.and_then(|ends| confirming_chainage(&entries, ends, &metres, &mut remarks));
    columns.chainage = columns.chainage.filter(|_| chainage.is_some());
    if let Some(chainage) = chainage {
        remarks.warnings.extend(agreement::compare_with_chainage(&entries, &metres, &chainage)?);
        remarks.warnings.extend(agreement::check_order(&entries, &chainage)?);
    }
    remarks.unused_columns = table.header.others(&Vec::from_iter(columns.positions().into_iter().flatten()));
    entries.iter().for_each(|entry| ledger.settle(entry.offset()));
    ledger.close("rows left out, as they name no section", &mut remarks);

    let sections = Vec::from_iter(entries.iter().zip(metres));
    let ttd = |group: &[(&Entry, u64)]| Ttd {
        name: group[0].0.ttd.clone(),
        metres: group.iter().map(|(_, metres)| metres).sum(),
        cut: match has_vss {
            true => Cut::Given(group.iter().map(|(entry, metres)| (entry.name.clone(), *metres)).collect()),
            false => Cut::ByLength,
        },
    };
    let ttds = sections.chunk_by(|a, b| a.0.ttd == b.0.ttd).map(ttd).collect();
    let (mut speeds, mut to) = (Vec::new(), 0.0);
    for (entry, metres) in &sections {
        to += *metres as f64;
        speeds.extend(entry.kmh().map(|kmh| Speed { from: to - *metres as f64, to, kmh, upward: None }));
    }
    Ok(Line { name: source.origin.to_string(), route: None, ttds, speeds, remarks })
}

impl Columns {
    /// From the column of lengths, or else from the chainage.
    fn distances(&self, entries: &[Entry]) -> Result<Lengths> {
        match (self.length, self.chainage) {
            (None, Some(ends)) => chainage(entries, ends),
            (length, _) => {
                measured(entries, "length", |entry| vec![(&entry.length, length.and_then(|(_, unit)| unit))])
            }
        }
    }
}

/// Beside lengths, `From` and `To` may name stations or detectors instead.
fn confirming_chainage(entries: &[Entry], ends: [Found; 2], metres: &[u64], remarks: &mut Remarks) -> Option<Lengths> {
    let has_unit = ends[0].1.is_some();
    let agrees = |(row, stated): (&Vec<f64>, &u64)| (lengths::length(row) - *stated as f64).abs() < 2.0;
    match chainage(entries, ends) {
        Ok(chainage) => (has_unit || chainage.assumed_unit.is_none() || chainage.rows.iter().zip(metres).any(agrees))
            .then_some(chainage),
        Err(error) => {
            let place = error.place().unwrap_or_default();
            remarks.warnings.extend(
                has_unit.then(|| {
                    format!("{place}: {}, so the lengths are not compared with the chainage", error.message())
                }),
            );
            None
        }
    }
}

/// The totals, and the sections. A row whose chainage meets its neighbour's is a section, whatever its name.
fn without_totals(rows: Vec<Entry>, ledger: &mut Ledger) -> (Vec<Entry>, Vec<Entry>) {
    let meets = Vec::from_iter(rows.windows(2).map(|pair| pair[0].runs_on_into(&pair[1])));
    let (mut totals, mut entries, mut is_below_total) = (Vec::new(), Vec::new(), false);
    for (at, row) in rows.into_iter().enumerate() {
        let is_total = row.is_total() && meets.get(at.saturating_sub(1)) != Some(&true);
        is_below_total = is_total || (is_below_total && vocabulary::is_statistic(&row.ttd));
        if is_below_total {
            ledger.leave_out(row.offset(), "rows left out, as they are totals");
            totals.extend(is_total.then_some(row));
        } else {
            entries.push(row);
        }
    }
    (totals, entries)
}

fn chainage(entries: &[Entry], ends: [Found; 2]) -> Result<Lengths> {
    measured(entries, "start or no end", |entry| Vec::from_iter(entry.chainage.iter().zip(ends.map(|(_, unit)| unit))))
}

fn measured<'a>(
    entries: &'a [Entry],
    what: &str,
    cells: impl Fn(&'a Entry) -> Vec<(&'a String, Option<Unit>)>,
) -> Result<Lengths> {
    let extent = |entry: &'a Entry| {
        let distance = |(cell, unit): (&'a String, Option<Unit>)| match cell.is_empty() {
            true => Err(Error::at(&entry.span, format!("`{}` has no {what}", entry.name))),
            false => Distance::parse(cell, unit, &entry.span),
        };
        Ok(Extent { span: &entry.span, distances: cells(entry).into_iter().map(distance).collect::<Result<_>>()? })
    };
    Lengths::of(&entries.iter().map(extent).collect::<Result<Vec<_>>>()?)
}

/// The rows of the track that the user chose. Several tracks make one line only if their chainage runs on without a jump.
fn of_one_track(mut entries: Vec<Entry>, choice: &Choice, ledger: &mut Ledger, table: &Table) -> Result<Vec<Entry>> {
    let mut seen = std::collections::HashSet::new();
    let tracks = Vec::from_iter(
        entries.iter().map(|entry| entry.track.clone()).filter(|track| seen.insert(track.to_lowercase())),
    );
    let hint =
        format!("choose one with `--track`: {}; if they are one line, say `--column track=`", first_of(&tracks, 10));
    if let Some(wanted) = &choice.track {
        let Some(index) = position_as_typed(wanted, tracks.iter()) else {
            let hint = if tracks.iter().all(String::is_empty) {
                "`--column track=HEADING` names the column of tracks".to_owned()
            } else {
                hint
            };
            return Err(Error::at(&table.header.row.span, format!("the table has no track `{wanted}`")).hint(hint));
        };
        for other in entries.extract_if(.., |entry| {
            ![&tracks[index].to_lowercase()[..], "both"].contains(&&entry.track.to_lowercase()[..])
        }) {
            ledger.leave_out(other.offset(), "rows left out, as they are of another track");
        }
    }
    let parts = |pair: &&[Entry]| {
        pair[0].track.to_lowercase() != pair[1].track.to_lowercase() && !pair[0].runs_on_into(&pair[1])
    };
    if let Some([before, entry]) = entries.windows(2).find(parts).filter(|_| choice.track.is_none()) {
        let place = |entry: &Entry, verb: &str, end: usize| match &entry.chainage[end][..] {
            "" => format!("`{}` is on the track `{}`", entry.name, entry.track),
            at => format!("`{}` {verb} at {at} on the track `{}`", entry.name, entry.track),
        };
        let cause = format!("{}, but {}", place(entry, "starts", 0), place(before, "ends", 1));
        return Err(Error::at(&entry.span, cause).hint(hint));
    }
    if entries.is_empty() {
        return Err(Error::at(&table.header.row.span, "the table has no section below its header"));
    }
    Ok(entries)
}

fn remarks_on_lengths(lengths: &Lengths, rows: &[Entry], file: &str) -> Remarks {
    let mut notes = Vec::new();
    notes.extend(lengths.assumed_unit.map(|unit| {
        let unit = if unit == Unit::Metres { "metres" } else { "kilometres" };
        format!("{file} gives numbers without a unit, and {unit} were assumed; a heading such as `Length (m)` or `Start km` settles it")
    }));
    notes.extend(
        lengths
            .settled
            .as_ref()
            .map(|(cell, number)| format!("`{cell}` was read as {number}, and numbers like it in the same way")),
    );
    let rounded = lengths.rows.iter().filter(|row| row.iter().any(|metres| metres.fract() != 0.0)).count();
    notes.extend((rounded > 0).then(|| format!("lengths rounded to whole metres: {rounded}")));
    if let ([others @ .., last], Some(row)) = (&lengths.whole_metres().collect::<Vec<_>>()[..], rows.last())
        && others.len() > 1
        && (others.iter().sum::<f64>() - last).abs() <= rounded as f64
    {
        notes.push(format!(
            "`{}` is as long as all the other rows together; if that row is a total, delete it",
            row.name
        ));
    }
    Remarks { notes, ..Remarks::default() }
}
