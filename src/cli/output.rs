//! Standard output and standard error.

use std::collections::BTreeSet;
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::input::text::printable;
use crate::input::{Error, Result};
use crate::job::files::write_file;
use crate::report::terminal::Page;

static HAS_PRINTED: AtomicBool = AtomicBool::new(false);

pub fn has_printed() -> bool {
    HAS_PRINTED.load(Ordering::Relaxed)
}

/// Writes to standard output. False if nobody reads it any more, which is no error.
pub fn print(text: &str) -> Result<bool> {
    HAS_PRINTED.store(true, Ordering::Relaxed);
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
pub fn tell_once(line: String) {
    static TOLD: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
    if TOLD.lock().is_ok_and(|mut told| told.insert(line.clone())) {
        tell(&printable(&line));
    }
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
