//! The arguments that say where results go, and in what form.

use std::path::PathBuf;

use clap::ValueEnum;

use super::terminal::{Form, Terminal};
use crate::job::{Outputs, TraceFormat};

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    Text,
    Json,
    /// XML for the test reports of CI servers
    Junit,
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
    pub fn terminal(&self) -> Terminal {
        let form = match self.format {
            Format::Text => Form::Text,
            Format::Json => Form::Json,
            Format::Junit => Form::Junit,
        };
        Terminal::new(form, self.verbose)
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
    pub fn outputs(&self) -> Outputs {
        Outputs { traces: self.traces.clone(), trace_formats: self.trace_format.clone(), page: self.html.clone() }
    }
}
