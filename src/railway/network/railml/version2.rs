//! railML 2: tracks with points somewhere along them, and connections that name each other in pairs.
//!
//! Each track is cut into pieces at its points. A connection then stands for the ports that a train from its partner can
//! enter: one at a track's end or a switch, and two at a slip.

use std::collections::{BTreeMap, HashMap, HashSet};

use roxmltree::Node;

use super::service::out_of_service;
use super::{
    BOUNDS_NO_SECTION, File, NEAR, OUT_OF_SERVICE, Own, child, children, contradict, flag, id, members, number, offset,
    tag,
};
use crate::input::words::first_of;
use crate::input::{Error, Result};
use crate::railway::network::names::Names;
use crate::railway::network::plan::{DeclaredSection, Detector, Place, Plan, Points, PointsKind, Port, Spot};
use crate::railway::network::speeds::{self, Speed};

/// Parts of the names of detectors that look for overheated bearings. railML 2 has no attribute for them.
const HOT_BOX_WORDS: [&str; 7] = ["hotaxle", "hotbox", "hotwheel", "habd", "heißläufer", "heisslaeufer", "heissläufer"];

const MOST_JUMPS_SHOWN: usize = 3;

/// The positions of a track's two ends.
pub struct Extent {
    pub begin: f64,
    pub end: f64,
}

struct Connection<'a, 's> {
    node: Node<'a, 's>,
    /// Where its rails are.
    joint: Port,
    /// The ports that a train can enter from it, the one straight on first. None if it is closed.
    ways: Vec<Port>,
    is_branch: bool,
}

struct Reader<'a, 's> {
    file: &'a File<'s>,
    plan: &'a mut Plan,
    connections: Vec<Connection<'a, 's>>,
    out_of_service: HashSet<usize>,
    /// The borders of track circuits, by the name that they bear.
    circuits: BTreeMap<&'a str, Vec<usize>>,
}

pub fn tracks<'a, 's>(file: &'a File<'s>) -> Result<Vec<Node<'a, 's>>> {
    let tracks: Vec<Node> = members(file.root(), "tracks", &["track"]).collect();
    if tracks.is_empty() { Err(file.error(file.root(), "the file has no `track` element")) } else { Ok(tracks) }
}

pub fn detectors<'a, 's>(track: Node<'a, 's>) -> impl Iterator<Item = Node<'a, 's>> {
    members(track, "trainDetectionElements", &["trainDetector", "trackCircuitBorder"])
}

pub fn points<'a, 's>(track: Node<'a, 's>) -> impl Iterator<Item = Node<'a, 's>> {
    members(track, "connections", &["switch", "crossing"])
}

/// Whether a detector can bound a section, unlike one for hot axle boxes or obstacles.
pub fn is_border(detector: Node) -> bool {
    let described = ["name", "description", "model", "medium"].iter().filter_map(|key| detector.own(key));
    let letters: String = described.flat_map(str::chars).filter(|c| c.is_alphabetic()).collect();
    let (letters, object) = (letters.to_lowercase(), detector.own("detectionObject").unwrap_or("axle"));
    tag(detector) == "trackCircuitBorder"
        || flag(detector, "axleCounting").unwrap_or_else(|| {
            ["axle", "wheel", "train"].contains(&object) && !HOT_BOX_WORDS.iter().any(|word| letters.contains(word))
        })
}

/// Between two things on a track, position and mileage must give one distance, unless the mileage changes there.
/// Where they agree before and after, that looks like a change which the file does not declare, and gives only a warning.
pub fn compare_with_mileage(file: &File, track: Node) -> Result<Vec<String>> {
    let things = members(track, "trackTopology", &["trackBegin", "trackEnd"]).chain(detectors(track));
    let mut marks =
        Vec::from_iter(things.filter_map(|node| Some((number(node, "pos")?, number(node, "absPos")?, node))));
    marks.sort_by(|a, b| a.0.total_cmp(&b.0));
    let changes =
        Vec::from_iter(members(track, "mileageChanges", &["mileageChange"]).filter_map(|it| number(it, "pos")));
    let misfit = |pair: &[(f64, f64, Node)]| {
        let [(from, low, first), (to, high, second)] = [pair[0], pair[1]];
        let (by_position, by_mileage) = (to - from, (high - low).abs());
        // Some tools write one mileage for all, or 0 for none, or write it in kilometres.
        let is_other = by_mileage * low * high != 0.0
            && contradict(by_position, by_mileage)
            && contradict(by_position, 1e3 * by_mileage);
        (is_other && !changes.iter().any(|at| (from..=to).contains(at))).then(|| {
            let [first, name] = [first, second].map(|node| format!("{} {}", tag(node), id(node)));
            let cause =
                format!("from {first} to {name} it is {by_position:.0} m by `pos`, but {by_mileage:.0} m by `absPos`");
            file.error(second, cause).hint("mend one, or add the `mileageChange` that explains it".to_owned())
        })
    };
    let mut misfits = Vec::from_iter(marks.windows(2).map(misfit));
    let agrees = |at: usize| misfits.get(at).is_some_and(Option::is_none);
    let wrong = (0..misfits.len()).find(|at| !(agrees(*at) || (agrees(at.wrapping_sub(1)) && agrees(at + 1))));
    if let Some(error) = wrong.and_then(|at| misfits[at].take()) {
        return Err(error);
    }
    let warning = |error: Error| format!("{}: {}; `pos` is taken", error.place().unwrap_or_default(), error.message());
    Ok(misfits.into_iter().flatten().take(MOST_JUMPS_SHOWN).map(warning).collect())
}

