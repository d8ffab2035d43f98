//! The sentences that every kind of report shares. Users' text in them is not yet escaped.

use std::ops::RangeInclusive;

use super::{NamedTrace, counted};
use crate::interpret::orders::Course;
use crate::interpret::sweeps::Firing;
use crate::interpret::{EngineKind, Finding, Note, Pair};
use crate::model::eval::Evaluator;
use crate::model::ir::{Sweep, TableId};
use crate::model::{Model, PropertyKind, State};
use crate::run::picture::cell_name;
use crate::run::{Frame, Trace, explain, picture};
use crate::search::Limit;
use crate::store::StoreKind;
use crate::verdict::survey::{Difference, Survey};
use crate::verdict::{Assessment, Verdict};

/// `#6A on VSS11: O -> F`
pub fn firing(model: &Model, id: TableId, firing: Firing) -> String {
    let (table, place) =
        (&model[id], cell_name(model, id, firing.cell).map(|cell| format!(" on {cell}")).unwrap_or_default());
    let rule = &table.rules[firing.rule];
    format!("{}{place}: {} -> {}", rule.label, table.states.show(rule.from), table.states.show(rule.to))
}

/// `#1B on VSS21 to VSS33: F -> U`
pub fn firing_on_cells(model: &Model, id: TableId, rule: usize, cells: RangeInclusive<usize>) -> String {
    let (table, rule) = (&model[id], &model[id].rules[rule]);
    let [first, last] = [cells.start(), cells.end()].map(|cell| cell_name(model, id, *cell).unwrap_or_default());
    format!("{} on {first} to {last}: {} -> {}", rule.label, table.states.show(rule.from), table.states.show(rule.to))
}

pub fn event(model: &Model, trace: &Trace, step: usize) -> String {
    trace.frames()[step].event.map_or("start".to_owned(), |event| model.event_name(event))
}

/// `9`, or `9-14`.
pub fn step_numbers(steps: &RangeInclusive<usize>) -> String {
    if steps.start() == steps.end() { steps.start().to_string() } else { format!("{}-{}", steps.start(), steps.end()) }
}

/// `move(1) 6 times; leave(1)`
pub fn events(model: &Model, trace: &Trace, steps: &RangeInclusive<usize>) -> String {
    let runs = trace.frames()[steps.clone()].chunk_by(|a, b| a.event == b.event);
    let told = runs.map(|run| {
        let name = run[0].event.map_or("start".to_owned(), |event| model.event_name(event));
        if run.len() == 1 { name } else { format!("{name} {}", counted(run.len(), "time")) }
    });
    told.collect::<Vec<_>>().join("; ")
}

/// The rules that fired in a step, in order.
pub fn fired(frame: &Frame) -> impl Iterator<Item = (TableId, Firing)> {
    frame
        .notes
        .iter()
        .filter_map(|note| if let Note::Fired(table, firing) = note { Some((*table, *firing)) } else { None })
}

/// The senders and receivers of a trace's messages, in order of appearance.
pub fn correspondents(trace: &Trace) -> Vec<String> {
    let mut names = Vec::new();
    for note in trace.frames().iter().flat_map(|frame| &frame.notes) {
        let Note::Message { from, to, .. } = note else { continue };
        for name in [from, to] {
            names.extend((!names.contains(name)).then(|| name.clone()));
        }
    }
    names
}

pub fn firings(model: &Model, table: TableId, fired: &[Firing]) -> String {
    const SHOWN: usize = 24;
    let mut parts: Vec<String> = fired.iter().take(SHOWN).map(|one| firing(model, table, *one)).collect();
    parts.extend((fired.len() > SHOWN).then(|| format!("and {} more", fired.len() - SHOWN)));
    parts.join("; ")
}

pub fn sweep_name(sweep: Sweep) -> &'static str {
    match sweep {
        Sweep::Simultaneous => "simultaneous",
        Sweep::Ascending => "ascending",
        Sweep::Descending => "descending",
    }
}

fn assignments(values: Vec<(String, String)>) -> String {
    values.iter().map(|(name, value)| format!("{name} = {value}")).collect::<Vec<_>>().join(", ")
}

