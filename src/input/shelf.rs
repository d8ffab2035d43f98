//! Where names are looked up: the disk first, then the bundled files of one release.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use super::bundled::File;
use super::{Error, Fingerprint, Origin, Release, Result, Source, archive, disk, spreadsheet, suggestion, text};

const MAX_XML_BYTES: u64 = 256 << 20;

/// Every file of a piece of work is read through one shelf, so releases are never mixed.
#[derive(Clone, Debug, Default)]
pub struct Shelf {
    release: Release,
    shared: Arc<Shared>,
}

#[derive(Debug, Default)]
struct Shared {
    release_mattered: AtomicBool,
    /// A pipe can be read only once, but a model may be loaded many times.
    pipes: Mutex<HashMap<PathBuf, Vec<u8>>>,
}

impl Shelf {
    pub fn release(&self) -> Release {
        self.release
    }

    /// The same disk, with the bundled files of another release.
    pub fn of(&self, release: Release) -> Self {
        Self { release, shared: Arc::clone(&self.shared) }
    }

    /// Whether another release could have answered any lookup differently.
    pub fn release_mattered(&self) -> bool {
        self.shared.release_mattered.load(Ordering::Relaxed)
    }

    /// Takes note of a file or name that asks for a release. The error names it, if it is not this one.
    pub fn require(&self, release: Release, who: &str) -> Result<()> {
        if release == self.release {
            return Ok(());
        }
        let message = format!("{who} asks for release {release}, but something else asks for {}", self.release);
        Err(Error::new(message).hint("releases are never mixed, so name only one".to_owned()).asking_for(release))
    }

    /// A file that the user named.
    pub fn read(&self, name: &Path) -> Result<Arc<Source>> {
        self.read_choosing(&Origin::Memory(String::new()), name, |_| true)
    }

    /// A file that another one names.
    pub fn read_beside(&self, from: &Origin, name: &str) -> Result<Arc<Source>> {
        self.read_choosing(from, Path::new(name), |_| true)
    }

    /// `is_wanted` picks the sheet of a workbook whose path names none.
    pub fn read_choosing(
        &self,
        from: &Origin,
        name: &Path,
        is_wanted: fn(&Arc<Source>) -> bool,
    ) -> Result<Arc<Source>> {
        match self.locate(from, name)? {
            Origin::Disk(path) => self.read_from_disk(path, is_wanted),
            Origin::Bundled(file) => {
                let mut source = file.source()?;
                let written = name.to_string_lossy();
                let is_path = written.contains(['/', '\\', '.']) && pin_in(&written).is_none();
                if let Some(read) = &mut Arc::make_mut(&mut source).read_from {
                    read.stands_in_for =
                        (is_path && !matches!(from, Origin::Bundled(_))).then(|| folder_of(from).join(name));
                }
                Ok(source)
            }
            Origin::Memory(name) => Err(Error::new(format!("`{name}` is no file"))),
        }
    }

    /// Finds a file that `from` names. Backslashes count as slashes, unless a file has that very name.
    pub fn locate(&self, from: &Origin, name: &Path) -> Result<Origin> {
        let slashed = disk::with_slashes(name);
        let written = slashed.to_string_lossy();
        if let Origin::Bundled(file) = from {
            let found = file.neighbour(&written).map(Origin::Bundled);
            return found.ok_or_else(|| Error::new(format!("no bundled file `{written}`")));
        }
        let spellings = [folder_of(from).join(name), folder_of(from).join(&slashed)];
        let is_there = |file: PathBuf| file.exists() && !file.is_dir();
        if let Some(path) = spellings.iter().find(|path| is_there(spreadsheet::split_sheet(path).0)) {
            return Ok(Origin::Disk(path.clone()));
        }
        self.bundled(&written)?.map(Origin::Bundled).ok_or_else(|| {
            let cause = if spellings[1].is_dir() { "it is a folder" } else { "no such file" };
            let hint = name.extension().is_none().then(|| suggestion(&written, self.release.short_names())).flatten();
            Error::new(format!("cannot read `{}`: {cause}", spellings[1].display())).hint(hint)
        })
    }

