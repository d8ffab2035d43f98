//! The routes of a railML file, each with the TTDs and points along it.

use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;

use super::choice::Choice;
use super::coverage::Coverage;
use super::graph::Network;
use super::line::{Cut, Line, SET_AND_LOCKED, SPEED_COLUMN, Ttd};
use super::plan::{Plan, PointsKind};
use super::railml::{self, File};
use super::routes::{self, Path};
use super::sections::SAME_PLACE;
use super::speeds::{self, Speed};
use crate::input::words::{counted, first_of, grouped};
use crate::input::{Error, Remarks, Result, Source};

#[derive(Clone)]
pub struct Station {
    /// The file's name.
    pub file: String,
    pub routes: Vec<Route>,
    pub vss_length: u64,
    pub remarks: Remarks,
    /// Whether a flaw in the file may have cost routes.
    pub has_gaps: bool,
    /// Names the track on no route that can be checked, unless the user chose among the routes.
    pub unreached: Option<String>,
    /// What the file holds, in a sentence.
    pub contents: String,
    source: Arc<Source>,
    choice: Choice,
}

#[derive(Clone)]
pub struct Route {
    pub name: String,
    pub from: String,
    pub to: String,
    /// From end to end.
    pub metres: u64,
    /// Where the first TTD begins, in metres from the route's start. The others follow without a gap.
    pub first_border: u64,
    pub ttds: Vec<Ttd>,
    pub points: Vec<PassedPoints>,
    /// Counted from the first border.
    pub speeds: Vec<Speed>,
    /// A stretch within it that no track circuit covers.
    undetected: Option<String>,
}

#[derive(Clone)]
pub struct PassedPoints {
    pub name: String,
    pub kind: PointsKind,
    /// From the route's start.
    pub metres: u64,
}

/// Why a route is no line that a model can read.
pub enum Obstacle<'r> {
    NoTtd,
    /// The route leaves this section and comes back into it. A line would show it as two, with a detection each.
    SectionTwice(&'r str),
    Undetected(&'r str),
}

impl std::fmt::Display for Obstacle<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::NoTtd => f.write_str("fewer than two detectors"),
            Self::SectionTwice(name) => write!(f, "the section {name} is left and entered again"),
            Self::Undetected(name) => write!(f, "no track circuit covers {name}"),
        }
    }
}

/// A part of a route that lies in one section, between two distances from the route's start.
struct Passage {
    section: usize,
    start: f64,
    end: f64,
}

impl Station {
    pub fn read(source: &Arc<Source>, choice: &Choice) -> Result<Self> {
        choice.check(source)?;
        railml::read(source, |file| Self::of_file(source, file, choice))
    }

    pub(super) fn of_file(source: &Arc<Source>, file: &File, choice: &Choice) -> Result<Self> {
        let network = Network::new(file.plan()?);
        let found = routes::find(&network, choice)?;
        let (name, mut remarks) = (source.origin.to_string(), network.plan.remarks.clone());
        let loop_advice =
            "`--from`, `--to` and `--via` choose among the routes, and `--track` takes one track by itself";
        if found.paths.is_empty() {
            let is_narrowed = choice.from.is_some() || choice.to.is_some() || !choice.via.is_empty();
            let cause = match (is_narrowed, found.has_loop) {
                (true, _) => format!("no route of `{name}` fits `--from`, `--to` and `--via`"),
                (false, _) => {
                    format!("`{name}` has no route: its track runs in a loop, and no way leads from one end to another")
                }
            };
            let hint = if is_narrowed {
                "a route does not reverse or use a track twice; `railcheck layout FILE --routes` lists them all"
                    .to_owned()
            } else {
                format!("`--track` takes one track by itself: {}", first_of(&network.tracks.names, 10))
            };
            return Err(Error::new(cause).hint(hint));
        }
        remarks
            .notes
            .extend(found.has_loop.then(|| format!("the track has a loop, which no route goes round; {loop_advice}")));
        let routes = Vec::from_iter(found.paths.iter().map(|path| Route::along(&network, path, choice.with_ends)));
        let coverage =
            if choice.chooses_routes() { Coverage::default() } else { Coverage::of(&network, &found.paths, &routes) };
        let outside = coverage
            .outside_ttds
            .map(|names| format!("left out, with a detector at one end only: {names} (see `--with-ends`)"));
        remarks.notes.extend(outside);
        let Plan { pieces, tracks, detectors, points, .. } = &network.plan;
        let metres = pieces.iter().filter(|piece| piece.track.is_some()).map(|piece| piece.metres).sum::<f64>();
        let (tracks, detectors) = (counted(tracks.len(), "track"), counted(detectors.len(), "detector"));
        Ok(Self {
            contents: format!(
                "The file has {tracks} of {} m in all, with {detectors} and {} of points.",
                grouped(metres.round() as u64),
                counted(points.len(), "set")
            ),
            unreached: coverage.unreached,
            file: name,
            routes,
            vss_length: choice.vss_length(),
            remarks,
            has_gaps: network.plan.has_gaps,
            source: Arc::clone(source),
            choice: choice.clone(),
        })
    }

