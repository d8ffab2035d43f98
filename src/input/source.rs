//! A decoded file, where it came from, and places in it.

use std::collections::{HashMap, HashSet};
use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use sha2::{Digest, Sha256};

use super::{Result, bundled, text};

/// Where a text came from. Names inside it are looked up from there.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Origin {
    Disk(PathBuf),
    Bundled(&'static bundled::File),
    /// Typed or generated text, with the name that errors give it.
    Memory(String),
}

impl Origin {
    /// The same for every way of spelling one file's path.
    pub fn identity(&self) -> Self {
        match self {
            Self::Disk(path) => Self::Disk(path.canonicalize().unwrap_or_else(|_| path.clone())),
            other => other.clone(),
        }
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Disk(path) => write!(f, "{}", path.display()),
            Self::Bundled(file) => write!(f, "{file}"),
            Self::Memory(name) => f.write_str(name),
        }
    }
}

/// What the user should know about the way in which a file was read.
#[derive(Clone, Debug, Default)]
pub struct Remarks {
    /// What was guessed, rounded or left out.
    pub notes: Vec<String>,
    /// What is probably a mistake. Reports repeat these.
    pub warnings: Vec<String>,
    /// What a verdict takes for granted if it rests on this file.
    pub assumptions: Vec<String>,
    /// Of a table that was converted: the headings of the columns that were not read.
    pub unused_columns: Vec<String>,
    /// Of such a table: the columns that nobody wrote, and that no model therefore needs to read.
    pub derived_columns: Vec<String>,
}

/// What a workbook knows of a cell, beyond its text.
#[derive(Clone, Debug)]
pub enum CellNote {
    /// It has no value that a table could mean. With a sentence that names the cell and says why.
    Unusable(String),
    /// The unit that its format shows.
    Unit(&'static str),
}

/// A file as it was when it was read.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fingerprint {
    pub file: Origin,
    pub sha256: String,
    /// For a bundled file: the path that the user gave, where no file is.
    pub stands_in_for: Option<PathBuf>,
}

impl Fingerprint {
    pub fn of(file: Origin, bytes: &[u8]) -> Self {
        Self { file, sha256: sha256(bytes), stands_in_for: None }
    }
}

/// In hexadecimal, as `sha256sum` prints it.
fn sha256(bytes: &[u8]) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}

#[derive(Clone, Debug)]
pub struct Source {
    pub origin: Origin,
    pub text: String,
    pub remarks: Remarks,
    /// The file whose bytes this text was read or made from.
    pub read_from: Option<Fingerprint>,
    /// If the text was made from a file: the options that chose and cut it, with their values.
    pub taken_by: Vec<(&'static str, String)>,
    /// The cells that a workbook holds as numbers. Their point is a decimal point, even in `1.125`.
    pub stored_numbers: HashSet<String>,
    /// Of a workbook: by the offset of a cell's row in the text, and its column.
    pub cell_notes: HashMap<(usize, usize), CellNote>,
    /// Whether railcheck made this text from a user's file, which it has then checked already.
    pub is_converted: bool,
}

impl Source {
    pub fn plain(origin: Origin, text: String) -> Self {
        Self {
            origin,
            text,
            remarks: Remarks::default(),
            read_from: None,
            taken_by: Vec::new(),
            stored_numbers: HashSet::new(),
            cell_notes: HashMap::new(),
            is_converted: false,
        }
    }

    pub fn new(origin: Origin, text: String) -> Arc<Self> {
        Arc::new(Self::plain(origin, text))
    }

    pub fn decode(origin: Origin, bytes: &[u8]) -> Result<Arc<Self>> {
        let (text, note) = text::decode_with_note(bytes, &origin.to_string())?;
        let remarks = Remarks { notes: Vec::from_iter(note), ..Remarks::default() };
        let read_from = Some(Fingerprint::of(origin.clone(), bytes));
        Ok(Arc::new(Self { remarks, read_from, ..Self::plain(origin, text) }))
    }

    pub fn in_memory(name: &str, text: &str) -> Arc<Self> {
        Self::new(Origin::Memory(name.to_owned()), text.to_owned())
    }

    /// Text that a program gave in place of a file.
    pub fn given(name: &str, text: &str) -> Arc<Self> {
        let origin = Origin::Memory(name.to_owned());
        let read_from = Some(Fingerprint::of(origin.clone(), text.as_bytes()));
        Arc::new(Self { read_from, ..Self::plain(origin, text.to_owned()) })
    }

    pub fn span(self: &Arc<Self>, start: usize, end: usize) -> Span {
        Span { source: Arc::clone(self), start: start as u32, end: end as u32 }
    }
}

/// A range of bytes in a source.
#[derive(Clone)]
pub struct Span {
    pub source: Arc<Source>,
    start: u32,
    end: u32,
}

impl Span {
    pub fn to(&self, last: &Self) -> Self {
        Self { end: last.end.max(self.end), ..self.clone() }
    }

    pub fn range(&self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }

    pub fn text(&self) -> &str {
        &self.source.text[self.range()]
    }

    /// The text on one line, without comments.
    pub fn quoted(&self) -> String {
        let code = self.text().lines().map(|line| line.split(" //").next().unwrap_or(line));
        let words = code.filter(|line| !line.starts_with("//")).flat_map(str::split_whitespace);
        words.collect::<Vec<_>>().join(" ")
    }

    pub fn line(&self) -> usize {
        self.source.text[..self.start as usize].matches('\n').count() + 1
    }

    /// `file:line`
    pub fn place(&self) -> String {
        format!("{}:{}", text::printable(&self.source.origin.to_string()), self.line())
    }

    /// The span's first line, cut where the span starts.
    pub(super) fn split_line(&self) -> (&str, &str) {
        let (before, rest) = self.source.text.split_at(self.start as usize);
        (before.rsplit('\n').next().unwrap_or(""), rest.split('\n').next().unwrap_or(""))
    }
}

impl fmt::Debug for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.place())
    }
}
