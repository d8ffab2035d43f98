//! The routes through a network: from one end to another, without reversing or using a piece of track twice.
//!
//! A row of 200 passing loops has 2^200 routes, so nothing here depends on listing them all. The search is depth first,
//! and enters only pieces from which the wanted ends and places can still be reached. Without loops in the track, every
//! step then leads to a route. With loops, finding such paths is NP-hard, and the search gives up after a fixed effort.
//!
//! A route's name is its two ends and, after `via`, the track that it takes wherever it could have gone straight on to
//! the same end: `west-east-via-loop`. So a name does not depend on which other routes were listed, and it can be
//! followed without a search.

use std::collections::{HashMap, HashSet};

use fixedbitset::FixedBitSet;
use petgraph::Direction::{Incoming, Outgoing};

use super::choice::Choice;
use super::graph::Network;
use super::names::word;
use super::plan::Port;
use crate::input::words::first_of;
use crate::input::{Error, Result, suggestion};

/// The most routes that are listed or checked at once.
const MAX_ROUTES: usize = 1000;
/// How many pieces the search may enter.
const MAX_STEPS: usize = 2_000_000;
const MAX_PLACES: usize = 64;

pub struct Path {
    pub name: String,
    pub from: usize,
    pub to: usize,
    /// The port by which each piece is entered.
    pub ports: Vec<Port>,
}

/// The routes that were asked for, and whether the track has a loop that no route may go round.
pub struct Found {
    pub paths: Vec<Path>,
    pub has_loop: bool,
}

/// One bit for each place of `--via`.
type Places = u64;

struct Search<'n> {
    network: &'n Network,
    /// The number of the wanted end that lies beyond each piece, by the port at which the piece is entered.
    goals: HashMap<Port, usize>,
    leads_to_goal: FixedBitSet,
    /// For each piece, the places on it.
    places_on: Vec<Places>,
    /// For each port, the places that can still be reached from it.
    places_ahead: Vec<Places>,
    all_places: Places,
    /// Ports from which no route exists, with the places passed so far, whichever pieces are in use.
    dead: HashSet<(Port, Places)>,
    in_use: FixedBitSet,
    steps: usize,
    has_loop: bool,
    /// The numbers of each route's ends, and its ports.
    found: Vec<(usize, usize, Vec<Port>)>,
}

/// A piece on the way that the search is following.
struct Step {
    port: Port,
    passed: Places,
    /// The ports still to try after it, the next one last.
    untried: Vec<Port>,
    /// Whether a route was found beyond it, or a way was barred only by a piece in use.
    is_alive: bool,
}

pub fn find(network: &Network, choice: &Choice) -> Result<Found> {
    if let Some(name) = &choice.route {
        let path = follow(network, name).ok_or_else(|| unknown_route(network, name))?;
        return Ok(Found { paths: vec![path], has_loop: false });
    }
    let (starts, goals) = (ends_named(network, choice.from.as_deref())?, ends_named(network, choice.to.as_deref())?);
    let mut search = Search::new(network, &goals, &choice.via)?;
    if !starts.iter().all(|start| search.run(*start)) {
        let cause = if search.found.len() > MAX_ROUTES {
            format!("there are more than {MAX_ROUTES} routes, which is too many to list")
        } else {
            "the network's loops allow too many ways to try them all".to_owned()
        };
        return Err(Error::new(cause).hint(search.how_to_narrow(choice)));
    }
    let (has_loop, mut found) = (search.has_loop || network.has_circuit(), search.found);
    found.sort_by_key(|(from, to, _)| (*from, *to));
    let mut paths = Vec::new();
    for group in found.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
        let turns = Turns::between(network, group[0].0, group[0].1);
        paths.extend(group.iter().map(|(.., ports)| turns.path(ports.clone())));
    }
    Ok(Found { paths, has_loop })
}

fn ends_named(network: &Network, name: Option<&str>) -> Result<Vec<usize>> {
    let Some(name) = name else { return Ok((0..network.end_ports.len()).collect()) };
    let found = network.ends.find(name);
    if found.is_empty() {
        let all = || format!("its ends are {}", first_of(&network.ends.names, 20));
        let hint = suggestion(name, &network.ends.names).unwrap_or_else(all);
        return Err(Error::new(format!("the network has no end `{name}`")).hint(hint));
    }
    Ok(found)
}

