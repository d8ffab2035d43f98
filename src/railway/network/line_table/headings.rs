//! Which column of a table holds what.

use std::sync::Arc;

use super::lengths::Unit;
use super::vocabulary;
use crate::input::table::{Header, heading_key};
use crate::input::words::first_of;
use crate::input::{Error, Result, Source};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Column {
    Ttd,
    Vss,
    Length,
    Start,
    End,
    Speed,
    Track,
    TtdLength,
    VssLength,
}

impl Column {
    /// Those that a user can name.
    pub const NAMED: [(&str, Self); 7] = [
        ("ttd", Self::Ttd),
        ("vss", Self::Vss),
        ("length", Self::Length),
        ("start", Self::Start),
        ("end", Self::End),
        ("speed", Self::Speed),
        ("track", Self::Track),
    ];

    pub fn word(self) -> &'static str {
        Self::NAMED.iter().find(|(_, column)| *column == self).map_or("length", |(word, _)| word)
    }
}

/// What a heading stands for.
#[derive(Clone, Copy)]
struct Heading {
    column: Column,
    unit: Option<Unit>,
    /// Of two headings for one column, the one with the lower rank is taken.
    rank: u8,
}

/// Where a column stands, and the unit in its heading.
pub type Found = (usize, Option<Unit>);

impl Heading {
    /// `named` are the user's own choices. An empty heading there means that the table has no such column.
    fn of(key: &str, named: &[(Column, String)]) -> Option<Self> {
        let unit = key.split('_').find_map(Unit::named);
        if let Some((column, _)) = named.iter().find(|(_, heading)| !key.is_empty() && heading_key(heading) == key) {
            return Some(Self { column: *column, unit, rank: 0 });
        }
        let (all, is_foreign) = vocabulary::meaning(key);
        let mut words = Vec::from_iter(all.iter().map(String::as_str));
        words.retain(|word| Unit::named(word).is_none() && *word != "chainage");
        words.sort_unstable();
        let (column, rank) = match words[..] {
            ["ttd"] if unit.is_none() => (Column::Ttd, 1),
            ["tvd"] | ["section", "ttd" | "tvd"] if unit.is_none() => (Column::Ttd, 2),
            ["section"] if unit.is_none() => (Column::Ttd, 3),
            ["vss"] if unit.is_none() => (Column::Vss, 1),
            ["track"] if unit.is_none() && key != "via" => (Column::Track, 1),
            ["length"] => (Column::Length, 1),
            ["length", "vss"] => (Column::VssLength, 1),
            ["length", "ttd" | "tvd" | "section"] => (Column::TtdLength, 1),
            ["start" | "begin" | "from"] => (Column::Start, 1),
            ["end" | "to"] => (Column::End, 1),
            _ if words.contains(&"speed")
                && words.iter().all(|it| ["speed", "line", "max", "maximum", "h", "kmh", "kph"].contains(it)) =>
            {
                (Column::Speed, 1)
            }
            _ => return None,
        };
        // `From` and `To` may hold the names of stations, beside `From km` and `To km`.
        let is_bare = unit.is_none() && !all.iter().any(|word| word == "chainage") && column != Column::Ttd;
        let is_exact = ["ttd", "vss", "length_m"].contains(&key);
        let is_remote = is_foreign || key.split('_').any(|word| ["no", "nr", "number", "nummer"].contains(&word));
        let remoteness = if column == Column::Ttd { 1 } else { 4 };
        let rank = if is_exact { 0 } else { rank + u8::from(is_bare) + remoteness * u8::from(is_remote) };
        named.iter().all(|(other, _)| other.word() != column.word()).then_some(Self { column, unit, rank })
    }
}

pub struct Table {
    pub header: Header,
    keys: Vec<String>,
    headings: Vec<Option<Heading>>,
}

