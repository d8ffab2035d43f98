//! The one function that decides which release of the bundled files a piece of work uses.

use super::Host;
use crate::input::{Origin, Reason, Release, Result, Shelf, bundled};
use crate::model::Model;

/// What `load` gives with the first release that suits it:
///
/// 1. the one that a name such as `hl3@0.2` or a `release` line of the model asks for, and then no other;
/// 2. the one that the user's files were copied from, if they use no bundled model;
/// 3. `stored`, which a checkpoint or a scenario belongs to;
/// 4. the newest with which everything loads.
pub fn resolve<T>(
    shelf: &Shelf,
    stored: Option<Release>,
    host: &dyn Host,
    load: impl Fn(Shelf) -> Result<(Model, T)>,
) -> Result<(Model, T)> {
    let attempt = |release: Release, reason: Reason| -> Result<(Model, T)> {
        let (mut model, rest) = load(shelf.of(release))?;
        model.edition.reason = reason;
        Ok((model, rest))
    };
    let first = stored.unwrap_or_default();
    let loaded = match attempt(first, first.if_earlier().map_or(Reason::Newest, |_| Reason::Stored)) {
        Ok(loaded) => match copied_from(&loaded.0).filter(|release| *release != first) {
            Some(release) => attempt(release, Reason::Copied).unwrap_or(loaded),
            None => loaded,
        },
        Err(error) => match error.release_asked_for() {
            Some(named) => attempt(named, Reason::Named)?,
            None => {
                let reason = Reason::DidNotLoad(first, error.clone());
                let mut others = Release::all().iter().filter(|other| **other != first && shelf.release_mattered());
                others.find_map(|other| attempt(*other, reason.clone()).ok()).ok_or(error)?
            }
        },
    };
    host.announce(&loaded.0);
    Ok(loaded)
}

/// The release that most of the model's files are unedited copies from; of equals, the newest.
fn copied_from(model: &Model) -> Option<Release> {
    let is_bundled_model =
        |origin: &Origin| matches!(origin, Origin::Bundled(file) if file.path.starts_with("models/"));
    if model.sources.iter().any(|source| is_bundled_model(&source.origin)) {
        return None;
    }
    let own = model.sources.iter().filter(|source| !matches!(source.origin, Origin::Bundled(_)));
    let originals = Vec::from_iter(own.flat_map(|source| bundled::originals(source)).map(|file| file.release));
    let count = |release: &Release| originals.iter().filter(|of| *of == release).count();
    Release::all().iter().rev().copied().filter(|release| count(release) > 0).max_by_key(count)
}
