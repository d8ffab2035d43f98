//! The lengths of a table's rows, from a column of lengths or from start and end chainage, in metres or kilometres.
//!
//! `1.250` may be one and a quarter or 1250. All the rows are therefore read twice, once with a decimal point and once
//! with a decimal comma. Where the results differ, one is taken only if the other is no railway or contradicts another
//! cell. Otherwise the table is refused.

use crate::input::table::{self, Reading};
use crate::input::{Error, Result, Span};
use crate::railway::network::line::{MAX_METRES, USUAL_METRES};

/// No section is longer than this, so a reading that makes one is wrong.
const ABSURD_METRES: f64 = 100_000.0;

/// If every length without a unit is less than this, they are kilometres: no line has only sections of a few metres.
const LEAST_LONGEST_METRES: f64 = 30.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Unit {
    Metres,
    Kilometres,
}

impl Unit {
    pub fn named(word: &str) -> Option<Self> {
        match word {
            "m" | "metre" | "metres" | "meter" | "meters" => Some(Self::Metres),
            "km" | "kms" | "kilometre" | "kilometres" | "kilometer" | "kilometers" => Some(Self::Kilometres),
            _ => None,
        }
    }

    pub fn metres(self) -> f64 {
        if self == Self::Metres { 1.0 } else { 1000.0 }
    }
}

/// A length or a chainage as one cell gives it.
pub struct Distance<'a> {
    cell: &'a str,
    reading: Reading,
    /// The cell's own unit, or else its heading's.
    unit: Option<Unit>,
}

/// A row's length, or its start and end.
pub struct Extent<'a> {
    pub span: &'a Span,
    pub distances: Vec<Distance<'a>>,
}

pub struct Lengths {
    /// For each row, the distances in metres.
    pub rows: Vec<Vec<f64>>,
    /// The unit that was taken for distances without one.
    pub assumed_unit: Option<Unit>,
    /// A cell that could be read in two ways, and the number that it was taken for.
    pub settled: Option<(String, f64)>,
}

impl<'a> Distance<'a> {
    /// Reads `900`, `1,3 km`, `km 12.300` or `12+300`.
    pub fn parse(cell: &'a str, heading_unit: Option<Unit>, span: &Span) -> Result<Self> {
        let lower = cell.to_lowercase();
        let digits = lower.trim_matches(char::is_alphabetic);
        let word = lower.replacen(digits, "", 1);
        let (mut unit, mut reading) = (Unit::named(&word).or(heading_unit), table::reading(digits));
        if let Some(metres) = kilometres_plus_metres(digits.trim()) {
            (unit, reading) = (Some(Unit::Metres), Some(Reading { value: metres, mark: None, as_thousands: None }));
        }
        let Some(mut reading) = reading else { return Err(Error::at(span, format!("`{cell}` is not a number"))) };
        if !word.is_empty() && Unit::named(&word).is_none() {
            return Err(Error::at(span, format!("`{cell}` is not a number of metres or kilometres"))
                .hint("convert it to m or km".to_owned()));
        }
        if span.source.stored_numbers.contains(digits.trim()) {
            (reading.mark, reading.as_thousands) = (None, None);
        } else if unit == Some(Unit::Kilometres) && reading.as_thousands.is_some() {
            // Kilometres are written to the metre, with three decimals.
            reading.as_thousands = None;
        }
        Ok(Self { cell, reading, unit })
    }

    /// Each number of metres that it may stand for.
    pub fn readings(&self) -> Vec<f64> {
        let units = self.unit.map_or(vec![Unit::Metres, Unit::Kilometres], |unit| vec![unit]);
        units.into_iter().flat_map(|unit| ['.', ','].map(|mark| self.number(mark) * unit.metres())).collect()
    }

    fn number(&self, decimal_mark: char) -> f64 {
        self.reading.as_thousands.filter(|_| self.reading.mark != Some(decimal_mark)).unwrap_or(self.reading.value)
    }
}

/// The surveyor's `12+300`, or with hectometres `12,3+45`.
fn kilometres_plus_metres(text: &str) -> Option<f64> {
    let text = text.replace(',', ".");
    let (high, metres) = text.split_once('+').map(|(high, low)| (high.trim(), low.trim()))?;
    let (kilometres, hectometres) = high.split_once('.').unwrap_or((high, ""));
    let metres = format!("{hectometres}{metres}");
    let has_three_digits = hectometres.len() < 2
        && metres.split('.').next()?.len() == 3
        && metres.chars().all(|c| c.is_ascii_digit() || c == '.');
    Some(
        f64::from(kilometres.parse::<u32>().ok()?) * 1000.0
            + metres.parse::<f64>().ok().filter(|_| has_three_digits)?,
    )
}

