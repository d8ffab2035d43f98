//! railML 3: net elements whose ends are joined by relations, and objects that give their place on an element.

mod detection;
mod positions;

use std::collections::{HashMap, HashSet};

use roxmltree::Node;

use self::positions::Systems;
use super::{File, NEAR, Own, child, children, id, members, number, offset, tag};
use crate::input::Result;
use crate::input::words::first_of;
use crate::railway::network::names::Names;
use crate::railway::network::plan::{Place, Plan, Points, PointsKind, Port, Spot};
use crate::railway::network::speeds::Speed;

struct Reader<'a, 's> {
    file: &'a File<'s>,
    plan: &'a mut Plan,
    systems: Systems<'a, 's>,
    /// Each piece's element.
    elements: Vec<Node<'a, 's>>,
    piece_with_id: HashMap<&'a str, usize>,
    /// A port of each relation, by the relation's id.
    relations: HashMap<&'a str, Port>,
}

/// A buffer stop that stands within an element.
struct InnerStop<'a, 's> {
    node: Node<'a, 's>,
    spot: Spot,
}

pub fn read(file: &File, plan: &mut Plan) -> Result<()> {
    let (piece_with_id, relations) = (HashMap::new(), HashMap::new());
    let mut reader = Reader { file, plan, systems: Systems::of(file), elements: Vec::new(), piece_with_id, relations };
    reader.read_elements()?;
    reader.read_relations();
    reader.read_points();
    reader.read_speeds();
    let (ends, stops) = reader.read_ends();
    let sections = reader.read_detection(&ends)?;
    reader.end_at(stops, &sections);
    Ok(())
}

fn names(node: Node) -> Names {
    let named = children(node, "name").chain(children(node, "assetName")).filter_map(|name| name.own("name"));
    let designated = children(node, "designator").filter_map(|designator| designator.own("entry"));
    Names::new(named.take(1).chain(designated.take(1)).chain(node.own("id")))
}

