//! The sections of train detection: all the track that hangs together without a detector in between.
//!
//! Detectors cut each piece into stretches. Stretches whose rails meet, at the ends of pieces or in a crossing, are
//! merged with a union-find structure, and each class that remains is a section.

use std::collections::{BTreeSet, HashMap, HashSet};

use petgraph::unionfind::UnionFind;

use super::names::{Names, Register};
use super::plan::{DeclaredSection, Place, Plan, Port, Spot};

/// Detectors closer than this many metres are one border.
pub const SAME_PLACE: f64 = 1.0;

/// A detector, at its distance from the begin of its piece.
#[derive(Clone, Copy)]
pub struct Border {
    pub detector: usize,
    pub metres: f64,
}

/// The track cut at some of its detectors.
struct Division {
    /// For each piece, in order from its begin.
    borders: Vec<Vec<Border>>,
    /// For each piece, the section before, between and after its borders.
    stretches: Vec<Vec<usize>>,
    /// For each detector that cuts, the one that stands for it, and the sections on its two sides.
    sides: HashMap<usize, (usize, [usize; 2])>,
    /// For each section, the detectors that part it from another.
    bounds: Vec<BTreeSet<usize>>,
}

pub struct Sections {
    division: Division,
    pub register: Register,
    pub has_points: Vec<bool>,
    /// Whether the file declares the section, with at least two bounds.
    pub is_declared: Vec<bool>,
    /// The detectors that have the same section on both sides.
    pub idle_detectors: Vec<usize>,
}

impl Division {
    fn new(plan: &Plan, cuts: impl Fn(usize) -> bool) -> Self {
        let mut borders = vec![Vec::new(); plan.pieces.len()];
        for (detector, Spot { piece, metres }) in plan.detectors.iter().map(|one| one.spot).enumerate() {
            borders[piece].extend(cuts(detector).then_some(Border { detector, metres }));
        }
        let mut doubles = Vec::new();
        for list in &mut borders {
            list.sort_by(|a, b| a.metres.total_cmp(&b.metres));
            list.dedup_by(|later, earlier| {
                let is_double = later.metres - earlier.metres < SAME_PLACE;
                doubles.extend(is_double.then_some((later.detector, earlier.detector)));
                is_double
            });
        }
        let mut numbers = 0..;
        let stretches = borders.iter().map(|list| numbers.by_ref().take(list.len() + 1).collect()).collect();
        let mut division = Self { borders, stretches, sides: HashMap::new(), bounds: Vec::new() };

        let mut classes = UnionFind::new(numbers.start);
        let joints = plan.joints.iter().map(|(a, b)| [Place::Joint(*a), Place::Joint(*b)]);
        let crossings = plan.points.iter().flat_map(|points| points.places.windows(2).map(|pair| [pair[0], pair[1]]));
        for [a, b] in joints.chain(crossings) {
            classes.union(division.at(a), division.at(b));
        }
        let mut section_of_class = HashMap::new();
        for stretch in division.stretches.iter_mut().flatten() {
            let next = section_of_class.len();
            *stretch = *section_of_class.entry(classes.find_mut(*stretch)).or_insert(next);
        }

        division.bounds = vec![BTreeSet::new(); section_of_class.len()];
        for (borders, stretches) in division.borders.iter().zip(&division.stretches) {
            for (border, sides) in borders.iter().zip(stretches.windows(2)) {
                division.sides.insert(border.detector, (border.detector, [sides[0], sides[1]]));
                for side in sides.iter().filter(|_| sides[0] != sides[1]) {
                    division.bounds[*side].insert(border.detector);
                }
            }
        }
        for (double, original) in doubles {
            division.sides.insert(double, division.sides[&original]);
        }
        division
    }

    fn at(&self, place: Place) -> usize {
        match place {
            Place::Joint(port) if port.is_begin() => self.stretches[port.piece()][0],
            Place::Joint(port) => self.stretches[port.piece()][self.borders[port.piece()].len()],
            Place::Along(Spot { piece, metres }) => {
                self.stretches[piece][self.borders[piece].partition_point(|border| border.metres < metres)]
            }
        }
    }

