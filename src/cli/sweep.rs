//! `railcheck sweep`

use std::path::{Path, PathBuf};

use super::model_options::{ModelOptions, load};
use super::output;
use super::report_options::ResultFiles;
use super::rows::{self, Live, Rows};
use super::search_options::{LongRunOptions, Machine, SearchOptions};
use crate::input::{Error, Result, table};
use crate::model::{Model, find_named, find_typed};
use crate::railway::network::LAYOUT_TABLE;
use crate::report::{junit, sweep as report};
use crate::verdict::Verdict;
use crate::verdict::sweep::{Axis, Change, combinations};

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

fn axes(args: &Args, options: &ModelOptions, model: &Model) -> Result<Vec<Axis>> {
    let mut axes: Vec<Axis> = Vec::new();
    for text in &args.vary {
        let (name, values) =
            text.split_once('=').ok_or_else(|| Error::new(format!("`--vary {text}` is not NAME=VALUES")))?;
        let known: Vec<&String> =
            model.params.iter().map(|param| &param.name).chain(model.data.iter().map(|table| &table.name)).collect();
        let index = find_typed("parameter or table", name.trim(), known.iter())?;
        let (name, param) = (known[index], model.params.get(index));
        if axes.iter().any(|axis| axis.name == *name) || (param.is_none() && args.windows.is_some()) {
            return Err(Error::new(format!("`{name}` is varied twice")));
        }
        let file =
            |path: &str| Ok((path.to_owned(), Change::Table(name.clone(), options.table(name, Path::new(path))?)));
        axes.push(match param {
            Some(param) if param.overridden => return Err(Error::new(format!("`{name}` is both set and varied"))),
            Some(_) => Axis::of_parameter(name, values)?,
            None => Axis { name: name.clone(), values: values.split(',').map(file).collect::<Result<_>>()? },
        });
    }
    if let Some(size) = args.windows {
        axes.push(Axis::of_windows(
            &model.data[find_named("table", LAYOUT_TABLE, model.data.iter().map(|table| &table.name))?],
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
    args.search.withdraw_certificates();
    let options = args.model.judging(args.from.clone(), args.to.clone());
    let files = options.files(&args.property_files)?;
    let varies_line = args
        .vary
        .iter()
        .any(|text| text.split_once('=').is_some_and(|(name, _)| name.trim().eq_ignore_ascii_case(LAYOUT_TABLE)));
    // Windows are cut from one line, so those need a single route.
    let station = if varies_line || args.windows.is_some() { None } else { options.station()? };
    let base =
        if varies_line || station.is_some() { options.overrides_without_line()? } else { options.overrides()? };
    // Any row's line will do to learn the model's parameters, and the model's own need not exist.
    let mut sample = base.clone();
    if let Some(station) = &station {
        sample = combinations(&[Axis::of_routes(station)?], &base)?.swap_remove(0).1;
    } else if varies_line && let Ok(with_line) = options.overrides() {
        sample = with_line;
    }
    let model = if args.windows.is_some() { load(&files, &sample)? } else { Model::load(&files, &sample)? };
    let mut rows = Rows::new(files, &base, station, axes(args, &options, &model)?, args.speed)?;
    notes(args).into_iter().for_each(|note| rows.note(note));
    args.files.check_paths()?;
    let long_run = LongRunOptions::default();
    let machine = Machine::new(&args.search, &long_run)?.counting_rules(args.files.wants_page());

    let live = if args.format == Format::Text { Live::Table } else { Live::Progress };
    let sweep = rows.check(&machine, live)?;
    if machine.is_speaker() {
        let text = || match args.format {
            Format::Text => output::page(|page| {
                page.verbose = args.verbose;
                page.after_rows(&sweep);
            }),
            Format::Json => output::json(&report::to_json(&sweep)),
            Format::Csv => table::write(&report::cells(&sweep, false)),
            Format::Junit => junit::sweep(&sweep),
        };
        // CSV has no place for what was left out.
        sweep.notes.iter().filter(|_| args.format == Format::Csv).for_each(|note| output::note(note));
        rows::write(&sweep, &machine, text, &args.files)?;
    }
    Ok(machine.conclude(sweep.verdict()))
}
