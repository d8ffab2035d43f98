//! `railcheck replay`

use std::path::PathBuf;

use super::model_options::ModelOptions;
use super::report_options::ReportOptions;
use crate::input::Result;
use crate::job::{Exit, Job, Task};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  railcheck replay hl3-1a out/collision_free.scenario
  railcheck replay my.rail more-properties.rail regression/*.scenario --format junit")]
pub struct Args {
    #[command(flatten)]
    model: ModelOptions,
    /// Scenario files; a `.rail` file among them adds properties
    #[arg(value_name = "SCENARIO", required = true)]
    files: Vec<PathBuf>,
    /// Write the actual rows into each scenario: correct those that differ, and add the state row after each line of
    /// events that has none
    #[arg(long)]
    update: bool,
    #[command(flatten)]
    report: ReportOptions,
}

pub fn run(args: &Args) -> Result<Exit> {
    let (property_files, scenarios): (Vec<PathBuf>, Vec<PathBuf>) =
        args.files.iter().cloned().partition(|path| path.extension().is_some_and(|extension| extension == "rail"));
    let job = Job::new(args.model.subject(&property_files)?, Task::Replay { scenarios, update: args.update });
    args.report.terminal().run(&Job { outputs: args.report.files.outputs(), ..job })
}
