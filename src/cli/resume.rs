//! Finding the version of a bundled model that a checkpoint was made of.

use std::path::Path;

use super::model_options::ModelOptions;
use crate::input::{Result, bundled};
use crate::model::Model;
use crate::report::subject;
use crate::search::ModelMark;

/// What `load` gives for the bundled files that the checkpoint was made with, which may be those of an earlier release.
/// Without a checkpoint, or if no version fits it, today's files are used.
pub fn load_for<T>(
    checkpoint: Option<&Path>,
    options: &ModelOptions,
    load: impl Fn(&ModelOptions) -> Result<(Model, T)>,
) -> Result<(Model, T)> {
    let Some(mark) = checkpoint.and_then(ModelMark::of) else { return load(options) };
    let mut versions: Vec<Option<&str>> =
        std::iter::once(None).chain(bundled::releases().into_iter().map(Some)).collect();
    // A model's tables may have changed even where its own files have not, so the release that was used comes first.
    versions.sort_by_key(|release| *release != mark.release());
    let loaded = versions.into_iter().map(|release| load(&options.as_released(release)));
    loaded.flatten().find(|(model, _)| mark.fits(model)).map_or_else(|| load(options), Ok)
}

/// Says so if a resumed search was one of an earlier release's model.
pub fn release_warning(model: &Model) -> Option<String> {
    let release = subject::release(model)?;
    Some(format!("the checkpoint was made of the built-in model of release {release}, so that version was checked"))
}