pub fn all_out_of_service(file: &File) -> HashSet<usize> {
    out_of_service(file, detectors(file.root()))
}

impl Extent {
    pub fn of(file: &File, track: Node) -> Result<Self> {
        let begin = members(track, "trackTopology", &["trackBegin"]).find(|node| node.own("pos").is_some());
        let begin = begin.map_or(Ok(0.0), |node| file.metres(node, "pos"))?;
        let node = members(track, "trackTopology", &["trackEnd"]).next();
        let node = node.ok_or_else(|| file.error(track, "the track has no `trackEnd`"))?;
        match file.metres(node, "pos")? {
            end if end < begin => Err(file.error(node, format!("the track ends at {end} m, before it begins"))),
            end => Ok(Self { begin, end }),
        }
    }

    /// `pos` is the true distance along the track. `absPos` is a mileage, which can jump.
    pub fn position(&self, file: &File, node: Node) -> Result<f64> {
        let (Self { begin, end }, position) = (self, file.metres(node, "pos")?);
        if !(begin - NEAR..=end + NEAR).contains(&position) {
            let name = format!("{} {}", tag(node), id(node));
            let cause = format!("{name} lies at {position} m, off its track, which runs from {begin} to {end} m");
            return Err(file.error(node, cause));
        }
        Ok(position.clamp(*begin, *end))
    }

    /// Each speed holds up to the next change for its direction and its profile.
    pub fn speeds(&self, track: Node) -> Vec<Speed> {
        let mut profiles: BTreeMap<_, Vec<(f64, Option<u64>)>> = BTreeMap::new();
        for node in members(track, "speedChanges", &["speedChange"]) {
            let upward = [("up", true), ("down", false)].into_iter().find(|(word, _)| node.own("dir") == Some(word));
            let change = number(node, "pos").map(|at| (at, number(node, "vMax").and_then(Speed::kmh)));
            profiles.entry((upward.map(|(_, upward)| upward), node.own("profileRef"))).or_default().extend(change);
            // A change for both directions reaches upward, where one for upward trains ends it for those.
            if upward.is_none() {
                profiles.entry((Some(true), node.own("profileRef"))).or_default().extend(change);
            }
        }
        let mut speeds = Vec::new();
        for ((upward, _), mut changes) in profiles {
            let sign = if upward == Some(false) { -1.0 } else { 1.0 };
            let upward = upward.or(Some(false));
            changes.sort_by(|a, b| (sign * a.0).total_cmp(&(sign * b.0)));
            changes.push((if sign < 0.0 { self.begin } else { self.end }, None));
            speeds.extend(changes.windows(2).filter_map(|pair| {
                Some(Speed { from: pair[0].0.min(pair[1].0), to: pair[0].0.max(pair[1].0), kmh: pair[0].1?, upward })
            }));
        }
        speeds
    }
}

pub fn read(file: &File, plan: &mut Plan) -> Result<()> {
    let out_of_service = all_out_of_service(file);
    let mut reader = Reader { file, plan, connections: Vec::new(), out_of_service, circuits: BTreeMap::new() };
    for track in tracks(file)? {
        reader.plan.remarks.warnings.extend(compare_with_mileage(file, track)?);
        reader.plan.ledger.settle(offset(track));
        match Extent::of(file, track) {
            Ok(extent) => reader.track(track, &extent),
            Err(error) => reader.plan.gap(&error, &format!("track {} is left out", id(track))),
        }
    }
    reader.join_connections();
    for (name, detectors) in reader.circuits.into_iter().filter(|(_, borders)| borders.len() > 1) {
        reader.plan.declared_sections.push(DeclaredSection {
            names: Names::new([name]),
            detectors,
            ends: Vec::new(),
            is_guess: true,
        });
    }
    Ok(())
}

