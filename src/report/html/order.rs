//! Where within a cell each thing stands, so that those which share it are drawn in their true order.
//!
//! A view only says which cells a `position` row covers. The order of two rows in one cell is read from the run: from
//! the step before they came together, or else from the step at which they part. If neither tells, the newcomer is
//! behind. A row keeps one place for as long as it stays in a cell, so a vehicle that stands is never drawn moving.

use std::cmp::Ordering;
use std::ops::Range;

use super::runs;
use crate::model::Role;
use crate::report::story::extent;
use crate::run::picture::{EMPTY, Panel};

/// A part of a cell, in shares of its width.
#[derive(Clone, Copy)]
pub struct Slot {
    pub column: usize,
    pub start: f64,
    pub width: f64,
}

/// One row on one cell, for some steps in a row.
struct Stay {
    row: usize,
    steps: Range<usize>,
}

/// For each step and each row of the line, the slots of its rear and its front. `None` but for a `position` row that
/// is not empty.
pub fn slots(line: &[&Panel]) -> Vec<Vec<Option<[Slot; 2]>>> {
    let rows = &line[0].rows;
    let mut found: Vec<Vec<Option<[Slot; 2]>>> = vec![vec![None; rows.len()]; line.len()];
    for column in 0..line[0].headings.len() {
        let mut stays = Vec::new();
        for row in (0..rows.len()).filter(|row| rows[*row].role == Some(Role::Position)) {
            let covered: Vec<bool> = line.iter().map(|panel| panel.rows[row].cells[column] != EMPTY).collect();
            stays.extend(
                runs(&covered).into_iter().filter(|steps| covered[steps.start]).map(|steps| Stay { row, steps }),
            );
        }
        stays.sort_by_key(|stay| stay.steps.start);
        for (stay, (behind, ahead)) in stays.iter().zip(neighbours(line, &stays)) {
            let width = 1.0 / (behind + ahead + 1) as f64;
            let slot = Slot { column, start: behind as f64 * width, width };
            stay.steps.clone().for_each(|step| found[step][stay.row].get_or_insert([slot; 2])[1] = slot);
        }
    }
    found
}

/// For each stay, the longest chains of stays behind it and ahead of it. The stays are sorted by their start.
fn neighbours(line: &[&Panel], stays: &[Stay]) -> Vec<(usize, usize)> {
    let mut pairs = Vec::new();
    for (index, first) in stays.iter().enumerate() {
        let met = stays.iter().enumerate().skip(index + 1).take_while(|(_, later)| later.steps.start < first.steps.end);
        pairs.extend(
            met.map(|(other, later)| if is_behind(line, later, first) { (other, index) } else { (index, other) }),
        );
    }
    // If things overtake within a cell the order has a circle, so the rounds are bounded.
    let mut counts = vec![(0, 0); stays.len()];
    for _ in 0..line[0].rows.len() {
        for &(rear, front) in &pairs {
            counts[front].0 = counts[front].0.max(counts[rear].0 + 1);
            counts[rear].1 = counts[rear].1.max(counts[front].1 + 1);
        }
    }
    counts
}

fn is_behind(line: &[&Panel], newcomer: &Stay, other: &Stay) -> bool {
    let order = |step: usize| {
        let [a, b] =
            [newcomer, other].map(|stay| extent(&line[step].rows[stay.row]).map(|cells| cells.start() + cells.end()));
        Some(a?.cmp(&b?))
    };
    let met = newcomer.steps.start;
    let orders = met.checked_sub(1).and_then(order).into_iter().chain((met..line.len()).map_while(order));
    orders.into_iter().find(|order| order.is_ne()) != Some(Ordering::Greater)
}