    fn bundled(&self, written: &str) -> Result<Option<&'static File>> {
        let (name, pin) = pin_in(written).map_or((written, None), |(name, pin)| (name, Some(pin)));
        let find = |release: &Release| release.find(name).or_else(|| release.find(&name.to_lowercase()));
        if Release::all().iter().all(|release| find(release).is_none()) {
            return Ok(None);
        }
        self.shared.release_mattered.store(true, Ordering::Relaxed);
        if let Some(pin) = pin {
            self.require(Release::named(pin)?, &format!("`{written}`"))?;
        }
        let missing = || Error::new(format!("release {} has no built-in `{name}`", self.release));
        find(&self.release).map(Some).ok_or_else(missing)
    }

    fn read_from_disk(&self, path: PathBuf, is_wanted: fn(&Arc<Source>) -> bool) -> Result<Arc<Source>> {
        let (file, sheet) = spreadsheet::split_sheet(&path);
        let bytes = self.bytes_of(&file)?;
        let is_archive = spreadsheet::is_workbook(&bytes);
        if let Some(xml) = (is_archive && sheet.is_none()).then(|| archive::packed_xml(&bytes, MAX_XML_BYTES)).flatten()
        {
            let xml = xml.map_err(|cause| Error::new(format!("cannot read `{}`: {cause}", file.display())))?;
            let mut source = Source::decode(Origin::Disk(path), &xml)?;
            Arc::make_mut(&mut source).read_from = Some(Fingerprint::of(Origin::Disk(file), &bytes));
            Ok(source)
        } else if is_archive {
            let mut source = spreadsheet::sheet(&bytes, &file, sheet.as_deref(), is_wanted)?;
            let sheet = spreadsheet::split_sheet(source.origin.to_string().as_ref()).1;
            Arc::make_mut(&mut source).taken_by.extend(sheet.map(|sheet| ("sheet", sheet)));
            Arc::make_mut(&mut source).read_from = Some(Fingerprint::of(Origin::Disk(file), &bytes));
            Ok(source)
        } else if spreadsheet::is_compound_file(&bytes) {
            Err(Error::new(format!("`{}` is an old .xls workbook, or one with a password", file.display()))
                .hint("save it as .xlsx, .ods or CSV, without a password".to_owned()))
        } else if let Some(sheet) = sheet {
            Err(Error::new(format!("`{}` is no workbook, so it has no sheet `{sheet}`", file.display())))
        } else {
            Source::decode(Origin::Disk(path), &bytes)
        }
    }

    fn bytes_of(&self, file: &Path) -> Result<Vec<u8>> {
        if file.is_file() {
            return disk::read(file, size_limit);
        }
        let mut pipes = self.shared.pipes.lock().unwrap_or_else(PoisonError::into_inner);
        if !pipes.contains_key(file) {
            pipes.insert(file.to_owned(), disk::read(file, size_limit)?);
        }
        Ok(pipes[file].clone())
    }
}

impl File {
    pub fn source(&'static self) -> Result<Arc<Source>> {
        Source::decode(Origin::Bundled(self), self.contents)
    }
}

fn folder_of(origin: &Origin) -> &Path {
    match origin {
        Origin::Disk(path) => path.parent().unwrap_or(Path::new("")),
        _ => Path::new(""),
    }
}

/// The name and the release in `hl3@0.2` or `releases/0.2.0/models/hl3.rail`.
fn pin_in(written: &str) -> Option<(&str, &str)> {
    let in_folder = written.strip_prefix("releases/").and_then(|rest| rest.split_once('/'));
    in_folder.map(|(release, name)| (name, release)).or_else(|| written.rsplit_once('@'))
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
