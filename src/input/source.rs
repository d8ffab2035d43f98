//! A decoded file, where it came from, and places in it.

use std::collections::HashSet;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Error, Result, bundled, disk, spreadsheet, suggestion, text};

const MAX_XML_BYTES: u64 = 256 << 20;

/// Where a text came from. Names inside it are looked up from there.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Origin {
    Disk(PathBuf),
    Bundled(String),
    /// Typed or generated text, with the name that errors give it.
    Memory(String),
}

impl Origin {
    /// Finds a file that the user named: on disk first, then among the bundled files.
    pub fn find(name: &Path) -> Result<Self> {
        Self::Memory(String::new()).resolve(name)
    }

    /// Finds a file that this one names. Backslashes count as slashes, unless a file has that very name.
    pub fn resolve(&self, name: &Path) -> Result<Self> {
        let slashed = disk::with_slashes(name);
        let written = slashed.to_string_lossy();
        let folder = match self {
            Self::Disk(path) => path.parent().unwrap_or(Path::new("")),
            Self::Memory(_) => Path::new(""),
            Self::Bundled(path) => {
                let found = bundled::named_by(path, &written);
                return found.map(Self::Bundled).ok_or_else(|| Error::new(format!("no bundled file `{written}`")));
            }
        };
        let spellings = [folder.join(name), folder.join(&slashed)];
        let is_there = |file: PathBuf| file.exists() && !file.is_dir();
        if let Some(path) = spellings.iter().find(|path| is_there(spreadsheet::split_sheet(path).0)) {
            return Ok(Self::Disk(path.clone()));
        }
        bundled::find(&written).or_else(|| bundled::find(&written.to_lowercase())).map(Self::Bundled).ok_or_else(|| {
            let cause = if spellings[1].is_dir() { "it is a folder" } else { "no such file" };
            let hint = name.extension().is_none().then(|| suggestion(&written, bundled::short_names())).flatten();
            Error::new(format!("cannot read `{}`: {cause}", spellings[1].display())).hint(hint)
        })
    }

    /// The same for every way of spelling one file's path.
    pub fn identity(&self) -> Self {
        match self {
            Self::Disk(path) => Self::Disk(path.canonicalize().unwrap_or_else(|_| path.clone())),
            other => other.clone(),
        }
    }

    pub fn read(&self) -> Result<Arc<Source>> {
        self.read_choosing(|_| true)
    }

    /// Like `read`. `is_wanted` picks the sheet of a workbook whose path names none.
    pub fn read_choosing(&self, is_wanted: fn(&Arc<Source>) -> bool) -> Result<Arc<Source>> {
        let path = match self {
            Self::Disk(path) => path,
            Self::Bundled(path) => return Source::decode(self.clone(), bundled::contents(path)),
            Self::Memory(name) => return Err(Error::new(format!("`{name}` is no file"))),
        };
        let (file, sheet) = spreadsheet::split_sheet(path);
        let bytes = disk::read(&file, size_limit)?;
        if spreadsheet::is_workbook(&bytes) {
            spreadsheet::sheet(&bytes, &file, sheet.as_deref(), is_wanted)
        } else if spreadsheet::is_compound_file(&bytes) {
            Err(Error::new(format!("`{}` is an old .xls workbook, or one with a password", file.display()))
                .hint("save it as .xlsx, .ods or CSV, without a password".to_owned()))
        } else if let Some(sheet) = sheet {
            Err(Error::new(format!("`{}` is no workbook, so it has no sheet `{sheet}`", file.display())))
        } else {
            Source::decode(self.clone(), &bytes)
        }
    }
}

/// The most bytes of a file that starts with these.
fn size_limit(start: &[u8]) -> u64 {
    // Byte order marks and the zeros of UTF-16 are not graphic.
    match start.iter().find(|byte| byte.is_ascii_graphic()) {
        _ if spreadsheet::is_workbook(start) => spreadsheet::MAX_BYTES,
        Some(b'<') => MAX_XML_BYTES,
        _ => text::MAX_FILE_BYTES,
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Disk(path) => write!(f, "{}", path.display()),
            Self::Bundled(name) | Self::Memory(name) => f.write_str(name),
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
}

#[derive(Clone, Debug)]
pub struct Source {
    pub origin: Origin,
    pub text: String,
    pub remarks: Remarks,
    /// For a model's first file: the earlier release whose bundled files its imports mean.
    pub imports_from: Option<String>,
    /// The cells that a workbook holds as numbers. Their point is a decimal point, even in `1.125`.
    pub stored_numbers: HashSet<String>,
    /// Whether railcheck made this text from a user's file, which it has then checked already.
    pub is_converted: bool,
}

impl Source {
    pub fn plain(origin: Origin, text: String) -> Self {
        Self {
            origin,
            text,
            remarks: Remarks::default(),
            imports_from: None,
            stored_numbers: HashSet::new(),
            is_converted: false,
        }
    }

    pub fn new(origin: Origin, text: String) -> Arc<Self> {
        Arc::new(Self::plain(origin, text))
    }

    pub fn decode(origin: Origin, bytes: &[u8]) -> Result<Arc<Self>> {
        let (text, note) = text::decode_with_note(bytes, &origin.to_string())?;
        let remarks = Remarks { notes: Vec::from_iter(note), ..Remarks::default() };
        Ok(Arc::new(Self { remarks, ..Self::plain(origin, text) }))
    }

    pub fn in_memory(name: &str, text: &str) -> Arc<Self> {
        Self::new(Origin::Memory(name.to_owned()), text.to_owned())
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
