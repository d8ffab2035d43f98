//! Whether a model is a bundled one exactly as shipped, so that the arguments for its reductions apply.
//!
//! Each bundled model of the release in use is loaded with the user's parameters and tables, and compared
//! with the user's model after type checking. So a copy counts whatever its comments and white space, and an edit
//! counts wherever it changes an action, a rule, a reduction or a property, however indirectly.

use std::sync::Arc;

use crate::input::{Shelf, Source};
use crate::model::canonical::Speller;
use crate::model::ir::{PropertyId, ReductionId};
use crate::model::{Model, Overrides, PropertyKind, Setting};
use crate::syntax::ast::{DeclarationKind, Item};
use crate::syntax::{self, quote_name};

/// The parts of the user's model that were shipped with its actions and rules.
pub struct Shipped {
    reductions: Vec<ReductionId>,
    properties: Vec<PropertyId>,
}

/// The bundled files of the model's release that lie directly in this folder.
fn bundled_in(model: &Model, folder: &str) -> impl Iterator<Item = Arc<Source>> {
    let is_in =
        move |path: &str| path.rsplit_once('/').is_some_and(|(at, name)| at == folder && name.ends_with(".rail"));
    model.edition.release.files().filter(move |file| is_in(&file.path)).filter_map(|file| file.source().ok())
}

/// The arguments for the bundled reductions speak of these kinds of property only.
fn is_argued_for(kind: &PropertyKind) -> bool {
    use PropertyKind::{Invariant, NoFault, Reachable, Recoverable};
    kind.table().is_some() || matches!(kind, Invariant { .. } | Reachable(_) | Recoverable(_) | NoFault)
}

impl Shipped {
    pub fn find(model: &Model, asked: &[PropertyId]) -> Option<Self> {
        bundled_in(model, "models").find_map(|root| {
            let overrides = settings_for(model, &root)?;
            let original = Model::load(std::slice::from_ref(&root), &overrides).ok()?;
            let mut shipped = compare(model, &original)?;
            for file in bundled_in(model, "properties") {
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
    overrides.shelf = Shelf::default().of(model.edition.release);
    for declaration in syntax::load(std::slice::from_ref(root), &overrides.shelf).ok()?.declarations {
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
    let mut speller = Speller::new(original);
    let behaviour = speller.behaviour();
    let reductions = Vec::from_iter(original.reductions.iter().map(|reduction| speller.reduction(reduction)));
    let properties = Vec::from_iter(original.properties.iter().map(|property| speller.property(property)));

    let mut speller = Speller::new(model);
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
    let is_shipped =
        |id: &PropertyId| is_argued_for(&model[*id].kind) && properties.contains(&speller.property(&model[*id]));
    Some(Shipped { reductions, properties: model.property_ids().filter(is_shipped).collect() })
}
