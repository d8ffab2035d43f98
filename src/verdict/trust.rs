//! Whether a model is a bundled one exactly as shipped, so that the arguments for its reductions apply.
//!
//! Each bundled model of this release and of earlier ones is loaded with the user's parameters and tables, and compared
//! with the user's model after type checking. So a copy counts whatever its comments and white space, and an edit
//! counts wherever it changes an action, a rule, a reduction or a property, however indirectly.

use std::sync::Arc;

use super::canonical::{Dictionary, Speller};
use crate::input::{Origin, Source, bundled};
use crate::model::ir::{PropertyId, ReductionId};
use crate::model::{Model, Overrides, Setting};
use crate::syntax::ast::{DeclarationKind, Item};
use crate::syntax::{self, quote_name};

/// The parts of the user's model that were shipped with its actions and rules.
pub struct Shipped {
    reductions: Vec<ReductionId>,
    properties: Vec<PropertyId>,
}

/// The bundled files that lie directly in a folder of that name, of this release first.
fn bundled_in(folder: &str) -> impl Iterator<Item = (String, Arc<Source>)> {
    let paths = bundled::files().into_iter().chain(bundled::released_files()).map(|(path, _)| path);
    paths.filter_map(move |path| {
        let release =
            path.rsplit_once('/').filter(|(_, name)| name.ends_with(".rail"))?.0.strip_suffix(folder)?.to_owned();
        Some((release, Origin::Bundled(path).read().ok()?))
    })
}

impl Shipped {
    pub fn find(model: &Model, asked: &[PropertyId]) -> Option<Self> {
        bundled_in("models").find_map(|(release, root)| {
            let overrides = settings_for(model, &root)?;
            let original = Model::load(std::slice::from_ref(&root), &overrides).ok()?;
            let mut shipped = compare(model, &original)?;
            for (_, file) in bundled_in("properties").filter(|(of, _)| *of == release) {
                if asked.iter().all(|id| shipped.properties.contains(id)) {
                    break;
                }
                let extended = Model::load(&[Arc::clone(&root), file], &overrides).ok();
                shipped
                    .properties
                    .extend(extended.and_then(|with| compare(model, &with)).into_iter().flat_map(|s| s.properties));
            }
            Some(shipped)
        })
    }

    /// Without a property, the question is about the rule tables and faults, for which all shipped reductions are argued.
    pub fn covers(&self, reductions: &[ReductionId], property: Option<PropertyId>) -> bool {
        reductions.iter().all(|id| self.reductions.contains(id))
            && property.is_none_or(|id| self.properties.contains(&id))
    }
}

/// The model's values for the parameters and tables of a bundled one. `None` if that has no reduction.
fn settings_for(model: &Model, root: &Arc<Source>) -> Option<Overrides> {
    let (mut overrides, mut has_reductions) = (Overrides::default(), false);
    for declaration in syntax::load(std::slice::from_ref(root)).ok()?.declarations {
        match &declaration.kind {
            DeclarationKind::Reduction { .. } => has_reductions = true,
            DeclarationKind::Named(name, Item::Param(..)) => {
                for param in model.params.iter().filter(|param| param.name == name.text) {
                    let value = param.ty.spell(param.value, quote_name);
                    overrides.settings.push(Setting::parse(&format!("{}={value}", quote_name(&param.name))).ok()?);
                }
            }
            DeclarationKind::Named(name, Item::Table(..)) => {
                let table = model.data.iter().find(|table| table.name == name.text)?;
                overrides.tables.push((table.name.clone(), Arc::clone(&table.source)));
            }
            _ => {}
        }
    }
    has_reductions.then_some(overrides)
}

/// What `model` has of `original`, if they have the same actions and rules.
fn compare(model: &Model, original: &Model) -> Option<Shipped> {
    let mut dictionary = Dictionary::default();
    let mut speller = Speller::new(original, &mut dictionary);
    let behaviour = speller.behaviour();
    let reductions = Vec::from_iter(original.reductions.iter().map(|reduction| speller.reduction(reduction)));
    let properties = Vec::from_iter(original.properties.iter().filter_map(|property| speller.property(property)));

    let mut speller = Speller::new(model, &mut dictionary);
    if speller.behaviour() != behaviour {
        return None;
    }
    // They must come in the order in which they were shipped.
    let mut later = &reductions[..];
    let is_shipped = |id: &ReductionId| {
        let form = speller.reduction(&model[*id]);
        later.iter().position(|shipped| *shipped == form).inspect(|position| later = &later[position + 1..]).is_some()
    };
    let in_use = (0..model.reductions.len()).map(ReductionId).filter(|id| !model[*id].body.is_empty());
    let reductions = in_use.filter(is_shipped).collect();
    let is_shipped = |id: &PropertyId| speller.property(&model[*id]).is_some_and(|form| properties.contains(&form));
    Some(Shipped { reductions, properties: model.property_ids().filter(is_shipped).collect() })
}