/// The variables that differ from `before`, or all of them.
pub fn changes(model: &Model, state: &State, before: Option<&State>) -> String {
    assignments(picture::values(model, state, before, str::to_owned))
}

fn course(model: &Model, table: TableId, course: &Course<State>, other: Option<&State>) -> String {
    let end = match &course.end {
        None => "it does not end".to_owned(),
        Some(end) => match other.map(|other| changes(model, end, Some(other))) {
            Some(difference) if difference.is_empty() => "it ends with other transients".to_owned(),
            Some(difference) => format!("it ends with {difference}"),
            None => "it ends".to_owned(),
        },
    };
    format!("{}; {end}", firings(model, table, &course.fired))
}

/// What went wrong in a frame: overlaps, endless settling, faults and violated properties. Details are indented.
pub fn alarms(model: &Model, frame: &Frame) -> Vec<String> {
    chosen_alarms(model, frame, |_| true)
}

/// The same, without the alarms of other properties, which have traces of their own.
pub fn own_alarms(model: &Model, named: &NamedTrace, step: usize) -> Vec<String> {
    chosen_alarms(model, &named.trace.frames()[step], |finding| named.shows(finding))
}

fn chosen_alarms(model: &Model, frame: &Frame, is_wanted: impl Fn(Finding) -> bool) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    // What breaks a step off is always told, since the state makes no sense without it.
    let is_told = |note: &&Note| match note {
        Note::Overlap { pair, .. } => is_wanted(Finding::Overlap(*pair)) || is_wanted(Finding::OverlapMatters(*pair)),
        Note::Orders(_, evidence) => is_wanted(evidence.finding),
        _ => true,
    };
    for note in frame.notes.iter().filter(is_told) {
        match note {
            Note::Overlap { pair, cell } => {
                let place = cell_name(model, pair.table, *cell).map(|cell| format!(" on {cell}")).unwrap_or_default();
                let line = format!("{} are both enabled{place}, with no priority between them", pair.name(model));
                lines.extend((!lines.contains(&line)).then_some(line));
            }
            Note::Cycle(table, fired) => {
                lines.push(format!("the rules never settle; this cycle repeats: {}", firings(model, *table, fired)))
            }
            Note::Orders(table, evidence) => {
                lines.push(match evidence.finding {
                    Finding::SweepDiffers(_, sweep) => {
                        format!("the simultaneous and the {} pass end differently:", sweep_name(sweep))
                    }
                    Finding::OverlapMatters(pair) => {
                        format!("the choice between {} changes the outcome:", pair.name(model))
                    }
                    Finding::TooManyOrders(_) => "there are too many orders of firing to try them all".to_owned(),
                    _ => "the order of firing changes the outcome:".to_owned(),
                });
                for (index, one) in evidence.courses.iter().enumerate() {
                    let other = evidence.courses.get(1 - index).and_then(|other| other.end.as_ref());
                    lines.push(format!("  {}", course(model, *table, one, other)));
                }
            }
            Note::Fault(fault) => lines.push(format!(
                "fault: {}{}",
                fault.message(),
                fault.place().map(|place| format!(" ({place})")).unwrap_or_default()
            )),
            Note::Fired(..) | Note::Message { .. } => {}
        }
    }
    for finding in frame.findings.iter().filter(|finding| is_wanted(**finding)) {
        let (Finding::Violated(id) | Finding::Failed(id)) = *finding else { continue };
        let line = format!("{} is violated", model[id].name);
        lines.extend((!lines.contains(&line)).then_some(line));
        match (&model[id].kind, finding) {
            (PropertyKind::Invariant { claim, .. }, Finding::Violated(_)) => {
                lines.extend(
                    explain::why_false(Evaluator::new(model), &claim.condition, &frame.state)
                        .iter()
                        .map(|line| format!("  {line}")),
                );
            }
            (PropertyKind::DeadlockFree, _) => lines.push("  no action is enabled".to_owned()),
            _ => {}
        }
    }
    lines
}

