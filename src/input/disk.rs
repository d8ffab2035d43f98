//! The one way by which users' files are opened. It remembers them, so that no output can replace one.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::{Error, Result};

/// How much of a file is read before its limit is chosen.
const SAMPLE_BYTES: u64 = 4096;

fn opened() -> MutexGuard<'static, BTreeSet<PathBuf>> {
    static OPENED: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());
    OPENED.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn open(path: &Path) -> io::Result<File> {
    let path = if path.exists() { path.to_owned() } else { with_slashes(path) };
    let file = File::open(&path)?;
    opened().extend(path.canonicalize().ok().filter(|real| real.is_file()));
    Ok(file)
}

/// Whether this process has read the file, by whatever path.
pub fn was_read(path: &Path) -> bool {
    path.canonicalize().is_ok_and(|real| opened().contains(&real))
}

/// A path as Windows users write it, with slashes for its backslashes.
pub fn with_slashes(path: &Path) -> PathBuf {
    // In a model's text, the `\n` of `"tables\north.csv"` has become a line end.
    path.to_str().map_or_else(|| path.to_owned(), |text| text.replace('\\', "/").replace('\n', "/n").into())
}

/// A whole file or pipe. `limit` gives the most bytes that it may have, from its first ones.
pub fn read(path: &Path, limit: impl FnOnce(&[u8]) -> u64) -> Result<Vec<u8>> {
    let unreadable = |cause| Error::new(format!("cannot read `{}`: {cause}", path.display()));
    let (mut file, mut bytes) = (open(path).map_err(unreadable)?, Vec::new());
    file.by_ref().take(SAMPLE_BYTES).read_to_end(&mut bytes).map_err(unreadable)?;
    let limit = limit(&bytes);
    file.take(limit).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() as u64 > limit {
        return Err(Error::new(format!("`{}` is larger than the limit of {} MiB", path.display(), limit >> 20)));
    }
    Ok(bytes)
}
