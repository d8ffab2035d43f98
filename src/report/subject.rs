//! What was checked: the model, its line, the parameters that were changed, and the assumptions in brief.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use super::{counted, grouped, listed};
use crate::input::{Origin, Source, bundled, text};
use crate::model::{DataTable, Kind, Model};

/// An assumption's text before its first colon is its heading if it has no more words than this.
const LONGEST_HEADING: usize = 6;

/// A file as the user would name it: `hl3 (built in)`, or its path.
pub fn file_name(origin: &Origin) -> String {
    match origin {
        Origin::Bundled(path) => format!("{} (built in)", short_name(path)),
        other => other.to_string(),
    }
}

fn short_name(path: &str) -> &str {
    let stem = Path::new(path).file_stem().and_then(|stem| stem.to_str());
    stem.filter(|stem| Origin::find(Path::new(stem)).is_ok_and(|found| found.to_string() == path)).unwrap_or(path)
}

pub fn name(model: &Model) -> String {
    file_name(&model.sources[0].origin)
}

fn files(model: &Model) -> impl Iterator<Item = &Arc<Source>> {
    model.sources.iter().chain(model.data.iter().map(|table| &table.source))
}

/// The earlier release whose built-in files the model is made of.
pub fn release(model: &Model) -> Option<&str> {
    model.sources.iter().find_map(|source| crate::syntax::release_of(&source.origin))
}

/// The copies in the current folder that differ from a built-in file which was used in their place.
pub fn unchecked_copies(model: &Model) -> Vec<String> {
    let differing_copy = |source: &Arc<Source>| {
        let Origin::Bundled(path) = &source.origin else { return None };
        let places = [Some(path.as_str()), path.strip_prefix("models/")].into_iter().flatten();
        let mut copies = places.filter(|place| Path::new(place).is_file());
        copies.find(|place| text::read(Path::new(place)).ok().as_ref() != Some(&source.text)).map(str::to_owned)
    };
    files(model).filter_map(differing_copy).collect()
}

pub fn copy_warning(model: &Model) -> Option<String> {
    let copies = unchecked_copies(model);
    let verb = if copies.len() == 1 { "differs" } else { "differ" };
    let root = model.sources[0].origin.to_string();
    let own = [Some(root.as_str()), root.strip_prefix("models/")]
        .into_iter()
        .flatten()
        .find(|path| Path::new(path).is_file());
    // A path that is bundled and on disk means the one on disk.
    let advice = own.filter(|_| matches!(model.sources[0].origin, Origin::Bundled(_)));
    let advice = advice.map(|path| format!("; for your copy, give `{path}` as the model")).unwrap_or_default();
    (!copies.is_empty())
        .then(|| format!("{} in this folder {verb} from the built-in text that was used{advice}", listed(&copies)))
}

/// The model's files on disk that are copies of bundled ones, and differ from them in this and every earlier release.
fn edited_files(model: &Model) -> Vec<String> {
    let (shipped, released) = (bundled::files(), bundled::released_files());
    let edited = |source: &Arc<Source>| {
        let Origin::Disk(path) = source.origin.identity() else { return None };
        let (name, _) = shipped.iter().find(|(name, _)| path.ends_with(name))?;
        let mut versions = shipped.iter().chain(&released).filter(|(other, _)| Path::new(other).ends_with(name));
        versions.all(|(_, bytes)| text::decode(bytes, name).is_ok_and(|text| text != source.text)).then(|| name.clone())
    };
    files(model).filter_map(edited).collect()
}

/// A grouped table is a line: `3 TTDs, 8 VSS, 4,000 m`. Its columns of names are counted, and one of metres is added up.
fn size(table: &DataTable) -> String {
    if table.grouped.is_none() {
        return counted(table.rows.len(), "row");
    }
    let parts = table.columns.iter().enumerate().filter_map(|(index, (name, ty))| {
        let values = table.rows.iter().map(|(row, _)| row[index]);
        if ty.kind == Kind::Int && name.ends_with("_m") {
            return Some(format!("{} m", grouped(values.map(i64::unsigned_abs).fold(0, u64::saturating_add))));
        }
        let count = matches!(ty.kind, Kind::Enum(_)).then(|| values.collect::<BTreeSet<_>>().len())?;
        let noun = if name.chars().count() <= 3 { name.to_uppercase() } else { name.clone() };
        Some(if name.ends_with('s') { format!("{count} {noun}") } else { counted(count, &noun) })
    });
    parts.collect::<Vec<_>>().join(", ")
}

/// A line for each table that is a line or was replaced, or with `all` for every table.
fn tables(model: &Model, all: bool) -> Vec<String> {
    let shown = model.data.iter().filter(|table| all || table.replaced || table.grouped.is_some());
    shown.map(|table| format!("{} {}: {}", table.name, file_name(&table.source.origin), size(table))).collect()
}

/// `NAME=VALUE` for each parameter that was set from outside the model, or with `all` for every one.
fn parameters(model: &Model, all: bool) -> Vec<String> {
    let shown = model.params.iter().filter(|param| all || param.overridden);
    shown.map(|param| format!("{}={}", param.name, param.ty.show(param.value))).collect()
}

/// What was edited, the line, and the parameters: only those that were changed, or `all`.
pub fn lines(model: &Model, all: bool) -> Vec<String> {
    let list = |label: &str, items: Vec<String>| (!items.is_empty()).then(|| format!("{label}: {}", items.join(", ")));
    let parameters = list(if all { "parameters" } else { "changed" }, parameters(model, all));
    list("edited", edited_files(model)).into_iter().chain(tables(model, all)).chain(parameters).collect()
}

/// `No ghosts` for `No ghosts: no unknown vehicle enters the line.` One without a heading stays whole.
pub fn in_brief(assumption: &str) -> &str {
    let heading = assumption.split_once(": ").map(|(heading, _)| heading);
    heading.filter(|heading| heading.split(' ').count() <= LONGEST_HEADING).unwrap_or(assumption).trim_end_matches('.')
}
