//! A decoded file, where it came from, and places in it.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Error, Result, bundled, suggestion, text};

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

    /// Finds a file that this one names.
    pub fn resolve(&self, name: &Path) -> Result<Self> {
        let written = name.to_string_lossy();
        let on_disk = match self {
            Self::Disk(path) => path.parent().unwrap_or(Path::new("")).join(name),
            Self::Memory(_) => name.to_owned(),
            Self::Bundled(path) => {
                let found = bundled::named_by(path, &written);
                return found.map(Self::Bundled).ok_or_else(|| Error::new(format!("no bundled file `{written}`")));
            }
        };
        if on_disk.exists() && !on_disk.is_dir() {
            return Ok(Self::Disk(on_disk));
        }
        bundled::find(&written).map(Self::Bundled).ok_or_else(|| {
            let cause = if on_disk.is_dir() { "it is a folder" } else { "no such file" };
            let names = [bundled::model_names(), bundled::layout_names()].concat();
            let hint = name.extension().is_none().then(|| suggestion(&written, names)).flatten();
            Error::new(format!("cannot read `{}`: {cause}", on_disk.display())).hint(hint)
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
        let text = match self {
            Self::Disk(path) => text::read(path)?,
            Self::Bundled(path) => text::decode(bundled::contents(path), path)?,
            Self::Memory(name) => return Err(Error::new(format!("`{name}` is no file"))),
        };
        Ok(Source::new(self.clone(), text))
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

#[derive(Debug)]
pub struct Source {
    pub origin: Origin,
    pub text: String,
}

impl Source {
    pub fn new(origin: Origin, text: String) -> Arc<Self> {
        Arc::new(Self { origin, text })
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

    pub fn column(&self) -> usize {
        self.split_line().0.chars().count() + 1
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
