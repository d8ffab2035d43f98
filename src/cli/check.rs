//! `railcheck check`

use std::path::{Path, PathBuf};

use super::model_options::{ModelOptions, Start};
use super::punctual::{Results, without_long_traces};
use super::report_options::{Format, ReportOptions};
use super::rows::{self, Live, Rows};
use super::search_options::{LongRunOptions, Machine, SearchOptions};
use super::{output, resume};
use crate::input::{Origin, Result};
use crate::railway::network::station::Station;
use crate::report::{html, json, junit, narrate, sweep};
use crate::verdict::{Assessment, Verdict};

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

pub fn run(args: &Args) -> Result<Verdict> {
    args.search.withdraw_certificates();
    let is_railml = args.model.has_railml()?;
    let names_end = |from: &&Path| is_railml && Origin::find(from).is_err();
    let end = args.from.as_deref().filter(names_end).map(|end| end.display().to_string());
    let scenario = args.from.as_deref().filter(|_| end.is_none());
    let options = args.model.judging(end, args.to.clone());
    // A scenario or a checkpoint belongs to one line, so those need a single route.
    if scenario.is_none()
        && !args.long_run.has_checkpoint()
        && let Some(station) = options.station()?
    {
        return check_routes(args, &options, station);
    }
    let (mut model, lead_in) = resume::load_for(args.long_run.resume.as_deref(), &options, |options| {
        options.load_from(&args.property_files, scenario, Start::AfterCleanRun)
    })?;
    args.report.files.check_paths()?;
    let machine = Machine::new(&args.search, &args.long_run)?.counting_rules(args.report.files.wants_page());
    let assessment = match &lead_in {
        Some(lead_in) => lead_in.explore_from_end(&mut model, |model| machine.assess(model, false))?,
        None => machine.assess(&model, false)?,
    };
    if machine.is_speaker() {
        let report = |assessment: &Assessment| match args.report.format {
            Format::Text => args.report.text(|page| page.check(&model, assessment)),
            Format::Json => output::json(&json::check(&model, assessment)),
            Format::Junit => junit::check(&model, assessment),
        };
        let save_files = || {
            let files = &args.report.files;
            files.save_page(|| html::check(&model, &assessment, None))?;
            files.save_traces(narrate::traces(&model, &assessment, None).iter().map(|named| (&model, named)))
        };
        let results = Results { assessments: &[&assessment], verdict: assessment.verdict(), clock: machine.clock() };
        results.write(
            || report(&assessment),
            save_files,
            |limit| Some(report(&without_long_traces(&assessment, limit))),
        )?;
    }
    Ok(machine.conclude(assessment.verdict()))
}

fn check_routes(args: &Args, options: &ModelOptions, station: Station) -> Result<Verdict> {
    let is_single = station.routes.len() == 1;
    let (files, base) = (options.files(&args.property_files)?, options.overrides_without_line()?);
    let rows = Rows::new(files, &base, Some(station), Vec::new(), None)?;
    args.report.files.check_paths()?;
    let machine = Machine::new(&args.search, &args.long_run)?.counting_rules(args.report.files.wants_page());
    let is_table = args.report.format == Format::Text && !is_single;
    let sweep = rows.check(&machine, if is_table { Live::Table } else { Live::Progress })?;
    if machine.is_speaker() {
        let report = || match (args.report.format, &sweep.rows[..]) {
            // One route has room for its counterexamples.
            (Format::Text, [row]) if is_single => args.report.text(|page| {
                page.check(&row.model, &row.assessment);
                page.sweep_notes(&sweep);
            }),
            (Format::Text, _) => args.report.text(|page| page.after_rows(&sweep)),
            (Format::Json, _) => output::json(&sweep::to_json(&sweep)),
            (Format::Junit, _) => junit::sweep(&sweep),
        };
        rows::write(&sweep, &machine, report, &args.report.files)?;
    }
    Ok(machine.conclude(sweep.verdict()))
}
