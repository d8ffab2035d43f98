//! A whole trace as a time and distance diagram: the line runs to the right, and the steps downwards.

use std::ops::Range;

use serde::Serialize;

use super::player::fills;
use super::rounded;
use crate::model::{Model, Role};
use crate::run::picture::{EMPTY, Panel};

const WIDTH: f64 = 1100.0;
/// The steps share this height, within the bounds of one step's.
const HEIGHT: f64 = 800.0;
const STEP_HEIGHTS: (f64, f64) = (2.0, 28.0);
/// The room that a line of text needs, and that one of its characters does.
const LINE: f64 = 13.0;
const CHARACTER: f64 = 6.5;
const LONGEST_EVENT: usize = 30;

#[derive(Serialize)]
struct Label {
    x: f64,
    y: f64,
    text: String,
}

/// Neighbouring cells that keep one state for some steps.
#[derive(Serialize)]
struct Block {
    x: f64,
    y: f64,
    width: f64,
    height: f64,
    fill: usize,
    text: String,
    has_room: bool,
}

/// What a row covers for as long as it is not empty.
#[derive(Serialize)]
struct Band {
    role: &'static str,
    points: String,
    label: Label,
}

#[derive(Serialize)]
pub struct Diagram {
    height: f64,
    left: f64,
    top: f64,
    step_height: f64,
    steps: Vec<Label>,
    groups: Vec<Label>,
    headings: Vec<Label>,
    upright_headings: bool,
    /// Where each column starts, and whether a group starts there.
    borders: Vec<(f64, bool)>,
    alarms: Vec<f64>,
    blocks: Vec<Block>,
    bands: Vec<Band>,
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

/// The stretches of equal neighbours.
fn runs<T: PartialEq>(items: &[T]) -> Vec<Range<usize>> {
    let lengths = items.chunk_by(T::eq).map(<[T]>::len);
    lengths.scan(0, |end, length| Some(std::mem::replace(end, *end + length)..*end)).collect()
}

fn longest(texts: &[String]) -> f64 {
    texts.iter().map(|text| text.chars().count()).max().unwrap_or(0) as f64 * CHARACTER
}

/// A panel is a line if something moves along it, or if it shows a state in one letter for each place.
fn is_line(panel: &Panel) -> bool {
    let is_lettered = |cells: &[String]| cells.iter().all(|cell| cell.chars().count() == 1);
    !panel.headings.is_empty()
        && panel.rows.iter().any(|row| row.role.is_some_and(|role| role != Role::State || is_lettered(&row.cells)))
}

struct Grid<'a> {
    /// The line at each step.
    panels: Vec<&'a Panel>,
    left: f64,
    top: f64,
    column_width: f64,
    step_height: f64,
}

impl Diagram {
    /// `None` if the view draws no line. `events` and `alarmed` tell of each step.
    pub fn new(model: &Model, pictures: &[Vec<Panel>], events: &[String], alarmed: &[bool]) -> Option<Self> {
        let index = pictures[0].iter().position(is_line)?;
        let line = &pictures[0][index];
        let step_height = (HEIGHT / pictures.len() as f64).clamp(STEP_HEIGHTS.0, STEP_HEIGHTS.1).floor();
        let name = |step: usize| match events[step].char_indices().nth(LONGEST_EVENT) {
            _ if step_height < LINE => step.to_string(),
            Some((end, _)) => format!("{step} {}…", &events[step][..end]),
            None => format!("{step} {}", events[step]),
        };
        let named: Vec<usize> = (0..pictures.len()).step_by(if step_height < LINE { 10 } else { 1 }).collect();
        let left = longest(&named.iter().map(|step| name(*step)).collect::<Vec<_>>()) + 24.0;
        let column_width = (WIDTH - left - 2.0) / line.headings.len() as f64;
        let upright_headings = longest(&line.headings) > column_width;
        let heading_height = if upright_headings { longest(&line.headings).min(100.0) } else { LINE };
        let top = heading_height + if line.groups.is_empty() { 8.0 } else { 8.0 + LINE };
        let grid = Grid {
            panels: pictures.iter().map(|panels| &panels[index]).collect(),
            left,
            top,
            column_width,
            step_height,
        };

        let group = |run: Range<usize>| {
            let (text, middle) = (line.groups[run.start].clone(), (run.start + run.end) as f64 / 2.0);
            (longest(std::slice::from_ref(&text)) <= run.len() as f64 * column_width).then(|| Label {
                x: grid.x(middle),
                y: LINE - 2.0,
                text,
            })
        };
        let heading = |(column, text): (usize, &String)| Label {
            x: grid.x(column as f64 + 0.5),
            y: top - 5.0,
            text: text.clone(),
        };
        let legend = fills(model, line);
        Some(Self {
            height: grid.y(pictures.len() as f64) + 2.0,
            left,
            top,
            step_height,
            steps: named
                .into_iter()
                .map(|step| Label { x: 0.0, y: grid.y(step as f64 + 0.5), text: name(step) })
                .collect(),
            groups: runs(&line.groups).into_iter().filter_map(group).collect(),
            headings: line
                .headings
                .iter()
                .enumerate()
                .step_by((10.0 / column_width).ceil() as usize)
                .map(heading)
                .collect(),
            upright_headings,
            borders: (1..line.headings.len())
                .map(|column| (grid.x(column as f64), line.starts_group(column)))
                .collect(),
            alarms: (0..pictures.len()).filter(|step| alarmed[*step]).map(|step| grid.y(step as f64 + 0.5)).collect(),
            blocks: line
                .rows
                .iter()
                .position(|row| row.role == Some(Role::State))
                .map(|row| grid.blocks(row, &legend))
                .unwrap_or_default(),
            bands: [Role::Authority, Role::Belief, Role::Position]
                .into_iter()
                .flat_map(|role| grid.bands(role))
                .collect(),
            legend,
        })
    }
}

