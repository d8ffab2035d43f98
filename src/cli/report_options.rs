//! The arguments that say where results go, and in what form.

use std::collections::HashSet;
use std::path::PathBuf;

use clap::ValueEnum;

use super::output;
use crate::input::{Result, disk};
use crate::model::Model;
use crate::report::terminal::Page;
use crate::report::{NamedTrace, csv, html, itf, mermaid};
use crate::run::scenario;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    Text,
    Json,
    /// XML for the test reports of CI servers
    Junit,
}

#[derive(Clone, Copy, ValueEnum)]
enum TraceFormat {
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

#[derive(clap::Args)]
#[command(next_help_heading = "Results")]
pub struct ReportOptions {
    /// The form of standard output
    #[arg(long, value_enum, default_value = "text")]
    pub format: Format,
    /// Leave nothing out: every parameter, assumption and note, and a picture for every step
    #[arg(long, short)]
    verbose: bool,
    #[command(flatten)]
    pub files: ResultFiles,
}

impl ReportOptions {
    /// The report as text, in brief or in full.
    pub fn text(&self, fill: impl FnOnce(&mut Page)) -> String {
        output::page(|page| {
            page.verbose = self.verbose;
            fill(page);
        })
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Results")]
pub struct ResultFiles {
    /// Save each trace in this folder
    #[arg(long, value_name = "DIR")]
    traces: Option<PathBuf>,
    /// The forms in which --traces saves each trace, separated by commas
    #[arg(
        long,
        value_enum,
        value_name = "FORMAT",
        value_delimiter = ',',
        default_value = "scenario",
        requires = "traces"
    )]
    trace_format: Vec<TraceFormat>,
    /// Also write the results as one self-contained page
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
}

impl ResultFiles {
    /// Finds an unwritable path before any work is done.
    pub fn check_paths(&self) -> Result<()> {
        self.traces.iter().try_for_each(|folder| output::check_folder(folder))?;
        self.html.iter().try_for_each(|file| output::check_file(file))
    }

    pub fn wants_page(&self) -> bool {
        self.html.is_some()
    }

    pub fn save_page(&self, report: impl FnOnce() -> html::Report) -> Result<()> {
        self.html.as_ref().map_or(Ok(()), |file| output::write_file(file, report().render()?))
    }

    pub fn save_traces<'a>(&self, traces: impl IntoIterator<Item = (&'a Model, &'a NamedTrace<'a>)>) -> Result<()> {
        let Some(folder) = &self.traces else { return Ok(()) };
        let mut taken = HashSet::new();
        for (model, named) in traces {
            let files: Vec<_> = self.trace_format.iter().map(|format| format.write(model, named)).collect();
            let path = |stem: &str, extension: &str| folder.join(format!("{stem}.{extension}"));
            let mut stem = unique_stem(&named.name, &mut taken);
            // The scenario of `--from` may lie in this folder, under the very name that its successor gets.
            while files.iter().any(|(extension, _)| disk::was_read(&path(&stem, extension))) {
                stem = unique_stem(&named.name, &mut taken);
            }
            files.iter().try_for_each(|(extension, text)| output::write_file(&path(&stem, extension), text))?;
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
