//! The arguments that say where results go, and in what form.

use std::collections::HashSet;
use std::path::PathBuf;

use clap::ValueEnum;

use super::output;
use crate::input::Result;
use crate::model::Model;
use crate::report::NamedTrace;
use crate::trace::scenario;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    Text,
    Json,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Results")]
pub struct ReportOptions {
    #[arg(long, value_enum, default_value = "text")]
    pub format: Format,
    /// Save each trace in this folder
    #[arg(long, value_name = "DIR")]
    traces: Option<PathBuf>,
}

impl ReportOptions {
    /// Finds an unwritable path before any work is done.
    pub fn check_paths(&self) -> Result<()> {
        self.traces.iter().try_for_each(|folder| output::check_folder(folder))
    }

    pub fn save_traces<'a>(&self, traces: impl IntoIterator<Item = (&'a Model, &'a NamedTrace<'a>)>) -> Result<()> {
        let Some(folder) = &self.traces else { return Ok(()) };
        let mut taken = HashSet::new();
        for (model, named) in traces {
            let stem = unique_stem(&named.name, &mut taken);
            let text = scenario::write(model, named.trace, &named.title, named.violates.as_slice());
            output::write_file(&folder.join(format!("{stem}.scenario")), text)?;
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