fn names(node: Node) -> Names {
    Names::new(["name", "code", "id"].into_iter().filter_map(|key| node.own(key)))
}

/// Whether a connection merges into its track, looking towards the track's end. `None` if the file does not say.
fn merges(connection: Node) -> Option<bool> {
    match connection.own("orientation")?.trim().to_lowercase().as_str() {
        "incoming" => Some(true),
        "outgoing" => Some(false),
        _ => None,
    }
}

impl<'a, 's> Reader<'a, 's> {
    fn track(&mut self, track: Node<'a, 's>, extent: &Extent) {
        let number = Some(self.plan.tracks.len());
        self.plan.tracks.push(names(track));
        // Of points at one position, those that merge come first, so that a train can come by one and go by the other.
        let mut cuts = Vec::new();
        for node in points(track) {
            let diverges = children(node, "connection").any(|connection| merges(connection) == Some(false));
            match extent.position(self.file, node) {
                Ok(position) => cuts.push((position, diverges, node)),
                Err(error) => self.plan.gap(&error, "it is left out, with its branches"),
            }
        }
        cuts.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        let bounds: Vec<f64> =
            [extent.begin].into_iter().chain(cuts.iter().map(|cut| cut.0)).chain([extent.end]).collect();
        let first = self.plan.pieces.len();
        let speeds = extent.speeds(track);
        for pair in bounds.windows(2) {
            let piece = self.plan.add_piece(number, pair[1] - pair[0]);
            self.plan.pieces[piece].speeds = speeds::within(&speeds, &(pair[0]..pair[1]));
        }
        self.track_end(members(track, "trackTopology", &["trackBegin"]).next(), Port::begin(first));
        self.track_end(members(track, "trackTopology", &["trackEnd"]).next(), Port::end(first + cuts.len()));
        for (index, (.., node)) in cuts.iter().enumerate() {
            self.points(*node, Port::end(first + index), Port::begin(first + index + 1));
        }
        for node in detectors(track) {
            if !is_border(node) || self.out_of_service.contains(&offset(node)) {
                self.plan
                    .ledger
                    .leave_out(offset(node), if is_border(node) { OUT_OF_SERVICE } else { BOUNDS_NO_SECTION });
                continue;
            }
            self.plan.ledger.settle(offset(node));
            match extent.position(self.file, node) {
                Ok(position) => {
                    // A detector right at a switch stands at its toe, where trains on both legs pass it.
                    let index =
                        cuts.partition_point(|(at, diverges, _)| *at < position || (*at == position && !diverges));
                    let spot = Spot { piece: first + index, metres: position - bounds[index] };
                    if let Some(name) = node.own("name").filter(|_| tag(node) == "trackCircuitBorder") {
                        self.circuits.entry(name).or_default().push(self.plan.detectors.len());
                    }
                    self.plan.detectors.push(Detector { names: names(node), spot, is_implied: false });
                }
                Err(error) => self.plan.flaw(&error, "the detector is left out"),
            }
        }
    }

    fn track_end(&mut self, node: Option<Node<'a, 's>>, port: Port) {
        let Some(node) = node else { return };
        let closing = ["bufferStop", "openEnd", "macroscopicNode"].into_iter().find_map(|kind| child(node, kind));
        let end_names = closing.map(names).unwrap_or_default();
        self.plan.ends.push((port, end_names.or(node.own("name").unwrap_or_default())));
        for node in children(node, "connection") {
            self.connections.push(Connection { node, joint: port, ways: vec![port], is_branch: false });
        }
    }

    /// A switch or a crossing, between the pieces that end at `before` and begin at `after`.
    fn points(&mut self, node: Node<'a, 's>, before: Port, after: Port) {
        self.plan.connect(before, after);
        let kind = if tag(node) == "switch" { PointsKind::Switch } else { PointsKind::Crossing };
        self.plan.points.push(Points { names: names(node), kind, places: vec![Place::Joint(before)] });
        let turn = |connection: Node| merges(connection).map(|merges| if merges { after } else { before });
        if kind == PointsKind::Crossing {
            return self.crossing(node, before, turn);
        }
        for connection in children(node, "connection") {
            if turn(connection).is_none() {
                let cause = format!("switch {} does not say whether its branch is incoming or outgoing", id(node));
                self.plan.gap(&self.file.error(connection, cause), "no route takes that branch");
            }
            let ways = Vec::from_iter(turn(connection).filter(|_| flag(connection, "passable") != Some(false)));
            self.connections.push(Connection { node: connection, joint: before, ways, is_branch: true });
        }
    }

