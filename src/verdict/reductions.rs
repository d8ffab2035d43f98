//! Which of a model's reductions a search may use.

use super::reasons::{Note, Objection};
use crate::input::Result;
use crate::model::ir::{PropertyId, ReductionId};
use crate::model::{Model, PropertyKind, find_named};

/// The reductions that are not switched off and keep the properties, and why each of the others cannot be used.
pub fn usable(
    model: &Model,
    properties: &[PropertyId],
    switched_off: &[String],
) -> Result<(Vec<ReductionId>, Vec<Note>)> {
    for name in switched_off {
        find_named("reduction", name, model.reductions.iter().map(|reduction| reduction.name.as_str()).chain(["all"]))?;
    }
    let (mut usable, mut reasons) = (Vec::new(), Vec::new());
    for (index, reduction) in model.reductions.iter().enumerate() {
        if reduction.body.is_empty() || switched_off.iter().any(|name| name == "all" || *name == reduction.name) {
            continue;
        }
        let objection = |id: &PropertyId| {
            let reason = match model[*id].kind {
                PropertyKind::LeadsTo { .. } | PropertyKind::Ltl { .. } | PropertyKind::Commutes { .. } => {
                    Objection::NeedsEachEvent
                }
                PropertyKind::Recoverable(_) | PropertyKind::DeadlockFree if reduction.widens => {
                    Objection::NeedsExactSteps
                }
                _ if reduction.disturbs.contains(id) => Objection::NotPreserved,
                _ => return None,
            };
            Some(Note::ReductionUnused(ReductionId(index), *id, reason))
        };
        match properties.iter().find_map(objection) {
            Some(reason) => reasons.push(reason),
            None => usable.push(ReductionId(index)),
        }
    }
    Ok((usable, reasons))
}
