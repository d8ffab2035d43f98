//! The commands of a simulation.

use std::path::Path;

use crate::input::{Error, Result, Source, suggestion};
use crate::interpret::sweeps::Firing;
use crate::interpret::{Interpreter, Watch};
use crate::job::files;
use crate::model::eval::Evaluator;
use crate::model::ir::{PropertyId, TableId};
use crate::model::{Event, FieldKind, Model, State};
use crate::report::narrate;
use crate::report::terminal::{Page, Tone};
use crate::run::{Trace, explain, scenario, walk};
use crate::search::swarm::Random;
use crate::syntax::scenario::parse_event;
use crate::syntax::{parse_expression, quote_name};

/// A run keeps every state, for `undo` and for saving.
pub const MAX_STEPS: usize = 100_000;

const LISTED_EVENTS: usize = 200;
const LEAST_FOLDED: usize = 5;

const COMMANDS: [(&str, &str, &str); 11] = [
    ("events", "", "list the enabled events; take one by its name or its number"),
    ("undo", "[N]", "take back the last event, or the last N"),
    ("random", "[N]", "take one random event, or N"),
    ("show", "[all]", "draw the state and list the enabled events; `all` leaves nothing out"),
    ("vars", "", "print every variable"),
    ("eval", "EXPRESSION", "print a value"),
    ("why", "EVENT | RULE [CELL]", "say why an event or a rule is not enabled"),
    ("trace", "", "draw the run so far"),
    ("save", "FILE", "save the run as a scenario, in a new file"),
    ("help", "", "print this"),
    ("quit", "", "leave"),
];

pub struct Session {
    pub model: Model,
    pub trace: Trace,
    judged: Vec<PropertyId>,
    watch: Watch,
    random: Random,
}

impl Session {
    /// Without a lead-in it starts in the first initial state, or with `any_start` in a random one.
    pub fn new(model: Model, lead_in: Option<Trace>, seed: u64, any_start: bool) -> Self {
        let judged: Vec<PropertyId> = model.property_ids().collect();
        let (watch, mut random) = (Watch::of_properties(&model, &judged), Random(seed));
        let choice = if any_start { random.below(model.initial_states.len() as u64) as usize } else { 0 };
        let trace = lead_in.unwrap_or_else(|| {
            Trace::start(&mut Interpreter::new(&model, &watch), &model.unpack(&model.initial_states[choice]))
        });
        Self { model, trace, judged, watch, random }
    }

    fn state(&self) -> &State {
        &self.trace.last().state
    }

    fn enabled(&self) -> Vec<Event> {
        if self.trace.last().finished {
            Interpreter::new(&self.model, &self.watch).enabled_events(self.state())
        } else {
            Vec::new()
        }
    }

    /// The properties that the run has violated.
    pub fn violations(&self) -> Vec<PropertyId> {
        let is_violated =
            |id: &PropertyId| self.trace.frames().iter().any(|frame| walk::violates(&self.model, frame, *id));
        self.judged.iter().copied().filter(is_violated).collect()
    }

    pub fn scenario(&self) -> String {
        scenario::write(&self.model, &self.trace, "A simulated run", &self.violations())
    }

    /// Takes up to `steps` random events, and stops at a violation. Returns how many it took.
    pub fn walk(&mut self, steps: usize) -> usize {
        let (mut interpreter, before) = (Interpreter::new(&self.model, &self.watch), self.trace.steps());
        let is_fine = |trace: &Trace| !self.judged.iter().any(|id| walk::violates(&self.model, trace.last(), *id));
        while self.trace.steps() < MAX_STEPS.min(before.saturating_add(steps))
            && ((before > 0 && self.trace.steps() == before) || is_fine(&self.trace))
            && walk::step(&mut interpreter, &mut self.trace, &mut self.random)
        {}
        walk::judge_liveness(&mut interpreter, &mut self.trace);
        self.trace.steps() - before
    }

    pub fn completions(&self) -> Vec<String> {
        let events = self.enabled().into_iter().take(10 * LISTED_EVENTS).map(|event| self.model.event_name(event));
        let rules = self.model.tables.iter().flat_map(|table| &table.rules).map(|rule| format!("why {}", rule.label));
        let actions = self.model.actions.iter().map(|action| format!("why {}", quote_name(&action.name)));
        let variables = self.model.variables().filter(|(_, field)| field.kind != FieldKind::Local);
        let variables = variables.map(|(_, field)| format!("eval {}", quote_name(&field.variable)));
        let mut lines: Vec<String> = COMMANDS
            .iter()
            .map(|(name, ..)| name.to_string())
            .chain(events)
            .chain(rules)
            .chain(actions)
            .chain(variables)
            .collect();
        lines.sort();
        lines.dedup();
        lines
    }