/// Each fairness that would forbid a trace's cycle, as a property would spell it.
pub fn ruling_out(model: &Model, trace: &Trace) -> Vec<String> {
    trace
        .ruled_out_by
        .iter()
        .map(|(strength, event)| format!("{} {}", strength.keyword(), model.event_name(*event)))
        .collect()
}

fn fairness_hint(model: &Model, trace: &Trace) -> Option<String> {
    const MOST_NAMED: usize = 3;
    let clauses = ruling_out(model, trace);
    let mut named: Vec<String> = clauses.iter().take(MOST_NAMED).map(|clause| format!("`{clause}`")).collect();
    named.extend((clauses.len() > MOST_NAMED).then(|| format!("any of {} more", clauses.len() - MOST_NAMED)));
    (!named.is_empty()).then(|| format!("this run ignores an event for ever: {} would rule it out", named.join(" or ")))
}

pub fn owed(trace: &Trace) -> Option<String> {
    trace.owed.as_ref().map(|(goal, step)| format!("{goal} is owed from step {step} on, and never becomes true"))
}

/// What is to be said of a trace as a whole, after its last step.
pub fn epilogue(model: &Model, trace: &Trace) -> Vec<String> {
    let mut lines = Vec::new();
    lines.extend(trace.owed_from.map(|step| format!("from step {step} on, the goal is never reached")));
    lines.extend(owed(trace));
    lines.extend(trace.false_at.map(|step| format!("at step {step}, what should always be true is false")));
    lines.extend(trace.cycle_from.map(|step| match trace.steps() - step {
        0 => format!("step {step} is a dead end"),
        _ => format!("step {} is step {step} again, so the run can go round for ever", trace.steps()),
    }));
    lines.extend(fairness_hint(model, trace));
    if let Some(other) = &trace.other_order {
        let (here, there) = (&trace.last().state, &other.last().state);
        lines.push(format!("this order of the last two events gives {}", changes(model, here, Some(there))));
        lines.push(format!("the other order gives {}", changes(model, there, Some(here))));
    }
    lines.extend(trace.found_by.map(|(seed, steps)| {
        format!("found by `--swarm --seed {seed} --runs 1` after {}, then shortened", counted(steps, "step"))
    }));
    lines
}

/// The parameters and tables that a result is about.
pub fn settings(model: &Model) -> Vec<(String, String)> {
    let params = model.params.iter().map(|param| (param.name.clone(), param.ty.show(param.value)));
    params.chain(model.data.iter().map(|table| (table.name.clone(), table.source.origin.to_string()))).collect()
}

pub fn engine_name(engine: EngineKind) -> &'static str {
    engine.name()
}

