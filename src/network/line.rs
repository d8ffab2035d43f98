//! A line as a row of TTDs, from a table or a railML track, and the layout that cuts them into VSS.

use std::collections::HashSet;
use std::sync::Arc;

use super::railml::Track;
use crate::input::text::printable;
use crate::input::{Error, Result, Source, table};

/// The longest section that a layout may have.
pub const MAX_METRES: u64 = 1_000_000;
const MAX_SECTIONS: u64 = 100_000;

pub struct Ttd {
    pub name: String,
    pub metres: u64,
}

/// TTDs in running order.
pub struct Line {
    pub ttds: Vec<Ttd>,
    /// What was left out or assumed on the way.
    pub notes: Vec<String>,
}

impl Line {
    pub fn from_table(source: &Arc<Source>, reversed: bool) -> Result<Self> {
        let (mut ttds, mut seen, mut rounded) = (Vec::new(), HashSet::new(), 0);
        for row in table::read(source, &["ttd", "length_m"])? {
            let (name, length) = (printable(&row.cells[0]), &row.cells[1]);
            if name.is_empty() || !seen.insert(name.clone()) {
                let cause =
                    if name.is_empty() { "this TTD has no name".to_owned() } else { format!("`{name}` occurs twice") };
                return Err(Error::at(&row.span, cause).hint(
                    "give one row for each TTD; a table with a row for each VSS is a layout already".to_owned(),
                ));
            }
            if length.is_empty() {
                return Err(Error::at(&row.span, format!("`{name}` has no length")));
            }
            let metres = table::number(length).map_err(|cause| Error::at(&row.span, cause))?;
            if !(1.0..=MAX_METRES as f64).contains(&metres.round()) {
                return Err(Error::at(&row.span, format!("a TTD is 1 to {MAX_METRES} m long, not {length}")));
            }
            rounded += usize::from(metres.fract() != 0.0);
            ttds.push(Ttd { name, metres: metres.round() as u64 });
        }
        let mut notes = Vec::from_iter((rounded > 0).then(|| format!("lengths rounded to whole metres: {rounded}")));
        if let [others @ .., last] = &ttds[..]
            && others.len() > 1
            && others.iter().map(|ttd| ttd.metres).sum::<u64>().abs_diff(last.metres) <= rounded as u64
        {
            notes.push(format!(
                "`{}` is as long as all the other TTDs together; if that row is a total, delete it",
                last.name
            ));
        }
        if reversed {
            ttds.reverse();
        }
        Ok(Self { ttds, notes })
    }

    /// The TTDs between neighbouring detectors and, `with_ends`, between the outer ones and the track's ends.
    pub fn from_track(mut track: Track, reversed: bool, with_ends: bool) -> Result<Self> {
        let mut notes = Vec::new();
        track.borders.sort_by(|a, b| a.position.total_cmp(&b.position));
        track.borders.dedup_by(|later, earlier| {
            let is_double = later.position - earlier.position < 1.0;
            if is_double {
                notes.push(format!("{} and {} are one border, at {} m", earlier.name, later.name, earlier.position));
            }
            is_double
        });
        // Positions are rounded, not lengths, so that errors do not add up.
        let ends = [track.begin, track.end].map(|end| end.round() as i64);
        let mut borders: Vec<i64> = track.borders.iter().map(|border| border.position.round() as i64).collect();
        borders.extend(ends.iter().filter(|_| with_ends));
        borders.sort_unstable();
        borders.dedup();
        let [first, .., last] = borders[..] else {
            let cause = format!("a TTD needs two borders, and track `{}` has {}", track.name, borders.len());
            return Err(
                Error::at(&track.span, cause).hint("`--with-ends` takes the track's ends as borders".to_owned())
            );
        };
        for (from, to) in [(ends[0], first), (last, ends[1])].into_iter().filter(|(from, to)| from < to) {
            notes.push(format!("left out, with a detector at one end only: {from} to {to} m (see `--with-ends`)"));
        }
        notes.extend(track.doubtful.iter().map(|name| format!("{name} counts no axles, but is taken as a border")));

        let mut stretches: Vec<(i64, i64)> = borders.windows(2).map(|pair| (pair[0], pair[1])).collect();
        track.points.sort_by(|a, b| a.position.total_cmp(&b.position));
        if reversed {
            stretches.reverse();
            track.points.reverse();
        }
        let digits = stretches.len().to_string().len().max(2);
        let name = |index: usize| format!("T{:0digits$}", index + 1);
        for point in &track.points {
            let inside =
                stretches.iter().position(|(from, to)| (*from..=*to).contains(&(point.position.round() as i64)));
            let place = inside.map_or("outside the layout".to_owned(), |index| format!("in {}", name(index)));
            notes.push(format!(
                "points are not modelled: the track passes {} at {} m, {place}",
                point.name, point.position
            ));
        }
        let ttds = stretches
            .iter()
            .enumerate()
            .map(|(index, (from, to))| Ttd { name: name(index), metres: to.abs_diff(*from) });
        Ok(Self { ttds: ttds.collect(), notes })
    }

    /// How many VSS the line has if none is longer than `longest` metres.
    pub fn sections(&self, longest: u64) -> u64 {
        self.ttds.iter().map(|ttd| ttd.metres.div_ceil(longest)).sum()
    }

    /// The layout as CSV. Each TTD is cut into the fewest VSS that fit, equal to within a metre.
    pub fn layout(&self, longest: u64) -> Result<String> {
        if self.sections(longest) > MAX_SECTIONS {
            return Err(Error::new(format!("the layout would have over {MAX_SECTIONS} VSS"))
                .hint("raise `--vss-length`".to_owned()));
        }
        let mut rows = vec![["ttd", "vss", "length_m"].map(str::to_owned)];
        for Ttd { name, metres } in &self.ttds {
            let count = metres.div_ceil(longest);
            let length = |index| metres / count + u64::from(index < metres % count);
            rows.extend(
                (0..count).map(|index| [name.clone(), format!("{name}_{}", index + 1), length(index).to_string()]),
            );
        }
        let mut text = Vec::new();
        let mut writer = csv::Writer::from_writer(&mut text);
        rows.iter().try_for_each(|row| writer.write_record(row)).map_err(|cause| Error::new(cause.to_string()))?;
        drop(writer);
        Ok(String::from_utf8_lossy(&text).into_owned())
    }
}