    pub fn obey(&mut self, line: &str, page: &mut Page) -> Result<()> {
        let (command, rest) =
            line.split_once(char::is_whitespace).map_or((line, ""), |(command, rest)| (command, rest.trim()));
        let count = || {
            if rest.is_empty() {
                Ok(1)
            } else {
                rest.parse::<usize>().map_err(|_| Error::new(format!("`{rest}` is not a number")))
            }
        };
        match command {
            _ if line.is_empty() || line.starts_with("//") => {}
            "help" | "?" => page.table(
                "  ",
                &COMMANDS.map(|(name, operand, job)| (Tone::Plain, vec![format!("{name} {operand}"), job.to_owned()])),
            ),
            "events" => self.list_events(page),
            "vars" => page.variables(&self.model, self.state(), None),
            "trace" => page.trace(&self.model, &self.trace),
            "show" if !["", "all"].contains(&rest) => return Err(Error::new("`show` takes `all` or nothing")),
            "show" => {
                page.verbose = rest == "all";
                self.show(page);
            }
            "undo" => {
                if count()? > self.trace.steps() {
                    return Err(Error::new(format!("only {} event(s) can be taken back", self.trace.steps())));
                }
                (0..count()?).for_each(|_| _ = self.trace.undo());
                self.show(page);
            }
            "random" => {
                let taken = self.walk(count()?);
                self.show_last(taken, page);
            }
            "eval" => self.evaluate(rest, page)?,
            "why" => self.why(rest, page)?,
            "save" if rest.is_empty() || Path::new(rest).exists() => {
                return Err(Error::new("`save` needs the name of a file that does not exist yet"));
            }
            "save" => {
                files::write_file(Path::new(rest), self.scenario()).map(|()| page.line(format!("saved {rest}")))?
            }
            _ => {
                let before = self.trace.steps();
                let result = line
                    .split(';')
                    .map(str::trim)
                    .filter(|event| !event.is_empty())
                    .try_for_each(|event| self.take(event));
                if self.trace.steps() > before {
                    self.show_last(self.trace.steps() - before, page);
                }
                result?;
            }
        }
        Ok(())
    }

    fn event(&self, text: &str) -> Result<Event> {
        let event = parse_event(&Source::in_memory("command", text))?;
        let names = self.model.actions.iter().map(|action| action.name.as_str()).chain(COMMANDS.map(|(name, ..)| name));
        scenario::resolve(&self.model, &event).map_err(|error| match self.model.action_named(&event.action.text) {
            Ok(_) => error,
            Err(_) => error.hint(suggestion(&event.action.text, names)),
        })
    }

    fn take(&mut self, text: &str) -> Result<()> {
        let event = match text.parse::<usize>() {
            Ok(number) => *self
                .enabled()
                .get(number.wrapping_sub(1))
                .ok_or_else(|| Error::new(format!("no enabled event has the number {number}")))?,
            Err(_) => self.event(text)?,
        };
        if self.trace.extend(&mut Interpreter::new(&self.model, &self.watch), event) {
            return Ok(());
        }
        let reasons = if self.trace.last().finished {
            explain::why_not_enabled(&self.model, event, self.state())
        } else {
            vec!["the last step broke off; `undo` it".to_owned()]
        };
        Err(Error::new(format!("{} is not enabled", self.model.event_name(event)))
            .hint(reasons.iter().map(|line| line.trim()).collect::<Vec<_>>().join("; ")))
    }

    fn show(&self, page: &mut Page) {
        if page.verbose {
            page.whole_state(&self.model, self.state());
        } else {
            page.state(&self.model, self.state(), None);
        }
        page.alarms(&narrate::alarms(&self.model, self.trace.last()));
        self.list_events(page);
    }

    fn show_last(&self, steps: usize, page: &mut Page) {
        (self.trace.steps() + 1 - steps..=self.trace.steps())
            .for_each(|index| page.step(&self.model, &self.trace, index));
        self.list_events(page);
    }

