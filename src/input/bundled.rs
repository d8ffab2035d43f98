//! The models, tables, scenarios and properties that are built into the binary, and those of earlier releases.

use include_dir::{Dir, include_dir};

static FOLDERS: [(&str, Dir<'static>); 2] = [
    ("models", include_dir!("$CARGO_MANIFEST_DIR/models")),
    ("properties", include_dir!("$CARGO_MANIFEST_DIR/properties")),
];

static RELEASES: (&str, Dir<'static>) = ("releases", include_dir!("$CARGO_MANIFEST_DIR/releases"));

/// The files in this folder are found by their bare names, with or without the extension.
const DATA_FOLDER: &str = "models/layouts/";

/// Every bundled file of this version, by its path from the project's root, in order.
pub fn files() -> Vec<(String, &'static [u8])> {
    files_in(&FOLDERS)
}

/// The models, properties and tables of earlier releases, by paths such as `releases/0.1.0/models/hl3.rail`, in order.
pub fn released_files() -> Vec<(String, &'static [u8])> {
    let mut found = files_in(std::slice::from_ref(&RELEASES));
    found.retain(|(path, _)| release_of(path).is_some());
    found
}

/// The earlier releases, the latest first.
pub fn releases() -> Vec<&'static str> {
    let mut names: Vec<&str> = RELEASES.1.dirs().filter_map(|folder| folder.path().to_str()).collect();
    names.sort_by_key(|name| std::cmp::Reverse(Vec::from_iter(name.split('.').map(|part| part.parse::<u32>().ok()))));
    names
}

/// The earlier release that a bundled file belongs to, such as `0.1.0`.
pub fn release_of(path: &str) -> Option<&str> {
    Some(path.strip_prefix("releases/")?.split_once('/')?.0)
}

fn files_in(folders: &'static [(&str, Dir<'static>)]) -> Vec<(String, &'static [u8])> {
    let mut found = Vec::new();
    for (root, folder) in folders {
        let mut pending = vec![folder];
        while let Some(folder) = pending.pop() {
            pending.extend(folder.dirs());
            for file in folder.files() {
                found.push((format!("{root}/{}", file.path().to_string_lossy().replace('\\', "/")), file.contents()));
            }
        }
    }
    found.sort();
    found
}

pub fn model_names() -> Vec<String> {
    names("models/", ".rail")
}

/// The names that a user can give without a path or an extension.
pub(super) fn short_names() -> Vec<String> {
    let data = data_files().into_iter().filter_map(|name| Some(name.rsplit_once('.')?.0.to_owned()));
    model_names().into_iter().chain(data).collect()
}

fn data_files() -> Vec<String> {
    names(DATA_FOLDER, "")
}

fn names(folder: &str, extension: &str) -> Vec<String> {
    let name = |path: &str| Some(path.strip_prefix(folder)?.strip_suffix(extension)?.to_owned());
    let mut names: Vec<String> = files().iter().filter_map(|(path, _)| name(path)).collect();
    names.retain(|name| !name.contains('/'));
    names.sort();
    names
}

fn get(path: &str) -> Option<&'static [u8]> {
    let (root, rest) = path.split_once('/')?;
    Some(FOLDERS.iter().chain([&RELEASES]).find(|(name, _)| *name == root)?.1.get_file(rest)?.contents())
}

pub(super) fn contents(path: &str) -> &'static [u8] {
    get(path).unwrap_or_default()
}

/// The file that a short name such as `hl3`, `extended.csv` or `properties/hl3.rail` stands for.
pub(super) fn find(name: &str) -> Option<String> {
    find_under("", name)
}

fn find_under(root: &str, name: &str) -> Option<String> {
    let models = [name.to_owned(), format!("models/{name}.rail"), format!("properties/{name}.rail")];
    let is_meant = |file: &String| file == name || file.rsplit_once('.').is_some_and(|(stem, _)| stem == name);
    let data = data_files().into_iter().filter(is_meant).map(|file| format!("{DATA_FOLDER}{file}"));
    models.into_iter().chain(data).map(|path| format!("{root}{path}")).find(|path| get(path).is_some())
}

/// The file that the bundled file `from` means by `name`. It always belongs to the same release.
pub(super) fn named_by(from: &str, name: &str) -> Option<String> {
    let root = release_of(from).map_or(String::new(), |version| format!("releases/{version}/"));
    beside(from, name).or_else(|| find_under(&root, name)).filter(|path| release_of(path) == release_of(from))
}

/// The file at `relative`, seen from the bundled file `from`.
fn beside(from: &str, relative: &str) -> Option<String> {
    let mut parts: Vec<&str> = from.split('/').collect();
    parts.pop();
    for part in relative.split('/') {
        match part {
            "." => {}
            ".." => drop(parts.pop()?),
            name => parts.push(name),
        }
    }
    Some(parts.join("/")).filter(|path| get(path).is_some())
}

#[cfg(test)]
mod tests {
    use super::{files, named_by, released_files};

    #[test]
    fn a_released_file_names_only_files_of_its_release() {
        let from = "releases/0.1.0/models/hl3.rail";
        assert_eq!(named_by(from, "../properties/hl3.rail").unwrap(), "releases/0.1.0/properties/hl3.rail");
        assert_eq!(named_by(from, "munich").unwrap(), "releases/0.1.0/models/layouts/munich.csv");
        assert_eq!(named_by(from, "../../../models/hl3.rail"), None);
        assert!(released_files().iter().any(|(path, _)| path == from));
        assert!(files().iter().all(|(path, _)| !path.starts_with("releases")));
    }

    /// Checkpoints and the trust in reductions rest on these files, so none may ever change.
    #[test]
    fn the_files_of_a_release_never_change() {
        let mut checksum = crc32fast::Hasher::new();
        for (path, contents) in released_files().iter().filter(|(path, _)| path.starts_with("releases/0.1.0/")) {
            checksum.update(path.as_bytes());
            checksum.update(contents);
        }
        assert_eq!(checksum.finalize(), 0x080b_d7d2);
    }
}
