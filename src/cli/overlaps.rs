//! `railcheck overlaps`

use super::model_options::ModelOptions;
use super::output;
use super::report_options::{Format, ReportOptions};
use super::search_options::{LongRunOptions, Machine, SearchOptions};
use crate::input::Result;
use crate::report::{html, json, junit, narrate};
use crate::verdict::Verdict;
use crate::verdict::survey::Survey;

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

pub fn run(args: &Args) -> Result<Verdict> {
    let model = args.model.load(&[])?;
    args.report.files.check_paths()?;
    let machine = Machine::new(&args.search, &args.long_run)?;
    let assessment = machine.assess(&model, true)?;
    let survey = Survey::of(&model, &assessment);
    if machine.is_speaker() {
        output::print(&match args.report.format {
            Format::Text => args.report.text(|page| page.survey(&model, &assessment, &survey)),
            Format::Json => output::json(&json::survey(&model, &assessment, &survey)),
            Format::Junit => junit::survey(&model, &assessment, &survey),
        })?;
        args.report.files.save_page(|| html::check(&model, &assessment, Some(&survey)))?;
        args.report
            .files
            .save_traces(narrate::traces(&model, &assessment, Some(&survey)).iter().map(|named| (&model, named)))?;
    }
    Ok(machine.conclude(survey.verdict))
}
