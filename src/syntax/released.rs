//! The same bundled file in different releases.

use std::path::Path;

use crate::input::{Origin, bundled};

/// The earlier release that a file was bundled with.
pub fn release_of(origin: &Origin) -> Option<&str> {
    if let Origin::Bundled(path) = origin { bundled::release_of(path) } else { None }
}

/// A bundled file as that release had it. Any other file, or one that the release lacks, stays as it is.
pub fn as_released(origin: Origin, release: Option<&str>) -> Origin {
    let (Origin::Bundled(path), Some(release)) = (&origin, release) else { return origin };
    Origin::Bundled(format!("releases/{release}/.")).resolve(Path::new(path)).unwrap_or(origin)
}
