//! The highest speed on each stretch of track.

use std::ops::Range;

use super::sections::SAME_PLACE;

const USUAL_KMH: std::ops::RangeInclusive<f64> = 1.0..=999.0;

/// A speed between two distances along a piece of track or a line, the lower one first.
#[derive(Clone, Copy)]
pub struct Speed {
    pub from: f64,
    pub to: f64,
    pub kmh: u64,
    /// Whether it is for trains towards higher distances. `None` if it is for both directions.
    pub upward: Option<bool>,
}

impl Speed {
    /// A number as a speed, if it can be one.
    pub fn kmh(number: f64) -> Option<u64> {
        USUAL_KMH.contains(&number).then(|| number.ceil() as u64)
    }

    pub fn shifted(self, metres: f64) -> Self {
        Self { from: self.from + metres, to: self.to + metres, ..self }
    }

    /// As seen from the other end of a track of this length.
    pub fn mirrored(self, length: f64) -> Self {
        Self { from: length - self.to, to: length - self.from, upward: self.upward.map(|upward| !upward), ..self }
    }
}

/// The parts within a stretch, counted from its start.
pub fn within(speeds: &[Speed], stretch: &Range<f64>) -> Vec<Speed> {
    let clipped = speeds.iter().map(|it| Speed { from: it.from.max(stretch.start), to: it.to.min(stretch.end), ..*it });
    clipped.filter(|speed| speed.from < speed.to).map(|speed| speed.shifted(-stretch.start)).collect()
}

/// The highest speed of an upward train on a stretch. `None` unless all of it has a speed.
pub fn highest(speeds: &[Speed], stretch: Range<f64>) -> Option<u64> {
    let mut parts = within(speeds, &stretch);
    parts.retain(|speed| speed.upward != Some(false));
    parts.sort_by(|a, b| a.from.total_cmp(&b.from));
    let reach =
        parts.iter().fold(0.0, |reach: f64, it| if it.from < reach + SAME_PLACE { reach.max(it.to) } else { reach });
    // Borders are rounded to metres, so a sliver of the neighbouring speed does not count.
    let counted = parts.iter().filter(|speed| speed.to - speed.from > SAME_PLACE / 2.0).map(|speed| speed.kmh);
    counted.max().filter(|_| reach + SAME_PLACE > stretch.end - stretch.start)
}
