//! railML 3: net elements whose ends are joined by relations, and objects that give their place on an element.

use std::collections::{HashMap, HashSet};

use roxmltree::Node;

use super::{File, child, children, id, members, tag};
use crate::input::Result;
use crate::railway::network::names::{Names, listed};
use crate::railway::network::plan::{DeclaredSection, Detector, Place, Plan, Points, PointsKind, Port, Spot};

/// An object within this many metres of an element's end stands at that end.
const NEAR: f64 = 0.5;

struct Reader<'a, 's> {
    file: &'a File<'s>,
    plan: Plan,
    /// Each piece's element.
    elements: Vec<Node<'a, 's>>,
    piece_with_id: HashMap<&'a str, usize>,
    /// The positioning systems that measure in kilometres.
    in_kilometres: HashSet<&'a str>,
    /// A port of each relation, by the relation's id.
    relations: HashMap<&'a str, Port>,
}

pub fn plan(file: &File) -> Result<Plan> {
    let systems = members(file.root(), "linearPositioningSystems", &["linearPositioningSystem"]);
    let mut reader = Reader {
        file,
        plan: Plan::default(),
        elements: Vec::new(),
        piece_with_id: HashMap::new(),
        in_kilometres: systems.filter(|system| system.attribute("units") == Some("km")).map(id).collect(),
        relations: HashMap::new(),
    };
    reader.read_elements()?;
    reader.read_relations();
    reader.read_points();
    let ends = reader.read_ends();
    reader.read_detection(&ends);
    Ok(reader.plan)
}

fn names(node: Node) -> Names {
    let named = children(node, "name").filter_map(|name| name.attribute("name"));
    let designated = children(node, "designator").filter_map(|designator| designator.attribute("entry"));
    Names::new(named.take(1).chain(designated.take(1)).chain(node.attribute("id")))
}

/// The ids that the children of this name refer to.
fn references<'a>(node: Node<'a, '_>, name: &'static str) -> impl Iterator<Item = &'a str> {
    children(node, name).filter_map(|reference| reference.attribute("ref"))
}

fn number(node: Node, attribute: &str) -> Option<f64> {
    node.attribute(attribute)?.trim().parse().ok().filter(|number: &f64| number.abs() <= super::MAX_METRES)
}

/// The coordinates of one kind that an element gives for its begin (0) or its end (1).
fn coordinates<'a, 's>(element: Node<'a, 's>, end: f64, kind: &'static str) -> impl Iterator<Item = Node<'a, 's>> {
    let all =
        children(element, "associatedPositioningSystem").flat_map(|system| children(system, "intrinsicCoordinate"));
    all.filter(move |node| number(*node, "intrinsicCoord") == Some(end)).flat_map(move |node| children(node, kind))
}

/// An element's coordinates at both ends, in one positioning system.
fn at_both_ends<'a, 's>(element: Node<'a, 's>, kind: &'static str) -> Vec<[Node<'a, 's>; 2]> {
    let system = |node: &Node<'a, 's>| node.attribute("positioningSystemRef");
    let ends: HashMap<_, _> = coordinates(element, 1.0, kind).map(|end| (system(&end), end)).collect();
    coordinates(element, 0.0, kind).filter_map(|begin| Some([begin, *ends.get(&system(&begin))?])).collect()
}

