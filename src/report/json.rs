//! Results as JSON. Keys are only ever added; `schema` changes if one must change its meaning.

use serde_json::{Map, Value, json};

use super::judged::Judged;
use super::story::Story;
use super::{NamedTrace, Replayed, narrate, subject, wording};
use crate::input::{Error, Origin};
use crate::interpret::Note;
use crate::model::{Kind, Model, Scalar};
use crate::run::{Frame, Trace, picture};
use crate::search::Limit;
use crate::store::StoreKind;
use crate::verdict::Assessment;
use crate::verdict::survey::{Difference, Survey};

pub const SCHEMA: u32 = 1;

pub fn object(pairs: impl IntoIterator<Item = (String, impl Into<Value>)>) -> Value {
    Value::Object(pairs.into_iter().map(|(key, value)| (key, value.into())).collect())
}

/// A bool, a number, an enum value's name, or null.
pub fn scalar(ty: &Scalar, value: i64) -> Value {
    match ty.kind {
        _ if value < ty.lo => Value::Null,
        Kind::Bool => (value != 0).into(),
        Kind::Int => value.into(),
        Kind::Enum(_) | Kind::Text => ty.show(value).into(),
    }
}

/// The rules that fired, in order.
pub fn rules(model: &Model, notes: &[Note]) -> Value {
    let fired = notes
        .iter()
        .filter_map(|note| if let Note::Fired(table, firing) = note { Some((*table, *firing)) } else { None });
    let entries = fired.map(|(id, firing)| {
        let (table, cell) = (&model[id], picture::cell_name(model, id, firing.cell));
        let rule = &table.rules[firing.rule];
        json!({"rule": rule.label, "table": table.name, "cell": cell, "from": table.states.show(rule.from), "to": table.states.show(rule.to)})
    });
    entries.collect()
}

fn step(model: &Model, before: &Frame, frame: &Frame) -> Value {
    json!({
        "action": frame.event.map(|event| model.event_name(event)),
        "rules": rules(model, &frame.notes),
        "changes": object(picture::values(model, &frame.state, Some(&before.state), str::to_owned)),
        "rows": object(picture::compact_rows(model, &frame.state)),
        "alarms": narrate::alarms(model, frame),
    })
}

pub fn steps(model: &Model, trace: &Trace) -> Value {
    trace.frames().windows(2).map(|pair| step(model, &pair[0], &pair[1])).collect()
}

/// Adds `trace`, and the keys that go with a trace.
fn with_trace(mut entry: Value, model: &Model, trace: Option<&Trace>) -> Value {
    entry["trace"] = trace.map(|trace| steps(model, trace)).into();
    if let Some(trace) = trace {
        entry["initial_state"] = object(picture::values(model, &trace.frames()[0].state, None, str::to_owned));
        entry["owed"] = narrate::owed(trace).into();
        entry["owed_from"] = trace.owed_from.into();
        entry["false_at"] = trace.false_at.into();
        entry["cycle_from"] = trace.cycle_from.into();
        entry["ruled_out_by"] = narrate::ruling_out(model, trace).into();
        entry["seed"] = trace.found_by.map(|(seed, _)| seed).into();
        entry["steps_before_shortening"] = trace.found_by.map(|(_, steps)| steps).into();
    }
    entry
}

/// Adds `explanation`, if the trace is among the `named` ones and has a story.
fn with_story(mut entry: Value, model: &Model, named: &[NamedTrace], trace: Option<&Trace>) -> Value {
    let named = named.iter().find(|named| trace.is_some_and(|trace| std::ptr::eq(named.trace, trace)));
    let explanation = named.and_then(|named| {
        let story = Story::of(model, named)?;
        let chain = story.links.iter().map(|link| {
            json!({"step": link.step, "action": narrate::event(model, named.trace, link.step), "effects": link.effects})
        });
        let slip = story.slip.as_ref().map(|slip| {
            json!({"step": slip.step, "lemmas": slip.lemmas.iter().map(|lemma| &model.lemmas[*lemma].name).collect::<Vec<_>>()})
        });
        Some(json!({"step": story.step, "headline": story.headline(), "chain": chain.collect::<Value>(), "first_wrong": slip}))
    });
    entry["explanation"] = explanation.into();
    with_trace(entry, model, trace)
}

pub fn parameters(model: &Model) -> Value {
    object(model.params.iter().map(|param| (param.name.clone(), scalar(&param.ty, param.value))))
}

pub fn tables(model: &Model) -> Value {
    object(model.data.iter().map(|table| (table.name.clone(), table.source.origin.to_string())))
}

/// Bad input, in place of a report.
pub fn error(error: &Error) -> Value {
    let details = |error: &Error| {
        let (file, line) = error.span().map(|span| (span.source.origin.to_string(), span.line())).unzip();
        json!({"message": error.message(), "file": file, "line": line, "hint": error.given_hint()})
    };
    let further = Value::from_iter(error.further().iter().map(details));
    json!({"schema": SCHEMA, "exit_code": 2, "error": details(error), "further_errors": further})
}

fn store(assessment: &Assessment) -> Value {
    let (summary, mut store) = (&assessment.summary, Map::new());
    let (kind, setting) = match assessment.store {
        _ if assessment.swarm_runs.is_some() => ("swarm", None),
        StoreKind::Exact => ("exact", None),
        StoreKind::Fingerprint { bits } => ("fingerprint", Some(("bits", bits))),
        StoreKind::Bitstate { hashes } => ("bitstate", Some(("hashes", hashes))),
    };
    let mut add = |key: &str, value: Value| store.insert(key.to_owned(), value);
    add("kind", kind.into());
    setting.map(|(key, value)| add(key, value.into()));
    add("bytes", summary.occupancy.bytes.into());
    add("fill", summary.occupancy.fill().into());
    if assessment.store != StoreKind::Exact {
        add("estimated_coverage", summary.coverage.map(|coverage| coverage.share).into());
        add("expected_missed_states", summary.coverage.map(|coverage| coverage.expected_missed).into());
        add("chance_of_missed_state", summary.coverage.map(|coverage| coverage.chance_of_miss).into());
    }
    store.into()
}

