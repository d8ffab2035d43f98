//! `railcheck check`

use std::path::PathBuf;

use super::model_options::{ModelOptions, Start};
use super::punctual::{Results, without_long_traces};
use super::report_options::{Format, ReportOptions};
use super::search_options::{LongRunOptions, Machine, SearchOptions};
use super::{output, resume};
use crate::input::Result;
use crate::report::{html, json, junit, narrate};
use crate::verdict::{Assessment, Verdict};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  railcheck check hl3 -D TRAINS=3 --property collision_free
  railcheck check my.rail more-properties.rail --traces out --html report.html
  railcheck check hl3 --layout munich.csv --swarm --time-limit 10m")]
pub struct Args {
    #[command(flatten)]
    model: ModelOptions,
    /// Files with further properties
    #[arg(value_name = "PROPERTY_FILE")]
    property_files: Vec<PathBuf>,
    /// Explore from where this scenario ends
    #[arg(long, value_name = "SCENARIO", help_heading = "Model")]
    from: Option<PathBuf>,
    #[command(flatten)]
    search: SearchOptions,
    #[command(flatten)]
    long_run: LongRunOptions,
    #[command(flatten)]
    report: ReportOptions,
}

pub fn run(args: &Args) -> Result<Verdict> {
    let (mut model, lead_in) = resume::load_for(args.long_run.resume.as_deref(), &args.model, |options| {
        options.load_from(&args.property_files, args.from.as_deref(), Start::AfterCleanRun)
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