/// The ids that the children of this name refer to.
fn references<'a>(node: Node<'a, '_>, name: &'static str) -> impl Iterator<Item = &'a str> {
    children(node, name).filter_map(|reference| reference.own("ref"))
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
            |level: &&Node| level.own("descriptionLevel").is_some_and(|name| name.eq_ignore_ascii_case("micro"));
        let resources = |level: &Node<'a, 's>| references(*level, "networkResource");
        let micro: HashSet<&str> = levels.iter().filter(is_micro).flat_map(resources).collect();
        let coarse: HashSet<&str> = levels.iter().filter(|level| !is_micro(level)).flat_map(resources).collect();
        let is_track = |element: &Node| {
            let is_group = element.children().any(|part| tag(part).starts_with("elementCollection"));
            micro.contains(id(*element)) || !(is_group || coarse.contains(id(*element)))
        };
        let (elements, others): (Vec<Node>, Vec<Node>) = self.all("netElements", &["netElement"]).partition(is_track);
        elements.iter().for_each(|element| self.plan.ledger.settle(offset(*element)));
        others.iter().for_each(|it| {
            self.plan.ledger.leave_out(offset(*it), "elements left out, as they are of a coarser level")
        });
        if elements.is_empty() {
            return Err(file.error(file.root(), "this railML 3 file has no `netElement` on the level `Micro`"));
        }
        let (mut tracks_over, mut stated) = (HashMap::<&str, Names>::new(), HashMap::new());
        for track in self.all("tracks", &["track"]) {
            for part in members(track, "linearLocation", &["associatedNetElement"]) {
                let element = part.own("netElementRef").unwrap_or_default();
                tracks_over.entry(element).or_insert_with(|| names(track));
                stated.extend(positions::length_stated_by(track, part).map(|metres| (element, metres)));
            }
        }
        let mut drawn = Vec::new();
        for element in elements {
            let length = match self.systems.length(element, stated.get(id(element)).copied())? {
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
                format!("lengths taken from x and y coordinates, as metres in straight lines: {}", first_of(drawn, 10));
            self.plan.remarks.notes.push(note);
        }
        Ok(())
    }

    fn read_relations(&mut self) {
        let branches: HashSet<&str> = (self.all("switchesIS", &["switchIS"]))
            .filter_map(|switch| match switch.own("branchCourse")? {
                "left" => child(switch, "leftBranch")?.own("netRelationRef"),
                _ => child(switch, "rightBranch")?.own("netRelationRef"),
            })
            .collect();
        let mut relations: Vec<Node> = self.all("netRelations", &["netRelation"]).collect();
        relations.sort_by_key(|relation| branches.contains(id(*relation)));
        let known: HashSet<&str> = self.all("netElements", &["netElement"]).map(id).collect();
        let mut passable: HashMap<Port, HashSet<Port>> = HashMap::new();
        for relation in relations {
            let sides = ["elementA", "elementB"].map(|side| references(relation, side).next().unwrap_or_default());
            if let Some(unknown) = sides.iter().find(|name| !known.contains(*name)) {
                let cause = format!("this relation names `{unknown}`, and no `netElement` has that id");
                self.plan.gap(&self.file.error(relation, cause), "no route passes it");
            }
            let piece = |side| self.piece_with_id.get(references(relation, side).next()?).copied();
            let (Some(a), Some(b)) = (piece("elementA"), piece("elementB")) else { continue };
            let port = |piece, attribute| match number(relation, attribute)? {
                0.0 => Some(Port::begin(piece)),
                1.0 => Some(Port::end(piece)),
                _ => None,
            };
            let ways = match relation.own("navigability").unwrap_or_default().trim().to_lowercase().as_str() {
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
            if ways != [false, false] {
                if passable.get(&a).zip(passable.get(&b)).is_some_and(|(of_a, of_b)| !of_a.is_disjoint(of_b)) {
                    let cause =
                        "three elements meet here and each leads to both others, so trains pass from leg to leg";
                    self.plan
                        .flaw(&self.file.error(relation, cause), "one relation should have the `navigability` None");
                }
                passable.entry(a).or_default().insert(b);
                passable.entry(b).or_default().insert(a);
            }
            self.relations.insert(id(relation), a);
            self.plan.joints.push((a, b));
            self.plan
                .moves
                .extend([(a, b), (b, a)].into_iter().zip(ways).filter_map(|(way, is_open)| is_open.then_some(way)));
        }
    }

    /// An object's places on the elements that are read.
    fn spots(&self, object: Node) -> Result<Vec<Spot>> {
        let on_piece = |location: Node<'_, '_>| self.piece_with_id.get(location.own("netElementRef")?).copied();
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
        let metres = match self.distances(piece, location, ["pos", "intrinsicCoord", "linearCoordinate"])?.first() {
            Some((_, metres)) => *metres,
            None => self.file.metres(location, "pos")?,
        };
        if !(-NEAR..=length + NEAR).contains(&metres) {
            let cause =
                format!("{} {} lies at {metres} m, off its element, which is {length} m long", tag(object), id(object));
            return Err(self.file.error(location, cause));
        }
        Ok(Spot { piece, metres: metres.clamp(0.0, length) })
    }

    /// The distances from an element's begin that a location gives by position, by share and by mileage, under these names.
    fn distances(
        &self,
        piece: usize,
        location: Node,
        [pos, share, mileage]: [&'static str; 3],
    ) -> Result<Vec<(&'static str, f64)>> {
        let length = self.plan.pieces[piece].metres;
        let position = location.own(pos).map(|_| self.file.metres(location, pos)).transpose()?;
        let mut found = Vec::from_iter(position.map(|metres| (pos, metres)));
        found.extend(number(location, share).map(|part| (share, part * length)));
        match child(location, mileage).map(|coordinate| self.systems.share(self.elements[piece], coordinate)) {
            Some(Err(error)) if found.is_empty() => return Err(error),
            Some(Ok(Some(part))) => found.push((mileage, part * length)),
            _ => {}
        }
        Ok(found)
    }

    /// The stretch of a piece that an `associatedNetElement` covers, from its begin to its end. Unless it says otherwise,
    /// that is all of it.
    fn stretch(&self, part: Node) -> Result<Option<(usize, [f64; 2])>> {
        let Some(&piece) = part.own("netElementRef").and_then(|name| self.piece_with_id.get(name)) else {
            return Ok(None);
        };
        let length = self.plan.pieces[piece].metres;
        let begin = self.distances(piece, part, ["posBegin", "intrinsicCoordBegin", "linearCoordinateBegin"])?;
        let end = self.distances(piece, part, ["posEnd", "intrinsicCoordEnd", "linearCoordinateEnd"])?;
        let ends = [(begin, 0.0), (end, length)]
            .map(|(found, usual)| found.first().map_or(usual, |it| it.1).clamp(0.0, length));
        Ok(Some((piece, ends)))
    }

    fn read_speeds(&mut self) {
        for section in self.all("speeds", &["speedSection"]) {
            let Some(kmh) = number(section, "maxSpeed").and_then(Speed::kmh) else { continue };
            for part in members(section, "linearLocation", &["associatedNetElement"]) {
                let Ok(Some((piece, [begin, end]))) = self.stretch(part) else { continue };
                let direction = part.parent().and_then(|location| location.own("applicationDirection"));
                let is_normal =
                    [("normal", true), ("reverse", false)].into_iter().find(|(word, _)| direction == Some(word));
                let upward =
                    is_normal.map(|(_, is_normal)| is_normal != (super::flag(part, "keepsOrientation") == Some(false)));
                self.plan.pieces[piece].speeds.push(Speed { from: begin.min(end), to: begin.max(end), kmh, upward });
            }
        }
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
            let branches = node.children().filter_map(|branch| self.relations.get(branch.own("netRelationRef")?));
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
    fn read_ends(&mut self) -> (HashMap<&'a str, Port>, Vec<InnerStop<'a, 's>>) {
        let (mut ports, mut stops) = (HashMap::new(), Vec::new());
        for node in self.all("bufferStops", &["bufferStop"]).chain(self.all("borders", &["border"])) {
            let spot = match self.spots(node) {
                Ok(spots) => spots[0],
                Err(error) if tag(node) == "bufferStop" => {
                    self.plan.flaw(&error, "it ends no route");
                    continue;
                }
                Err(_) => continue,
            };
            if !(NEAR..self.plan.pieces[spot.piece].metres - NEAR).contains(&spot.metres) {
                let port = self.nearest_port(spot);
                ports.insert(id(node), port);
                self.plan.ends.push((port, names(node)));
            } else if tag(node) == "bufferStop" {
                // A border in the middle of an element, such as one between two owners, ends nothing.
                stops.push(InnerStop { node, spot });
            }
        }
        (ports, stops)
    }

    /// Cuts the track at each stop. `sections` are the elements of the first declared sections.
    fn end_at(&mut self, mut stops: Vec<InnerStop>, sections: &[Node]) {
        // A cut leaves the places before it as they are.
        stops.sort_by(|a, b| b.spot.metres.total_cmp(&a.spot.metres));
        for InnerStop { node, spot } in stops {
            let sides = [Port::end(spot.piece), Port::begin(self.plan.cut(spot))];
            let plan = &mut *self.plan;
            let at_stop = [spot, Spot { piece: sides[1].piece(), metres: 0.0 }];
            let is_at_stop = |place: Spot| {
                at_stop.iter().any(|it| it.piece == place.piece && (it.metres - place.metres).abs() <= NEAR)
            };
            let is_idle = |side: &&Port| {
                plan.joints.iter().all(|(a, b)| ![*a, *b].contains(&side.opposite()))
                    && plan.detectors.iter().all(|it| it.spot.piece != side.piece() || is_at_stop(it.spot))
            };
            let length = |side: &Port| plan.pieces[side.piece()].metres;
            let idle = sides.iter().filter(is_idle).min_by(|a, b| length(a).total_cmp(&length(b))).copied();
            if let Some(side) = idle {
                plan.remarks.notes.push(format!(
                    "left out, behind the buffer stop {}: {:.0} m",
                    id(node),
                    length(&side)
                ));
                plan.pieces[side.piece()].track = None;
                let in_front = at_stop[usize::from(side == sides[0])];
                plan.detectors.iter_mut().filter(|it| it.spot.piece == side.piece()).for_each(|it| it.spot = in_front);
            }
            let live = Vec::from_iter(sides.into_iter().filter(|side| Some(*side) != idle));
            plan.ends.extend(live.iter().copied().zip([names(node), Names::new([format!("behind {}", id(node))])]));
            for (section, declared) in sections.iter().zip(&mut plan.declared_sections) {
                if references(*section, "hasDemarcatingBufferstop").any(|stop| stop == id(node)) {
                    let holds = |side: &&Port| {
                        declared.detectors.iter().any(|it| plan.detectors[*it].spot.piece == side.piece())
                    };
                    declared.ends.push(*live.iter().find(holds).unwrap_or(&live[0]));
                }
            }
        }
    }
}