impl Table {
    pub fn of(source: &Arc<Source>, named: &[(Column, String)]) -> Result<Self> {
        let headings = |keys: &[String]| Vec::from_iter(keys.iter().map(|key| Heading::of(key, named)));
        // A known unit counts too, so that a row of units is taken for a part of the header.
        let score = |keys: &[String]| -> usize {
            let found = Vec::from_iter(headings(keys).into_iter().flatten());
            let worth = |it: &Heading| if it.column == Column::Ttd { 20 } else { 10 + usize::from(it.unit.is_some()) };
            let best = |word: &str| found.iter().filter(|it| it.column.word() == word).map(worth).max();
            Column::NAMED.iter().filter_map(|(word, _)| best(word)).sum()
        };
        let empty = || Error::at(&source.span(0, 0), "the table is empty; it needs ttd, length_m");
        let header = Header::find(source, score).ok_or_else(empty)?;
        if let Some(other) =
            header.above().find(|row| score(&Vec::from_iter(row.cells.iter().map(|it| heading_key(it)))) >= 30)
        {
            let cause = format!("this is the header of a second table; the first begins on line {}", other.span.line());
            return Err(Error::at(&header.row.span, cause).hint("keep one table in a sheet".to_owned()));
        }
        let table = Self { keys: header.keys(), headings: headings(&header.keys()), header };
        for (_, heading) in named.iter().filter(|(_, heading)| !heading.is_empty()) {
            if !table.keys.contains(&heading_key(heading)) {
                return Err(table.error(format!("the table has no column `{heading}`")).hint(table.all_headings()));
            }
            if let Some(unit) = vocabulary::other_unit(heading) {
                return Err(table.error(format!("the column `{heading}` is in `{unit}`; convert it to metric units")));
            }
        }
        Ok(table)
    }

    fn error(&self, cause: impl Into<String>) -> Error {
        Error::at(&self.header.row.span, cause)
    }

    fn all_headings(&self) -> String {
        format!("its headings are {}", first_of(self.header.others(&[]).iter().map(|name| format!("`{name}`")), 12))
    }

    pub fn column(&self, column: Column) -> Result<Option<Found>> {
        let headings = self.headings.iter().enumerate().filter_map(|(at, heading)| Some((at, (*heading)?)));
        let mut found: Vec<_> = headings.filter(|(_, heading)| heading.column == column).collect();
        found.sort_by_key(|(_, heading)| heading.rank);
        match found[..] {
            [(first, a), (second, b), ..] if a.rank == b.rank => {
                let [first, second] = [first, second].map(|at| &self.keys[at]);
                Err(self.error(if first == second {
                    format!("the column `{first}` occurs twice")
                } else {
                    let word = column.word();
                    format!(
                        "the columns `{first}` and `{second}` mean the same; keep one, or say `--column {word}={first}`"
                    )
                }))
            }
            _ => Ok(found.first().map(|(at, heading)| (*at, heading.unit))),
        }
    }

    /// The first of several that would do.
    pub fn any(&self, column: Column) -> Option<Found> {
        let is_it = |heading: &Option<Heading>| heading.is_some_and(|heading| heading.column == column);
        self.column(column).unwrap_or_else(|_| Some((self.headings.iter().position(is_it)?, None)))
    }

    pub fn names(&self) -> Result<usize> {
        self.column(Column::Ttd)?.map(|(at, _)| at).ok_or_else(|| {
            let hint = format!("`--column ttd=HEADING` names the column of the TTDs; {}", self.all_headings());
            self.error("the table has no column `ttd`").hint(hint)
        })
    }

    /// The columns of lengths: first the one of the rows, and then any that gives those of whole TTDs beside VSS.
    pub fn lengths(&self, reads_vss: bool) -> Result<[Option<Found>; 2]> {
        let (plain, of_ttd) = (self.column(Column::Length)?, self.column(Column::TtdLength));
        Ok(match self.column(Column::VssLength)? {
            _ if !reads_vss && plain.is_none() => [of_ttd?, None],
            _ if !reads_vss => [plain, of_ttd.ok().flatten()],
            Some(of_vss) => [Some(of_vss), of_ttd.ok().flatten().or(plain)],
            None => [plain, of_ttd.ok().flatten()],
        })
    }

    pub fn chainage(&self) -> Result<Option<[Found; 2]>> {
        let ends = self.column(Column::Start)?.zip(self.column(Column::End)?);
        // `Start (km)` and `End` share their unit.
        Ok(ends.map(|(start, end)| [(start.0, start.1.or(end.1)), (end.0, end.1.or(start.1))]))
    }

    pub fn without_lengths(&self) -> Error {
        self.error("the table has no column `length_m`").hint(format!(
            "give `Length (m)`, `Length (km)`, or `Start km` and `End km`, or name a column with `--column length=HEADING`; \
             convert any other unit first; {}",
            self.all_headings()
        ))
    }
}
