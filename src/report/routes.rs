//! The list of a station's routes, as text and as JSON.

use serde_json::{Value, json};

use super::json::SCHEMA;
use super::terminal::{Page, Tone};
use super::{counted, grouped};
use crate::railway::network::PointsKind;
use crate::railway::network::station::{Route, Station};

fn section_count(station: &Station, route: &Route) -> u64 {
    route.ttds.iter().map(|ttd| ttd.section_count(station.vss_length)).sum()
}

/// The routes that cannot be checked, in one sentence for each reason, and the track that is left over.
pub fn unchecked(station: &Station) -> Vec<String> {
    let mut reasons: Vec<(String, Vec<&str>)> = Vec::new();
    for (route, reason) in station.unchecked().map(|(route, obstacle)| (route, obstacle.to_string())) {
        match reasons.iter_mut().find(|(known, _)| *known == reason) {
            Some((_, names)) => names.push(&route.name),
            None => reasons.push((reason, vec![&route.name])),
        }
    }
    let routes = reasons.iter().map(|(reason, names)| format!("Routes not checked ({reason}): {}.", names.join(", ")));
    routes.chain(station.unreached.iter().map(|track| format!("Track on no checked route: {track}."))).collect()
}

impl Page {
    pub fn routes(&mut self, station: &Station) {
        let header = ["route", "from", "to", "length", "TTDs", "VSS"].map(str::to_owned).to_vec();
        let rows = station.routes.iter().map(|route| {
            let sizes = [
                format!("{} m", grouped(route.metres)),
                route.ttds.len().to_string(),
                section_count(station, route).to_string(),
            ];
            (Tone::Plain, [&route.name, &route.from, &route.to].into_iter().cloned().chain(sizes).collect())
        });
        self.table("", &[(Tone::Strong, header)].into_iter().chain(rows).collect::<Vec<_>>());
        let metres = station.routes.iter().map(|route| route.metres).sum();
        self.line(format!("{}, {} m in all.", counted(station.routes.len(), "route"), grouped(metres)));
        self.wrapped("", "  ", station.contents.split(' '));
        unchecked(station).iter().for_each(|sentence| self.wrapped("", "  ", sentence.split(' ')));
    }
}

/// The list for a file: without colour, and at any width.
pub fn plain_list(station: &Station) -> String {
    let mut page = Page::new(false);
    page.routes(station);
    page.finish()
}

pub fn entries(station: &Station) -> Value {
    let entry = |route: &Route| {
        let sections = route
            .ttds
            .iter()
            .map(|ttd| json!({"name": ttd.name, "length_m": ttd.metres, "vss": ttd.section_count(station.vss_length)}));
        let points = route.points.iter().map(|points| {
            let kind = if points.kind == PointsKind::Switch { "switch" } else { "crossing" };
            json!({"name": points.name, "kind": kind, "at_m": points.metres})
        });
        json!({
            "name": route.name,
            "from": route.from,
            "to": route.to,
            "length_m": route.metres,
            "ttds": route.ttds.len(),
            "first_border_m": route.first_border,
            "sections": sections.collect::<Value>(),
            "points": points.collect::<Value>(),
            "not_checked": route.obstacle().map(|obstacle| obstacle.to_string()),
        })
    };
    station.routes.iter().map(entry).collect()
}

pub fn to_json(station: &Station) -> Value {
    let remarks = &station.remarks;
    json!({"schema": SCHEMA, "routes": entries(station), "notes": remarks.notes, "warnings": remarks.warnings, "unreached": station.unreached})
}
