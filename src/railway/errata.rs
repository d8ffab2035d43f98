//! What is known to be wrong with the bundled models of earlier releases.

use crate::input::{Release, bundled};
use crate::model::Model;

/// What a verdict on this model must say besides.
pub fn erratum(model: &Model) -> Option<String> {
    let release = model.edition.release;
    let mut originals = model.sources.iter().flat_map(|source| bundled::originals(source));
    let is_old_hl3 = [Release::V0_1, Release::V0_2].contains(&release)
        && originals.any(|file| file.release == release && file.path.starts_with("models/hl3/"));
    is_old_hl3.then(|| {
        format!(
            "the HL3 models of release {release} depart from the standard's text, so this is no verdict on the standard"
        )
    })
}
