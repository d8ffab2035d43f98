//! A whole trace as a time and distance diagram: the line runs to the right, and the steps downwards.
//!
//! Across, all is measured in columns, and down in pixels. So the style sheet can crop and zoom the line without a script.

use std::ops::{Range, RangeInclusive};

use serde::Serialize;

use super::order::Slot;
use super::{rounded, runs};
use crate::model::{Model, Role};
use crate::report::story::{Story, extent};
use crate::report::{NamedTrace, narrate};
use crate::run::picture::Panel;

/// The steps share this height, within the bounds of one step's.
const HEIGHT: f64 = 900.0;
const STEP_HEIGHTS: (f64, f64) = (3.0, 24.0);
/// The height of each step in a stretch of plain ones, and of the whole stretch at most.
const PLAIN_HEIGHTS: (f64, f64) = (6.0, 420.0);
const TEXT_HEIGHT: f64 = 13.0;
/// The part of a cell in which vehicles are drawn. Its state is written to the left of that.
const LANE: Range<f64> = 0.38..0.94;
const WIDEST_BAR: f64 = 0.24;
/// How many vehicles the style sheet can tell apart by colour.
const TINTS: usize = 4;

/// A stretch of steps in the left margin.
#[derive(Serialize)]
struct Time {
    step: usize,
    height: f64,
    numbers: String,
    events: String,
    /// `hazard`, `cause` or nothing.
    class: &'static str,
}

/// A cell that keeps one state for some steps, or a mark on a cell.
#[derive(Serialize)]
struct Block {
    column: usize,
    y: f64,
    height: f64,
    class: String,
    text: String,
}

/// What a row covers for as long as it is not empty.
#[derive(Serialize)]
struct Band {
    role: &'static str,
    tint: usize,
    name: String,
    points: String,
    label: String,
    label_at: (f64, f64),
}

#[derive(Serialize)]
pub struct Diagram {
    /// Where each step starts, and where the last one ends.
    pub tops: Vec<f64>,
    times: Vec<Time>,
    /// Each group's name, first column and number of columns.
    groups: Vec<(String, usize, usize)>,
    headings: Vec<String>,
    blocks: Vec<Block>,
    marks: Vec<Block>,
    bands: Vec<Band>,
    impact: Option<(f64, f64)>,
    /// Each vehicle's name, label and tint.
    vehicles: Vec<(String, String, usize)>,
    legend: Vec<(String, usize)>,
}

pub fn role_name(role: Role) -> &'static str {
    match role {
        Role::State => "state",
        Role::Position => "position",
        Role::Belief => "belief",
        Role::Authority => "authority",
    }
}

/// A panel is a line if something moves along it, or if it shows a state in one letter for each place.
pub fn is_line(panel: &Panel) -> bool {
    let is_lettered = |cells: &[String]| cells.iter().all(|cell| cell.chars().count() == 1);
    !panel.headings.is_empty()
        && panel.rows.iter().any(|row| row.role.is_some_and(|role| role != Role::State || is_lettered(&row.cells)))
}

/// A row's number among those of its role.
pub fn tint(panel: &Panel, row: usize) -> usize {
    panel.rows[..row].iter().filter(|other| other.role == panel.rows[row].role).count() % TINTS
}

/// What the diagram is drawn from.
pub struct Course<'a> {
    /// The line at each step.
    pub line: Vec<&'a Panel>,
    pub slots: Vec<Vec<Option<[Slot; 2]>>>,
    /// For each step, the marked cells: a column, `hazard` or `cause`, and a label.
    pub marks: Vec<Vec<(usize, &'static str, String)>>,
    pub stretches: Vec<RangeInclusive<usize>>,
}

