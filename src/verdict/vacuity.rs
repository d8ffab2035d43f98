//! Why a formula that holds may say less than its author meant.
//!
//! A part of a formula never matters if the formula still holds with `false` in its place (Beer, Ben-David, Eisner and
//! Rodeh, "Efficient detection of vacuity in ACTL formulas", 1997). Only the parts that it claims are tried: that it also
//! holds without a premise is no fault.

use super::reasons::Remark;
use crate::interpret::{Finding, Interpreter, Watch};
use crate::model::Model;
use crate::model::ir::PropertyId;
use crate::run::Trace;
use crate::search::liveness::{Analysis, Undecided};

/// Of a property that holds.
pub fn of(model: &Model, id: PropertyId, analysis: &mut Analysis) -> Option<Remark> {
    let found = idle_part(model, id, analysis).and_then(|idle| match idle {
        None if !model[id].kind.fairness().is_empty() => unfair_action(model, id, analysis),
        idle => Ok(idle),
    });
    found.unwrap_or(Some(Remark::VacuityNotChecked))
}

fn idle_part(model: &Model, id: PropertyId, analysis: &mut Analysis) -> Result<Option<Remark>, Undecided> {
    let (Some(formula), uses) = (model[id].kind.formula(), model[id].kind.condition_uses()) else { return Ok(None) };
    let mut claims = Vec::from_iter((0..uses.len()).filter(|number| uses[*number].is_claim));
    claims.retain(|number| uses[*number].span.text() != "false");
    // A quantifier makes many conditions of one that is written.
    claims.sort_by_key(|number| uses[*number].span.range().start);
    let parts = Vec::from_iter(claims.chunk_by(|a, b| uses[*a].span.range() == uses[*b].span.range()));
    for part in parts {
        let is_idle =
            |number: &usize| uses[*number].premise.is_some() && !analysis.occurs(Finding::InnerPremise(id, *number));
        if part.iter().all(is_idle) {
            return Ok(Some(Remark::PremiseNeverReached));
        }
        if analysis.counterexample_to(id, &formula.without(part))?.is_none() {
            return Ok(Some(Remark::PartNeverMatters(part[0])));
        }
    }
    Ok(None)
}

/// A run cannot stop while an event is enabled, so an action that nobody called fair may be what brings the goal about.
fn unfair_action(model: &Model, id: PropertyId, analysis: &mut Analysis) -> Result<Option<Remark>, Undecided> {
    let Some(lasso) = analysis.counterexample_by_stopping(id)? else { return Ok(None) };
    let nothing = Watch::default();
    let interpreter = &mut Interpreter::new(model, &nothing);
    let run = Trace::replay(interpreter, &model.unpack(&lasso.prefix[0]), &lasso.events);
    let forced = run.and_then(|run| interpreter.enabled_events(&run.last().state).first().copied());
    Ok(forced.map(Remark::NeedsUnfairEvent))
}