/// How much was searched and how, and what that is worth. Only `in_full` are the inner workings told.
pub fn extent(model: &Model, assessment: &Assessment, in_full: bool) -> Vec<String> {
    let summary = &assessment.summary;
    let ranks = if assessment.ranks > 1 { format!("{} of ", counted(assessment.ranks, "rank")) } else { String::new() };
    if !assessment.searched {
        let states = counted(summary.states as usize, "state");
        return vec![
            format!("{states} in random runs; {:.2} s", assessment.seconds),
            "no full search was made".to_owned(),
        ];
    }
    let mut lines = vec![format!(
        "{}, {}, depth {}; {:.2} s on {ranks}{}",
        counted(summary.states as usize, "state"),
        counted(summary.transitions as usize, "transition"),
        summary.depth,
        assessment.seconds,
        counted(assessment.threads, "thread"),
    )];
    if in_full {
        lines[0] += &format!(" ({}, {} a state)", engine_name(assessment.engine), counted(model.layout.bits, "bit"));
    }
    if in_full && !assessment.reductions.is_empty() {
        let names: Vec<&str> = assessment.reductions.iter().map(|id| model[*id].name.as_str()).collect();
        lines.push(format!("states are counted after the reductions {}", names.join(", ")));
    }
    let reach = match (summary.covered_depth, assessment.store) {
        (Some(depth), StoreKind::Exact) => format!("it is complete to depth {depth}"),
        (Some(depth), _) => format!("it went through depth {depth}"),
        (None, _) => "no depth is complete".to_owned(),
    };
    lines.push(match (&summary.limit, assessment.swarm_runs) {
        (Some(Limit::Decided), Some(runs)) => {
            format!("a swarm of {} decided every property", counted(runs as usize, "run"))
        }
        (Some(limit), Some(runs)) => format!(
            "a swarm of {}, each counting its own states, proves nothing to hold: {limit}",
            counted(runs as usize, "run")
        ),
        (Some(Limit::Decided), None) => "every property was decided, so the search ended early".to_owned(),
        (Some(Limit::TooLong), None) if assessment.proof.is_some() => {
            format!("the search made way for a proof; {reach}")
        }
        (Some(Limit::TooLong), None) if assessment.judgements.iter().all(|judgement| judgement.ground.is_some()) => {
            format!("the search made way for random runs, which decided the rest; {reach}")
        }
        (Some(limit), None) => format!("the search stopped because {limit}; {reach}"),
        (None, _) if assessment.complete => match assessment.confirmed_by {
            Some(states) => format!(
                "the search is complete, and so is one of {} without reductions",
                counted(states as usize, "state")
            ),
            None => "the search is complete".to_owned(),
        },
        (None, _) if assessment.store == StoreKind::Exact => {
            "the search ran to its end, under reductions that are not trusted here".to_owned()
        }
        (None, _) => "the search ran to its end, but its store is lossy and proves nothing to hold".to_owned(),
    });
    if let Some(coverage) = summary.coverage {
        lines.push(format!(
            "store {:.2} % full; estimated coverage at most {:.4} %, with {:.3e} states missed; chance of a missed state {:.3e}",
            100.0 * summary.occupancy.fill(),
            100.0 * coverage.share,
            coverage.expected_missed,
            coverage.chance_of_miss,
        ));
    }
    lines
}

/// Every trace of a check or a survey, each once.
pub fn traces<'a>(model: &Model, assessment: &'a Assessment, survey: Option<&Survey<'a>>) -> Vec<NamedTrace<'a>> {
    let mut traces = Vec::new();
    for judgement in &assessment.judgements {
        let (name, is_violated) = (model[judgement.property].name.clone(), judgement.verdict == Verdict::Violated);
        let title = format!("{name} is {}", if is_violated { "violated" } else { "reached" });
        traces.extend(judgement.trace.iter().map(|trace| NamedTrace {
            name: name.clone(),
            title: title.clone(),
            trace,
            violates: is_violated.then_some(judgement.property),
            about: Finding::deciding(model, judgement.property),
        }));
    }
    let judging = |pair: Pair| {
        model
            .property_ids()
            .find(|id| matches!(model[*id].kind, PropertyKind::Deterministic(table) if table == pair.table))
    };
    for (pair, evidence) in assessment.overlaps() {
        let (name, title) =
            (format!("overlap {}", pair.labels(model).join(" ")), format!("{} overlap", pair.name(model)));
        let about = vec![Finding::Overlap(pair)];
        traces.extend(evidence.trace().map(|trace| NamedTrace { name, title, trace, violates: judging(pair), about }));
    }
    for overlap in survey.iter().flat_map(|survey| &survey.overlaps) {
        if let Difference::Shown(trace) = overlap.difference {
            let title = format!("the choice between {} changes the outcome", overlap.pair.name(model));
            traces.push(NamedTrace {
                name: format!("outcome {}", overlap.pair.labels(model).join(" ")),
                title,
                trace,
                violates: judging(overlap.pair),
                about: vec![Finding::OverlapMatters(overlap.pair)],
            });
        }
    }
    for (table, sweep, difference) in survey.iter().flat_map(|survey| &survey.sweeps) {
        if let Difference::Shown(trace) = difference {
            let about = vec![Finding::SweepDiffers(*table, *sweep)];
            let (table, sweep) = (&model[*table].name, sweep_name(*sweep));
            let title = format!("the {sweep} pass over {table} differs from the simultaneous one");
            traces.push(NamedTrace { name: format!("sweep {table} {sweep}"), title, trace, violates: None, about });
        }
    }
    traces
}
