//! Warnings on what the user asked for, and what `--deny-warnings` makes of all warnings.

use std::sync::Arc;

use super::SearchSettings;
use crate::model::{Model, Overrides, Param};
use crate::report::{subject, wording};
use crate::verdict::Assessment;
use crate::verdict::reasons::Warning;

pub fn add(settings: &SearchSettings, model: &Model, assessment: &mut Assessment) {
    // A row that shares another's check has warnings of its own.
    assessment.warnings.retain(|it| !matches!(it, Warning::IdleParameter(_) | Warning::IdleFlag(_) | Warning::Denied));
    let on_reductions = [(settings.audit_all, "--audit"), (settings.request.trust_reductions, "--trust-reductions")];
    let on_reductions = on_reductions.into_iter().filter(|(is_given, _)| *is_given && model.reductions.is_empty());
    let flags = settings.idle_flags.iter().copied().chain(on_reductions.map(|(_, flag)| flag));
    assessment.warnings.extend(flags.map(Warning::IdleFlag));
    let idle = model.params.iter().filter(|param| param.overridden && !param.is_retired && is_idle(model, param));
    assessment.warnings.extend(idle.map(|param| Warning::IdleParameter(param.name.clone())));
    let has_warning = !subject::with_notices(model, wording::warnings(model, assessment)).is_empty()
        || assessment.judgements.iter().any(|judgement| judgement.remark.is_some());
    assessment.warnings.extend((settings.deny_warnings && has_warning).then_some(Warning::Denied));
}

/// Whether the model is the same without this setting, although the parameter then has another value.
fn is_idle(model: &Model, param: &Param) -> bool {
    let (files, overrides) = &model.loaded_from;
    let settings = overrides.settings.iter().filter(|setting| !setting.name.text.eq_ignore_ascii_case(&param.name));
    let tables = model.data.iter().map(|table| (table.name.clone(), Arc::clone(&table.source))).collect();
    let without = Overrides { settings: settings.cloned().collect(), tables, fit_table: None, ..overrides.clone() };
    Model::load(files, &without).is_ok_and(|other| {
        other.params.iter().any(|default| default.name == param.name && default.value != param.value)
            && other.form() == model.form()
            && other.initial_states == model.initial_states
    })
}
