//! What a railML file says about its network, in terms that both versions share.

use super::names::Names;
use super::speeds::{self, Speed};
use crate::input::{Error, Ledger, Remarks};

/// Past this many flaws of a file, the rest are only counted.
const MOST_FLAWS_SHOWN: usize = 20;

/// One end of a piece of track.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Port(pub usize);

impl Port {
    pub fn begin(piece: usize) -> Self {
        Self(2 * piece)
    }

    pub fn end(piece: usize) -> Self {
        Self(2 * piece + 1)
    }

    pub fn piece(self) -> usize {
        self.0 / 2
    }

    pub fn is_begin(self) -> bool {
        self.0.is_multiple_of(2)
    }

    /// The other end of the same piece.
    pub fn opposite(self) -> Self {
        Self(self.0 ^ 1)
    }
}

/// Track that nothing joins or leaves between its two ends. Its length may be zero.
pub struct Piece {
    /// `None` for the way straight over a crossing, which belongs to neither track, and for idle rails behind a buffer stop.
    pub track: Option<usize>,
    pub metres: f64,
    pub speeds: Vec<Speed>,
}

/// A piece, and the distance from its begin in metres.
#[derive(Clone, Copy)]
pub struct Spot {
    pub piece: usize,
    pub metres: f64,
}

pub struct Detector {
    pub names: Names,
    pub spot: Spot,
    /// It is only the end of a track circuit, so the track beyond may have no detection.
    pub is_implied: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PointsKind {
    Switch,
    Crossing,
}

#[derive(Clone, Copy)]
pub enum Place {
    /// Where this port meets others.
    Joint(Port),
    Along(Spot),
}

pub struct Points {
    pub names: Names,
    pub kind: PointsKind,
    /// A crossing may have a place on each of its tracks.
    pub places: Vec<Place>,
}

/// A section that the file names, with what bounds it.
pub struct DeclaredSection {
    pub names: Names,
    pub detectors: Vec<usize>,
    pub ends: Vec<Port>,
    /// It is only inferred from equal names, so it can name a section but not shape one.
    pub is_guess: bool,
}

#[derive(Default)]
pub struct Plan {
    pub tracks: Vec<Names>,
    pub pieces: Vec<Piece>,
    pub detectors: Vec<Detector>,
    pub points: Vec<Points>,
    /// The buffer stops and open ends.
    pub ends: Vec<(Port, Names)>,
    /// The ports that are no ends of a track, but were made by `cut`.
    pub cuts: Vec<Port>,
    /// Ports whose rails meet, whether or not a train can pass between them.
    pub joints: Vec<(Port, Port)>,
    /// The port by which a train may leave a piece, and the one by which it then enters the next. Ways straight on come
    /// before branches.
    pub moves: Vec<(Port, Port)>,
    pub declared_sections: Vec<DeclaredSection>,
    pub remarks: Remarks,
    /// The file's tracks and detectors.
    pub ledger: Ledger,
    /// Whether a flaw has cost a track or a branch, so that routes may be missing.
    pub has_gaps: bool,
    flaws: usize,
}

impl Plan {
    pub fn new(ledger: Ledger) -> Self {
        Self { ledger, ..Self::default() }
    }

    /// Parts a piece in two that do not meet. It keeps its begin, and the new piece, which is returned, gets its end.
    pub fn cut(&mut self, at: Spot) -> usize {
        let Piece { track, metres, .. } = self.pieces[at.piece];
        let rest = self.add_piece(track, metres - at.metres);
        self.pieces[rest].speeds = speeds::within(&self.pieces[at.piece].speeds, &(at.metres..metres));
        self.pieces[at.piece].metres = at.metres;
        let mut ports = Vec::from_iter(self.joints.iter_mut().chain(&mut self.moves).flat_map(|(a, b)| [a, b]));
        ports.extend(self.ends.iter_mut().map(|(port, _)| port).chain(&mut self.cuts));
        ports.extend(self.declared_sections.iter_mut().flat_map(|section| &mut section.ends));
        let mut spots = Vec::from_iter(self.detectors.iter_mut().map(|detector| &mut detector.spot));
        for place in self.points.iter_mut().flat_map(|points| &mut points.places) {
            match place {
                Place::Joint(port) => ports.push(port),
                Place::Along(spot) => spots.push(spot),
            }
        }
        ports.into_iter().filter(|port| **port == Port::end(at.piece)).for_each(|port| *port = Port::end(rest));
        for spot in spots.into_iter().filter(|spot| spot.piece == at.piece && spot.metres > at.metres) {
            *spot = Spot { piece: rest, metres: spot.metres - at.metres };
        }
        self.cuts.extend([Port::end(at.piece), Port::begin(rest)]);
        rest
    }

    pub fn add_piece(&mut self, track: Option<usize>, metres: f64) -> usize {
        self.pieces.push(Piece { track, metres, speeds: Vec::new() });
        self.pieces.len() - 1
    }

    /// Lets trains pass between two ports in both directions.
    pub fn connect(&mut self, a: Port, b: Port) {
        self.joints.push((a, b));
        self.moves.extend([(a, b), (b, a)]);
    }

    /// Warns of a flaw that was passed over, and of what that cost.
    pub fn flaw(&mut self, error: &Error, cost: &str) {
        self.flaws += 1;
        if self.flaws <= MOST_FLAWS_SHOWN {
            let place = error.place().map(|place| format!("{place}: ")).unwrap_or_default();
            self.remarks.warnings.push(format!("{place}{}; {cost}", error.message()));
        } else {
            self.remarks.warnings.truncate(MOST_FLAWS_SHOWN);
            self.remarks.warnings.push(format!("flaws that are not shown: {}", self.flaws - MOST_FLAWS_SHOWN));
        }
    }

    /// Like `flaw`, for one that costs routes.
    pub fn gap(&mut self, error: &Error, cost: &str) {
        self.has_gaps = true;
        self.flaw(error, cost);
    }
}
