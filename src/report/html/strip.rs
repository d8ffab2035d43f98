//! Each route of a station as a strip, with its sections, lengths and points.
//!
//! A strip is a row of boxes that grow with their lengths but never shrink below their labels. So it is only roughly to
//! scale, no labels collide, and a long route wraps on a narrow page.

use serde::Serialize;

use super::{Cell, Report, rounded};
use crate::input::{Remarks, Result};
use crate::railway::network::PointsKind;
use crate::railway::network::line::{Line, Ttd};
use crate::railway::network::station::{Route, Station};
use crate::report::rows::Sweep;
use crate::report::{counted, grouped, routes};
use crate::verdict::Verdict;

/// Of a route that is too long to check, a TTD shows no more VSS than this.
const MOST_SECTIONS: u64 = 256;

#[derive(Serialize)]
pub struct Strip {
    name: String,
    verdict: Cell,
    summary: String,
    parts: Vec<Part>,
}

/// A TTD, or the track between an end and the nearest detector.
#[derive(Serialize)]
struct Part {
    name: String,
    metres: u64,
    length: String,
    /// The length of each VSS. There are none outside the TTDs.
    sections: Vec<u64>,
    points: Vec<Mark>,
}

#[derive(Serialize)]
struct Mark {
    name: String,
    is_crossing: bool,
    /// How far along its part it lies, in per cent.
    share: f64,
}

pub fn all(sweep: &Sweep) -> Vec<Strip> {
    let Some(station) = &sweep.station else { return Vec::new() };
    let strip = |route: &Route| {
        let rows = sweep.rows.iter().filter(|row| row.labels[0] == route.name);
        let verdict = match (rows.map(|row| row.assessment.verdict()).max(), route.obstacle()) {
            (Some(verdict), _) => Cell::toned(verdict, verdict.to_string()),
            (None, Some(obstacle)) => Cell::toned(Verdict::Unknown, format!("not checked: {obstacle}")),
            (None, None) => Cell::toned(Verdict::Unknown, "not checked"),
        };
        Strip { verdict, ..of_route(station, route) }
    };
    station.routes.iter().map(strip).collect()
}

/// A page that shows a station as it was read.
pub fn station(station: &Station) -> Result<String> {
    let strips = station.routes.iter().map(|route| of_route(station, route)).collect();
    let notes = routes::unchecked(station);
    Report { notes, ..drawing(&station.file, &station.contents, &station.remarks, strips) }.page()
}

/// The same for a line, with VSS of at most `longest` metres.
pub fn line(line: &Line, longest: u64) -> Result<String> {
    let part = |ttd: &Ttd| Part::new(ttd.name.clone(), ttd.metres, sections(ttd, longest), Vec::new());
    let (summary, parts) = (summary(line.metres(), &line.ttds, longest), line.ttds.iter().map(part).collect());
    let strip = Strip { name: line.name.clone(), verdict: Cell::default(), summary: summary.clone(), parts };
    drawing(&line.name, &summary, &line.remarks(longest), vec![strip]).page()
}

fn drawing(name: &str, contents: &str, remarks: &Remarks, strips: Vec<Strip>) -> Report {
    let (grounds, warnings) = (remarks.notes.clone(), remarks.warnings.clone());
    Report {
        command: "layout",
        model: name.to_owned(),
        outcome: Cell::plain(contents),
        grounds,
        warnings,
        strips,
        ..Report::default()
    }
}

fn of_route(station: &Station, route: &Route) -> Strip {
    let summary = summary(route.metres, &route.ttds, station.vss_length);
    Strip { name: route.name.clone(), verdict: Cell::default(), summary, parts: parts(station, route) }
}

fn summary(metres: u64, ttds: &[Ttd], longest: u64) -> String {
    let sections: u64 = ttds.iter().map(|ttd| ttd.section_count(longest)).sum();
    format!("{} m, {}, {sections} VSS", grouped(metres), counted(ttds.len(), "TTD"))
}

fn sections(ttd: &Ttd, longest: u64) -> Vec<u64> {
    ttd.sections(longest.max(ttd.metres.div_ceil(MOST_SECTIONS))).into_iter().map(|(_, metres)| metres).collect()
}

impl Part {
    fn new(name: String, metres: u64, sections: Vec<u64>, points: Vec<Mark>) -> Self {
        Self { name, metres, length: format!("{} m", grouped(metres)), sections, points }
    }
}

fn parts(station: &Station, route: &Route) -> Vec<Part> {
    let detected: u64 = route.ttds.iter().map(|ttd| ttd.metres).sum();
    let ttds = route.ttds.iter().map(|ttd| (ttd.name.clone(), ttd.metres, sections(ttd, station.vss_length)));
    let mut stretches = vec![(format!("{} →", route.from), route.first_border, Vec::new())];
    stretches.extend(ttds);
    stretches.push((format!("→ {}", route.to), route.metres.saturating_sub(route.first_border + detected), Vec::new()));

    let (mut start, mut points, last) = (0, route.points.iter().peekable(), stretches.len() - 1);
    let part = |(index, (name, metres, sections)): (usize, (String, u64, Vec<u64>))| {
        let within = std::iter::from_fn(|| points.next_if(|points| points.metres < start + metres || index == last));
        let marks = within.map(|points| Mark {
            name: points.name.clone(),
            is_crossing: points.kind == PointsKind::Crossing,
            share: rounded(100.0 * points.metres.saturating_sub(start) as f64 / metres.max(1) as f64),
        });
        let part = Part::new(name, metres, sections, marks.collect());
        start += metres;
        part
    };
    stretches.into_iter().enumerate().map(part).collect()
}
