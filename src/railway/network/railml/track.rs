//! One track by itself, as `--track` reads it: its detectors and the points that it passes.

use roxmltree::Node;

use super::version2::{self, Extent};
use super::{File, OUT_OF_SERVICE, Own, flag, id, offset, tag};
use crate::input::words::first_of;
use crate::input::{Error, Result, Span, suggestion};
use crate::railway::network::graph::Network;
use crate::railway::network::plan::Port;
use crate::railway::network::speeds::Speed;

const LISTED_TRACKS: usize = 20;

/// The attributes by which a track can be chosen, in the order in which they are tried.
const KEYS: [&str; 3] = ["id", "code", "name"];

/// Something on a track, at its distance in metres from the track's start.
pub struct Mark {
    /// Such as `switch sw1`.
    pub name: String,
    pub position: f64,
}

pub struct Track {
    pub name: String,
    pub span: Span,
    pub begin: f64,
    pub end: f64,
    pub borders: Vec<Mark>,
    pub points: Vec<Mark>,
    pub speeds: Vec<Speed>,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

impl File<'_> {
    /// The track that the user chose. In railML 2 every detector on it is a border, and any flaw in it an error.
    pub fn track(&self, wanted: &str) -> Result<Track> {
        if self.is_version_3 {
            return self.net_element(wanted);
        }
        let node = self.choose(&version2::tracks(self)?, wanted)?;
        let off = version2::all_out_of_service(self);
        let (off, on): (Vec<_>, Vec<_>) = version2::detectors(node).partition(|it| off.contains(&offset(*it)));
        let mut track = self.read_track(node, on.into_iter())?;
        track
            .notes
            .extend((!off.is_empty()).then(|| format!("{OUT_OF_SERVICE}: {}", first_of(off.into_iter().map(id), 10))));
        let doubtful = version2::detectors(node).filter(|detector| flag(*detector, "axleCounting") == Some(false));
        track.notes.extend(doubtful.map(|node| format!("{} counts no axles, but is taken as a border", id(node))));
        Ok(track)
    }

    /// The track of a railML 2 file that has just one, without the detectors that bound no section.
    pub fn only_track(&self) -> Result<Option<Track>> {
        let tracks = if self.is_version_3 { Vec::new() } else { version2::tracks(self)? };
        let [node] = tracks[..] else { return Ok(None) };
        let off = version2::all_out_of_service(self);
        let borders = version2::detectors(node).filter(|it| version2::is_border(*it) && !off.contains(&offset(*it)));
        let (mut track, remarks) = (self.read_track(node, borders)?, self.plan()?.remarks);
        (track.notes, track.warnings) = (remarks.notes, remarks.warnings);
        Ok(Some(track))
    }

    /// The tracks of a railML 2 file, as `--track` takes them.
    pub fn track_choices(&self) -> Option<String> {
        let tracks = version2::tracks(self).ok().filter(|_| !self.is_version_3)?;
        Some(choices(&tracks, &tracks))
    }

    fn choose<'a, 's>(&self, tracks: &[Node<'a, 's>], wanted: &str) -> Result<Node<'a, 's>> {
        let hint = |among: &[Node]| format!("choose one with `--track`: {}", choices(among, tracks));
        for key in KEYS {
            match tracks.iter().copied().filter(|track| track.own(key) == Some(wanted)).collect::<Vec<_>>()[..] {
                [] => {}
                [only] => return Ok(only),
                ref several => {
                    let cause = format!("{} tracks have the {key} `{wanted}`", several.len());
                    return Err(self.error(several[1], cause).hint(hint(several)));
                }
            }
        }
        let numbered = || tracks.get(wanted.strip_prefix('@')?.parse::<usize>().ok()?.checked_sub(1)?);
        let in_other_case = || {
            let is_alike = |name: &str| name.to_lowercase() == wanted.to_lowercase();
            let mut alike = tracks.iter().filter(|track| KEYS.iter().any(|key| track.own(key).is_some_and(is_alike)));
            alike.next().filter(|_| alike.next().is_none())
        };
        numbered().or_else(in_other_case).copied().ok_or_else(|| {
            let near = suggestion(wanted, tracks.iter().map(|track| id(*track))).filter(|hint| hint.starts_with("did"));
            Error::new(format!("`{}` has no track `{wanted}`", self.source.origin)).hint(near.unwrap_or(hint(tracks)))
        })
    }