    /// A route as a line, with the remarks on that route alone.
    pub fn line(&self, route: &Route) -> Result<Line> {
        if let Some(obstacle) = route.obstacle() {
            let hint = matches!(obstacle, Obstacle::NoTtd)
                .then(|| "`--with-ends` takes the route's ends as borders".to_owned());
            return Err(Error::new(format!("the route {} of `{}` gives no layout: {obstacle}", route.name, self.file))
                .hint(hint));
        }
        let last_border = route.first_border + route.ttds.iter().map(|ttd| ttd.metres).sum::<u64>();
        let outside = [(0, route.first_border), (last_border, route.metres)].into_iter().filter(|(from, to)| from < to);
        let notes = outside.map(|(from, to)| {
            format!("left out, with a detector at one end only: {from} to {to} m (see `--with-ends`)")
        });
        let assumptions = SET_AND_LOCKED.map(str::to_owned).to_vec();
        let remarks = Remarks {
            notes: notes.collect(),
            assumptions,
            derived_columns: vec![SPEED_COLUMN.to_owned()],
            ..Remarks::default()
        };
        Ok(Line {
            name: format!("{} ({})", self.file, route.name),
            route: Some(route.name.clone()),
            ttds: route.ttds.clone(),
            speeds: route.speeds.clone(),
            remarks,
        })
    }

    /// The name and the layout of each route that can be checked.
    pub fn layouts(&self) -> Result<Vec<(String, Arc<Source>)>> {
        let (mut layouts, is_single) = (Vec::new(), self.routes.len() == 1);
        for route in self.routes.iter().filter(|route| route.obstacle().is_none() || is_single) {
            let mut line = self.line(route)?;
            line.remarks.notes.retain(|_| is_single);
            layouts.push((route.name.clone(), line.to_layout(&self.source, &self.choice)?));
        }
        if let Some((route, obstacle)) = self.unchecked().next().filter(|_| layouts.is_empty()) {
            let cause = format!("no route of `{}` can be checked; for {}: {obstacle}", self.file, route.name);
            return Err(Error::new(cause).hint("`--with-ends` takes the ends of a route as borders".to_owned()));
        }
        Ok(layouts)
    }

    /// The routes that cannot be checked, with the reasons.
    pub fn unchecked(&self) -> impl Iterator<Item = (&Route, Obstacle<'_>)> {
        self.routes.iter().filter_map(|route| Some((route, route.obstacle()?)))
    }

    /// The points on the routes that can be checked. Other routes merge or cross there.
    pub fn meeting_places(&self) -> BTreeSet<&str> {
        let checked = self.routes.iter().filter(|route| route.obstacle().is_none());
        checked.flat_map(|route| &route.points).map(|points| points.name.as_str()).collect()
    }

    /// Whether a check of the routes leaves out no track, and no route but those without any TTD.
    pub fn is_covered(&self) -> bool {
        !self.has_gaps
            && self.unreached.is_none()
            && self.unchecked().all(|(_, obstacle)| matches!(obstacle, Obstacle::NoTtd))
    }
}

