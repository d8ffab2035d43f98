//! One line of a bench's log: `{"time": 12.5, "event": "report", "train": 4711, ...}`.

use std::time::UNIX_EPOCH;

use serde_json::{Map, Value};

use super::{SECOND, Time};
use crate::input::text::position_as_typed;
use crate::input::{Error, Result, suggestion, table};
use crate::model::ir::ActionId;
use crate::model::{Kind, Model, Scalar, find_typed};
use crate::railway::network::TRAIN_FIELD;

/// The event that only lets time pass.
const TICK: &str = "tick";

/// Over 3,000 years. A larger number is a count of milliseconds since 1970.
const MAX_SECONDS: f64 = 1e11;

pub struct Line {
    pub time: Time,
    pub clock: Clock,
    /// `None` for a tick.
    pub action: Option<(ActionId, Vec<Argument>)>,
    /// The keys that mean nothing to the event, each with the field that it may be a slip for.
    pub unused_keys: Vec<(String, Option<String>)>,
}

/// What a time counts from.
#[derive(Clone, Copy, PartialEq)]
pub enum Clock {
    Unknown,
    Midnight,
    Year1970,
}

pub enum Argument {
    Value(i64),
    /// A train's name, and the numbers that the model has for trains.
    Train(String, Scalar),
}

pub fn parse(model: &Model, text: &str) -> Result<Line> {
    let mut fields: Map<String, Value> = serde_json::from_str(text).map_err(|cause| {
        Error::new(format!("this is no JSON object: {}", cause.to_string().replace("at line 1 column", "at column")))
    })?;
    let in_milliseconds = |time: Value| {
        let seconds = spelt(&time).parse::<f64>().ok().map(|count| count / 1e3).filter(|it| it.abs() < MAX_SECONDS)?;
        Some((seconds, if seconds * 1e3 >= MAX_SECONDS { Clock::Year1970 } else { Clock::Unknown }))
    };
    let (time, clock) = take(&mut fields, "time")
        .map_or_else(|| take(&mut fields, "time_ms").and_then(in_milliseconds), |time| seconds(&spelt(&time)))
        .ok_or_else(|| Error::new("`time` must be a number of seconds, or a time such as 2026-03-01T10:00:00Z"))?;
    let Some(Value::String(name)) = take(&mut fields, "event") else {
        return Err(Error::new("`event` must be the name of an event"));
    };
    let is_input = |(index, _): &(usize, _)| model.timers.iter().all(|timer| timer.action.0 != *index);
    let inputs = || model.actions.iter().enumerate().filter(is_input);
    let position = find_typed("event", name.trim(), inputs().map(|(_, action)| action.name.as_str()).chain([TICK]))?;
    let input = inputs().nth(position);
    let parameters: Vec<_> =
        input.iter().flat_map(|(_, action)| &action.parameters).map(|local| &model[*local]).collect();
    // Exact keys go first, so that a field never takes the key of another that differs from it in case only.
    let exact: Vec<Option<Value>> = parameters.iter().map(|parameter| fields.shift_remove(&parameter.name)).collect();
    let near = |name: &str, others: Vec<&String>| suggestion(name, others).filter(|hint| hint.starts_with("did"));
    let mut arguments = Vec::new();
    for (parameter, exact) in parameters.iter().zip(exact) {
        let (name, domain) = (&parameter.name, parameter.ty.domain());
        let argument = match exact.or_else(|| take(&mut fields, name)) {
            None | Some(Value::Null) if domain.optional => Ok(Argument::Value(domain.lowest())),
            None | Some(Value::Null) => {
                let slip = fields.keys().find(|key| near(key, vec![name]).is_some());
                Err(("it is missing".to_owned(), slip.map(|key| format!("is `{key}` meant to be `{name}`?"))))
            }
            Some(value @ (Value::String(_) | Value::Number(_)))
                if name == TRAIN_FIELD && domain.kind == Kind::Int && !domain.optional && !spelt(&value).is_empty() =>
            {
                Ok(Argument::Train(spelt(&value), domain.clone()))
            }
            Some(value) => domain.parse(&spelt(&value)).map(Argument::Value),
        };
        arguments.push(argument.map_err(|(cause, hint)| Error::new(format!("`{name}`: {cause}")).hint(hint))?);
    }
    let names = || parameters.iter().map(|parameter| &parameter.name).collect();
    Ok(Line {
        time: (time * SECOND).round() as Time,
        clock,
        action: input.map(|(index, _)| (ActionId(index), arguments)),
        unused_keys: fields.keys().map(|key| (key.clone(), near(key, names()))).collect(),
    })
}

/// Removes the key with this name, in any letter case.
fn take(fields: &mut Map<String, Value>, name: &str) -> Option<Value> {
    let keys: Vec<&String> = fields.keys().collect();
    let key = keys[position_as_typed(name, keys.iter().map(|key| key.trim()))?].clone();
    fields.shift_remove(&key)
}

/// A value as text, whether or not it stands in quotes.
fn spelt(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), |text| text.trim().to_owned())
}

fn seconds(text: &str) -> Option<(f64, Clock)> {
    let time = match text.parse().ok().or_else(|| table::number(text).ok()) {
        Some(count @ MAX_SECONDS..) => (count / 1e3, Clock::Year1970),
        Some(seconds) => (seconds, Clock::Unknown),
        None => match date_in_seconds(&format!("1970-01-01T{text}")) {
            Some(seconds) => (seconds, Clock::Midnight),
            None => (date_in_seconds(text)?, Clock::Year1970),
        },
    };
    (time.0.abs() < MAX_SECONDS).then_some(time)
}

/// An ISO 8601 date and time, with `Z`, an offset such as `+01:00`, or no zone, which counts as UTC.
fn date_in_seconds(text: &str) -> Option<f64> {
    let text = text.to_ascii_uppercase().replace(',', ".");
    let zone_at = text.rfind(['+', '-']).filter(|at| *at > "2026-03-01".len()).unwrap_or(text.len());
    let (local, zone) = text.split_at(zone_at);
    let digits = zone.get(1..).unwrap_or("00").replace(':', "");
    let (hours, minutes) = digits.split_at_checked(2).filter(|(_, minutes)| matches!(minutes.len(), 0 | 2))?;
    let (hours, minutes) = (hours.parse::<u8>().ok()?, format!("0{minutes}").parse::<u8>().ok()?);
    let offset = (hours < 24 && minutes < 60).then(|| f64::from(hours) * 3600.0 + f64::from(minutes) * 60.0)?;
    let time = humantime::parse_rfc3339_weak(local.trim_end()).ok()?.duration_since(UNIX_EPOCH).ok()?.as_secs_f64();
    Some(if zone.starts_with('-') { time + offset } else { time - offset })
}
