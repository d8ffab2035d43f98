//! Running scenarios, each with the release that it belongs to.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::reading::Reading;
use super::subject::release_of_scenario;
use super::{Host, Silent, Subject, files, release};
use crate::input::{Error, Origin, Release, Result, Shelf, Source};
use crate::model::Model;
use crate::report::Replayed;
use crate::report::subject::notices;
use crate::run::replay::{Replay, Script};
use crate::run::scenario;

pub fn all(subject: &Subject, scenarios: &[PathBuf], update: bool, host: &dyn Host) -> Result<Vec<Replayed>> {
    if scenarios.is_empty() {
        return Err(Error::new("no scenario was given"));
    }
    let shelf = Shelf::default();
    scenarios.iter().map(|path| one(subject, &shelf, path, update, host)).collect()
}

fn one(subject: &Subject, shelf: &Shelf, path: &Path, update: bool, host: &dyn Host) -> Result<Replayed> {
    let load = |shelf: Shelf, host: &dyn Host| {
        let reading = Reading::new(subject, shelf, host);
        reading.load_with_scenario(&reading.read(path)?)
    };
    let (model, script) = release::resolve(shelf, release_of_scenario(shelf, path), host, |shelf| load(shelf, host))?;
    let (replay, source) = (script.run(&model), model.scenario.clone().expect("a scenario set the model up"));
    if host.refuses_idle_scenarios() {
        refuse_if_idle(&model, &script, &replay, &source)?;
    }
    notices(&model).iter().filter(|notice| !notice.is_urgent).for_each(|notice| host.note(&notice.text));
    for name in script.beyond_one_run(&model) {
        host.note(&format!("one run cannot judge `{name}`; use `check --from {}`", path.display()));
    }
    if update && replay.ran_to_end && write_rows(&model, &script, &replay, &source, host)? {
        return one(subject, shelf, path, false, host);
    }
    let passes = |release: &Release| {
        load(shelf.of(*release), &Silent).is_ok_and(|(model, script)| script.run(&model).failures.is_empty())
    };
    let earlier = Release::all().iter().copied().skip_while(|release| *release != model.edition.release).skip(1);
    let passes_on = earlier.filter(|_| !replay.failures.is_empty() && shelf.release_mattered()).find(passes);
    Ok(Replayed { name: path.display().to_string(), model, replay, passes_on })
}

fn refuse_if_idle(model: &Model, script: &Script, replay: &Replay, source: &Source) -> Result<()> {
    let is_idle = replay.trace.steps() + replay.expectations == 0;
    // A trace that `check` has saved has no step if an initial state is already the witness, or cannot recover.
    let is_witness =
        source.text.lines().next().is_some_and(|title| title.starts_with("// ") && title.ends_with(" is reached"));
    if is_idle && !is_witness && script.beyond_one_run(model).is_empty() && replay.failures.is_empty() {
        return Err(Error::new(format!("`{}` has no event and no expectation, so it checks nothing", source.origin)));
    }
    Ok(())
}

/// Writes the actual rows into the scenario's file, and tells whether that changed it.
fn write_rows(model: &Model, script: &Script, replay: &Replay, source: &Arc<Source>, host: &dyn Host) -> Result<bool> {
    let Origin::Disk(file) = &source.origin else {
        return Err(Error::new(format!("`{}` is built in and cannot be updated", source.origin))
            .hint("`railcheck init` makes a copy".to_owned()));
    };
    let text = scenario::with_actual_rows(model, &source.text, script, replay);
    if text != source.text {
        files::update_file(file, &text)?;
        host.note(&format!("updated {}", file.display()));
    }
    Ok(text != source.text)
}
