//! `railcheck check`

use std::path::PathBuf;

use super::model_options::ModelOptions;
use super::report_options::ReportOptions;
use super::search_options::{LongRunOptions, SearchOptions};
use crate::input::Result;
use crate::job::{Exit, Job, Task};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  railcheck check hl3 -D TRAINS=3 --property collision_free
  railcheck check my.rail more-properties.rail --traces out --html report.html
  railcheck check hl3 --layout station.railml --html routes.html
  railcheck check hl3 --layout munich.csv --swarm --time-limit 10m")]
pub struct Args {
    #[command(flatten)]
    model: ModelOptions,
    /// Files with further properties
    #[arg(value_name = "PROPERTY_FILE")]
    property_files: Vec<PathBuf>,
    /// Explore from where this scenario ends. With railML, it may instead name the end at which the routes begin
    #[arg(long, value_name = "SCENARIO", help_heading = "Model")]
    from: Option<PathBuf>,
    /// Only routes that finish at this end
    #[arg(long, value_name = "END", help_heading = "Line")]
    to: Option<String>,
    #[command(flatten)]
    search: SearchOptions,
    #[command(flatten)]
    long_run: LongRunOptions,
    #[command(flatten)]
    report: ReportOptions,
}

pub fn run(args: &Args) -> Result<Exit> {
    let mut subject = args.model.subject(&args.property_files)?;
    subject.choice.to.clone_from(&args.to);
    args.report.terminal().quiet(args.search.quiet).run(&Job {
        subject,
        task: Task::Check { from: args.from.clone() },
        search: args.search.settings(&args.long_run),
        outputs: args.report.files.outputs(),
    })
}
