//! Each route of a station as a strip, with its sections, lengths and points.
//!
//! A strip is a row of boxes that grow with their lengths but never shrink below their labels. So it is only roughly to
//! scale, no labels collide, and a long route wraps on a narrow page.

use serde::Serialize;

use super::{Cell, rounded};
use crate::railway::network::PointsKind;
use crate::railway::network::station::{Route, Station};
use crate::report::rows::Sweep;
use crate::report::{counted, grouped};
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
        let sections: u64 = route.ttds.iter().map(|ttd| ttd.section_count(station.vss_length)).sum();
        let summary = format!("{} m, {}, {sections} VSS", grouped(route.metres), counted(route.ttds.len(), "TTD"));
        Strip { name: route.name.clone(), verdict, summary, parts: parts(station, route) }
    };
    station.routes.iter().map(strip).collect()
}

fn parts(station: &Station, route: &Route) -> Vec<Part> {
    let detected: u64 = route.ttds.iter().map(|ttd| ttd.metres).sum();
    let ttds = route.ttds.iter().map(|ttd| {
        let longest = station.vss_length.max(ttd.metres.div_ceil(MOST_SECTIONS));
        (ttd.name.clone(), ttd.metres, ttd.sections(longest).into_iter().map(|(_, metres)| metres).collect())
    });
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
        let part = Part { name, metres, length: format!("{} m", grouped(metres)), sections, points: marks.collect() };
        start += metres;
        part
    };
    stretches.into_iter().enumerate().map(part).collect()
}
