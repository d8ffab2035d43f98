//! The files that a job writes besides its report: traces and the page.

use std::collections::HashSet;
use std::path::PathBuf;

use super::{Outcome, files};
use crate::input::{Result, disk};
use crate::model::Model;
use crate::report::{NamedTrace, csv, itf, mermaid};
use crate::run::scenario;

#[derive(Clone, Debug, Default)]
pub struct Outputs {
    /// The folder for the traces.
    pub traces: Option<PathBuf>,
    pub trace_formats: Vec<TraceFormat>,
    pub page: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
pub enum TraceFormat {
    /// For `replay`
    Scenario,
    /// The JSON of Apalache and Quint
    Itf,
    /// The part of ITF that Apalache's own reader takes
    Apalache,
    /// One row to a step
    Csv,
    /// A sequence diagram
    Mermaid,
}

impl TraceFormat {
    /// A file's extension and its text.
    fn write(self, model: &Model, named: &NamedTrace) -> (&'static str, String) {
        match self {
            Self::Scenario => {
                ("scenario", scenario::write(model, named.trace, &named.title, named.violates.as_slice()))
            }
            Self::Itf => ("itf.json", itf::write(model, named, itf::Dialect::Full)),
            Self::Apalache => ("apalache.itf.json", itf::write(model, named, itf::Dialect::Apalache)),
            Self::Csv => ("csv", csv::trace(model, named.trace)),
            Self::Mermaid => ("mmd", mermaid::write(model, named)),
        }
    }
}

impl Outputs {
    /// Finds an unwritable path before any work is done.
    pub(super) fn check_paths(&self) -> Result<()> {
        self.traces.iter().try_for_each(|folder| files::check_folder(folder))?;
        self.page.iter().try_for_each(|file| files::check_file(file))
    }

    pub(super) fn save(&self, outcome: &Outcome) -> Result<()> {
        self.page.iter().try_for_each(|file| files::write_file(file, outcome.page()?))?;
        let Some(folder) = &self.traces else { return Ok(()) };
        let mut taken = HashSet::new();
        for (model, named) in outcome.traces() {
            let texts: Vec<_> = self.trace_formats.iter().map(|format| format.write(model, &named)).collect();
            let path = |stem: &str, extension: &str| folder.join(format!("{stem}.{extension}"));
            let mut stem = unique_stem(&named.name, &mut taken);
            // The scenario of `--from` may lie in this folder, under the very name that its successor gets.
            while texts.iter().any(|(extension, _)| disk::was_read(&path(&stem, extension))) {
                stem = unique_stem(&named.name, &mut taken);
            }
            texts.iter().try_for_each(|(extension, text)| files::write_file(&path(&stem, extension), text))?;
        }
        Ok(())
    }
}

/// A name that is safe as a file's, and differs from those taken even where case does not count.
fn unique_stem(name: &str, taken: &mut HashSet<String>) -> String {
    let words: Vec<&str> =
        name.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty()).collect();
    let plain: String = if words.is_empty() { "trace".to_owned() } else { words.join("-").chars().take(60).collect() };
    let mut candidates = std::iter::once(plain.clone()).chain((2..).map(|number| format!("{plain}-{number}")));
    candidates.find(|stem| taken.insert(stem.to_lowercase())).unwrap_or_default()
}
