//! What was checked: the model, its line, the parameters that were changed, and the assumptions in brief.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use super::{counted, grouped, listed};
use crate::input::{Origin, Reason, Release, Shelf, Source, bundled};
use crate::model::{DataTable, Kind, Model};
use crate::railway::errata::erratum;

/// An assumption's text before its first colon is its heading if it has no more words than this.
const LONGEST_HEADING: usize = 6;

/// A file as the user would name it: `hl3 (built in)`, or its path.
pub fn file_name(origin: &Origin) -> String {
    match origin {
        Origin::Bundled(file) => match file.release.if_earlier() {
            Some(release) => format!("{}@{} (built in)", file.short_name(), release.short()),
            None => format!("{} (built in)", file.short_name()),
        },
        other => other.to_string(),
    }
}

pub fn name(model: &Model) -> String {
    file_name(&model.sources[0].origin)
}

/// The earlier release that the model's built-in files, or its copies of them, are from.
pub fn earlier_release(model: &Model) -> Option<Release> {
    let has_any = model.files().any(|source| bundled::originals(source).next().is_some());
    model.edition.release.if_earlier().filter(|_| has_any)
}

/// Something that every report says of its model, since the user may have meant another.
pub struct Notice {
    pub text: String,
    /// Standard error gets it too, before the work starts.
    pub is_urgent: bool,
}

pub fn notices(model: &Model) -> Vec<Notice> {
    let read = model.files().chain(&model.scenario).filter_map(|source| source.read_from.as_ref());
    let stand_ins = read.filter_map(|read| {
        let (path, file) = (read.stands_in_for.as_ref()?.display(), file_name(&read.file));
        Some(format!("there is no file `{path}`, so {file} was used"))
    });
    let (release, mut urgent) = (model.edition.release, Vec::from_iter(stand_ins));
    urgent.extend(match &model.edition.reason {
        Reason::Newest | Reason::Named | Reason::Copied => None,
        Reason::Stored => (model.files().any(|source| matches!(source.origin, Origin::Bundled(_))))
            .then(|| format!("the checkpoint or scenario belongs to release {release}, so its built-in files were used")),
        Reason::DidNotLoad(tried, error) => {
            let (place, cause) = (error.place().map(|place| format!("{place}: ")).unwrap_or_default(), error.message());
            Some(format!(
                "the built-in files of release {release} were used, because those of {tried} give an error: {place}{cause}"
            ))
        }
    });
    let others = copy_warning(model).into_iter().chain(erratum(model)).map(|text| Notice { text, is_urgent: false });
    urgent.into_iter().map(|text| Notice { text, is_urgent: true }).chain(others).collect()
}

/// Each text once.
pub fn notices_of_all<'m>(models: impl Iterator<Item = &'m Model>) -> Vec<String> {
    let mut texts = Vec::new();
    for Notice { text, .. } in models.flat_map(notices) {
        texts.extend((!texts.contains(&text)).then_some(text));
    }
    texts
}

/// The notices, and then these further warnings.
pub fn with_notices(model: &Model, warnings: Vec<String>) -> Vec<String> {
    notices(model).into_iter().map(|notice| notice.text).chain(warnings).collect()
}

/// The copies in the current folder that differ from a built-in file which was used in their place.
pub fn unchecked_copies(model: &Model) -> Vec<String> {
    let differing_copy = |source: &Arc<Source>| {
        let Origin::Bundled(file) = &source.origin else { return None };
        let differs = |place: &str| {
            let copy = Shelf::default().read(place.as_ref());
            !copy.is_ok_and(|copy| bundled::originals(&copy).any(|original| original.contents == file.contents))
        };
        places(file).find(|place| file.release == Release::NEWEST && differs(place)).map(str::to_owned)
    };
    model.files().filter_map(differing_copy).collect()
}

/// The files in the current folder that have the path of a built-in one.
fn places(file: &bundled::File) -> impl Iterator<Item = &str> {
    let places = [Some(file.path.as_str()), file.path.strip_prefix("models/")];
    places.into_iter().flatten().filter(|place| Path::new(place).is_file())
}

fn copy_warning(model: &Model) -> Option<String> {
    let copies = unchecked_copies(model);
    let verb = if copies.len() == 1 { "differs" } else { "differ" };
    // A path that is bundled and on disk means the one on disk.
    let advice = if let Origin::Bundled(file) = model.sources[0].origin { places(file).next() } else { None };
    let advice = advice.map(|path| format!("; for your copy, give `{path}` as the model")).unwrap_or_default();
    (!copies.is_empty())
        .then(|| format!("{} in this folder {verb} from the built-in text that was used{advice}", listed(&copies)))
}

/// The model's files on disk that are copies of bundled ones, and differ from them in this and every earlier release.
fn edited_files(model: &Model) -> Vec<String> {
    let edited = |source: &Arc<Source>| {
        let Origin::Disk(path) = source.origin.identity() else { return None };
        let file = model.edition.release.files().find(|file| path.ends_with(&file.path))?;
        bundled::originals(source).all(|original| original.path != file.path).then(|| file.path.clone())
    };
    model.files().filter_map(edited).collect()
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
    let shown = model.params.iter().filter(|param| all || param.overridden || param.is_linked);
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