    fn read_track<'a, 's: 'a>(&self, track: Node, borders: impl Iterator<Item = Node<'a, 's>>) -> Result<Track> {
        let extent = Extent::of(self, track)?;
        let mark = |node: Node| {
            Ok(Mark { name: format!("{} {}", tag(node), id(node)), position: extent.position(self, node)? })
        };
        Ok(Track {
            name: id(track).to_owned(),
            span: self.span(track),
            begin: extent.begin,
            end: extent.end,
            borders: borders.map(mark).collect::<Result<_>>()?,
            points: version2::points(track).map(mark).collect::<Result<_>>()?,
            speeds: extent.speeds(track),
            notes: Vec::new(),
            warnings: version2::compare_with_mileage(self, track)?,
        })
    }

    /// In railML 3, the counterpart of a track is a `netElement`.
    fn net_element(&self, wanted: &str) -> Result<Track> {
        let network = Network::new(self.plan()?);
        let [track] = network.tracks.find(wanted)[..] else {
            let cause = format!("`{wanted}` does not name one `netElement` of `{}`", self.source.origin);
            return Err(Error::new(cause).hint(format!(
                "`--via` chooses routes over a track; `--track` takes one of {}",
                first_of(&network.tracks.names, LISTED_TRACKS)
            )));
        };
        let piece = network.plan.pieces.iter().position(|piece| piece.track == Some(track)).unwrap_or(track);
        let mark = |name: &String, position| Mark { name: name.clone(), position };
        let borders = network.sections.borders(piece).iter();
        let points = network.points_along(Port::begin(piece));
        if network.plan.pieces.iter().filter(|other| other.track == Some(track)).count() > 1 {
            return Err(
                Error::new(format!("a buffer stop parts `{wanted}` in two")).hint("choose a `--route`".to_owned())
            );
        }
        Ok(Track {
            name: network.tracks.names[track].clone(),
            span: self.span(self.root()),
            begin: 0.0,
            end: network.plan.pieces[piece].metres,
            borders: borders.map(|border| mark(&network.detectors.names[border.detector], border.metres)).collect(),
            points: points.map(|(points, metres)| mark(&network.points.names[points], metres)).collect(),
            speeds: network.plan.pieces[piece].speeds.clone(),
            notes: network.plan.remarks.notes.clone(),
            warnings: network.plan.remarks.warnings.clone(),
        })
    }
}

/// Each of these tracks by a word that picks it alone. `@3` is the file's third track.
fn choices(among: &[Node], all: &[Node]) -> String {
    let picks = |name: &str, track: Node| {
        let with = |key: &&str| all.iter().filter(|other| other.own(key) == Some(name)).collect::<Vec<_>>();
        KEYS.iter().map(with).find(|found| !found.is_empty()).is_some_and(|found| found == [&track])
    };
    let choice = |track: &Node| {
        let name = KEYS.iter().filter_map(|key| track.own(key)).find(|name| picks(name, *track));
        let number = || format!("@{}", all.iter().take_while(|other| *other != track).count() + 1);
        format!("{} (detectors: {})", name.map_or_else(number, str::to_owned), version2::detectors(*track).count())
    };
    let shown: Vec<String> = among.iter().take(LISTED_TRACKS).map(choice).collect();
    shown.join(", ") + if among.len() > LISTED_TRACKS { ", ..." } else { "" }
}
