//! What is known to be wrong with the bundled models of earlier releases.

use std::sync::Arc;

use crate::input::{Release, Source, bundled};
use crate::model::Model;

/// What a verdict on this model must say besides.
pub fn erratum(model: &Model) -> Option<String> {
    // A copy may be of another release than the one in use.
    let release_of = |source: &Arc<Source>| {
        let releases = Vec::from_iter(
            bundled::originals(source).filter(|file| file.path.starts_with("models/hl3/")).map(|file| file.release),
        );
        let candidates = std::iter::once(&model.edition.release).chain(Release::all());
        candidates.copied().find(|release| releases.contains(release))
    };
    let release =
        model.sources.iter().filter_map(release_of).find(|release| [Release::V0_1, Release::V0_2].contains(release))?;
    Some(format!(
        "the HL3 models of release {release} depart from the standard's text, so this is no verdict on the standard"
    ))
}
