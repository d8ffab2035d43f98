//! Detectors, track circuits and the sections that a file declares.

use std::collections::{HashMap, HashSet};

use roxmltree::Node;

use super::{Reader, names, references};
use crate::input::Result;
use crate::railway::network::names::Names;
use crate::railway::network::plan::{DeclaredSection, Detector, Port, Spot};
use crate::railway::network::railml::service::out_of_service;
use crate::railway::network::railml::{
    BOUNDS_NO_SECTION, NEAR, OUT_OF_SERVICE, Own, children, contradict, id, offset, tag,
};

fn bounds<'a>(section: &Node<'a, '_>) -> impl Iterator<Item = &'a str> + use<'a> {
    Vec::from_iter(references(*section, "hasDemarcatingTraindetector")).into_iter()
}

impl<'a, 's> Reader<'a, 's> {
    /// Gives the `tvdSection`s, which are the first declared sections.
    pub(super) fn read_detection(&mut self, ends: &HashMap<&str, Port>) -> Result<Vec<Node<'a, 's>>> {
        let sections: Vec<Node> = self.all("tvdSections", &["tvdSection"]).collect();
        let demarcating: HashSet<&str> = sections.iter().flat_map(bounds).collect();
        let all = Vec::from_iter(self.all("trainDetectionElements", &["trainDetectionElement"]));
        let (off, mut numbers, mut circuits) =
            (out_of_service(self.file, all.iter().copied()), HashMap::new(), Vec::new());
        let known: HashSet<&str> = all.iter().copied().map(id).collect();
        for section in &sections {
            if let Some(unknown) = bounds(section).find(|name| !known.contains(name)) {
                let cause =
                    format!("the section {} names the detector `{unknown}`, which is not in the file", id(*section));
                self.plan.flaw(&self.file.error(*section, cause), "it has no border there");
            }
        }
        for node in all {
            let parts = Vec::from_iter(node.descendants().filter(|part| tag(*part) == "associatedNetElement"));
            let kind = node.own("type").map(str::trim);
            let is_circuit = matches!(kind, Some("trackCircuit" | "axleCountingCircuit")) && !parts.is_empty();
            let is_border = match kind {
                None | Some("axleCounter" | "insulatedRailJoint") => true,
                Some("clearancePoint" | "virtualClearancePoint") => false,
                Some(_) => is_circuit || demarcating.contains(id(node)),
            };
            if !is_border || off.contains(&offset(node)) {
                self.plan.ledger.leave_out(offset(node), if is_border { OUT_OF_SERVICE } else { BOUNDS_NO_SECTION });
                continue;
            }
            self.plan.ledger.settle(offset(node));
            self.compare_places(node)?;
            let spots =
                if is_circuit { self.ends_of_circuit(node, &parts) } else { self.spots(node).map(|all| vec![all[0]]) };
            let spots =
                spots.inspect_err(|error| self.plan.flaw(error, "the detector is left out")).unwrap_or_default();
            let detectors = Vec::from_iter(self.plan.detectors.len()..self.plan.detectors.len() + spots.len());
            for spot in spots {
                let names = if is_circuit { Names::new([format!("end of {}", id(node))]) } else { names(node) };
                self.plan.detectors.push(Detector { names, spot, is_implied: is_circuit });
            }
            circuits.extend(is_circuit.then(|| DeclaredSection {
                names: names(node),
                detectors: detectors.clone(),
                ends: Vec::new(),
                is_guess: false,
            }));
            numbers.insert(id(node), detectors);
        }
        self.plan.declared_sections.extend(sections.iter().map(|section| DeclaredSection {
            names: names(*section),
            is_guess: false,
            detectors: bounds(section).filter_map(|id| numbers.get(id)).flatten().copied().collect(),
            ends: references(*section, "hasDemarcatingBufferstop").filter_map(|id| ends.get(id).copied()).collect(),
        }));
        self.plan.declared_sections.extend(circuits);
        Ok(sections)
    }

    /// A detector whose place is given in several ways must stand in one place.
    fn compare_places(&self, detector: Node) -> Result<()> {
        for location in children(detector, "spotLocation") {
            let Some(&piece) = location.own("netElementRef").and_then(|name| self.piece_with_id.get(name)) else {
                continue;
            };
            let mut found =
                self.distances(piece, location, ["pos", "intrinsicCoord", "linearCoordinate"]).unwrap_or_default();
            // Some tools write a share of 0 for all.
            let has_position = location.own("pos").is_some();
            found.retain(|(name, metres)| !(has_position && *name == "intrinsicCoord" && *metres == 0.0));
            if let Some([(a, first), (b, second)]) = found.windows(2).find(|pair| contradict(pair[0].1, pair[1].1)) {
                let cause = format!("{} lies at {first:.0} m by `{a}`, but at {second:.0} m by `{b}`", id(detector));
                return Err(self.file.error(location, cause));
            }
        }
        Ok(())
    }

    /// The ends of a circuit's parts, but for those at which it goes on into another of them.
    fn ends_of_circuit(&self, circuit: Node, parts: &[Node]) -> Result<Vec<Spot>> {
        let mut spots = Vec::new();
        for part in parts {
            let elsewhere = || self.file.error(*part, format!("a part of {} lies on no track", id(circuit)));
            let (piece, ends) = self.stretch(*part)?.ok_or_else(elsewhere)?;
            spots.extend(ends.map(|metres| Spot { piece, metres }));
        }
        let port = |spot: &Spot| {
            (!(NEAR..self.plan.pieces[spot.piece].metres - NEAR).contains(&spot.metres))
                .then(|| self.nearest_port(*spot))
        };
        let reached: HashSet<Port> = spots.iter().filter_map(port).collect();
        let inner = self.plan.joints.iter().filter(|(a, b)| reached.contains(a) && reached.contains(b));
        let inner: HashSet<Port> = inner.flat_map(|(a, b)| [*a, *b]).collect();
        let all = spots.clone();
        let is_shared = |spot: &Spot| {
            all.iter().filter(|it| it.piece == spot.piece && (it.metres - spot.metres).abs() < NEAR).count() > 1
        };
        spots.retain(|spot| port(spot).map_or_else(|| !is_shared(spot), |port| !inner.contains(&port)));
        Ok(spots)
    }
}