    /// The other track runs straight over, from one connection to the other, on a piece without length. At a slip a
    /// train can also turn between a connection and this track, unless the connection is not `passable`.
    fn crossing(&mut self, node: Node<'a, 's>, joint: Port, turn: impl Fn(Node) -> Option<Port>) {
        let legs: Vec<Node> = children(node, "connection").collect();
        if legs.is_empty() {
            return;
        }
        let over = self.plan.add_piece(None, 0.0);
        self.plan.joints.extend([(joint, Port::begin(over)), (joint, Port::end(over))]);
        let kind = node.own("type").unwrap_or_default().trim();
        let is_single_slip = kind == "simpleSwitchCrossing";
        let is_marked = legs.iter().any(|leg| flag(*leg, "passable") == Some(true));
        let can_turn = |leg: Node| match kind {
            "simpleCrossing" => false,
            "doubleSwitchCrossing" => flag(leg, "passable").unwrap_or(true),
            _ => flag(leg, "passable").unwrap_or(is_single_slip && !is_marked),
        };
        if is_single_slip && legs.iter().filter(|leg| can_turn(**leg)).count() > 1 {
            let note = format!("the single slip {} does not say which turn it allows, so both are taken", id(node));
            self.plan.remarks.notes.push(note);
        }
        let is_sided =
            legs.iter().any(|leg| merges(*leg) == Some(true)) && legs.iter().any(|leg| merges(*leg) == Some(false));
        for (index, leg) in legs.iter().copied().enumerate() {
            if can_turn(leg) && turn(leg).is_none() {
                let cause = format!("the slip {} does not say whether this leg is incoming or outgoing", id(node));
                self.plan.gap(&self.file.error(leg, cause), "no route turns there");
            }
            let is_first_side = merges(leg).filter(|_| is_sided).unwrap_or(index == 0);
            let straight = if is_first_side { Port::begin(over) } else { Port::end(over) };
            let ways = [straight].into_iter().chain(turn(leg).filter(|_| can_turn(leg))).collect();
            self.connections.push(Connection { node: leg, joint, ways, is_branch: true });
        }
    }

    fn join_connections(&mut self) {
        let partners = self.partners();
        let named: HashSet<usize> = partners.iter().flatten().flatten().copied().collect();
        let (connections, mut pairs, mut dangling) = (&self.connections, Vec::new(), Vec::new());
        for (index, partner) in partners.iter().enumerate() {
            match partner {
                Ok(Some(partner)) => pairs.push((&connections[index], &connections[*partner])),
                Ok(None) if named.contains(&index) => {}
                Ok(None) => dangling.push(id(connections[index].node)),
                Err(error) => self.plan.gap(error, "no route passes it"),
            }
        }
        pairs.sort_by_key(|(a, b)| a.is_branch || b.is_branch);
        for (a, b) in pairs {
            self.plan.joints.push((a.joint, b.joint));
            a.ways.iter().for_each(|from| b.ways.iter().for_each(|to| self.plan.connect(*from, *to)));
        }
        if !dangling.is_empty() {
            let note = format!("connections that lead out of the file, or nowhere: {}", first_of(dangling, 10));
            self.plan.remarks.notes.push(note);
        }
    }

    /// The connection that each one names. Where an id is repeated, the one that names it back is meant.
    fn partners(&self) -> Vec<Result<Option<usize>>> {
        let ends = |index: usize| ["id", "ref"].map(|key| self.connections[index].node.own(key).map(str::trim));
        let mut by_id: HashMap<_, Vec<usize>> = HashMap::new();
        let mut by_both: HashMap<_, Vec<usize>> = HashMap::new();
        for index in 0..self.connections.len() {
            by_id.entry(ends(index)[0]).or_default().push(index);
            by_both.entry(ends(index)).or_default().push(index);
        }
        let partner = |index: usize| {
            let [own, Some(named)] = ends(index) else { return Ok(None) };
            let refusal = |cause: String| Err::<_, Error>(self.file.error(self.connections[index].node, cause));
            let is_paired = |other: usize| by_both.contains_key(&[ends(other)[1], ends(other)[0]]);
            let mutual = by_both.get(&[Some(named), own]);
            let candidates = mutual.or(by_id.get(&Some(named))).into_iter().flatten().filter(|other| **other != index);
            match candidates.take(2).copied().collect::<Vec<_>>()[..] {
                [] => Ok(None),
                [only] if mutual.is_some() || !is_paired(only) => Ok(Some(only)),
                [_] => refusal(format!("this connection names `{named}`, which is paired with another")),
                _ => refusal(format!("this connection names `{named}`, and several have that id")),
            }
        };
        (0..self.connections.len()).map(partner).collect()
    }
}
