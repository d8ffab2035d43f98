//! `railcheck replay`

use std::path::{Path, PathBuf};

use super::model_options::{ModelOptions, read};
use super::output;
use super::report_options::{Format, ReportOptions};
use crate::input::{Error, Origin, Result, Source};
use crate::report::{NamedTrace, Replayed, html, json, junit, subject};
use crate::run::scenario;
use crate::verdict::Verdict;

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

pub fn run(args: &Args) -> Result<Verdict> {
    let (property_files, scenarios): (Vec<PathBuf>, Vec<PathBuf>) =
        args.files.iter().cloned().partition(|path| path.extension().is_some_and(|extension| extension == "rail"));
    if scenarios.is_empty() {
        return Err(Error::new("no scenario was given"));
    }
    args.report.files.check_paths()?;
    let replays =
        scenarios.iter().map(|path| replay(args, &property_files, path)).collect::<Result<Vec<Replayed>>>()?;
    subject::copy_warning(&replays[0].model).iter().for_each(|warning| output::note(warning));
    output::print(&match args.report.format {
        Format::Text => args.report.text(|page| replays.iter().for_each(|replayed| page.replay(replayed))),
        Format::Json => output::json(&json::replays(&replays)),
        Format::Junit => junit::replays(&replays),
    })?;
    args.report.files.save_page(|| html::replays(&replays))?;
    let stem = |path: &PathBuf| path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    let named = replays
        .iter()
        .zip(&scenarios)
        .map(|(replayed, path)| NamedTrace::of_run(stem(path), replayed.name.clone(), &replayed.replay.trace));
    args.report.files.save_traces(replays.iter().map(|replayed| &replayed.model).zip(&named.collect::<Vec<_>>()))?;
    Ok(if replays.iter().all(|replayed| replayed.replay.failures.is_empty()) {
        Verdict::Holds
    } else {
        Verdict::Violated
    })
}

fn replay(args: &Args, property_files: &[PathBuf], path: &Path) -> Result<Replayed> {
    let run = |source| {
        let (model, script) = args.model.load_with_scenario(property_files, source)?;
        Ok((Replayed { name: path.display().to_string(), replay: script.run(&model), model }, script))
    };
    let source = read(path)?;
    let (replayed, script) = run(&source)?;
    let is_idle = replayed.replay.trace.steps() + replayed.replay.expectations == 0;
    // A trace that `check` has saved has no step if an initial state is already the witness, or cannot recover.
    let is_witness =
        source.text.lines().next().is_some_and(|title| title.starts_with("// ") && title.ends_with(" is reached"));
    let is_saved = is_witness || !script.beyond_one_run(&replayed.model).is_empty();
    if is_idle && !is_saved && replayed.replay.failures.is_empty() {
        return Err(Error::new(format!("`{}` has no event and no expectation, so it checks nothing", path.display())));
    }
    for name in script.beyond_one_run(&replayed.model) {
        output::note(&format!("one run cannot judge `{name}`; use `check --from {}`", path.display()));
    }
    if !args.update || !replayed.replay.ran_to_end {
        return Ok(replayed);
    }
    let Origin::Disk(file) = &source.origin else {
        return Err(Error::new(format!("`{}` is built in and cannot be updated", source.origin))
            .hint("`railcheck init` makes a copy".to_owned()));
    };
    let text = scenario::with_actual_rows(&replayed.model, &source.text, &script, &replayed.replay);
    if text != source.text {
        output::update_file(file, &text)?;
        output::tell(&format!("updated {}", file.display()));
    }
    Ok(run(&Source::new(source.origin.clone(), text))?.0)
}
