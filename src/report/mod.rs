//! Results for people and for programs.

pub mod certificate;
pub mod csv;
pub mod dot;
pub mod glossary;
pub mod html;
pub mod itf;
pub mod json;
pub mod judged;
pub mod junit;
pub mod mermaid;
pub mod narrate;
pub mod proof;
pub mod routes;
pub mod rows;
pub mod story;
pub mod subject;
pub mod sweep;
pub mod terminal;
pub mod text;
pub mod tracking;
pub mod wording;

use crate::input::Release;
pub use crate::input::words::{counted, grouped, listed};
use crate::interpret::Finding;
use crate::model::Model;
use crate::run::Trace;
use crate::run::replay::Replay;

/// A scenario that was replayed, with the model as the scenario set it up.
pub struct Replayed {
    pub name: String,
    pub model: Model,
    pub replay: Replay,
    /// If it failed: an earlier release with which it passes.
    pub passes_on: Option<Release>,
}

impl Replayed {
    /// How to keep a scenario running that the newer models fail.
    pub fn pin_advice(&self) -> Option<String> {
        let release = self.passes_on?;
        let bundled = self.model.sources.iter().find_map(|source| match source.origin {
            crate::input::Origin::Bundled(file) => Some(file.short_name()),
            _ => None,
        });
        let pin = bundled.map_or(format!("release \"{release}\""), |name| format!("{name}@{}", release.short()));
        Some(format!("it passes with the built-in models of release {release}; to keep those, write `{pin}`"))
    }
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

pub fn first_sentence(doc: &str) -> &str {
    doc.find(". ").map_or(doc, |end| &doc[..=end])
}