    /// Events that differ only in their last argument, which counts up, are folded: `[3-63] grant(1, T01_1..T27_1)`.
    fn list_events(&self, page: &mut Page) {
        let (model, enabled) = (&self.model, self.enabled());
        let stem = |event: Event| {
            (model.action_of(event), model.arguments_of(event).split_last().map(|(_, rest)| rest.to_vec()))
        };
        let runs = enabled.chunk_by(|a, b| !page.verbose && a.0 + 1 == b.0 && stem(*a) == stem(*b));
        let entries = runs.flat_map(|run| run.chunks(if run.len() < LEAST_FOLDED { 1 } else { run.len() }));
        let (mut words, mut listed) = (Vec::new(), 0);
        for run in entries.take(if page.verbose { usize::MAX } else { LISTED_EVENTS }) {
            let numbers = narrate::step_numbers(&(listed + 1..=listed + run.len()));
            let mut name = model.event_name(run[0]);
            if let ([_, .., last], Some(local)) = (run, model[model.action_of(run[0])].parameters.last()) {
                let value = model.arguments_of(*last).pop().unwrap_or_default();
                name.insert_str(name.len() - 1, &format!("..{}", model[*local].ty.domain().spell(value, quote_name)));
            }
            words.push(format!("[{numbers}] {name} "));
            listed += run.len();
        }
        words.extend((enabled.len() > listed).then(|| format!("and {} more", enabled.len() - listed)));
        page.wrapped(if enabled.is_empty() { "no event is enabled" } else { "enabled: " }, "  ", words);
    }

    fn evaluate(&mut self, text: &str, page: &mut Page) -> Result<()> {
        let parts = self.model.expression(&parse_expression(&Source::in_memory("expression", text))?)?;
        let mut evaluator = Evaluator::new(&self.model);
        let values = parts.iter().map(|(path, part)| Ok((path, evaluator.show(part, &self.state().0)?)));
        let shown = values
            .map(|value| value.map(|(path, value)| if path.is_empty() { value } else { format!("{path} = {value} ") }));
        page.wrapped("", "", shown.collect::<Result<Vec<String>>>()?);
        Ok(())
    }

    fn why(&self, subject: &str, page: &mut Page) -> Result<()> {
        let model = &self.model;
        let mut answer = |subject: String, reasons: Vec<String>| {
            page.line(format!("{subject} is {}", if reasons.is_empty() { "enabled" } else { "not enabled:" }));
            reasons.iter().for_each(|line| page.line(format!("  {line}")));
        };
        for (id, table) in model.tables.iter().enumerate().map(|(index, table)| (TableId(index), table)) {
            for (rule, label) in table.rules.iter().map(|rule| &rule.label).enumerate() {
                let rest = subject.trim_start_matches('"').strip_prefix(label).map(|rest| rest.trim_start_matches('"'));
                let Some(cell) = rest
                    .filter(|rest| rest.is_empty() || rest.starts_with(' '))
                    .map(|rest| rest.trim().trim_matches('`'))
                else {
                    continue;
                };
                let cells = match cell {
                    "" => 0..table.cells.count(),
                    _ => table
                        .cells
                        .parse(cell)
                        .map(|value| (value - table.cells.lo) as usize)
                        .map(|at| at..at + 1)
                        .map_err(|(cause, hint)| Error::new(cause).hint(hint))?,
                };
                for firing in cells.map(|cell| Firing { cell, rule }) {
                    answer(
                        narrate::firing(model, id, firing),
                        explain::why_not_firing(model, id, firing, self.state()),
                    );
                }
                return Ok(());
            }
        }
        let labels = model.tables.iter().flat_map(|table| &table.rules).map(|rule| &rule.label);
        let event =
            self.event(subject).map_err(|error| match suggestion(subject.split(' ').next().unwrap_or(""), labels) {
                Some(hint) if subject.starts_with(['#', '"']) => {
                    Error::new(format!("no rule is labelled `{subject}`")).hint(hint)
                }
                _ => error,
            })?;
        let is_enabled = Interpreter::new(model, &self.watch).enabled(event, self.state()).unwrap_or(false);
        answer(
            model.event_name(event),
            if is_enabled { Vec::new() } else { explain::why_not_enabled(model, event, self.state()) },
        );
        Ok(())
    }
}
