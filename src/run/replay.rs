//! Running a scenario on the reference interpreter.

use super::concretise::non_commuting_in;
use super::scenario::resolve;
use super::{Trace, explain, picture, temporal, walk};
use crate::input::{Error, Result, Span};
use crate::interpret::{Finding, Interpreter, Watch};
use crate::model::eval::Evaluator;
use crate::model::ir::{Expr, PropertyId};
use crate::model::{Event, Model, PropertyKind, find_named};
use crate::syntax::ast::Name;
use crate::syntax::scenario::{Line, Scenario};

#[derive(Clone, Debug)]
pub struct Failure {
    /// The frame of the trace at which it happened.
    pub frame: usize,
    pub span: Span,
    pub summary: String,
    pub details: Vec<String>,
    /// For a row that differs, what it really shows. `span` is then the expected text.
    pub actual_row: Option<String>,
}

#[derive(Clone, Debug)]
pub struct Replay {
    pub trace: Trace,
    pub expectations: usize,
    pub failures: Vec<Failure>,
    /// False if an event could not be taken, so that the rest of the scenario was not run.
    pub ran_to_end: bool,
    /// It ran to its end and met its expectations, although it may have violated a property.
    pub fits: bool,
}

/// A scenario's line with its names resolved.
enum Order {
    Take(Event),
    Blocked(Event),
    Row { name: String, cells: String },
    Holds(Expr),
    Violated(PropertyId),
    Loop,
}

/// A scenario checked against a model, so that a mistake in it is found before anything runs.
pub struct Script {
    /// The initial states that meet its `start` line. A replay takes the first.
    starts: Vec<usize>,
    judged: Vec<PropertyId>,
    orders: Vec<(Order, Span)>,
    beginning: Span,
}

impl Script {
    pub fn new(model: &mut Model, scenario: &Scenario) -> Result<Self> {
        let property =
            |model: &Model, name: &Name| model.property_named(&name.text).map_err(|error| error.or_at(&name.span));
        let mut judged: Vec<PropertyId> =
            model.property_ids().filter(|id| is_always_judged(&model[*id].kind)).collect();
        for name in &scenario.checks {
            judged.push(property(model, name)?);
        }
        let mut orders = Vec::new();
        for line in &scenario.lines {
            orders.push(match line {
                Line::Event(event) => (Order::Take(resolve(model, event)?), event.span.clone()),
                Line::ExpectBlocked(event) => (Order::Blocked(resolve(model, event)?), event.span.clone()),
                Line::ExpectRow { row, cells } => {
                    find_named("row", &row.text, model.view.iter().map(|row| &row.name))
                        .map_err(|error| error.or_at(&row.span))?;
                    (Order::Row { name: row.text.clone(), cells: cells.text.clone() }, cells.span.clone())
                }
                Line::Expect(condition) => (Order::Holds(model.condition(condition)?), condition.span.clone()),
                Line::ExpectViolated(name) => {
                    judged.push(property(model, name)?);
                    (Order::Violated(property(model, name)?), name.span.clone())
                }
                Line::Loop(span) => (Order::Loop, span.clone()),
            });
        }
        judged.sort_unstable();
        judged.dedup();
        let condition = scenario.start.as_ref().map(|condition| model.condition(condition)).transpose()?;
        Ok(Self { starts: starts(model, condition.as_ref())?, judged, orders, beginning: scenario.source.span(0, 0) })
    }