/// The length of a row with these distances.
pub fn length(distances: &[f64]) -> f64 {
    if let [start, end] = distances { (end - start).abs() } else { distances[0] }
}

impl Lengths {
    pub fn of(extents: &[Extent]) -> Result<Self> {
        let readings = ['.', ','].map(|mark| (mark, Self::with_mark(extents, mark)));
        let differs = |row: &usize| {
            readings[0].1.rows[*row].iter().zip(&readings[1].1.rows[*row]).any(|(a, b)| (a - b).abs() > 1e-6)
        };
        let doubtful: Vec<usize> = (0..extents.len()).filter(differs).collect();
        let distances =
            || extents.iter().flat_map(|extent| extent.distances.iter().map(move |distance| (extent, distance)));
        let example = distances().find(|(_, distance)| distance.reading.as_thousands.is_some());
        let Some((extent, example)) = example.filter(|_| !doubtful.is_empty()) else {
            return Self::with_mark(extents, '.').within_limits(extents);
        };
        let is_possible = |(mark, lengths): &(char, Self)| {
            let contradicts =
                |reading: Reading| reading.as_thousands.is_none() && reading.mark.is_some_and(|own| own != *mark);
            // Chainage has a whole line to go by: one with sections of a few metres only was misread.
            let least = if extents[0].distances.len() == 2 { *USUAL_METRES.start() } else { 0.0 };
            doubtful.iter().all(|row| length(&lengths.rows[*row]) <= ABSURD_METRES)
                && lengths.rows.iter().any(|row| length(row) >= least)
                && !distances().any(|(_, distance)| contradicts(distance.reading))
        };
        let is_usual = |lengths: &Self| doubtful.iter().all(|row| USUAL_METRES.contains(&length(&lengths.rows[*row])));
        let mut possible: Vec<_> = readings.into_iter().filter(is_possible).collect();
        match possible.pop() {
            Some((mark, lengths)) if possible.is_empty() && is_usual(&lengths) => {
                Self { settled: Some((example.cell.to_owned(), example.number(mark))), ..lengths }
                    .within_limits(extents)
            }
            _ => {
                let (small, large) = (example.reading.value, example.reading.as_thousands.unwrap_or_default());
                Err(Error::at(extent.span, format!("`{}` is ambiguous: it may mean {large} or {small}", example.cell))
                    .hint("write numbers without thousands marks, and not with just three decimals".to_owned()))
            }
        }
    }

    fn with_mark(extents: &[Extent], decimal_mark: char) -> Self {
        let in_metres = |extent: &Extent, assumed: Unit| -> Vec<f64> {
            let metres =
                |distance: &Distance| distance.number(decimal_mark) * distance.unit.unwrap_or(assumed).metres();
            // To the micrometre, so that 1.3 km is a whole number of metres.
            extent.distances.iter().map(|distance| (metres(distance) * 1e6).round() / 1e6).collect()
        };
        let bare = extents.iter().filter(|extent| extent.distances.iter().any(|distance| distance.unit.is_none()));
        let longest = bare.map(|extent| length(&in_metres(extent, Unit::Metres))).reduce(f64::max);
        let assumed_unit =
            longest.map(|longest| if longest < LEAST_LONGEST_METRES { Unit::Kilometres } else { Unit::Metres });
        let rows = extents.iter().map(|extent| in_metres(extent, assumed_unit.unwrap_or(Unit::Metres))).collect();
        Self { rows, assumed_unit, settled: None }
    }

    /// Each row's length in whole metres. Chainage is rounded before it is subtracted, so that errors do not add up.
    pub fn whole_metres(&self) -> impl Iterator<Item = f64> {
        self.rows.iter().map(|row| length(&row.iter().map(|metres| metres.round()).collect::<Vec<_>>()))
    }

    fn within_limits(self, extents: &[Extent]) -> Result<Self> {
        let wrong = self.whole_metres().zip(extents).find(|(metres, _)| !(1.0..=MAX_METRES as f64).contains(metres));
        let Some((metres, extent)) = wrong else { return Ok(self) };
        Err(Error::at(extent.span, format!("a section is 1 to {MAX_METRES} m long, and this one has {metres} m")))
    }
}