impl Grid<'_> {
    fn x(&self, column: f64) -> f64 {
        rounded(self.left + column * self.column_width)
    }

    fn y(&self, step: f64) -> f64 {
        rounded(self.top + step * self.step_height)
    }

    fn blocks(&self, row: usize, fills: &[(String, usize)]) -> Vec<Block> {
        let mut blocks = Vec::new();
        for column in 0..self.panels[0].headings.len() {
            let history: Vec<&String> = self.panels.iter().map(|panel| &panel.rows[row].cells[column]).collect();
            for steps in runs(&history) {
                let (text, height) = (history[steps.start], steps.len() as f64 * self.step_height);
                blocks.push(Block {
                    x: self.x(column as f64),
                    y: self.y(steps.start as f64),
                    width: rounded(self.column_width),
                    height,
                    fill: fills.iter().find(|(value, _)| value == text).map_or(0, |(_, fill)| *fill),
                    has_room: height >= LINE && longest(std::slice::from_ref(text)) + 4.0 <= self.column_width,
                    text: text.clone(),
                });
            }
        }
        blocks
    }

    /// The rows of one role each keep to their own part of a cell, so that two in one place both show.
    fn bands(&self, role: Role) -> Vec<Band> {
        let rows: Vec<usize> =
            (0..self.panels[0].rows.len()).filter(|row| self.panels[0].rows[*row].role == Some(role)).collect();
        let mut bands = Vec::new();
        for (lane, &row) in rows.iter().enumerate() {
            let share = 1.0 / rows.len() as f64;
            let (rear, front) = match role {
                Role::Position => (0.8 - 0.55 * share * (lane as f64 + 0.8), 0.8 - 0.55 * share * lane as f64),
                Role::Belief => (0.16 + 0.08 * share * lane as f64, 0.9 - 0.08 * share * lane as f64),
                _ => (0.0, 0.97 - 0.06 * share * lane as f64),
            };
            let extent = |panel: &&Panel| {
                let cells = &panel.rows[row].cells;
                let is_filled = |cell: &String| cell != EMPTY;
                Some((
                    cells.iter().position(is_filled)? as f64 + rear,
                    cells.iter().rposition(is_filled)? as f64 + front,
                ))
            };
            let extents: Vec<Option<(f64, f64)>> = self.panels.iter().map(extent).collect();
            for steps in runs(&extents.iter().map(Option::is_some).collect::<Vec<_>>()) {
                let stretch: Vec<(f64, f64)> = extents[steps.clone()].iter().flatten().copied().collect();
                if !stretch.is_empty() {
                    bands.push(self.band(role, &self.panels[0].rows[row].name, steps.start, &stretch));
                }
            }
        }
        bands
    }

    /// Down along the front and back up along the rear. Of an authority only the end is drawn.
    fn band(&self, role: Role, name: &str, first_step: usize, extents: &[(f64, f64)]) -> Band {
        let side = |columns: Vec<f64>| -> Vec<String> {
            let corners = |run: Range<usize>| {
                let ends = [run.start as f64 + 0.2, run.end as f64 - 0.2];
                ends.map(|step| format!("{},{}", self.x(columns[run.start]), self.y(first_step as f64 + step)))
            };
            runs(&columns).into_iter().flat_map(corners).collect()
        };
        let (rears, fronts): (Vec<f64>, Vec<f64>) = extents.iter().copied().unzip();
        let mut points = side(fronts);
        points.extend(if role == Role::Authority { Vec::new() } else { side(rears) }.into_iter().rev());
        // An authority is named at its last step, and the rest at their first, so that the names do not meet.
        let (text, width) = (name.to_owned(), name.chars().count() as f64 * CHARACTER);
        let (x, step) = match role {
            Role::Authority => {
                ((self.x(extents[extents.len() - 1].1) + width + 5.0).min(WIDTH - 8.0), extents.len() - 1)
            }
            _ => ((self.x(extents[0].1) + 4.0).min(WIDTH - 12.0 - width), 0),
        };
        let y = self.y((first_step + step) as f64 + 0.5).clamp(self.top + 5.0, self.y(self.panels.len() as f64) - 10.0);
        let label = Label { x: rounded(x), y, text };
        Band { role: role_name(role), points: points.join(" "), label }
    }
}
