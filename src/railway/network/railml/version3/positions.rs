//! Lengths and places from mileage and from drawings.

use std::collections::HashMap;

use roxmltree::Node;

use crate::input::Result;
use crate::railway::network::railml::{File, Own, children, contradict, id, members, number};

/// The linear positioning systems of a file, by their ids.
pub struct Systems<'a, 's> {
    file: &'a File<'s>,
    linear: HashMap<&'a str, System<'a, 's>>,
}

struct System<'a, 's> {
    node: Node<'a, 's>,
    /// Each anchor's measure, and its true distance in the same unit. The mileage may jump between two.
    anchors: Vec<[f64; 2]>,
}

/// An element's coordinates of one kind in one system, each with its share of the element, from 0 to 1.
type Course<'a, 's> = Vec<(f64, Node<'a, 's>)>;

fn system_of<'a>(coordinate: Node<'a, '_>) -> &'a str {
    coordinate.own("positioningSystemRef").unwrap_or_default()
}

/// Those that reach from one end of the element to the other.
fn courses<'a, 's>(element: Node<'a, 's>, kind: &'static str) -> Vec<Course<'a, 's>> {
    let places = children(element, "associatedPositioningSystem").flat_map(|it| children(it, "intrinsicCoordinate"));
    let places = places.filter_map(|place| Some((number(place, "intrinsicCoord")?, place)));
    let mut all =
        Vec::from_iter(places.flat_map(|(share, place)| children(place, kind).map(move |node| (share, node))));
    all.sort_by(|a, b| system_of(a.1).cmp(system_of(b.1)).then(a.0.total_cmp(&b.0)));
    let courses = all.chunk_by(|a, b| system_of(a.1) == system_of(b.1));
    let mut whole = Vec::from_iter(courses.filter(|it| it[0].0 == 0.0 && it[it.len() - 1].0 == 1.0).map(<[_]>::to_vec));
    whole.sort_by_key(|course| course[0].1.range().start);
    whole
}

/// The length that a `track` gives to an element which this part of it covers whole.
pub fn length_stated_by(track: Node, part: Node) -> Option<f64> {
    let shares = ["intrinsicCoordBegin", "intrinsicCoordEnd"].map(|key| number(part, key));
    let by_position = number(part, "posEnd").zip(number(part, "posBegin")).map(|(end, begin)| (end - begin).abs());
    let is_whole = [[Some(0.0), Some(1.0)], [Some(1.0), Some(0.0)]].contains(&shares);
    let has_no_bounds = shares == [None, None] && by_position.is_none() && !part.children().any(|it| it.is_element());
    let is_only_part = members(track, "linearLocation", &["associatedNetElement"]).nth(1).is_none();
    let physical = children(track, "length").find(|length| length.own("type").is_none_or(|kind| kind == "physical"));
    let of_track =
        physical.and_then(|length| number(length, "value")).filter(|_| is_only_part && (is_whole || has_no_bounds));
    by_position.filter(|_| is_whole).or(of_track).filter(|metres| *metres > 0.0)
}

impl<'a, 's> Systems<'a, 's> {
    pub fn of(file: &'a File<'s>) -> Self {
        let system = |node: Node<'a, 's>| {
            let anchors =
                children(node, "anchor").filter_map(|it| Some((number(it, "measure")?, number(it, "measureToNext"))));
            let mut given = Vec::from_iter(anchors);
            given.sort_by(|a, b| a.0.total_cmp(&b.0));
            let mut anchors = Vec::from_iter(given.first().map(|(measure, _)| [*measure; 2]));
            for pair in given.windows(2) {
                anchors.push([pair[1].0, anchors[anchors.len() - 1][1] + pair[0].1.unwrap_or(pair[1].0 - pair[0].0)]);
            }
            (id(node), System { node, anchors })
        };
        Self {
            file,
            linear: members(file.root(), "linearPositioningSystems", &["linearPositioningSystem"])
                .map(system)
                .collect(),
        }
    }

    /// A coordinate's measure, without the jumps that its system declares.
    fn measure(&self, coordinate: Node) -> Option<f64> {
        let measure = number(coordinate, "measure")?;
        let anchors = self.linear.get(system_of(coordinate)).map_or(&[][..], |system| &system.anchors);
        let last = anchors[..anchors.partition_point(|anchor| anchor[0] <= measure)].last();
        Some(last.map_or(measure, |[at, distance]| distance + measure - at))
    }

