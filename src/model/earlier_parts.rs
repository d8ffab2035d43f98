//! A model that is put together from bundled parts and files of its own, such as its own HL3 environment.
//!
//! Today's parts may need names that only their present neighbours declare. The model then keeps working with the parts
//! of the release that it was written for.

use std::sync::Arc;

use super::{Model, Overrides, check};
use crate::input::{Origin, Source, bundled};
use crate::syntax::{self, Program};

/// The model with the parts of the latest release that it fits. `program` is what `files` give with today's.
pub fn load(files: &[Arc<Source>], program: &Program, overrides: &Overrides) -> Option<Model> {
    let bundled_models = program.sources.iter().filter_map(|source| match &source.origin {
        Origin::Bundled(path) => path.strip_prefix("models/"),
        _ => None,
    });
    let (parts, whole): (Vec<&str>, Vec<&str>) = bundled_models.partition(|path| path.contains('/'));
    if parts.is_empty() || !whole.is_empty() {
        return None;
    }
    bundled::releases().into_iter().find_map(|release| {
        let mut files = files.to_vec();
        Arc::make_mut(files.first_mut()?).imports_from = Some(release.to_owned());
        let mut model = check::program(&syntax::load(&files).ok()?, overrides).ok()?;
        model.warnings.push(format!(
            "the model does not fit today's bundled parts, so those of release {release} were used, without later \
             corrections; compare your files with those that `railcheck init` writes"
        ));
        Some(model)
    })
}
