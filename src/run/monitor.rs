//! A model run on events from outside, with its timers expiring by the events' own clock.

use std::collections::BTreeMap;

use serde_json::{Map, Value};

use super::explain;
use crate::input::{Error, Result};
use crate::interpret::{Interpreter, Note, Watch};
use crate::model::{Event, Kind, Model, State, find_named};

/// The event that only lets time pass.
const TICK: &str = "tick";

/// How many timers may expire between two lines.
const MAX_EXPIRIES: usize = 10_000;

/// Time in microseconds.
type Time = i64;
const SECOND: f64 = 1e6;

/// A step that was taken, by an input or by a timer.
pub struct Reaction {
    pub seconds: f64,
    /// `None` for a tick.
    pub event: Option<Event>,
    pub by_timer: bool,
    pub state: State,
    pub notes: Vec<Note>,
}

#[derive(Clone)]
struct Situation {
    state: State,
    now: Option<Time>,
    /// When each running timer expires.
    deadlines: BTreeMap<Event, Time>,
}

pub struct Monitor<'m> {
    interpreter: Interpreter<'m>,
    situation: Situation,
}

impl<'m> Monitor<'m> {
    pub fn new(model: &'m Model, nothing: &'m Watch) -> Self {
        let situation =
            Situation { state: model.unpack(&model.initial_states[0]), now: None, deadlines: BTreeMap::new() };
        Self { interpreter: Interpreter::new(model, nothing), situation }
    }

    /// Handles one JSON line: first the timers that expire up to its time, then its event. A bad line changes nothing.
    pub fn feed(&mut self, line: &str) -> Result<Vec<Reaction>> {
        let (time, event) = parse(self.interpreter.model, line)?;
        let before = self.situation.clone();
        self.advance(time, event).inspect_err(|_| self.situation = before)
    }

    fn advance(&mut self, time: Time, event: Option<Event>) -> Result<Vec<Reaction>> {
        match self.situation.now {
            Some(now) if time < now => {
                return Err(Error::new(format!(
                    "the time goes back, from {} to {}",
                    now as f64 / SECOND,
                    time as f64 / SECOND
                )));
            }
            Some(_) => {}
            None => self.set_timers(time, None, &self.situation.state.clone())?,
        }
        self.situation.now = Some(time);
        let mut reactions = Vec::new();
        while let Some((due, timer)) =
            self.situation.deadlines.iter().map(|(timer, due)| (*due, *timer)).min().filter(|(due, _)| *due <= time)
        {
            if reactions.len() >= MAX_EXPIRIES {
                return Err(Error::new(format!("more than {MAX_EXPIRIES} timers expire before this line")));
            }
            reactions.push(self.take(due, timer, true)?);
        }
        reactions.push(match event {
            Some(event) => self.take(time, event, false)?,
            None => Reaction {
                seconds: time as f64 / SECOND,
                event,
                by_timer: false,
                state: self.situation.state.clone(),
                notes: Vec::new(),
            },
        });
        Ok(reactions)
    }

    fn take(&mut self, time: Time, event: Event, by_timer: bool) -> Result<Reaction> {
        let model = self.interpreter.model;
        let Some(step) = self.interpreter.step(event, &self.situation.state) else {
            let reason =
                explain::why_not_enabled(model, event, &self.situation.state).into_iter().next().unwrap_or_default();
            return Err(Error::new(format!("{} is not possible now: {reason}", model.event_name(event))));
        };
        if !step.finished {
            let fault = step
                .notes
                .iter()
                .find_map(|note| if let Note::Fault(fault) = note { Some(fault.message()) } else { None });
            return Err(Error::new(format!(
                "{} breaks off: {}",
                model.event_name(event),
                fault.unwrap_or("the rules never settle")
            )));
        }
        self.situation.state = self.interpreter.successor(&step);
        self.set_timers(time, Some(event), &step.state)?;
        Ok(Reaction {
            seconds: time as f64 / SECOND,
            event: Some(event),
            by_timer,
            state: self.situation.state.clone(),
            notes: step.notes,
        })
    }

    /// Starts, restarts and stops timers after a step, which ended in `ending` with its transients still set.
    fn set_timers(&mut self, time: Time, taken: Option<Event>, ending: &State) -> Result<()> {
        let (model, Situation { state, deadlines, .. }) = (self.interpreter.model, &mut self.situation);
        let evaluator = &mut self.interpreter.evaluator;
        for timer in &model.timers {
            let events = model[timer.action].events.clone().map(Event);
            let running: Result<Vec<bool>> = evaluator
                .on_one_state(|evaluator| events.clone().map(|event| evaluator.is_enabled(event, &state.0)).collect());
            for (event, is_running) in events.zip(running?) {
                if !is_running {
                    deadlines.remove(&event);
                    continue;
                }
                evaluator.bind_scalars(&timer.parameters, &model.arguments_of(event));
                if taken == Some(event)
                    || !deadlines.contains_key(&event)
                    || evaluator.truth(&timer.restart, &ending.0)?
                {
                    deadlines.insert(event, time + evaluator.int(&timer.seconds, &state.0)? * SECOND as Time);
                }
            }
        }
        Ok(())
    }
}

/// `{"time": 12.5, "event": "report", "train": 1, ...}`
fn parse(model: &Model, line: &str) -> Result<(Time, Option<Event>)> {
    let mut fields: Map<String, Value> = serde_json::from_str(line).map_err(|cause| {
        Error::new(format!("this is no JSON object: {}", cause.to_string().replace("at line 1 column", "at column")))
    })?;
    let seconds = fields.shift_remove("time").and_then(|time| time.as_f64()).filter(|seconds| seconds.abs() < 1e11);
    let time = (seconds.ok_or_else(|| Error::new("`time` must be a number of seconds"))? * SECOND).round() as Time;
    let Some(Value::String(name)) = fields.shift_remove("event") else {
        return Err(Error::new("`event` must be the name of an event"));
    };
    let inputs = || {
        model.actions.iter().enumerate().filter(|(index, _)| model.timers.iter().all(|timer| timer.action.0 != *index))
    };
    let position = find_named("event", &name, inputs().map(|(_, action)| action.name.as_str()).chain([TICK]))?;
    let input = inputs().nth(position);
    let parameters = input.map_or(&[][..], |(_, action)| &action.parameters);
    for key in fields.keys() {
        find_named(&format!("field of `{name}`,"), key, parameters.iter().map(|local| &model[*local].name))?;
    }
    let mut arguments = Vec::new();
    for parameter in parameters.iter().map(|local| &model[*local]) {
        let domain = parameter.ty.domain();
        arguments.push(
            match fields.get(&parameter.name) {
                None | Some(Value::Null) if domain.optional => Ok(domain.lowest()),
                None => Err(("it is missing".to_owned(), None)),
                Some(Value::String(text)) if matches!(domain.kind, Kind::Enum(_)) => domain.parse(text),
                Some(other) => domain.parse(&other.to_string()),
            }
            .map_err(|(cause, hint)| Error::new(format!("`{}`: {cause}", parameter.name)).hint(hint))?,
        );
    }
    Ok((time, input.map(|(index, _)| model.event(crate::model::ir::ActionId(index), &arguments))))
}