impl Route {
    fn along(network: &Network, path: &Path, with_ends: bool) -> Self {
        let (mut passages, mut points, mut travelled) = (Vec::new(), Vec::new(), 0.0);
        let mut speeds = Vec::new();
        for port in &path.ports {
            let (piece, length) = (port.piece(), network.plan.pieces[port.piece()].metres);
            let borders = network.sections.borders(piece).iter().map(|border| border.metres);
            let (mut ends, mut sections): (Vec<f64>, _) = (borders.collect(), network.sections.on(piece).to_vec());
            if !port.is_begin() {
                ends = ends.into_iter().rev().map(|metres| length - metres).collect();
                sections.reverse();
            }
            for (section, end) in sections.into_iter().zip(ends.into_iter().chain([length])) {
                pass(&mut passages, section, travelled + end);
            }
            points.extend(
                network.points_along(*port).map(|(points, metres)| ((travelled + metres).round() as u64, points)),
            );
            let on_piece = speeds::within(&network.plan.pieces[piece].speeds, &(0.0..length)).into_iter();
            speeds.extend(on_piece.map(|it| if port.is_begin() { it } else { it.mirrored(length) }.shifted(travelled)));
            travelled += length;
        }
        points.sort_unstable();
        points.dedup();

        // The first and the last passage have a detector at one end only, so they are no TTDs unless the file says so.
        let is_outside = |at: usize| usize::from(!with_ends && !network.sections.is_declared[passages[at].section]);
        let inner = passages.get(is_outside(0)..passages.len() - is_outside(passages.len() - 1)).unwrap_or_default();
        // Positions are rounded, not lengths, so that errors do not add up.
        let metres = |passage: &Passage| (passage.end.round() - passage.start.round()) as u64;
        let inner: Vec<&Passage> = inner.iter().filter(|passage| metres(passage) > 0).collect();
        let ttd = |passage: &&Passage| Ttd {
            name: network.sections.register.names[passage.section].clone(),
            metres: metres(passage),
            cut: if network.sections.has_points[passage.section] { Cut::Never } else { Cut::ByLength },
        };
        let passed = |(metres, points): (u64, usize)| PassedPoints {
            name: network.points.names[points].clone(),
            kind: network.plan.points[points].kind,
            metres,
        };
        let first_border = inner.first().map_or(0.0, |passage| passage.start.round());
        let between = inner.iter().filter(|passage| passage.start > 0.0 && passage.end < travelled - SAME_PLACE);
        let undetected = between.clone().find(|passage| network.sections.is_undetected(&network.plan, passage.section));
        Self {
            speeds: speeds::within(&speeds, &(first_border..travelled)),
            undetected: undetected.map(|passage| format!("{:.0} to {:.0} m", passage.start, passage.end)),
            name: path.name.clone(),
            from: network.ends.names[path.from].clone(),
            to: network.ends.names[path.to].clone(),
            metres: travelled.round() as u64,
            first_border: first_border as u64,
            ttds: inner.iter().map(ttd).collect(),
            points: points.into_iter().map(passed).collect(),
        }
    }

    pub fn obstacle(&self) -> Option<Obstacle<'_>> {
        let mut seen = HashSet::new();
        let repeated =
            self.ttds.iter().find(|ttd| !seen.insert(&ttd.name)).map(|ttd| Obstacle::SectionTwice(&ttd.name));
        repeated
            .or(self.undetected.as_deref().map(Obstacle::Undetected))
            .or(self.ttds.is_empty().then_some(Obstacle::NoTtd))
    }
}

/// Extends a route's passages through `section`, up to the distance `end`.
fn pass(passages: &mut Vec<Passage>, section: usize, end: f64) {
    let mut start = passages.last().map_or(0.0, |last| last.end);
    // Where two pieces meet, each may list the same detector. What lies between the two is no section.
    if let [_, .., last] = &passages[..]
        && last.section != section
        && last.end - last.start < SAME_PLACE
    {
        start = last.start;
        passages.pop();
    }
    match passages.last_mut() {
        Some(last) if last.section == section => last.end = end,
        _ => passages.push(Passage { section, start, end }),
    }
}
