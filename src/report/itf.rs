//! A trace in the Informal Trace Format of Apalache (its ADR-015), which Quint reads and writes too.

use serde_json::{Value as Json, json};

use super::json::object;
use super::{NamedTrace, narrate};
use crate::model::{Field, Kind, Leaf, Model, Scalar, State, Storage, Value};

/// An optional value is tagged `Some` or `None`. Quint gives `None` an empty tuple, which the `itf` crate cannot read
/// without knowing the type; with no value at all it can.
fn scalar(ty: &Scalar, value: i64) -> Json {
    let plain = match ty.kind {
        _ if ty.optional && value < ty.lo => return json!({"tag": "None"}),
        Kind::Bool => (value != 0).into(),
        Kind::Int => json!({"#bigint": value.to_string()}),
        Kind::Enum(_) | Kind::Text => ty.show(value).into(),
    };
    if ty.optional { json!({"tag": "Some", "value": plain}) } else { plain }
}

fn leaf(ty: &Leaf, value: Value) -> Json {
    let domain = ty.domain();
    match value {
        Value::Int(value) => scalar(domain, value),
        Value::Set(set) => {
            json!({"#set": set.iter().map(|bit| scalar(domain, domain.lo + bit as i64)).collect::<Json>()})
        }
    }
}

/// Keys that start with `#` belong to the format.
fn key(name: &str) -> String {
    if name.trim_start_matches('_').starts_with('#') { format!("_{name}") } else { name.to_owned() }
}

/// Puts together the part of a variable that `fields` share after `depth` steps of their paths.
fn part(fields: &[&Field], depth: usize, indices: &[i64], state: &State) -> Json {
    let first = fields[0];
    match first.path.get(depth) {
        None => leaf(&first.leaf, state.0[first.first_slot + first.element(indices.iter().copied())]),
        Some(None) => {
            let keys = &first.dimensions[indices.len()];
            let entry =
                |index| json!([scalar(keys, index), part(fields, depth + 1, &[indices, &[index]].concat(), state)]);
            json!({"#map": keys.values().map(entry).collect::<Json>()})
        }
        Some(Some(_)) => object(fields.chunk_by(|a, b| a.path[depth] == b.path[depth]).map(|member| {
            (key(member[0].path[depth].as_deref().unwrap_or_default()), part(member, depth + 1, indices, state))
        })),
    }
}

pub fn write(model: &Model, named: &NamedTrace) -> String {
    let stored: Vec<&Field> =
        model.variables().map(|(_, field)| field).filter(|field| field.storage == Storage::Stored).collect();
    let variables = || stored.chunk_by(|a, b| a.variable == b.variable);
    let states = named.trace.frames().iter().enumerate().map(|(index, frame)| {
        // Readers expect nothing but strings beside the index.
        let mut meta = json!({"index": index});
        if let Some(event) = frame.event {
            meta["action"] = model.event_name(event).into();
        }
        if let alarms @ [_, ..] = &narrate::alarms(model, frame)[..] {
            meta["alarms"] = alarms.join("\n").into();
        }
        let params =
            model.params.iter().filter(|_| index == 0).map(|param| (key(&param.name), scalar(&param.ty, param.value)));
        let values = variables().map(|fields| (key(&fields[0].variable), part(fields, 0, &[], &frame.state)));
        object([("#meta".to_owned(), meta)].into_iter().chain(params).chain(values))
    });
    let mut trace = json!({
        "#meta": {
            "format": "ITF",
            "format-description": "https://apalache-mc.org/docs/adr/015adr-trace.html",
            "source": model.sources[0].origin.to_string(),
            "description": named.title,
        },
        "params": model.params.iter().map(|param| key(&param.name)).collect::<Json>(),
        "vars": variables().map(|fields| key(&fields[0].variable)).collect::<Json>(),
        "states": states.collect::<Json>(),
    });
    if let Some(start) = named.trace.cycle_from {
        trace["loop"] = start.into();
    }
    format!("{trace:#}\n")
}
