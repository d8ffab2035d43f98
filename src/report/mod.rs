//! Results for people and for programs.

pub mod csv;
pub mod dot;
pub mod glossary;
pub mod html;
pub mod itf;
pub mod json;
pub mod junit;
pub mod mermaid;
pub mod narrate;
pub mod proof;
pub mod routes;
pub mod story;
pub mod subject;
pub mod sweep;
pub mod terminal;
pub mod text;
pub mod tracking;

use crate::interpret::Finding;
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
    /// The findings that it is there to show.
    pub about: Vec<Finding>,
}

impl<'a> NamedTrace<'a> {
    /// A scenario or a simulation, which is about whatever happens in it.
    pub fn of_run(name: String, title: String, trace: &'a Trace) -> Self {
        Self { name, title, trace, violates: None, about: Vec::new() }
    }

    pub fn shows(&self, finding: Finding) -> bool {
        self.about.contains(&finding) || (self.about.is_empty() && self.violates.is_none())
    }
}

/// `a`, `a and b`, `a, b and c`.
pub fn listed(names: &[impl AsRef<str>]) -> String {
    let names: Vec<&str> = names.iter().map(AsRef::as_ref).collect();
    match names.split_last() {
        Some((last, others @ [_, ..])) => format!("{} and {last}", others.join(", ")),
        _ => names.concat(),
    }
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

pub fn first_sentence(doc: &str) -> &str {
    doc.find(". ").map_or(doc, |end| &doc[..=end])
}