    /// The properties that it names and that only a search can judge.
    pub fn beyond_one_run<'m>(&self, model: &'m Model) -> Vec<&'m str> {
        let properties = self.judged.iter().map(|id| &model[*id]);
        let beyond = properties
            .filter(|property| matches!(property.kind, PropertyKind::Recoverable(_) | PropertyKind::Reachable(_)));
        beyond.map(|property| property.name.as_str()).collect()
    }

    /// The events that end a line and that no `expect row` follows, each with the number of its frame.
    pub fn events_without_rows(&self) -> Vec<(usize, &Span)> {
        let (mut found, mut frame): (Vec<(usize, &Span)>, usize) = (Vec::new(), 0);
        for (order, span) in &self.orders {
            let shares_line =
                |earlier: &Span| !span.source.text[earlier.range().end..span.range().start].contains('\n');
            match order {
                Order::Take(_) => {
                    found.pop_if(|(last, earlier)| *last == frame && shares_line(earlier));
                    frame += 1;
                    found.push((frame, span));
                }
                Order::Row { .. } => drop(found.pop_if(|(last, _)| *last == frame)),
                _ => {}
            }
        }
        found
    }

    pub fn run(&self, model: &Model) -> Replay {
        self.run_from(model, self.starts[0])
    }

    /// One replay for each initial state that it may start in.
    pub fn runs<'a>(&'a self, model: &'a Model) -> impl Iterator<Item = Replay> + 'a {
        self.starts.iter().map(|start| self.run_from(model, *start))
    }

    fn run_from(&self, model: &Model, start: usize) -> Replay {
        let watch = Watch::of_properties(model, &self.judged);
        let mut interpreter = Interpreter::new(model, &watch);
        let trace = Trace::start(&mut interpreter, &model.unpack(&model.initial_states[start]));
        let replay = Replay { trace, expectations: 0, failures: Vec::new(), ran_to_end: true, fits: false };
        let mut runner =
            Runner { script: self, interpreter, replay, violations: Vec::new(), event_span: self.beginning.clone() };
        runner.note_violations();
        runner.replay.ran_to_end = self.orders.iter().all(|(order, span)| runner.obey(order, span));
        runner.finish()
    }
}

/// The kinds of property that any single run is held to.
fn is_always_judged(kind: &PropertyKind) -> bool {
    matches!(
        kind,
        PropertyKind::Invariant { .. } | PropertyKind::Assertion | PropertyKind::LoopFree(_) | PropertyKind::NoFault
    )
}

fn starts(model: &Model, condition: Option<&Expr>) -> Result<Vec<usize>> {
    let Some(condition) = condition else { return Ok((0..model.initial_states.len()).collect()) };
    let (mut evaluator, mut starts) = (Evaluator::new(model), Vec::new());
    for (index, words) in model.initial_states.iter().enumerate() {
        // Once there is a start, a fault in another state only means that this is none.
        let meets = evaluator.truth(condition, &model.unpack(words).0);
        starts.extend(meets.or_else(|fault| starts.first().map(|_| false).ok_or(fault))?.then_some(index));
    }
    (!starts.is_empty())
        .then_some(starts)
        .ok_or_else(|| Error::at(&condition.span, "no initial state meets this condition"))
}

fn matches_pattern(pattern: &str, actual: &str) -> bool {
    let [pattern, actual] =
        [pattern, actual].map(|text| text.chars().filter(|c| !c.is_whitespace()).collect::<Vec<char>>());
    pattern.len() == actual.len()
        && pattern.iter().zip(actual).all(|(wanted, found)| *wanted == '?' || *wanted == found)
}

struct Runner<'a> {
    script: &'a Script,
    interpreter: Interpreter<'a>,
    replay: Replay,
    /// Each violated property's first failure, and whether the scenario expects it.
    violations: Vec<(PropertyId, Failure, bool)>,
    event_span: Span,
}

