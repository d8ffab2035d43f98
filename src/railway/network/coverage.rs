//! What the routes that can be checked leave out of a network.

use std::collections::{BTreeMap, BTreeSet};

use super::graph::Network;
use super::routes::Path;
use super::sections::SAME_PLACE;
use super::station::Route;
use crate::input::words::{first_of, grouped};

const MOST_NAMED: usize = 12;

#[derive(Clone, Default)]
pub struct Coverage {
    /// Names the track that lies on no such route.
    pub unreached: Option<String>,
    /// Names the track on such routes that belongs to no TTD.
    pub outside_ttds: Option<String>,
}

impl Coverage {
    /// `routes` are those along `paths`.
    pub fn of(network: &Network, paths: &[Path], routes: &[Route]) -> Self {
        let checked = || paths.iter().zip(routes).filter(|(_, route)| route.obstacle().is_none());
        let reached = BTreeSet::from_iter(checked().flat_map(|(path, _)| &path.ports).map(|port| port.piece()));
        let ttds = BTreeSet::from_iter(checked().flat_map(|(_, route)| &route.ttds).map(|ttd| &ttd.name));
        let (mut tracks, mut sections, mut outside) = (BTreeMap::new(), Vec::new(), BTreeMap::new());
        let name_of = |section: &usize| &network.sections.register.names[*section];
        for (index, piece) in network.plan.pieces.iter().enumerate() {
            let Some(track) = piece.track else { continue };
            let ends = network.sections.borders(index).iter().map(|border| border.metres).chain([piece.metres]);
            let mut start = 0.0;
            for (name, end) in network.sections.on(index).iter().map(name_of).zip(ends) {
                let metres = end - std::mem::replace(&mut start, end);
                if !reached.contains(&index) {
                    *tracks.entry(&network.tracks.names[track]).or_insert(0.0) += metres;
                    sections.extend((!ttds.contains(name) && metres >= SAME_PLACE).then_some(name));
                } else if !ttds.contains(name) {
                    *outside.entry(name).or_insert(0.0) += metres;
                }
            }
        }
        let with_lengths = |lengths: BTreeMap<&String, f64>| {
            let long = Vec::from_iter(lengths.into_iter().filter(|(_, metres)| *metres >= SAME_PLACE));
            let named = long.iter().map(|(name, metres)| format!("{name} ({} m)", grouped(metres.round() as u64)));
            (!long.is_empty()).then(|| first_of(named, MOST_NAMED))
        };
        let mut seen = BTreeSet::new();
        sections.retain(|name| seen.insert(*name));
        let sections = if sections.is_empty() {
            String::new()
        } else {
            format!(", with the sections {}", first_of(sections, MOST_NAMED))
        };
        Self { unreached: with_lengths(tracks).map(|tracks| tracks + &sections), outside_ttds: with_lengths(outside) }
    }
}