/// The pieces on which a track, a set of points, a section or a detector of this name lies.
fn pieces_named(network: &Network, name: &str) -> Result<Vec<usize>> {
    let registers = [&network.tracks, &network.points, &network.sections.register, &network.detectors];
    let [tracks, points, sections, detectors] =
        registers.map(|register| HashSet::<usize>::from_iter(register.find(name)));
    let kinds: [&dyn Fn(usize) -> bool; 4] = [
        &|piece| network.plan.pieces[piece].track.is_some_and(|track| tracks.contains(&track)),
        &|piece| network.points_along(Port::begin(piece)).any(|(found, _)| points.contains(&found)),
        &|piece| network.sections.on(piece).iter().any(|section| sections.contains(section)),
        &|piece| network.sections.borders(piece).iter().any(|border| detectors.contains(&border.detector)),
    ];
    let pieces = kinds.iter().map(|is_there| (0..network.plan.pieces.len()).filter(|piece| is_there(*piece)).collect());
    pieces.into_iter().find(|pieces: &Vec<usize>| !pieces.is_empty()).ok_or_else(|| {
        let near = suggestion(name, registers.iter().flat_map(|register| &register.names));
        Error::new(format!("the network has no track, points, section or detector `{name}`"))
            .hint(near.unwrap_or_else(|| format!("its tracks are {}", first_of(&network.tracks.names, 20))))
    })
}

fn unknown_route(network: &Network, name: &str) -> Error {
    let routes = find(network, &Choice::default()).map(|found| found.paths).unwrap_or_default();
    let hint = suggestion(name, routes.iter().map(|path| &path.name));
    Error::new(format!("the network has no route `{name}`"))
        .hint(hint.unwrap_or_else(|| "`railcheck layout FILE --routes` lists them".to_owned()))
}

impl<'n> Search<'n> {
    fn new(network: &'n Network, goals: &[usize], via: &[String]) -> Result<Self> {
        if via.len() > MAX_PLACES {
            return Err(Error::new(format!("`--via` goes past the limit of {MAX_PLACES} places")));
        }
        let pieces = network.plan.pieces.len();
        let (mut places_on, mut places_ahead, mut all_places) = (vec![0; pieces], vec![0; 2 * pieces], 0);
        for (bit, name) in via.iter().enumerate().map(|(index, name)| (1 << index, name)) {
            let pieces = pieces_named(network, name)?;
            pieces.iter().for_each(|piece| places_on[*piece] |= bit);
            let ports = pieces.iter().flat_map(|piece| [Port::begin(*piece), Port::end(*piece)]);
            network.reach(ports, Incoming).ones().for_each(|port| places_ahead[port] |= bit);
            all_places |= bit;
        }
        let goals: HashMap<Port, usize> = goals.iter().map(|end| (network.end_ports[*end].opposite(), *end)).collect();
        Ok(Self {
            network,
            leads_to_goal: network.reach(goals.keys().copied(), Incoming),
            goals,
            places_on,
            places_ahead,
            all_places,
            dead: HashSet::new(),
            in_use: FixedBitSet::with_capacity(pieces),
            steps: 0,
            has_loop: false,
            found: Vec::new(),
        })
    }

    /// Finds the routes from one end. False if that goes past a limit.
    fn run(&mut self, from: usize) -> bool {
        // Only a reversing loop leads back to the same end, and that would use the first piece twice.
        if self.goals.values().all(|to| *to == from) {
            self.has_loop |= self.leads_to_goal[self.network.end_ports[from].0];
            return true;
        }
        let mut way = Vec::new();
        self.enter(from, self.network.end_ports[from], &mut way);
        while let Some(step) = way.last_mut() {
            if self.found.len() > MAX_ROUTES || self.steps > MAX_STEPS {
                return false;
            }
            if let Some(next) = step.untried.pop() {
                self.enter(from, next, &mut way);
                continue;
            }
            let (port, passed, is_alive) = (step.port, step.passed, step.is_alive);
            way.pop();
            self.in_use.remove(port.piece());
            self.dead.extend((!is_alive).then_some((port, passed)));
            way.last_mut().into_iter().for_each(|before| before.is_alive |= is_alive);
        }
        true
    }