impl<'a, 's> Reader<'a, 's> {
    fn all(
        &self,
        list: &'static str,
        tags: &'static [&'static str],
    ) -> impl Iterator<Item = Node<'a, 's>> + use<'a, 's> {
        members(self.file.root(), list, tags)
    }

    /// Coarser levels describe the same track again, so only the finest is read.
    fn read_elements(&mut self) -> Result<()> {
        let (file, levels) = (self.file, self.all("network", &["level"]).collect::<Vec<_>>());
        let is_micro =
            |level: &&Node| level.attribute("descriptionLevel").is_some_and(|name| name.eq_ignore_ascii_case("micro"));
        let resources = |level: &Node<'a, 's>| references(*level, "networkResource");
        let micro: HashSet<&str> = levels.iter().filter(is_micro).flat_map(resources).collect();
        let coarse: HashSet<&str> = levels.iter().filter(|level| !is_micro(level)).flat_map(resources).collect();
        let is_track = |element: &Node| {
            let is_group = element.children().any(|part| tag(part).starts_with("elementCollection"));
            micro.contains(id(*element)) || !(is_group || coarse.contains(id(*element)))
        };
        let elements: Vec<Node> = self.all("netElements", &["netElement"]).filter(is_track).collect();
        if elements.is_empty() {
            return Err(file.error(file.root(), "this railML 3 file has no `netElement` on the level `Micro`"));
        }
        let mut tracks_over: HashMap<&str, Names> = HashMap::new();
        for track in self.all("tracks", &["track"]) {
            for part in members(track, "linearLocation", &["associatedNetElement"]) {
                tracks_over.entry(part.attribute("netElementRef").unwrap_or_default()).or_insert_with(|| names(track));
            }
        }
        let mut drawn = Vec::new();
        for element in elements {
            let length = match self.length(element) {
                _ if self.piece_with_id.contains_key(id(element)) => {
                    Err(file.error(element, "two elements have this id"))
                }
                length => length,
            };
            match length {
                Ok((metres, is_drawn)) => {
                    drawn.extend(is_drawn.then(|| id(element)));
                    let piece = self.plan.add_piece(Some(self.elements.len()), metres);
                    let track = tracks_over.get(id(element)).cloned().unwrap_or_default();
                    self.plan.tracks.push(track.then(&names(element)));
                    self.piece_with_id.insert(id(element), piece);
                    self.elements.push(element);
                }
                Err(error) => self.plan.gap(&error, &format!("netElement {} is left out", id(element))),
            }
        }
        if !drawn.is_empty() {
            let note =
                format!("lengths taken from x and y coordinates, as metres in a straight line: {}", listed(drawn, 10));
            self.plan.remarks.notes.push(note);
        }
        Ok(())
    }

    /// An element's length, and whether it comes from a drawing.
    fn length(&self, element: Node) -> Result<(f64, bool)> {
        if element.has_attribute("length") {
            return match self.file.metres(element, "length")? {
                ..0.0 => Err(self.file.error(element, "its length is negative")),
                metres => Ok((metres, false)),
            };
        }
        let measured = at_both_ends(element, "linearCoordinate").into_iter().find_map(|[begin, end]| {
            let is_in_km = self.in_kilometres.contains(begin.attribute("positioningSystemRef").unwrap_or_default());
            Some((
                (number(end, "measure")? - number(begin, "measure")?).abs() * if is_in_km { 1e3 } else { 1.0 },
                false,
            ))
        });
        let drawn = || {
            at_both_ends(element, "geometricCoordinate").into_iter().find_map(|[begin, end]| {
                let along = |axis| Some(number(end, axis)? - number(begin, axis)?);
                // Less than one unit is a distance in degrees.
                Some((along("x")?.hypot(along("y")?), true)).filter(|(metres, _)| *metres >= 1.0)
            })
        };
        measured
            .or_else(drawn)
            .ok_or_else(|| self.file.error(element, "it has no `length`, nor coordinates at both ends"))
    }

    fn read_relations(&mut self) {
        let branches: HashSet<&str> = (self.all("switchesIS", &["switchIS"]))
            .filter_map(|switch| match switch.attribute("branchCourse")? {
                "left" => child(switch, "leftBranch")?.attribute("netRelationRef"),
                _ => child(switch, "rightBranch")?.attribute("netRelationRef"),
            })
            .collect();
        let mut relations: Vec<Node> = self.all("netRelations", &["netRelation"]).collect();
        relations.sort_by_key(|relation| branches.contains(id(*relation)));
        for relation in relations {
            let piece = |side| self.piece_with_id.get(references(relation, side).next()?).copied();
            let (Some(a), Some(b)) = (piece("elementA"), piece("elementB")) else { continue };
            let port = |piece, attribute| match number(relation, attribute)? {
                0.0 => Some(Port::begin(piece)),
                1.0 => Some(Port::end(piece)),
                _ => None,
            };
            let ways = match relation.attribute("navigability").unwrap_or_default().trim().to_lowercase().as_str() {
                "both" => Some([true, true]),
                "ab" => Some([true, false]),
                "ba" => Some([false, true]),
                "none" => Some([false, false]),
                _ => None,
            };
            let (Some(a), Some(b), Some(ways)) = (port(a, "positionOnA"), port(b, "positionOnB"), ways) else {
                let cause = "a relation needs positions of 0 or 1, and a `navigability` of AB, BA, Both or None";
                self.plan.gap(&self.file.error(relation, cause), "this one is left out");
                continue;
            };
            self.relations.insert(id(relation), a);
            self.plan.joints.push((a, b));
            self.plan
                .moves
                .extend([(a, b), (b, a)].into_iter().zip(ways).filter_map(|(way, is_open)| is_open.then_some(way)));
        }
    }

    /// An object's places on the elements that are read.
    fn spots(&self, object: Node) -> Result<Vec<Spot>> {
        let on_piece = |location: Node<'_, '_>| self.piece_with_id.get(location.attribute("netElementRef")?).copied();
        let located = children(object, "spotLocation").filter_map(|location| Some((location, on_piece(location)?)));
        let spots = located.map(|(location, piece)| self.spot(object, location, piece)).collect::<Result<Vec<_>>>()?;
        if spots.is_empty() {
            return Err(self
                .file
                .error(object, format!("{} {} has no `spotLocation` on a track", tag(object), id(object))));
        }
        Ok(spots)
    }

    fn spot(&self, object: Node, location: Node, piece: usize) -> Result<Spot> {
        let length = self.plan.pieces[piece].metres;
        let by_measure = || {
            let own = child(location, "linearCoordinate")?;
            let mut ends = at_both_ends(self.elements[piece], "linearCoordinate").into_iter();
            let [begin, end] = ends
                .find(|[begin, _]| begin.attribute("positioningSystemRef") == own.attribute("positioningSystemRef"))?;
            let from_begin = |node| Some(number(node, "measure")? - number(begin, "measure")?);
            Some(from_begin(own)? / from_begin(end)?)
        };
        let metres = match number(location, "intrinsicCoord").or_else(by_measure) {
            Some(share) if !location.has_attribute("pos") => share * length,
            _ => self.file.metres(location, "pos")?,
        };
        if !(-NEAR..=length + NEAR).contains(&metres) {
            let cause =
                format!("{} {} lies at {metres} m, off its element, which is {length} m long", tag(object), id(object));
            return Err(self.file.error(location, cause));
        }
        Ok(Spot { piece, metres: metres.clamp(0.0, length) })
    }

    fn nearest_port(&self, spot: Spot) -> Port {
        if spot.metres * 2.0 <= self.plan.pieces[spot.piece].metres {
            Port::begin(spot.piece)
        } else {
            Port::end(spot.piece)
        }
    }

    /// The relations alone decide where trains can go. Points only give that place a name, so one that cannot be placed
    /// costs nothing else.
    fn read_points(&mut self) {
        let switches = self.all("switchesIS", &["switchIS"]).map(|node| (node, PointsKind::Switch));
        for (node, kind) in
            switches.chain(self.all("crossings", &["crossing"]).map(|node| (node, PointsKind::Crossing)))
        {
            let branches = node.children().filter_map(|branch| self.relations.get(branch.attribute("netRelationRef")?));
            let mut places: Vec<Place> = branches.map(|port| Place::Joint(*port)).collect();
            if places.is_empty() {
                let place = |spot: Spot| {
                    let is_inside = (NEAR..self.plan.pieces[spot.piece].metres - NEAR).contains(&spot.metres);
                    if is_inside { Place::Along(spot) } else { Place::Joint(self.nearest_port(spot)) }
                };
                match self.spots(node) {
                    Ok(spots) => places.extend(spots.into_iter().map(place)),
                    Err(error) => self.plan.flaw(&error, "its name is not used"),
                }
            }
            self.plan.points.extend((!places.is_empty()).then(|| Points { names: names(node), kind, places }));
        }
    }

    /// Names the ends, and gives the port of each by its id.
    fn read_ends(&mut self) -> HashMap<&'a str, Port> {
        let mut ports = HashMap::new();
        for node in self.all("bufferStops", &["bufferStop"]).chain(self.all("borders", &["border"])) {
            let Ok(spots) = self.spots(node) else { continue };
            let (port, length) = (self.nearest_port(spots[0]), self.plan.pieces[spots[0].piece].metres);
            // A border in the middle of an element, such as one between two owners, ends nothing.
            if tag(node) == "bufferStop" || !(NEAR..length - NEAR).contains(&spots[0].metres) {
                ports.insert(id(node), port);
                self.plan.ends.push((port, names(node)));
            }
        }
        ports
    }

    fn read_detection(&mut self, ends: &HashMap<&str, Port>) {
        let sections: Vec<Node> = self.all("tvdSections", &["tvdSection"]).collect();
        let bounds = |section: &Node<'a, 's>| references(*section, "hasDemarcatingTraindetector");
        let demarcating: HashSet<&str> = sections.iter().flat_map(bounds).collect();
        let (mut numbers, mut others) = (HashMap::new(), Vec::new());
        for node in self.all("trainDetectionElements", &["trainDetectionElement"]) {
            let is_border = match node.attribute("type").map(str::trim) {
                None | Some("axleCounter" | "insulatedRailJoint") => true,
                Some("clearancePoint" | "virtualClearancePoint") => false,
                Some(_) => demarcating.contains(id(node)),
            };
            match self.spots(node) {
                _ if !is_border => others.push(id(node)),
                Ok(spots) => {
                    numbers.insert(id(node), self.plan.detectors.len());
                    self.plan.detectors.push(Detector { names: names(node), spot: spots[0] });
                }
                Err(error) => self.plan.flaw(&error, "the detector is left out"),
            }
        }
        if !others.is_empty() {
            let note = format!("detectors left out, as their kind bounds no section: {}", listed(others, 10));
            self.plan.remarks.notes.push(note);
        }
        self.plan.declared_sections.extend(sections.iter().map(|section| DeclaredSection {
            names: names(*section),
            detectors: bounds(section).filter_map(|id| numbers.get(id).copied()).collect(),
            ends: references(*section, "hasDemarcatingBufferstop").filter_map(|id| ends.get(id).copied()).collect(),
        }));
    }
}
