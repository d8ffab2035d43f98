//! Standard output, standard error and result files.

use std::collections::BTreeSet;
use std::fs;
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::path::Path;
use std::sync::Mutex;

use tempfile::NamedTempFile;

use crate::input::text::printable;
use crate::input::{Error, Remarks, Result, disk};
use crate::report::terminal::Page;

/// Writes to standard output. False if nobody reads it any more, which is no error.
pub fn print(text: &str) -> Result<bool> {
    let mut stdout = io::stdout().lock();
    match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
        Ok(()) => Ok(true),
        Err(cause) if cause.kind() == ErrorKind::BrokenPipe => Ok(false),
        Err(cause) => Err(Error::new(format!("cannot write to standard output: {cause}"))),
    }
}

/// Writes a line to standard error, if that can be done.
pub fn tell(line: &str) {
    let _ = writeln!(io::stderr(), "{line}");
}

/// Writes a remark to standard error. It may quote users' text.
pub fn note(text: &str) {
    tell(&format!("note: {}", printable(text)));
}

/// Files are read again and again in a sweep, and what there is to say about them is said once.
fn tell_once(line: String) {
    static TOLD: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
    if TOLD.lock().is_ok_and(|mut told| told.insert(line.clone())) {
        tell(&printable(&line));
    }
}

pub fn note_once(text: &str) {
    tell_once(format!("note: {text}"));
}

/// Writes what was found in reading a file to standard error.
pub fn remarks(remarks: &Remarks) {
    remarks.notes.iter().for_each(|note| note_once(note));
    remarks.warnings.iter().for_each(|warning| tell_once(format!("warning: {warning}")));
}

/// Writes a command's product to a file, or else to standard output.
pub fn deliver(file: Option<&Path>, text: &str) -> Result<()> {
    file.map_or_else(|| print(text).map(drop), |path| write_file(path, text))
}

/// `COLUMNS` if that is set, and otherwise the width of the terminal that standard output goes to.
fn terminal_width() -> Option<usize> {
    let given = std::env::var("COLUMNS").ok().and_then(|text| text.parse().ok()).filter(|columns| *columns > 0);
    given.or_else(|| console::Term::stdout().size_checked().map(|(_, columns)| columns.into()))
}

/// Text in colour if it goes to a terminal and `NO_COLOR` is not set.
pub fn page(fill: impl FnOnce(&mut Page)) -> String {
    let is_refused = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty())
        || std::env::var_os("TERM").is_some_and(|term| term == "dumb");
    let mut page = Page::new(io::stdout().is_terminal() && !is_refused).within(terminal_width());
    fill(&mut page);
    page.finish()
}

pub fn json(value: &serde_json::Value) -> String {
    format!("{value:#}\n")
}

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
