//! Standard output, standard error and result files.

use std::fs;
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::path::Path;

use crate::input::{Error, Result};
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
    tell(&format!("note: {}", crate::input::text::printable(text)));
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

/// Finds out now, and not after a long search, whether a file of this kind can be written. A slip of the hand must
/// not replace one of the user's inputs.
pub fn check_file(path: &Path, kind: &str) -> Result<()> {
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    if path.is_file() && extension != kind && ["rail", "csv", "railml", "scenario"].contains(&&*extension) {
        return Err(unwritable(path, format!("it would replace a .{extension} file")));
    }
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

/// Writes a file whole or not at all, so that a failure leaves what was there.
pub fn write_file(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    let replace = || {
        let Some(old) = fs::metadata(path).ok().filter(fs::Metadata::is_file) else {
            return fs::write(path, &contents);
        };
        let target = path.canonicalize()?;
        let mut file = tempfile::NamedTempFile::new_in(folder_of(&target))?;
        file.write_all(contents.as_ref())?;
        file.as_file().set_permissions(old.permissions())?;
        file.persist(target).map(drop).map_err(|failure| failure.error)
    };
    replace().map_err(|cause| unwritable(path, cause))
}