    fn metres_per_unit(&self, coordinate: Node) -> Result<f64> {
        let Some(system) = self.linear.get(system_of(coordinate)) else { return Ok(1.0) };
        let unit = system.node.own("units").unwrap_or("m").trim();
        match unit.to_lowercase().trim_end_matches('s') {
            "" | "m" | "metre" | "meter" => Ok(1.0),
            "km" | "kilometre" | "kilometer" => Ok(1e3),
            _ => Err(self.file.error(system.node, format!("the unit `{unit}` is not known; give mileage in m or km"))),
        }
    }

    /// The stretches of a course, as shares and measures of their ends. Two coordinates at one share are a jump.
    fn legs(&self, course: &Course) -> Option<Vec<[(f64, f64); 2]>> {
        let legs = course.windows(2).filter(|pair| pair[0].0 < pair[1].0);
        legs.map(|pair| Some([(pair[0].0, self.measure(pair[0].1)?), (pair[1].0, self.measure(pair[1].1)?)])).collect()
    }

    /// An element's length, and whether it comes from a drawing. The outer error refuses the file, and the inner the element.
    pub fn length(&self, element: Node, of_track: Option<f64>) -> Result<Result<(f64, bool)>> {
        let own = match element.own("length").map(|_| self.file.metres(element, "length")) {
            Some(Ok(..0.0)) => return Ok(Err(self.file.error(element, "its length is negative"))),
            Some(Err(error)) => return Ok(Err(error)),
            own => own.transpose()?,
        };
        let mut found = Vec::from_iter(
            [("its `length`", own), ("its track", of_track)].into_iter().filter_map(|it| Some((it.0, it.1?))),
        );
        for course in courses(element, "linearCoordinate") {
            let Some(legs) = self.legs(&course) else { continue };
            let measured = legs.iter().map(|[a, b]| (b.1 - a.1).abs()).sum::<f64>();
            // Beside a stated length, mileage is only a check. Some tools write it in kilometres and do not say so.
            let metres = match (self.metres_per_unit(course[0].1), found.first()) {
                (Err(_), Some(_)) => break,
                (_, Some((_, stated))) if !contradict(*stated, 1e3 * measured) => *stated,
                (unit, _) => unit? * measured,
            };
            // Some tools write one mileage for all.
            found.extend((metres > 0.0 || found.is_empty()).then_some(("its mileage", metres)));
            break;
        }
        if let Some([(a, first), (b, second)]) = found.windows(2).find(|pair| contradict(pair[0].1, pair[1].1)) {
            let cause = format!("netElement {} is {first:.0} m long by {a}, but {second:.0} m by {b}", id(element));
            return Err(self
                .file
                .error(element, cause)
                .hint("mend one, or give the place at which the mileage jumps".to_owned()));
        }
        let drawn = courses(element, "geometricCoordinate").into_iter().find_map(|course| {
            let side = |pair: &[(f64, Node)]| {
                let along = |axis| Some(number(pair[1].1, axis)? - number(pair[0].1, axis)?);
                Some(along("x")?.hypot(along("y")?))
            };
            // Less than one unit is a distance in degrees.
            course.windows(2).map(side).sum::<Option<f64>>().filter(|metres| *metres >= 1.0)
        });
        let length = found.first().map(|(_, metres)| (*metres, false)).or(drawn.map(|metres| (metres, true)));
        Ok(length.ok_or_else(|| self.file.error(element, "it has no `length`, nor coordinates at both ends")))
    }

    /// The share of an element at which a linear coordinate lies. `None` if the element has no course in its system.
    pub fn share(&self, element: Node, coordinate: Node) -> Result<Option<f64>> {
        let courses = courses(element, "linearCoordinate");
        let legs =
            courses.iter().find(|course| system_of(course[0].1) == system_of(coordinate)).and_then(|it| self.legs(it));
        let Some((legs, measure)) = legs.zip(self.measure(coordinate)) else { return Ok(None) };
        let on = |[a, b]: &[(f64, f64); 2]| a.0 + (b.0 - a.0) * (measure - a.1) / (b.1 - a.1);
        let within =
            Vec::from_iter(legs.iter().filter(|leg| (leg[0].0 - 1e-9..=leg[1].0 + 1e-9).contains(&on(leg))).map(on));
        let beyond =
            [legs.first().map(on).filter(|share| *share < 0.0), legs.last().map(on).filter(|share| *share > 1.0)];
        match within[..] {
            [first, ..] if within.iter().all(|other| (other - first).abs() < 1e-6) => Ok(Some(first)),
            [] if legs.iter().all(|[a, b]| a.1 == b.1) => Ok(None),
            [] if beyond != [None, None] => Ok(beyond[0].or(beyond[1])),
            _ => Err(self
                .file
                .error(coordinate, "the mileage jumps, and this measure occurs twice on its element or not at all")),
        }
    }
}