impl Diagram {
    pub fn new(
        model: &Model,
        named: &NamedTrace,
        story: Option<&Story>,
        course: &Course,
        legend: Vec<(String, usize)>,
    ) -> Self {
        let (line, usual) =
            (course.line[0], (HEIGHT / course.stretches.len() as f64).clamp(STEP_HEIGHTS.0, STEP_HEIGHTS.1).floor());
        let (mut tops, mut times) = (vec![0.0], Vec::new());
        for steps in &course.stretches {
            let (step, count, top) = (*steps.end(), steps.clone().count() as f64, tops[tops.len() - 1]);
            let class = match story {
                _ if !narrate::own_alarms(model, named, step).is_empty() => "hazard",
                Some(story) if story.has_link(step) => "cause",
                _ => "",
            };
            let height =
                if class.is_empty() { (count * PLAIN_HEIGHTS.0).clamp(usual, PLAIN_HEIGHTS.1) } else { STEP_HEIGHTS.1 };
            tops.extend((1..=count as usize).map(|done| rounded(top + height * done as f64 / count)));
            let text = |text: String| if height >= TEXT_HEIGHT { text } else { String::new() };
            let (numbers, events) = (narrate::step_numbers(steps), narrate::events(model, named.trace, steps));
            times.push(Time { step, height, numbers: text(numbers), events: text(events), class });
        }
        let sheet = Sheet { course, tops: &tops };
        let vehicles = (0..line.rows.len()).filter(|row| line.rows[*row].role == Some(Role::Position));
        let state = line.rows.iter().position(|row| row.role == Some(Role::State));
        Self {
            times,
            groups: runs(&line.groups)
                .into_iter()
                .map(|run| (line.groups[run.start].clone(), run.start, run.len()))
                .collect(),
            headings: line.headings.clone(),
            blocks: state.map(|row| sheet.blocks(row, &legend)).unwrap_or_default(),
            marks: sheet.marks(state),
            bands: [Role::Authority, Role::Belief, Role::Position]
                .into_iter()
                .flat_map(|role| sheet.bands(role))
                .collect(),
            impact: story.and_then(|story| sheet.impact(story)),
            vehicles: vehicles
                .map(|row| (line.rows[row].name.clone(), short_name(line, row), tint(line, row)))
                .collect(),
            legend,
            tops,
        }
    }
}

/// What fits on a vehicle's bar: the `2` of `train 2`, or else a letter.
fn short_name(panel: &Panel, row: usize) -> String {
    let rank = panel.rows[..row].iter().filter(|other| other.role == Some(Role::Position)).count();
    let last_word = panel.rows[row].name.rsplit(' ').next().filter(|word| word.chars().count() <= 2);
    last_word.map_or_else(|| char::from(b'a' + (rank % 26) as u8).to_string(), str::to_owned)
}

/// The left and right edge of a vehicle's bar in a slot.
fn bar(slot: Slot) -> (f64, f64) {
    let room = LANE.end - LANE.start;
    let middle = slot.column as f64 + LANE.start + room * (slot.start + slot.width / 2.0);
    let half = (0.86 * room * slot.width).min(WIDEST_BAR) / 2.0;
    (middle - half, middle + half)
}

struct Sheet<'a> {
    course: &'a Course<'a>,
    tops: &'a [f64],
}

