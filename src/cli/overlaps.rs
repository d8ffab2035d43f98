//! `railcheck overlaps`

use super::model_options::ModelOptions;
use super::punctual::Results;
use super::report_options::{Format, ReportOptions};
use super::search_options::{LongRunOptions, Machine, SearchOptions};
use super::{output, resume};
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
    args.search.withdraw_certificates();
    let load = |options: &ModelOptions| Ok((options.load(&[])?, ()));
    let (model, ()) = resume::load_for(args.long_run.resume.as_deref(), &args.model.judging(None, None), load)?;
    args.report.files.check_paths()?;
    let machine = Machine::new(&args.search, &args.long_run)?;
    let assessment = machine.assess(&model, true)?;
    let survey = Survey::of(&model, &assessment);
    if machine.is_speaker() {
        let report = || match args.report.format {
            Format::Text => args.report.text(|page| page.survey(&model, &assessment, &survey)),
            Format::Json => output::json(&json::survey(&model, &assessment, &survey)),
            Format::Junit => junit::survey(&model, &assessment, &survey),
        };
        let save_files = || {
            let files = &args.report.files;
            files.save_page(|| html::check(&model, &assessment, Some(&survey)))?;
            files.save_traces(narrate::traces(&model, &assessment, Some(&survey)).iter().map(|named| (&model, named)))
        };
        let results = Results { assessments: &[&assessment], verdict: survey.verdict, clock: machine.clock() };
        results.write(report, save_files, |_| None)?;
    }
    Ok(machine.conclude(survey.verdict))
}