    /// The section that a declared one is, and whether it has just the declared detectors. It must border on all of
    /// them, and hold the declared ends.
    fn find(&self, declared: &DeclaredSection) -> Option<(usize, bool)> {
        let sides: Vec<_> = declared.detectors.iter().filter_map(|detector| self.sides.get(detector)).collect();
        let wanted: BTreeSet<usize> = sides.iter().map(|(detector, _)| *detector).collect();
        let fits = |section: &usize| {
            wanted.is_subset(&self.bounds[*section])
                && declared.ends.iter().all(|end| self.at(Place::Joint(*end)) == *section)
        };
        let surplus = |section: usize| self.bounds[section].len() - wanted.len();
        let mut candidates: Vec<usize> = sides.first()?.1.into_iter().filter(fits).collect();
        candidates.sort_by_key(|section| surplus(*section));
        match candidates[..] {
            [best, other] if surplus(best) == surplus(other) => None,
            [best, ..] => Some((best, surplus(best) == 0)),
            [] => None,
        }
    }
}

/// The detectors that lie inside a declared section and bound none, such as those that work a level crossing.
fn inside_declared_sections(plan: &Plan) -> BTreeSet<usize> {
    let stated = || plan.declared_sections.iter().filter(|declared| !declared.is_guess);
    let bounding: HashSet<usize> = stated().flat_map(|one| &one.detectors).copied().collect();
    let coarse = Division::new(plan, |detector| bounding.contains(&detector));
    let found = stated().filter_map(|declared| {
        // A single bound does not tell on which side the section lies.
        coarse.find(declared).filter(|(_, is_exact)| *is_exact && declared.detectors.len() + declared.ends.len() > 1)
    });
    let declared: HashSet<usize> = found.map(|(section, _)| section).collect();
    let is_inside = |detector: &usize| declared.contains(&coarse.at(Place::Along(plan.detectors[*detector].spot)));
    (0..plan.detectors.len()).filter(|detector| !bounding.contains(detector)).filter(is_inside).collect()
}

impl Sections {
    /// A section has the name that the file gives it. Without one it is named after its points, or else after the
    /// detectors or ends that bound it.
    pub fn new(plan: &Plan, detectors: &Register, points: &Register, ends: &[(&String, &Port)]) -> Self {
        let mut idle = inside_declared_sections(plan);
        let division = Division::new(plan, |detector| !idle.contains(&detector));
        idle.extend(division.sides.iter().filter(|(_, (_, [a, b]))| a == b).map(|(detector, _)| *detector));

        let count = division.bounds.len();
        let (mut declared, mut held, mut closing) =
            (vec![Names::default(); count], vec![Vec::new(); count], vec![Vec::new(); count]);
        let mut is_declared = vec![false; count];
        for section in &plan.declared_sections {
            let found = division
                .find(section)
                .filter(|(index, is_exact)| declared[*index].is_empty() && (*is_exact || !section.is_guess));
            if let Some((index, _)) = found {
                declared[index] = section.names.clone();
                is_declared[index] = !section.is_guess && section.detectors.len() + section.ends.len() > 1;
            }
        }
        plan.points
            .iter()
            .zip(&points.names)
            .for_each(|(points, name)| held[division.at(points.places[0])].push(name.as_str()));
        ends.iter().for_each(|(name, port)| closing[division.at(Place::Joint(**port))].push(name.as_str()));
        let name = |(section, declared): (usize, Names)| {
            declared.or(&match held[section][..] {
                [] => {
                    let mut bounds: Vec<usize> = division.bounds[section].iter().copied().collect();
                    let along = |detector: &usize| {
                        (plan.detectors[*detector].spot.piece, plan.detectors[*detector].spot.metres as u64)
                    };
                    bounds.sort_by_key(along);
                    let bounds = bounds.iter().map(|detector| detectors.names[*detector].as_str());
                    bounds.chain(closing[section].iter().copied()).take(2).collect::<Vec<_>>().join("-")
                }
                [first, _, _, .., last] => format!("{first}..{last}"),
                ref few => few.join("+"),
            })
        };

        let register = Register::new(declared.into_iter().enumerate().map(name).collect(), "section");
        let has_points = held.iter().map(|points| !points.is_empty()).collect();
        Self { division, register, has_points, is_declared, idle_detectors: idle.into_iter().collect() }
    }

    /// Whether a section is only what lies between track circuits.
    pub fn is_undetected(&self, plan: &Plan, section: usize) -> bool {
        !self.is_declared[section] && self.division.bounds[section].iter().any(|it| plan.detectors[*it].is_implied)
    }

    /// The borders on a piece, in order from its begin.
    pub fn borders(&self, piece: usize) -> &[Border] {
        &self.division.borders[piece]
    }

    /// The section before, between and after a piece's borders.
    pub fn on(&self, piece: usize) -> &[usize] {
        &self.division.stretches[piece]
    }
}
