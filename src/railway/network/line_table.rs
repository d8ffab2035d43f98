//! A line from a table with a row for each TTD, or for each VSS, under the headings that people give such tables.

use std::collections::HashMap;
use std::sync::Arc;

use super::lengths::{self, Distance, Extent, Lengths, Unit};
use super::line::{Cut, Line, Ttd};
use crate::input::table::{Header, Row};
use crate::input::text::printable;
use crate::input::{Error, Remarks, Result, Source, Span};

/// Words of a heading that say nothing about its column.
const FILLERS: [&str; 7] = ["in", "name", "id", "chainage", "position", "pos", "point"];

#[derive(Clone, Copy, PartialEq)]
enum Column {
    Ttd,
    Vss,
    Length,
    Start,
    End,
}

/// What a heading stands for.
#[derive(Clone, Copy)]
struct Heading {
    column: Column,
    unit: Option<Unit>,
    /// Of two headings for one column, the one with the lower rank is taken.
    rank: u8,
}

impl Heading {
    fn of(key: &str, has_vss: bool) -> Option<Self> {
        let unit = key.split('_').find_map(Unit::named);
        let words: Vec<&str> =
            key.split('_').filter(|word| Unit::named(word).is_none() && !FILLERS.contains(word)).collect();
        let (column, rank) = match words[..] {
            ["ttd"] if unit.is_none() => (Column::Ttd, 1),
            ["tvd"] | ["ttd" | "tvd", "section"] if unit.is_none() => (Column::Ttd, 2),
            ["section"] if unit.is_none() => (Column::Ttd, 3),
            ["vss"] if unit.is_none() => (Column::Vss, 1),
            ["length"] => (Column::Length, 1),
            ["vss", "length"] if has_vss => (Column::Length, 3),
            ["ttd" | "tvd" | "section", "length"] if !has_vss => (Column::Length, 3),
            ["start" | "begin" | "from"] => (Column::Start, 1),
            ["end" | "to"] => (Column::End, 1),
            _ => return None,
        };
        // `From` and `To` may hold the names of stations, beside `From km` and `To km`.
        let is_bare = unit.is_none() && !key.contains("chainage") && !matches!(column, Column::Ttd | Column::Vss);
        Some(Self {
            column,
            unit,
            rank: if ["ttd", "vss", "length_m"].contains(&key) { 0 } else { rank + u8::from(is_bare) },
        })
    }
}

struct Table {
    header: Header,
    keys: Vec<String>,
    reads_vss: bool,
}

fn header(source: &Arc<Source>) -> Option<Header> {
    Header::find(source, |keys| {
        let has = |column| {
            keys.iter().any(|key| {
                [true, false].iter().any(|vss| Heading::of(key, *vss).is_some_and(|found| found.column == column))
            })
        };
        2 * usize::from(has(Column::Ttd))
            + [Column::Vss, Column::Length, Column::Start, Column::End]
                .into_iter()
                .filter(|column| has(*column))
                .count()
    })
}

/// Whether a table has columns for the names and the lengths of TTDs.
pub fn is_line_table(source: &Arc<Source>) -> bool {
    Table::of(source, true)
        .is_ok_and(|table| table.column(Column::Ttd).is_ok_and(|ttd| ttd.is_some()) && table.measures().is_ok())
}

/// Reads a table. Without `reads_vss`, a column of VSS is passed over, and each row must be a TTD.
pub fn read(source: &Arc<Source>, reads_vss: bool) -> Result<Line> {
    let table = Table::of(source, reads_vss)?;
    let ttd = table.column(Column::Ttd)?.map_or_else(|| table.header.position("ttd"), |(at, _)| Ok(at))?;
    let vss = table.column(Column::Vss)?.filter(|_| reads_vss).map(|(at, _)| at);
    let measures = table.measures()?;
    let positions: Vec<usize> =
        [ttd, vss.unwrap_or(ttd)].into_iter().chain(measures.iter().map(|(at, _)| *at)).collect();
    let mut rows = table.header.rows(&positions)?;
    check_names(&mut rows, vss.is_some())?;

    let lengths = Lengths::of(&rows.iter().map(|row| extent(row, &measures)).collect::<Result<Vec<_>>>()?)?;
    let mut remarks = remarks_on_lengths(&lengths, &rows, &source.origin.to_string());
    remarks.warnings.extend(check_chainage(&lengths, &rows)?);
    remarks.unused_columns = table.header.others(&positions);

    let sections: Vec<(&Row, u64)> = rows.iter().zip(lengths.whole_metres().map(|metres| metres as u64)).collect();
    let ttd = |group: &[(&Row, u64)]| Ttd {
        name: group[0].0.cells[0].clone(),
        metres: group.iter().map(|(_, metres)| metres).sum(),
        cut: vss.map_or(Cut::ByLength, |_| {
            Cut::Given(group.iter().map(|(row, metres)| (row.cells[1].clone(), *metres)).collect())
        }),
    };
    let ttds = sections.chunk_by(|a, b| a.0.cells[0] == b.0.cells[0]).map(ttd).collect();
    Ok(Line { name: source.origin.to_string(), route: None, ttds, remarks })
}

/// The distances in the cells after a row's two names.
fn extent<'a>(Row { cells, span }: &'a Row, measures: &[(usize, Option<Unit>)]) -> Result<Extent<'a>> {
    let mut distances = Vec::new();
    for (cell, (_, unit)) in cells[2..].iter().zip(measures) {
        if cell.is_empty() {
            let missing = if measures.len() == 1 { "length" } else { "start or no end" };
            return Err(Error::at(span, format!("`{}` has no {missing}", cells[1])));
        }
        distances.push(Distance::parse(cell, *unit, span)?);
    }
    Ok(Extent { span, distances })
}

