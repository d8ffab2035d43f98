//! `railcheck sweep`

use std::path::{Path, PathBuf};

use super::model_options::{ModelOptions, read};
use super::output;
use super::punctual::Results;
use super::report_options::ResultFiles;
use super::search_options::{LongRunOptions, Machine, SearchOptions};
use crate::input::{Error, Result, table};
use crate::model::{Model, find_named};
use crate::report::{html, junit, sweep as report};
use crate::verdict::Verdict;
use crate::verdict::sweep::{Axis, Change, Sweep, SweepRow, bound_in_seconds, combinations};

#[derive(Clone, Copy, clap::ValueEnum)]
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
    #[command(flatten)]
    search: SearchOptions,
    #[arg(long, value_enum, default_value = "text", help_heading = "Results")]
    format: Format,
    #[command(flatten)]
    files: ResultFiles,
}

fn parse_speed(text: &str) -> std::result::Result<f64, String> {
    text.parse()
        .ok()
        .filter(|speed| (0.1..=10_000.0).contains(speed))
        .ok_or_else(|| "expected a speed in km/h, such as 120".to_owned())
}

fn axes(args: &Args, model: &Model) -> Result<Vec<Axis>> {
    let mut axes: Vec<Axis> = Vec::new();
    for text in &args.vary {
        let (name, values) =
            text.split_once('=').ok_or_else(|| Error::new(format!("`--vary {text}` is not NAME=VALUES")))?;
        let known = model.params.iter().map(|param| &param.name).chain(model.data.iter().map(|table| &table.name));
        let is_table = find_named("parameter or table", name, known)? >= model.params.len();
        if axes.iter().any(|axis| axis.name == name) || (is_table && args.windows.is_some()) {
            return Err(Error::new(format!("`{name}` is varied twice")));
        }
        let file = |path: &str| Ok((path.to_owned(), Change::Table(name.to_owned(), read(Path::new(path))?)));
        axes.push(if is_table {
            Axis { name: name.to_owned(), values: values.split(',').map(file).collect::<Result<_>>()? }
        } else {
            Axis::of_parameter(name, values)?
        });
    }
    if let Some(size) = args.windows {
        axes.push(Axis::of_windows(
            &model.data[find_named("table", "layout", model.data.iter().map(|table| &table.name))?],
            size,
        )?);
    }
    if args.speed.is_some() && !axes.iter().any(Axis::counts_borders) {
        return Err(Error::new("`--speed` needs a varied parameter whose name ends in _BORDERS"));
    }
    Ok(axes)
}

fn notes(args: &Args) -> Vec<String> {
    let windows = args.windows.map(|_| "Each window is checked as a line of its own. That is no proof of the whole line: what happens across more TTDs than one window is not seen.".to_owned());
    let speed = args.speed.map(|speed| format!("Seconds are the longest timer that keeps its bound at {speed} km/h, on the line's shortest run of sections; `any` means that the line has too few borders to exceed it."));
    windows.into_iter().chain(speed).collect()
}

pub fn run(args: &Args) -> Result<Verdict> {
    let (files, base) = (args.model.files(&args.property_files)?, args.model.overrides()?);
    let model = Model::load(&files, &base)?;
    let axes = axes(args, &model)?;
    if let Some(axis) =
        axes.iter().find(|axis| model.params.iter().any(|param| param.overridden && param.name == axis.name))
    {
        return Err(Error::new(format!("`{}` is both set and varied", axis.name)));
    }
    let timed: Vec<String> = axes
        .iter()
        .filter(|axis| args.speed.is_some() && axis.counts_borders())
        .map(|axis| axis.name.clone())
        .collect();
    let load = |overrides| {
        let model = Model::load(&files, overrides)?;
        let seconds = timed
            .iter()
            .map(|name| bound_in_seconds(&model, name, args.speed.unwrap_or(1.0)))
            .collect::<Result<Vec<_>>>()?;
        Ok::<_, Error>((model, seconds))
    };
    let combinations = combinations(&axes, &base)?;
    // A wrong value in the last row is found before the first is searched.
    combinations.iter().try_for_each(|(_, overrides)| load(overrides).map(drop))?;
    args.files.check_paths()?;
    let long_run = LongRunOptions::default();
    let machine = Machine::new(&args.search, &long_run)?.counting_rules(args.files.wants_page());

    let mut rows = Vec::new();
    for (labels, overrides) in combinations.iter().take_while(|_| !machine.is_interrupted()) {
        let (model, seconds) = load(overrides)?;
        rows.push(SweepRow { labels: labels.clone(), assessment: machine.assess(&model, false)?, model, seconds });
    }
    let (finished, axes) = (rows.len() == combinations.len(), axes.into_iter().map(|axis| axis.name).collect());
    let mut sweep = Sweep { axes, timed: timed.clone(), rows, finished, notes: notes(args) };
    sweep.notes.extend((!finished).then(|| "The sweep was interrupted; its remaining rows are missing.".to_owned()));
    if machine.is_speaker() {
        let text = || match args.format {
            Format::Text => output::page(|page| page.sweep(&sweep)),
            Format::Json => output::json(&report::to_json(&sweep)),
            Format::Csv => table::write(&report::cells(&sweep, false)),
            Format::Junit => junit::sweep(&sweep),
        };
        let save_files = || {
            args.files.save_page(|| html::sweep(&sweep))?;
            let traces: Vec<_> = sweep.rows.iter().map(|row| (&row.model, report::traces(&sweep, row))).collect();
            args.files.save_traces(traces.iter().flat_map(|(model, traces)| traces.iter().map(|named| (*model, named))))
        };
        let assessments = &Vec::from_iter(sweep.rows.iter().map(|row| &row.assessment));
        Results { assessments, verdict: sweep.verdict(), clock: machine.clock() }.write(text, save_files, |_| None)?;
    }
    Ok(machine.conclude(sweep.verdict()))
}
