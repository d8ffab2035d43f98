//! The models, tables, scenarios and properties that are built into the binary, for every release.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::LazyLock;

use include_dir::{Dir, include_dir};

use super::{Origin, Release, Source};

static MODELS: Dir<'static> = include_dir!("$CARGO_MANIFEST_DIR/models");
static PROPERTIES: Dir<'static> = include_dir!("$CARGO_MANIFEST_DIR/properties");
static RELEASES: Dir<'static> = include_dir!("$CARGO_MANIFEST_DIR/releases");

/// The files in this folder are found by their bare names, with or without the extension.
const DATA_FOLDER: &str = "models/layouts/";

pub struct File {
    pub release: Release,
    /// From the root of its release, such as `models/hl3.rail`.
    pub path: String,
    pub contents: &'static [u8],
}

static FILES: LazyLock<Vec<File>> = LazyLock::new(|| {
    let newest = [("models/", &MODELS), ("properties/", &PROPERTIES)].map(|(root, dir)| (Release::NEWEST, root, dir));
    let earlier = earlier_releases().zip(RELEASES.dirs()).map(|(release, dir)| (release, "", dir));
    let mut found = Vec::new();
    for (release, root, top) in newest.into_iter().chain(earlier) {
        let mut pending = vec![top];
        while let Some(folder) = pending.pop() {
            pending.extend(folder.dirs());
            found.extend(folder.files().map(|file| {
                let within = file.path().strip_prefix(top.path()).unwrap_or(file.path());
                let path = format!("{root}{}", within.to_string_lossy().replace('\\', "/"));
                File { release, path, contents: file.contents() }
            }));
        }
    }
    found.sort_by(|one, other| one.path.cmp(&other.path));
    found
});

pub(super) fn earlier_releases() -> impl Iterator<Item = Release> {
    RELEASES.dirs().map(|folder| Release(folder.path().to_str().unwrap_or_default()))
}

impl Release {
    /// In the order of their paths.
    pub fn files(self) -> impl Iterator<Item = &'static File> {
        FILES.iter().filter(move |file| file.release == self)
    }

    pub fn file(self, path: &str) -> Option<&'static File> {
        self.files().find(|file| file.path == path)
    }

    /// The file that a name such as `hl3`, `extended.csv` or `properties/hl3.rail` stands for.
    pub(super) fn find(self, name: &str) -> Option<&'static File> {
        let paths = [name.to_owned(), format!("models/{name}.rail"), format!("properties/{name}.rail")];
        let is_meant = |file: &&File| file.path.strip_prefix(DATA_FOLDER) == Some(name) || file.stem() == Some(name);
        paths.iter().find_map(|path| self.file(path)).or_else(|| self.files().find(is_meant))
    }

    /// The names of the whole models, in order.
    pub fn model_names(self) -> Vec<&'static str> {
        let mut names: Vec<&str> = self.files().filter(|file| file.is_model()).filter_map(File::stem).collect();
        names.sort_unstable();
        names
    }

    /// The names that a user can give without a path or an extension.
    pub(super) fn short_names(self) -> Vec<&'static str> {
        let data = self.files().filter(|file| file.path.starts_with(DATA_FOLDER)).filter_map(File::stem);
        self.model_names().into_iter().chain(data).collect()
    }
}

impl File {
    /// Whether this is a whole model, rather than a part of one.
    pub fn is_model(&self) -> bool {
        self.path.strip_prefix("models/").is_some_and(|rest| !rest.contains('/') && rest.ends_with(".rail"))
    }

    /// The short name of a whole model or of a layout.
    fn stem(&self) -> Option<&str> {
        let name = self.path.rsplit('/').next().filter(|_| self.is_model() || self.path.starts_with(DATA_FOLDER))?;
        Some(name.rsplit_once('.')?.0)
    }

    /// The shortest name that finds this file in its release.
    pub fn short_name(&self) -> &str {
        self.stem().unwrap_or(&self.path)
    }

    /// The file that this one means by `name`. It always belongs to the same release.
    pub(super) fn neighbour(&self, name: &str) -> Option<&'static Self> {
        let mut parts: Vec<&str> = self.path.split('/').collect();
        parts.pop();
        for part in name.split('/') {
            match part {
                "." => {}
                ".." => drop(parts.pop()?),
                name => parts.push(name),
            }
        }
        self.release.file(&parts.join("/")).or_else(|| self.release.find(name))
    }

    /// The last line of a copy, which ties it to its release. At the end, it moves no line of the original.
    fn stamp(&self) -> String {
        let has_grammar = self.path.ends_with(".rail") || self.path.ends_with(".scenario");
        if has_grammar { format!("\nrelease \"{}\"\n", self.release) } else { String::new() }
    }

    /// What `init` writes.
    pub fn copy(&self) -> Vec<u8> {
        [self.contents, self.stamp().as_bytes()].concat()
    }
}

/// The bundled files, of any release, that a source is or is an unedited copy of.
pub fn originals(source: &Source) -> impl Iterator<Item = &'static File> {
    FILES.iter().filter(|file| match &source.origin {
        Origin::Bundled(own) => own == file,
        _ => (source.text.as_bytes().strip_prefix(file.contents))
            .is_some_and(|rest| !file.contents.is_empty() && (rest.is_empty() || rest == file.stamp().as_bytes())),
    })
}

impl fmt::Display for File {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.release.if_earlier() {
            Some(release) => write!(f, "releases/{release}/{}", self.path),
            None => f.write_str(&self.path),
        }
    }
}

impl fmt::Debug for File {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl PartialEq for File {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl Eq for File {}

impl Hash for File {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.release, &self.path).hash(state);
    }
}

#[cfg(test)]
mod tests {
    use super::Release;

    #[test]
    fn a_released_file_names_only_files_of_its_release() {
        let from = Release::V0_1.file("models/hl3.rail").unwrap();
        let named = |name| from.neighbour(name).map(ToString::to_string);
        assert_eq!(named("../properties/hl3.rail").unwrap(), "releases/0.1.0/properties/hl3.rail");
        assert_eq!(named("munich").unwrap(), "releases/0.1.0/models/layouts/munich.csv");
        assert_eq!(named("../../../models/hl3.rail"), None);
        assert_eq!(named("ashby"), None);
    }

    /// `hl3@0.2` must always mean the same.
    #[test]
    fn the_files_of_a_release_never_change() {
        let checksum = |release: &Release| {
            let mut checksum = crc32fast::Hasher::new();
            for file in release.files() {
                checksum.update(file.path.as_bytes());
                checksum.update(file.contents);
            }
            (release.0, checksum.finalize())
        };
        assert_eq!(
            Vec::from_iter(Release::all()[1..].iter().map(checksum)),
            [("0.2.0", 0xbf14_7d77), ("0.1.0", 0x0b32_850d)]
        );
    }
}