pub fn check(model: &Model, assessment: &Assessment) -> Value {
    let (summary, named) = (&assessment.summary, narrate::traces(model, assessment, None));
    let properties = assessment.judgements.iter().map(|judgement| {
        let property = &model[judgement.property];
        let (kind, verdict) = (property.kind.keyword(), judgement.verdict.to_string());
        let entry = json!({"name": property.name, "verdict": verdict, "kind": kind, "doc": property.doc, "warning": wording::remark(model, judgement)});
        with_story(entry, model, &named, judgement.trace.as_ref())
    });
    let overlaps = assessment.overlaps().map(|(pair, evidence)| {
        let entry = json!({"rules": pair.labels(model), "table": model[pair.table].name, "confirmed": evidence.trace().is_some()});
        with_story(entry, model, &named, evidence.trace())
    });
    let stopped_by = summary.limit.as_ref().map(|limit| match limit {
        Limit::Disk(_) => "disk",
        Limit::Memory => "memory",
        Limit::Interrupt => "interrupt",
        Limit::Time => "time",
        Limit::Depth => "depth",
        Limit::Decided => "decided",
        Limit::Runs => "runs",
        Limit::TooLong => "too_long",
    });
    let report = json!({
        "schema": SCHEMA,
        "model": model.sources[0].origin.to_string(),
        "built_in": matches!(model.sources[0].origin, Origin::Bundled(_)),
        "model_release": subject::earlier_release(model).map(|release| release.to_string()),
        "judged": Judged::of_check(model, assessment),
        "unchecked_copies": subject::unchecked_copies(model),
        "verdict": assessment.verdict().to_string(),
        "complete": assessment.complete,
        "stopped_by": stopped_by,
        "complete_to_depth": summary.covered_depth.filter(|_| assessment.store == StoreKind::Exact),
        "states": summary.states,
        "transitions": summary.transitions,
        "depth": summary.depth,
        "state_bits": model.layout.bits,
        "seconds": assessment.seconds,
        "engine": narrate::engine_name(assessment.engine),
        "threads": assessment.threads,
        "ranks": assessment.ranks,
        "swarm_runs": assessment.swarm_runs,
        "store": store(assessment),
        "scratch_bytes": summary.scratch_bytes,
        "parameters": parameters(model),
        "tables": tables(model),
        "assumptions": model.assumptions,
        "reductions": assessment.reductions.iter().map(|id| &model[*id].name).collect::<Vec<_>>(),
        "warnings": subject::with_notices(model, wording::warnings(model, assessment)),
        "properties": properties.collect::<Value>(),
        "overlaps": overlaps.collect::<Value>(),
    });
    super::proof::add_to_json(report, model, assessment)
}

pub fn survey(model: &Model, assessment: &Assessment, survey: &Survey) -> Value {
    let same_and_trace = |difference: Difference| match difference {
        Difference::Never => (Some(true), None),
        Difference::Unknown => (None, None),
        Difference::Shown(trace) => (Some(false), Some(steps(model, trace))),
    };
    let mut report = check(model, assessment);
    for (index, overlap) in survey.overlaps.iter().enumerate() {
        let (entry, (harmless, trace)) = (&mut report["overlaps"][index], same_and_trace(overlap.difference));
        entry["harmless"] = harmless.into();
        entry["outcome_trace"] = trace.into();
        entry["priority"] = overlap.priority.clone().into();
    }
    let sweeps = survey.sweeps.iter().map(|(table, sweep, difference)| {
        let (agrees, trace) = same_and_trace(*difference);
        json!({"table": model[*table].name, "sweep": narrate::sweep_name(*sweep), "agrees": agrees, "trace": trace})
    });
    report["sweeps"] = sweeps.collect();
    report["unused_rules"] =
        survey.unused_rules.iter().map(|(table, rule)| model[*table].rules[*rule].label.as_str()).collect();
    report["unused_priorities"] =
        survey.unused_priorities.iter().map(|(table, index)| model[*table].priorities[*index].text.as_str()).collect();
    report["unused_actions"] = survey.unused_actions.iter().map(|action| model[*action].name.as_str()).collect();
    report
}

pub fn replays(replays: &[Replayed]) -> Value {
    let scenarios = replays.iter().map(|Replayed { name, model, replay, passes_on }| {
        let failures = replay.failures.iter().map(|failure| {
            json!({"step": failure.frame, "line": failure.span.line(), "message": failure.summary, "details": failure.details})
        });
        let entry = json!({"name": name, "passed": replay.failures.is_empty(), "expectations": replay.expectations, "failures": failures.collect::<Value>(),
            "passes_on_release": passes_on.map(|release| release.to_string()), "judged": Judged::of_model(model), "warnings": subject::with_notices(model, Vec::new())});
        with_story(entry, model, &[NamedTrace::of_run(name.clone(), name.clone(), &replay.trace)], Some(&replay.trace))
    });
    let passed = replays.iter().all(|replayed| replayed.replay.failures.is_empty());
    json!({"schema": SCHEMA, "passed": passed, "scenarios": scenarios.collect::<Value>()})
}