impl Sheet<'_> {
    /// The height at which a share of a step has passed.
    fn y(&self, step: usize, share: f64) -> f64 {
        rounded(self.tops[step] + share * (self.tops[step + 1] - self.tops[step]))
    }

    fn block(&self, column: usize, steps: Range<usize>, class: String, text: &str) -> Block {
        let (y, height) = (self.tops[steps.start], rounded(self.tops[steps.end] - self.tops[steps.start]));
        Block { column, y, height, class, text: if height >= TEXT_HEIGHT { text.to_owned() } else { String::new() } }
    }

    fn blocks(&self, row: usize, fills: &[(String, usize)]) -> Vec<Block> {
        let mut blocks = Vec::new();
        for column in 0..self.course.line[0].headings.len() {
            let history: Vec<&String> = self.course.line.iter().map(|panel| &panel.rows[row].cells[column]).collect();
            for steps in runs(&history) {
                let value = history[steps.start];
                let fill = fills.iter().find(|(known, _)| known == value).map_or(0, |(_, fill)| *fill);
                let is_marked =
                    self.course.marks[steps.start].iter().any(|mark| mark.0 == column && !mark.2.is_empty());
                let text = if value.chars().count() <= 2 && !is_marked { value } else { "" };
                blocks.push(self.block(column, steps, format!("fill-{fill}"), text));
            }
        }
        blocks
    }

    /// A mark with a rule's label gives the cell's state too, in place of the block's own text.
    fn marks(&self, state: Option<usize>) -> Vec<Block> {
        let marks =
            self.course.marks.iter().enumerate().flat_map(|(step, marks)| marks.iter().map(move |mark| (step, mark)));
        let block = |(step, (column, class, label)): (usize, &(usize, &str, String))| {
            let value =
                state.filter(|_| !label.is_empty()).map_or("", |row| &self.course.line[step].rows[row].cells[*column]);
            self.block(*column, step..step + 1, (*class).to_owned(), format!("{value} {label}").trim())
        };
        marks.map(block).collect()
    }

    /// Where the vehicle that was run into is touched.
    fn impact(&self, story: &Story) -> Option<(f64, f64)> {
        let struck = story.hazard.as_ref()?.struck.as_ref()?;
        let row = self.course.line[0].rows.iter().position(|row| row.name == *struck)?;
        let column = story.hazard.as_ref()?.column;
        let slot = self.course.slots[story.step][row]?.into_iter().find(|slot| slot.column == column);
        Some((rounded(slot.map_or(column as f64 + 0.5, |slot| bar(slot).0)), self.y(story.step, 0.5)))
    }

    fn bands(&self, role: Role) -> Vec<Band> {
        let (line, mut bands) = (&self.course.line, Vec::new());
        for row in (0..line[0].rows.len()).filter(|row| line[0].rows[*row].role == Some(role)) {
            // Rows of one role are set a little apart, so that two in one place both show.
            let shift = 0.015 * tint(line[0], row) as f64;
            let edges = |step: usize| match role {
                Role::Position => self.course.slots[step][row].map(|[rear, front]| (bar(rear).0, bar(front).1)),
                _ => extent(&line[step].rows[row]).map(|cells| {
                    let (rear, front) = (*cells.start() as f64, *cells.end() as f64);
                    (
                        rear + LANE.start - 0.02 - shift,
                        front + shift + if role == Role::Belief { LANE.end } else { 0.97 - 2.0 * shift },
                    )
                }),
            };
            let edges: Vec<Option<(f64, f64)>> = (0..line.len()).map(edges).collect();
            for steps in runs(&edges.iter().map(Option::is_some).collect::<Vec<_>>()) {
                let stretch: Vec<(f64, f64)> = edges[steps.clone()].iter().flatten().copied().collect();
                bands.extend((!stretch.is_empty()).then(|| self.band(role, row, steps.start, &stretch)));
            }
        }
        bands
    }

    /// Down along the front and back up along the rear. Of an authority only the end is drawn.
    fn band(&self, role: Role, row: usize, first_step: usize, edges: &[(f64, f64)]) -> Band {
        let side = |places: Vec<f64>| -> Vec<String> {
            let corners = |run: Range<usize>| {
                let ends = [self.y(first_step + run.start, 0.15), self.y(first_step + run.end - 1, 0.85)];
                ends.map(|y| format!("{},{y}", rounded(places[run.start])))
            };
            runs(&places).into_iter().flat_map(corners).collect()
        };
        let (rears, fronts): (Vec<f64>, Vec<f64>) = edges.iter().copied().unzip();
        let mut points = side(fronts);
        points.extend(if role == Role::Authority { Vec::new() } else { side(rears) }.into_iter().rev());
        let (line, last) = (self.course.line[0], edges.len() - 1);
        // A vehicle is named on its own bar, and an authority where its line ends.
        let (label, x, step) = match role {
            Role::Position => (short_name(line, row), (edges[0].0 + edges[0].1) / 2.0, first_step),
            _ => (line.rows[row].name.clone(), edges[last].1, first_step + last),
        };
        let (name, label_at) = (line.rows[row].name.clone(), (rounded(x), self.y(step, 0.5)));
        Band { role: role_name(role), tint: tint(line, row), name, points: points.join(" "), label, label_at }
    }
}
