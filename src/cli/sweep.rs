//! `railcheck sweep`

use std::path::PathBuf;

use super::model_options::ModelOptions;
use super::report_options::ResultFiles;
use super::search_options::{LongRunOptions, SearchOptions};
use super::terminal::{Form, Terminal};
use crate::input::Result;
use crate::job::{Exit, Job, Task, Variation};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    Text,
    Json,
    Csv,
    Junit,
}

#[derive(clap::Args)]
#[command(after_help = "Examples:
  railcheck sweep hl3 --vary TRAINS=1..2 --vary layout=small.csv,principles.csv
  railcheck sweep hl3 -D TIMERS=bounded --vary MUTE_BORDERS=0..3 --speed 120
  railcheck sweep hl3 --layout munich.csv --windows 2")]
pub struct Args {
    #[command(flatten)]
    model: ModelOptions,
    /// Files with further properties
    #[arg(value_name = "PROPERTY_FILE")]
    property_files: Vec<PathBuf>,
    /// A parameter with its values, as `1..4` or `a,b,c`, or a table with its files; may be repeated
    #[arg(long, value_name = "NAME=VALUES", required_unless_present = "windows", help_heading = "Sweep")]
    vary: Vec<String>,
    /// Check every run of K neighbouring TTDs of the layout as a line of its own
    #[arg(long, alias = "window", value_name = "K", help_heading = "Sweep")]
    windows: Option<usize>,
    /// The line speed: give each varied parameter that ends in _BORDERS in seconds too
    #[arg(long, value_name = "KM/H", value_parser = parse_speed, help_heading = "Sweep")]
    speed: Option<f64>,
    /// Only routes that begin at this end
    #[arg(long, value_name = "END", help_heading = "Line")]
    from: Option<String>,
    /// Only routes that finish at this end
    #[arg(long, value_name = "END", help_heading = "Line")]
    to: Option<String>,
    #[command(flatten)]
    search: SearchOptions,
    #[arg(long, value_enum, default_value = "text", help_heading = "Results")]
    format: Format,
    /// Give every parameter and assumption in full
    #[arg(long, short, help_heading = "Results")]
    verbose: bool,
    #[command(flatten)]
    files: ResultFiles,
}

fn parse_speed(text: &str) -> std::result::Result<f64, String> {
    text.parse()
        .ok()
        .filter(|speed| (0.1..=10_000.0).contains(speed))
        .ok_or_else(|| "expected a speed in km/h, such as 120".to_owned())
}

pub fn run(args: &Args) -> Result<Exit> {
    let mut subject = args.model.subject(&args.property_files)?;
    (subject.choice.from, subject.choice.to) = (args.from.clone(), args.to.clone());
    let form = match args.format {
        Format::Text => Form::Text,
        Format::Json => Form::Json,
        Format::Csv => Form::Csv,
        Format::Junit => Form::Junit,
    };
    Terminal::new(form, args.verbose).quiet(args.search.quiet).run(&Job {
        subject,
        task: Task::Sweep(Variation { vary: args.vary.clone(), windows: args.windows, speed: args.speed }),
        search: args.search.settings(&LongRunOptions::default()),
        outputs: args.files.outputs(),
    })
}
