//! A model run on events from outside, with its timers expiring by the events' own clock.

mod line;
mod trains;

use std::collections::{BTreeMap, HashSet};

use self::line::{Argument, Clock, Line};
use self::trains::Trains;
use crate::input::{Error, Result};
use crate::interpret::{Interpreter, Note, Watch};
use crate::model::{Event, Model, State};
use crate::run::explain;

/// Past this many, further keys without a meaning are ignored in silence.
const MOST_KEYS_NOTED: usize = 100;

/// How many timers may expire between two lines.
const MAX_EXPIRIES: usize = 10_000;

/// Time in microseconds.
type Time = i64;
const SECOND: f64 = 1e6;
const DAY: Time = 86_400 * SECOND as Time;

/// A step that was taken, by an input or by a timer.
pub struct Reaction {
    pub seconds: f64,
    /// Whether the log gives dates, so that `seconds` counts from 1970.
    pub is_dated: bool,
    /// The event, with the bench's names for trains. `None` for a tick.
    pub event: Option<String>,
    /// The model's number for each train that the bench calls otherwise.
    pub trains: Vec<(String, i64)>,
    pub by_timer: bool,
    pub state: State,
    pub notes: Vec<Note>,
}

#[derive(Clone)]
struct Situation {
    state: State,
    now: Option<Time>,
    is_dated: bool,
    trains: Trains,
    /// When each running timer expires.
    deadlines: BTreeMap<Event, Time>,
}

pub struct Monitor<'m> {
    interpreter: Interpreter<'m>,
    situation: Situation,
    initial: State,
    noted_keys: HashSet<String>,
    /// What the user has yet to be told.
    pub notes: Vec<String>,
}

impl<'m> Monitor<'m> {
    pub fn new(model: &'m Model, nothing: &'m Watch) -> Self {
        let initial = model.unpack(&model.initial_states[0]);
        let situation = Situation {
            state: initial.clone(),
            now: None,
            is_dated: false,
            trains: Trains::default(),
            deadlines: BTreeMap::new(),
        };
        let interpreter = Interpreter::new(model, nothing);
        Self { interpreter, situation, initial, noted_keys: HashSet::new(), notes: Vec::new() }
    }

    /// Handles one JSON line: first the timers that expire up to its time, then its event. A bad line changes nothing.
    pub fn feed(&mut self, text: &str) -> Result<Vec<Reaction>> {
        let mut line = line::parse(self.interpreter.model, text)?;
        // A time of day that is over half a day early is on the next day.
        if let Some(now) = self.situation.now.filter(|_| line.clock == Clock::Midnight) {
            line.time += DAY * (now - line.time + DAY / 2 - 1).div_euclid(DAY).max(0);
        }
        let is_dated = line.clock == Clock::Year1970;
        for (key, slip) in &line.unused_keys {
            if self.noted_keys.len() < MOST_KEYS_NOTED && self.noted_keys.insert(key.clone()) {
                let slip = slip.as_ref().map(|hint| format!("; {hint}")).unwrap_or_default();
                self.notes.push(format!("the key `{key}` is ignored wherever it is no field of the event{slip}"));
            }
        }
        // Seconds from the start of a test and seconds from 1970 are not one clock.
        if self.situation.now.is_some() && is_dated != self.situation.is_dated {
            return Err(Error::new("the log mixes dates with plain times; keep to the form of its first line"));
        }
        let before = self.situation.clone();
        self.situation.is_dated = is_dated;
        self.event_of(&line).and_then(|event| self.advance(line.time, event)).inspect_err(|_| self.situation = before)
    }

    fn event_of(&mut self, line: &Line) -> Result<Option<Event>> {
        let Some((action, arguments)) = &line.action else { return Ok(None) };
        let (model, Situation { state, trains, .. }) = (self.interpreter.model, &mut self.situation);
        let values = arguments.iter().map(|argument| match argument {
            Argument::Value(value) => Ok(*value),
            Argument::Train(name, numbers) => {
                trains.number(name, numbers, |train| trains::is_forgotten(model, numbers, train, state, &self.initial))
            }
        });
        Ok(Some(model.event(*action, &values.collect::<Result<Vec<_>>>()?)))
    }

    fn reaction(&self, time: Time, event: Option<String>, by_timer: bool, notes: Vec<Note>) -> Reaction {
        let Situation { state, is_dated, trains, .. } = &self.situation;
        let trains = trains.renamed().map(|(name, number)| (name.clone(), number)).collect();
        Reaction {
            seconds: time as f64 / SECOND,
            is_dated: *is_dated,
            event,
            trains,
            by_timer,
            state: state.clone(),
            notes,
        }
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
            None => self.reaction(time, None, false, Vec::new()),
        });
        Ok(reactions)
    }

    fn take(&mut self, time: Time, event: Event, by_timer: bool) -> Result<Reaction> {
        let model = self.interpreter.model;
        let name = self.situation.trains.event_name(model, event, by_timer);
        let Some(step) = self.interpreter.step(event, &self.situation.state) else {
            let reason =
                explain::why_not_enabled(model, event, &self.situation.state).into_iter().next().unwrap_or_default();
            return Err(Error::new(format!("{name} is not possible now: {reason}")));
        };
        if !step.finished {
            let fault = step
                .notes
                .iter()
                .find_map(|note| if let Note::Fault(fault) = note { Some(fault.message()) } else { None });
            return Err(Error::new(format!("{name} breaks off: {}", fault.unwrap_or("the rules never settle"))));
        }
        self.situation.state = self.interpreter.successor(&step);
        self.set_timers(time, Some(event), &step.state)?;
        Ok(self.reaction(time, Some(name), by_timer, step.notes))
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
