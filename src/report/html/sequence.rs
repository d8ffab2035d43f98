//! A trace's messages as arrows between lifelines.
//!
//! A label lies in the gap between its sender's lifeline and the next, so it crosses none. Each gap is as wide as the
//! longest word in it, so no word is broken.

use serde::Serialize;
use unicode_width::UnicodeWidthStr;

use super::rounded;
use crate::interpret::Note;
use crate::report::narrate;
use crate::run::{Frame, Trace};

/// Places and widths are in per cent of the diagram's width.
#[derive(Serialize)]
pub struct Arrow {
    left: f64,
    width: f64,
    label_left: f64,
    label_width: f64,
    leftwards: bool,
    lost: bool,
    text: String,
    pub sentence: String,
}

#[derive(Clone, Serialize)]
pub struct Lifelines {
    names: Vec<String>,
    /// In per cent: where each lifeline is, and then the right edge.
    places: Vec<f64>,
    /// The least width, in characters.
    width: usize,
}

/// The lifelines of a message's sender and receiver, and the gap that holds its label. Gap `i` follows lifeline `i`.
fn route(names: &[String], from: &str, to: &str) -> [usize; 3] {
    let [from, to] = [from, to].map(|name| names.iter().position(|known| known == name).unwrap_or(0));
    [from, to, from - usize::from(to < from)]
}

impl Lifelines {
    pub fn of(trace: &Trace) -> Self {
        let names = narrate::correspondents(trace);
        let half = |index: usize| names.get(index).map_or(0, |name| name.width().div_ceil(2) + 1);
        let mut gaps: Vec<usize> = (0..names.len()).map(|index| half(index) + half(index + 1)).collect();
        for note in trace.frames().iter().flat_map(|frame| &frame.notes) {
            let Note::Message { from, to, what, .. } = note else { continue };
            let longest = what.split(' ').chain(["(lost)"]).map(|word| word.width()).max().unwrap_or(0);
            let [.., gap] = route(&names, from, to);
            gaps[gap] = gaps[gap].max(longest + 2);
        }
        let width = half(0) + gaps.iter().sum::<usize>();
        let place = |index: usize| 100.0 * (half(0) + gaps[..index].iter().sum::<usize>()) as f64 / width.max(1) as f64;
        Self { places: (0..=names.len()).map(place).map(rounded).collect(), names, width }
    }

    pub fn arrows(&self, frame: &Frame) -> Vec<Arrow> {
        let arrow = |note: &Note| {
            let Note::Message { lost, from, to, what } = note else { return None };
            let ([sender, receiver, gap], places) = (route(&self.names, from, to), &self.places);
            let text = format!("{what}{}", if *lost { " (lost)" } else { "" });
            Some(Arrow {
                left: places[sender.min(receiver)],
                width: rounded((places[sender] - places[receiver]).abs()),
                label_left: places[gap],
                label_width: rounded(places[gap + 1] - places[gap]),
                leftwards: receiver < sender,
                lost: *lost,
                sentence: format!("{from} → {to}: {text}"),
                text,
            })
        };
        frame.notes.iter().filter_map(arrow).collect()
    }
}