    /// Adds a piece to the way, unless that is in vain.
    fn enter(&mut self, from: usize, port: Port, way: &mut Vec<Step>) {
        self.steps += 1;
        let passed = way.last().map_or(0, |before| before.passed) | self.places_on[port.piece()];
        let can_succeed = self.leads_to_goal[port.0] && (passed | self.places_ahead[port.0]) == self.all_places;
        if !can_succeed || self.dead.contains(&(port, passed)) {
            return;
        }
        if self.in_use.put(port.piece()) {
            self.has_loop = true;
            return way.last_mut().into_iter().for_each(|before| before.is_alive = true);
        }
        let goal = self.goals.get(&port).filter(|_| passed == self.all_places);
        let mut untried: Vec<Port> = self.network.onward(port).collect();
        untried.reverse();
        way.push(Step { port, passed, untried, is_alive: goal.is_some() });
        self.found.extend(goal.map(|to| (from, *to, way.iter().map(|step| step.port).collect())));
    }

    fn how_to_narrow(&self, choice: &Choice) -> String {
        let network = self.network;
        let ends = match (&choice.from, &choice.to) {
            (Some(_), Some(_)) => String::new(),
            _ => format!("`--from END` and `--to END` (the ends are {}), and ", first_of(&network.ends.names, 10)),
        };
        let example =
            self.found.first().map(|(from, to, ports)| Turns::between(network, *from, *to).path(ports.clone()).name);
        format!(
            "narrow them down with {ends}`--via PLACE` (tracks such as {}), or name one route{}",
            first_of(&network.tracks.names, 5),
            example.map_or(" with `--route`".to_owned(), |name| format!(", as in `--route {name}`")),
        )
    }
}

/// The choices that a train has between two ends.
struct Turns<'n> {
    network: &'n Network,
    from: usize,
    to: usize,
    /// The ports on some way between the two.
    usable: FixedBitSet,
    /// A word for each move that is not the first usable one from its piece. No two have the same.
    words: HashMap<(Port, Port), String>,
}

impl<'n> Turns<'n> {
    fn between(network: &'n Network, from: usize, to: usize) -> Self {
        let mut usable = network.reach([network.end_ports[from]], Outgoing);
        usable.intersect_with(&network.reach([network.end_ports[to].opposite()], Incoming));
        let (mut words, mut uses) = (HashMap::new(), HashMap::new());
        for port in usable.ones().map(Port) {
            for next in network.onward(port).filter(|next| usable[next.0]).skip(1) {
                let track = word(network.track_name(next));
                let count: &mut usize = uses.entry(track.clone()).or_default();
                *count += 1;
                words.insert((port, next), if *count == 1 { track } else { format!("{track}@{count}") });
            }
        }
        Self { network, from, to, usable, words }
    }

    fn path(&self, ports: Vec<Port>) -> Path {
        let [from, to] = [self.from, self.to].map(|end| word(&self.network.ends.names[end]));
        let turns: Vec<&str> =
            ports.windows(2).filter_map(|pair| Some(self.words.get(&(pair[0], pair[1]))?.as_str())).collect();
        let name =
            if turns.is_empty() { format!("{from}-{to}") } else { format!("{from}-{to}-via-{}", turns.join("+")) };
        Path { name, from: self.from, to: self.to, ports }
    }
}

/// The route of this name, in any letter case.
fn follow(network: &Network, name: &str) -> Option<Path> {
    let name = name.to_lowercase();
    let (from, to, via) = match name.split('-').collect::<Vec<_>>()[..] {
        [from, to] => (from, to, ""),
        [from, to, "via", via] => (from, to, via),
        _ => return None,
    };
    let end = |typed: &str| network.ends.names.iter().position(|end| word(end).to_lowercase() == typed);
    let turns = Turns::between(network, end(from)?, end(to)?);
    let (mut port, mut ports, mut used) = (network.end_ports[turns.from], Vec::new(), HashSet::new());
    let mut via = via.split('+').peekable();
    while used.insert(port.piece()) {
        ports.push(port);
        if port.opposite() == network.end_ports[turns.to] {
            return Some(turns.path(ports)).filter(|path| path.name.to_lowercase() == name);
        }
        let is_named = |next: &Port| {
            turns.words.get(&(port, *next)).is_some_and(|word| via.next_if_eq(&word.to_lowercase()).is_some())
        };
        port =
            network.onward(port).find(is_named).or_else(|| network.onward(port).find(|next| turns.usable[next.0]))?;
    }
    None
}
