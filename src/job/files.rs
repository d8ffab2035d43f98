//! Writing files: whole or not at all, and never over an input.

use std::fs;
use std::io::{self, Write};
use std::path::Path;

use tempfile::NamedTempFile;

use crate::input::{Error, Result, disk};

pub fn unwritable(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::new(format!("cannot write `{}`: {cause}", path.display()))
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// A slip of the hand must not replace a file that this run has read.
fn refuse_input(path: &Path) -> Result<()> {
    if disk::was_read(path) { Err(unwritable(path, "it is an input of this command")) } else { Ok(()) }
}

/// Finds out now, and not after a long search, whether a file can be written. Call it once the inputs are read.
pub fn check_file(path: &Path) -> Result<()> {
    refuse_input(path)?;
    let probe = if path.exists() {
        fs::OpenOptions::new().append(true).open(path)
    } else {
        tempfile::tempfile_in(folder_of(path))
    };
    probe.map(drop).map_err(|cause| unwritable(path, cause))
}

/// Makes a folder if need be, and finds out whether files can be written in it.
pub fn check_folder(path: &Path) -> Result<()> {
    fs::create_dir_all(path)
        .and_then(|()| tempfile::tempfile_in(path))
        .map(drop)
        .map_err(|cause| unwritable(path, cause))
}

/// Writes a file whole or not at all, so that a failure leaves what was there. It refuses to replace an input.
pub fn write_file(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    refuse_input(path)?;
    update_file(path, contents)
}

/// Like `write_file`, for an input that the user asked to have rewritten.
pub fn update_file(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    let replace = || {
        let old = fs::metadata(path).ok();
        // A pipe, a device or a link to nowhere can only be written in place.
        if path.symlink_metadata().is_ok() && !old.as_ref().is_some_and(fs::Metadata::is_file) {
            return fs::write(path, &contents);
        }
        let target = if old.is_some() { path.canonicalize()? } else { path.to_owned() };
        let draft = draft_of(&target, contents.as_ref())?;
        old.map_or(Ok(()), |old| draft.as_file().set_permissions(old.permissions()))?;
        draft.persist(target).map(drop).map_err(|failure| failure.error)
    };
    replace().map_err(|cause| unwritable(path, cause))
}

/// Writes a file that must not exist yet, whole or not at all.
pub fn create_file(path: &Path, contents: &[u8]) -> Result<()> {
    let create = || draft_of(path, contents)?.persist_noclobber(path).map(drop).map_err(|failure| failure.error);
    fs::create_dir_all(folder_of(path)).and_then(|()| create()).map_err(|cause| unwritable(path, cause))
}

/// A temporary file beside `path`, with the permissions that a new file gets. It is deleted unless it is persisted.
fn draft_of(path: &Path, contents: &[u8]) -> io::Result<NamedTempFile<fs::File>> {
    let mut draft = tempfile::Builder::new().make_in(folder_of(path), |name| fs::File::create_new(name))?;
    draft.as_file_mut().write_all(contents)?;
    Ok(draft)
}
