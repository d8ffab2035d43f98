//! A trace as a `.scenario` file, and a scenario's words as a model's events.

use std::fmt::Write;

use super::replay::{Replay, Script};
use super::{Trace, picture};
use crate::input::text::printable;
use crate::input::{Error, Origin, Result};
use crate::interpret::{Finding, Interpreter, Watch};
use crate::model::ir::{ActionId, PropertyId};
use crate::model::{Event, Model, Overrides, PropertyKind, Role, Setting, State, ViewRow, find_typed};
use crate::syntax::scenario::{self, Scenario, VERSION};
use crate::syntax::{quote_name, quote_text};

/// The scenario's own parameters and tables, with the user's over them.
pub fn overrides(scenario: &Scenario, user: &Overrides) -> Overrides {
    let settings = scenario.settings.iter().map(|(name, value)| Setting { name: name.clone(), value: value.clone() });
    let tables = scenario.tables.iter().map(|(name, source)| (name.text.clone(), source.clone()));
    Overrides {
        settings: settings.chain(user.settings.iter().cloned()).collect(),
        tables: tables.chain(user.tables.iter().cloned()).collect(),
        ..user.clone()
    }
}

pub fn resolve(model: &Model, event: &scenario::Event) -> Result<Event> {
    let names = model.actions.iter().map(|action| &action.name);
    let id =
        ActionId(find_typed("action", &event.action.text, names).map_err(|error| error.or_at(&event.action.span))?);
    let parameters = &model[id].parameters;
    if parameters.len() != event.arguments.len() {
        let declared: Vec<String> =
            parameters.iter().map(|local| format!("{}: {}", model[*local].name, model[*local].ty)).collect();
        let message =
            format!("`{}` takes {} argument(s), not {}", event.action.text, parameters.len(), event.arguments.len());
        return Err(Error::at(&event.span, message).hint(format!(
            "it is declared as {}({})",
            event.action.text,
            declared.join(", ")
        )));
    }
    let values = parameters.iter().zip(&event.arguments).map(|(local, argument)| {
        model[*local]
            .ty
            .domain()
            .parse(&argument.text)
            .map_err(|(cause, hint)| Error::at(&argument.span, cause).hint(hint))
    });
    Ok(model.event(id, &values.collect::<Result<Vec<_>>>()?))
}

/// A scenario that needs nothing but the model: it sets every changed parameter, and holds every replaced table.
pub fn write(model: &Model, trace: &Trace, title: &str, checks: &[PropertyId]) -> String {
    let mut text = format!("// {}\nversion {VERSION}\nrelease \"{}\"\n", printable(title), model.edition.release);
    let mut line = |line: String| writeln!(text, "{line}").unwrap_or_default();
    for param in model.params.iter().filter(|param| param.overridden) {
        line(format!("set {} = {}", quote_name(&param.name), param.ty.spell(param.value, quote_name)));
    }
    for table in model.data.iter().filter(|table| table.replaced) {
        line(match &table.source.origin {
            Origin::Bundled(file) => format!("table {} = {}", quote_name(&table.name), quote_text(file.short_name())),
            _ => format!("table {} = inline {}", quote_name(&table.name), quote_text(&table.source.text)),
        });
    }
    let start = &trace.frames()[0].state;
    if model.initial_states.len() > 1 {
        let values = picture::values(model, start, None, quote_name);
        line(format!(
            "start {}",
            balanced(&values.iter().map(|(name, value)| format!("{name} == {value}")).collect::<Vec<_>>())
        ));
    }
    with_faulting(model, trace, checks).iter().for_each(|id| line(format!("check {}", quote_name(&model[*id].name))));
    let steps = trace.steps() - if trace.other_order.is_some() { 2 } else { 0 };
    for (index, frame) in trace.frames()[..=steps].iter().enumerate() {
        if let Some(event) = frame.event {
            let rows: Vec<String> = state_rows(model, &frame.state).iter().map(|(_, cells)| printable(cells)).collect();
            let name = model.event_name(event);
            line(if rows.is_empty() { name } else { format!("{name:<36} // {}", rows.join("  ")) });
        }
        if trace.cycle_from == Some(index) {
            line("loop".to_owned());
        }
    }
    text
}

/// With `no_fault` come the properties whose conditions fault where the trace ends, since a replay would not judge them.
fn with_faulting(model: &Model, trace: &Trace, checks: &[PropertyId]) -> Vec<PropertyId> {
    let faults = |id: &PropertyId| {
        let (watch, end) = (Watch::of_properties(model, &[*id]), &trace.frames()[trace.frames().len() - 1].state);
        Interpreter::new(model, &watch).judge(end).findings.contains(&Finding::StateFault)
    };
    let is_needed = checks.iter().any(|id| matches!(model[*id].kind, PropertyKind::NoFault));
    checks
        .iter()
        .copied()
        .chain(model.property_ids().filter(|id| is_needed && !checks.contains(id) && faults(id)))
        .collect()
}

/// The rows whose role is `state`, or else the view's first.
fn state_rows(model: &Model, state: &State) -> Vec<(String, String)> {
    let marked: Vec<&ViewRow> = model.view.iter().filter(|row| row.role == Some(Role::State)).collect();
    let chosen = if marked.is_empty() { model.view.iter().take(1).collect() } else { marked };
    picture::compact_rows(model, state)
        .into_iter()
        .filter(|(name, _)| chosen.iter().any(|row| row.name == *name))
        .collect()
}

/// A scenario's text with each wrong row corrected, and with the state rows after each line of events that lacks them.
pub fn with_actual_rows(model: &Model, text: &str, script: &Script, replay: &Replay) -> String {
    let corrections = replay
        .failures
        .iter()
        .filter_map(|failure| Some((failure.span.range(), quote_text(failure.actual_row.as_ref()?))));
    let mut edits: Vec<(std::ops::Range<usize>, String)> = corrections.collect();
    for (frame, event) in script.events_without_rows() {
        let line_end = text[event.range().end..].find('\n').map_or(text.len(), |offset| event.range().end + offset);
        let rows = state_rows(model, &replay.trace.frames()[frame].state);
        edits.push((
            line_end..line_end,
            rows.iter()
                .map(|(name, cells)| format!("\nexpect row {} {}", quote_name(name), quote_text(cells)))
                .collect(),
        ));
    }
    edits.sort_by_key(|(range, _)| std::cmp::Reverse(range.start));
    edits.into_iter().fold(text.to_owned(), |mut text, (range, new)| {
        text.replace_range(range, &new);
        text
    })
}

/// Joins conditions by `and`, in brackets that keep the nesting shallow.
fn balanced(tests: &[String]) -> String {
    if tests.len() <= 16 {
        return tests.join(" and ");
    }
    let (left, right) = tests.split_at(tests.len() / 2);
    format!("({}) and ({})", balanced(left), balanced(right))
}
