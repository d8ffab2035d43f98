//! `railcheck overlaps`

use super::model_options::ModelOptions;
use super::report_options::ReportOptions;
use super::search_options::{LongRunOptions, SearchOptions};
use crate::input::Result;
use crate::job::{Exit, Job, Task};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  railcheck overlaps hl3-1a
  railcheck overlaps hl3-1c -D GHOSTS=true --html overlaps.html")]
pub struct Args {
    #[command(flatten)]
    model: ModelOptions,
    #[command(flatten)]
    search: SearchOptions,
    #[command(flatten)]
    long_run: LongRunOptions,
    #[command(flatten)]
    report: ReportOptions,
}

pub fn run(args: &Args) -> Result<Exit> {
    args.report.terminal().quiet(args.search.quiet).run(&Job {
        subject: args.model.subject(&[])?,
        task: Task::Survey,
        search: args.search.settings(&args.long_run),
        outputs: args.report.files.outputs(),
    })
}
