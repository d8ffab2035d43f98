//! The models, layouts, scenarios and properties that are built into the binary.

use include_dir::{Dir, include_dir};

static FOLDERS: [(&str, Dir<'static>); 2] = [
    ("models", include_dir!("$CARGO_MANIFEST_DIR/models")),
    ("properties", include_dir!("$CARGO_MANIFEST_DIR/properties")),
];

/// Every bundled file, by its path from the project's root, in order.
pub fn files() -> Vec<(String, &'static [u8])> {
    let mut found = Vec::new();
    for (root, folder) in &FOLDERS {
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

pub fn layout_names() -> Vec<String> {
    names("models/layouts/", ".csv")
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
    Some(FOLDERS.iter().find(|(name, _)| *name == root)?.1.get_file(rest)?.contents())
}

pub(super) fn contents(path: &str) -> &'static [u8] {
    get(path).unwrap_or_default()
}

/// The file that a short name such as `hl3`, `extended.csv` or `properties/hl3.rail` stands for.
pub(super) fn find(name: &str) -> Option<String> {
    let spellings = [
        name.to_owned(),
        format!("models/{name}.rail"),
        format!("properties/{name}.rail"),
        format!("models/layouts/{name}"),
        format!("models/layouts/{name}.csv"),
    ];
    spellings.into_iter().find(|path| get(path).is_some())
}

/// The file at `relative`, seen from the bundled file `from`.
pub(super) fn beside(from: &str, relative: &str) -> Option<String> {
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