impl Table {
    fn of(source: &Arc<Source>, reads_vss: bool) -> Result<Self> {
        let empty = || Error::at(&source.span(0, 0), "the table is empty; it needs ttd, length_m");
        let header = header(source).ok_or_else(empty)?;
        let keys = header.keys();
        let has_vss =
            keys.iter().any(|key| Heading::of(key, true).is_some_and(|heading| heading.column == Column::Vss));
        Ok(Self { header, keys, reads_vss: reads_vss && has_vss })
    }

    /// Where a column stands, and the unit in its heading.
    fn column(&self, column: Column) -> Result<Option<(usize, Option<Unit>)>> {
        let headings =
            self.keys.iter().enumerate().filter_map(|(at, key)| Some((at, Heading::of(key, self.reads_vss)?)));
        let mut found: Vec<_> = headings.filter(|(_, heading)| heading.column == column).collect();
        found.sort_by_key(|(_, heading)| heading.rank);
        match found[..] {
            [(first, a), (second, b), ..] if a.rank == b.rank => {
                let [first, second] = [first, second].map(|at| &self.keys[at]);
                let cause = if first == second {
                    format!("the column `{first}` occurs twice")
                } else {
                    format!("the columns `{first}` and `{second}` mean the same; keep one")
                };
                Err(Error::at(&self.header.row.span, cause))
            }
            _ => Ok(found.first().map(|(at, heading)| (*at, heading.unit))),
        }
    }

    /// The column of lengths, or else those of start and end.
    fn measures(&self) -> Result<Vec<(usize, Option<Unit>)>> {
        if let Some(length) = self.column(Column::Length)? {
            return Ok(vec![length]);
        }
        match (self.column(Column::Start)?, self.column(Column::End)?) {
            // `Start (km)` and `End` share their unit.
            (Some(start), Some(end)) => Ok(vec![(start.0, start.1.or(end.1)), (end.0, end.1.or(start.1))]),
            _ => Err(Error::at(&self.header.row.span, "the table has no column `length_m`").hint(
                "give `Length (m)`, `Length (km)`, or `Start km` and `End km`; convert any other unit first".to_owned(),
            )),
        }
    }
}

/// Refuses missing and repeated names in the first two cells: the TTD, and the VSS or again the TTD. In a table of VSS, it
/// fills an empty TTD from the row above.
fn check_names(rows: &mut [Row], has_vss: bool) -> Result<()> {
    for index in 0..rows.len() {
        if has_vss && index > 0 && rows[index].cells[0].is_empty() {
            rows[index].cells[0] = rows[index - 1].cells[0].clone();
        }
        let Row { cells, span } = &mut rows[index];
        for (cell, kind) in cells.iter_mut().zip(["TTD", "VSS"]) {
            *cell = printable(cell);
            if cell.is_empty() {
                return Err(Error::at(span, format!("this {kind} has no name")));
            }
        }
    }
    let (mut ttds, mut sections) = (HashMap::new(), HashMap::new());
    for (index, Row { cells, span }) in rows.iter().enumerate() {
        if let Some(earlier) = sections.insert(&cells[1], span) {
            let hint = (!has_vss).then(|| "give one row for each TTD, or add a column `vss`".to_owned());
            return Err(Error::at(span, format!("`{}` occurs twice; it is also on line {}", cells[1], earlier.line()))
                .hint(hint));
        }
        if let Some(earlier) = ttds.insert(&cells[0], index).filter(|earlier| earlier + 1 != index) {
            let line = rows[earlier].span.line();
            return Err(Error::at(
                span,
                format!("the TTD `{}` is in two pieces; the first ends on line {line}", cells[0]),
            ));
        }
    }
    refuse_lookalikes(rows)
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

fn remarks_on_lengths(lengths: &Lengths, rows: &[Row], file: &str) -> Remarks {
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
            row.cells[1]
        ));
    }
    Remarks { notes, ..Remarks::default() }
}

/// Chainage must run one way. A warning names the first row that does not meet the one before it.
fn check_chainage(lengths: &Lengths, rows: &[Row]) -> Result<Option<String>> {
    let bounds: Vec<[f64; 2]> = lengths.rows.iter().filter_map(|row| row[..].try_into().ok()).collect();
    let rises = |[start, end]: &[f64; 2]| start < end;
    if let Some(index) = bounds.iter().position(|row| rises(row) != rises(&bounds[0])) {
        let cause = format!(
            "the chainage of `{}` runs the other way than that of `{}`",
            rows[index].cells[1], rows[0].cells[1]
        );
        return Err(Error::at(&rows[index].span, cause));
    }
    // Rows may follow the line against the direction of their own start and end.
    let gaps = |end: usize| bounds.windows(2).map(move |pair| lengths::length(&[pair[0][end], pair[1][1 - end]]));
    let gaps: Vec<f64> =
        if gaps(1).sum::<f64>() <= gaps(0).sum::<f64>() { gaps(1).collect() } else { gaps(0).collect() };
    let count = gaps.iter().filter(|gap| **gap >= 1.0).count();
    Ok(gaps.iter().position(|gap| *gap >= 1.0).map(|index| {
        let (before, row) = (&rows[index], &rows[index + 1]);
        format!(
            "{}: the chainage jumps by {:.0} m between `{}` and `{}`, which are taken as neighbours (jumps in all: {count})",
            row.span.place(), gaps[index], before.cells[1], row.cells[1]
        )
    }))
}
