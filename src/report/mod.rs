//! Results for people and for programs.

pub mod csv;
pub mod dot;
pub mod html;
pub mod itf;
pub mod json;
pub mod junit;
pub mod mermaid;
pub mod narrate;
pub mod sweep;
pub mod terminal;
pub mod text;
pub mod tracking;

use crate::model::Model;
use crate::run::Trace;
use crate::run::replay::Replay;

/// A scenario that was replayed, with the model as the scenario set it up.
pub struct Replayed {
    pub name: String,
    pub model: Model,
    pub replay: Replay,
}

/// A trace under the name that its files and headings get.
pub struct NamedTrace<'a> {
    pub name: String,
    pub title: String,
    pub trace: &'a Trace,
    /// The property that it violates.
    pub violates: Option<crate::model::ir::PropertyId>,
}

/// `1234567` as `1,234,567`.
pub fn grouped(number: u64) -> String {
    let digits = number.to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    groups.join(",")
}

/// `1 step`, `2 steps`.
pub fn counted(number: usize, noun: &str) -> String {
    format!("{} {noun}{}", grouped(number as u64), if number == 1 { "" } else { "s" })
}