impl Runner<'_> {
    fn failure(&self, span: &Span, summary: String, details: Vec<String>) -> Failure {
        Failure { frame: self.replay.trace.steps(), span: span.clone(), summary, details, actual_row: None }
    }

    fn fail(&mut self, span: &Span, summary: String, details: Vec<String>) {
        self.replay.failures.push(self.failure(span, summary, details));
    }

    /// False if the scenario cannot go on.
    fn obey(&mut self, order: &Order, span: &Span) -> bool {
        let (model, state) = (self.interpreter.model, self.replay.trace.last().state.clone());
        self.replay.expectations += usize::from(!matches!(order, Order::Take(_) | Order::Loop));
        match order {
            Order::Take(event) if self.replay.trace.extend(&mut self.interpreter, *event) => {
                self.event_span = span.clone();
                self.note_violations();
            }
            Order::Take(event) => {
                let is_over = !self.replay.trace.last().finished;
                let details = if is_over {
                    vec!["the step before it broke off".to_owned()]
                } else {
                    explain::why_not_enabled(model, *event, &state)
                };
                self.fail(span, format!("{} is not enabled", model.event_name(*event)), details);
                return false;
            }
            Order::Blocked(event) if !matches!(self.interpreter.enabled(*event, &state), Ok(false)) => {
                self.fail(
                    span,
                    format!("{} is enabled, and was expected not to be", model.event_name(*event)),
                    Vec::new(),
                );
            }
            Order::Blocked(_) => {}
            Order::Row { name, cells } => {
                let actual =
                    picture::compact_rows(model, &state).into_iter().find(|(row, _)| row == name).unwrap_or_default().1;
                if !matches_pattern(cells, &actual) {
                    let details = vec![format!("expected  {cells}"), format!("actual    {actual}")];
                    self.replay.failures.push(Failure {
                        actual_row: Some(actual),
                        ..self.failure(span, format!("row {name} differs"), details)
                    });
                }
            }
            Order::Holds(condition) => {
                if !self.interpreter.evaluator.truth(condition, &state.0).unwrap_or(false) {
                    let details = explain::why_false(Evaluator::new(model), condition, &state);
                    self.fail(span, format!("expected `{}` to be true, and it is not", span.quoted()), details);
                }
            }
            Order::Violated(id) => {
                self.note_temporal_violations();
                match self.violations.iter_mut().find(|(violated, ..)| violated == id) {
                    Some((.., is_expected)) => *is_expected = true,
                    None => self.fail(
                        span,
                        format!("expected `{}` to be violated, and it is not", model[*id].name),
                        Vec::new(),
                    ),
                }
            }
            Order::Loop => self.replay.trace.cycle_from = Some(self.replay.trace.steps()),
        }
        true
    }

    fn violate(&mut self, id: PropertyId, details: Vec<String>) {
        if self.violations.iter().all(|(known, ..)| *known != id) {
            let summary = format!("`{}` is violated", self.interpreter.model[id].name);
            self.violations.push((id, self.failure(&self.event_span, summary, details), false));
        }
    }

    fn note_violations(&mut self) {
        let (model, frame) = (self.interpreter.model, self.replay.trace.last().clone());
        for &id in &self.script.judged {
            match &model[id].kind {
                PropertyKind::Commutes { .. } => {
                    if let Some(events) = non_commuting_in(&mut self.interpreter, id, &frame.state) {
                        let [a, b] = events.map(|event| model.event_name(event));
                        self.violate(id, vec![format!("{a} and {b} give different results in the two orders")]);
                    }
                }
                PropertyKind::Invariant { claim, .. } if frame.findings.contains(&Finding::Violated(id)) => {
                    self.violate(id, explain::why_false(Evaluator::new(model), &claim.condition, &frame.state));
                }
                _ if walk::violates(model, &frame, id) => self.violate(id, Vec::new()),
                _ => {}
            }
        }
    }

    /// One run can show a `leads_to` or an `ltl` violated. That no run at all reaches a goal, only a search can show.
    fn note_temporal_violations(&mut self) {
        let model = self.interpreter.model;
        for &id in self.script.judged.iter().filter(|id| model[**id].kind.formula().is_some()) {
            let Some(violation) = temporal::violation(model, &[], &self.replay.trace, id) else { continue };
            let step = violation.step;
            self.replay.trace.note_violation(&model[id].kind, violation);
            let detail = match model[id].kind {
                PropertyKind::LeadsTo { .. } => {
                    format!("the goal is owed from step {step}, and the fair loop never meets it")
                }
                _ => "the formula is false on this run".to_owned(),
            };
            self.violate(id, vec![detail]);
        }
    }

    fn finish(mut self) -> Replay {
        let trace = &self.replay.trace;
        if self.replay.ran_to_end
            && trace.cycle_from.is_some_and(|start| trace.frames()[start].state != trace.last().state)
        {
            self.fail(
                &self.event_span.clone(),
                "the events after `loop` do not return to its state".to_owned(),
                Vec::new(),
            );
        }
        self.note_temporal_violations();
        self.replay.fits = self.replay.failures.is_empty();
        self.replay.failures.extend(
            self.violations.into_iter().filter(|(.., is_expected)| !is_expected).map(|(_, failure, _)| failure),
        );
        self.replay.failures.sort_by_key(|failure| failure.frame);
        self.replay
    }
}
