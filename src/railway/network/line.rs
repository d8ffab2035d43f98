//! A line as a row of TTDs, and the layout that cuts them into VSS.

use super::railml::track::Track;
use super::sections::SAME_PLACE;
use super::speeds::{self, Speed};
use crate::input::words::first_of;
use crate::input::{Error, Remarks, Result, table};

/// The longest section that a layout may have.
pub const MAX_METRES: u64 = 1_000_000;
pub const SPEED_COLUMN: &str = "speed_kmh";
const MAX_SECTIONS: u64 = 100_000;

/// A section shorter or longer than this is more likely a slip of unit than a fact.
pub(super) const USUAL_METRES: std::ops::RangeInclusive<f64> = 10.0..=50_000.0;

/// What a verdict on a line through points takes for granted.
pub(super) const SET_AND_LOCKED: [&str; 2] = [
    "Points are set and locked: each route is checked by itself, in one direction.",
    "No vehicle by a side leg: none comes or goes by the other legs of the route's points and crossings.",
];

/// How a TTD is divided into VSS.
#[derive(Clone)]
pub enum Cut {
    /// Into the fewest that are short enough, equal to within a metre.
    ByLength,
    /// It holds points or a crossing, and so is a single VSS.
    Never,
    /// The file gives each VSS, with its name and length.
    Given(Vec<(String, u64)>),
}

#[derive(Clone)]
pub struct Ttd {
    pub name: String,
    pub metres: u64,
    pub cut: Cut,
}

/// TTDs in running order.
pub struct Line {
    /// What reports call it.
    pub name: String,
    pub route: Option<String>,
    pub ttds: Vec<Ttd>,
    /// Counted from the start of the first TTD.
    pub speeds: Vec<Speed>,
    pub remarks: Remarks,
}

impl Ttd {
    /// How many VSS it has, if they are cut to `longest` metres.
    pub fn section_count(&self, longest: u64) -> u64 {
        match &self.cut {
            Cut::ByLength => self.metres.div_ceil(longest),
            Cut::Never => 1,
            Cut::Given(sections) => sections.len() as u64,
        }
    }

    /// The name and length of each VSS.
    pub fn sections(&self, longest: u64) -> Vec<(String, u64)> {
        if let Cut::Given(sections) = &self.cut {
            return sections.clone();
        }
        let (metres, count) = (self.metres, self.section_count(longest));
        let length = |index| metres / count + u64::from(index < metres % count);
        (0..count).map(|index| (format!("{}_{}", self.name, index + 1), length(index))).collect()
    }
}

impl Line {
    /// The TTDs between neighbouring detectors and, `with_ends`, between the outer ones and the track's ends.
    pub(super) fn from_track(mut track: Track, reversed: bool, with_ends: bool) -> Result<Self> {
        let mut notes = Vec::new();
        track.borders.sort_by(|a, b| a.position.total_cmp(&b.position));
        track.borders.dedup_by(|later, earlier| {
            let is_double = later.position - earlier.position < SAME_PLACE;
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
        notes.append(&mut track.notes);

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
        let ttd = |(index, (from, to)): (usize, &(i64, i64))| Ttd {
            name: name(index),
            metres: to.abs_diff(*from),
            cut: Cut::ByLength,
        };
        let assumptions = SET_AND_LOCKED.iter().filter(|_| !track.points.is_empty()).map(|text| (*text).to_owned());
        let speeds = speeds::within(&track.speeds, &(first as f64..last as f64)).into_iter();
        let (warnings, derived_columns) = (track.warnings, vec![SPEED_COLUMN.to_owned()]);
        Ok(Self {
            speeds: speeds.map(|speed| if reversed { speed.mirrored((last - first) as f64) } else { speed }).collect(),
            route: None,
            name: format!("{} (track {})", track.span.source.origin, track.name),
            ttds: stretches.iter().enumerate().map(ttd).collect(),
            remarks: Remarks {
                notes,
                warnings,
                derived_columns,
                assumptions: assumptions.collect(),
                ..Remarks::default()
            },
        })
    }

    pub(super) fn reverse(&mut self) {
        let length = self.metres() as f64;
        self.speeds.iter_mut().for_each(|speed| *speed = speed.mirrored(length));
        self.ttds.reverse();
        for ttd in &mut self.ttds {
            if let Cut::Given(sections) = &mut ttd.cut {
                sections.reverse();
            }
        }
    }

    /// Whether the file gave the VSS too.
    pub fn is_cut(&self) -> bool {
        self.ttds.iter().all(|ttd| matches!(ttd.cut, Cut::Given(_)))
    }

    pub fn metres(&self) -> u64 {
        self.ttds.iter().map(|ttd| ttd.metres).sum()
    }

    /// How many VSS the line has if they are cut to `longest` metres.
    pub fn section_count(&self, longest: u64) -> u64 {
        self.ttds.iter().map(|ttd| ttd.section_count(longest)).sum()
    }

    /// The line's remarks, with warnings of what makes a verdict on it worth little.
    pub fn remarks(&self, longest: u64) -> Remarks {
        let mut remarks = self.remarks.clone();
        let lengths = self.ttds.iter().flat_map(|ttd| match &ttd.cut {
            Cut::Given(sections) => sections.clone(),
            _ => vec![(ttd.name.clone(), ttd.metres)],
        });
        let odd: Vec<String> = (lengths.filter(|(_, metres)| !USUAL_METRES.contains(&(*metres as f64))))
            .map(|(name, metres)| format!("{name} ({metres} m)"))
            .collect();
        let name = &self.name;
        remarks.warnings.extend((!odd.is_empty()).then(|| {
            format!(
                "{name} has lengths that make little sense for a railway, so check their unit: {}",
                first_of(&odd, 5)
            )
        }));
        remarks.warnings.extend(match (self.ttds.len(), self.section_count(longest)) {
            (_, 1) => {
                Some(format!("{name} has a single section, so no train crosses a border and a verdict says little"))
            }
            (1, _) => Some(format!("{name} has a single TTD, so no train crosses from one TTD into another")),
            _ => None,
        });
        remarks
    }

    /// The layout as CSV.
    pub fn layout(&self, longest: u64) -> Result<String> {
        if self.section_count(longest) > MAX_SECTIONS {
            return Err(Error::new(format!("the layout would have over {MAX_SECTIONS} VSS"))
                .hint("raise `--vss-length`".to_owned()));
        }
        let (mut rows, mut end) = (vec![["ttd", "vss", "length_m", SPEED_COLUMN].map(str::to_owned).to_vec()], 0.0);
        for ttd in &self.ttds {
            for (name, metres) in ttd.sections(longest) {
                end += metres as f64;
                let speed = speeds::highest(&self.speeds, end - metres as f64..end).map(|kmh| kmh.to_string());
                rows.push(vec![ttd.name.clone(), name, metres.to_string(), speed.unwrap_or_default()]);
            }
        }
        if rows[1..].iter().all(|row| row[3].is_empty()) {
            rows.iter_mut().for_each(|row| row.truncate(3));
        }
        Ok(table::write(&rows))
    }
}
