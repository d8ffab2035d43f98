//! What each command puts on its page.

use std::collections::HashSet;

use super::machine::{self, Usage};
use super::{Cell, Report, Table};
use crate::exec::Finding;
use crate::model::Model;
use crate::report::{NamedTrace, Replayed, counted, narrate};
use crate::trace::survey::{Difference, Survey};
use crate::trace::{Assessment, Trace, Verdict};

/// Such as `1 violated, 3 hold`.
fn tally(verdicts: impl Iterator<Item = Verdict> + Clone) -> String {
    let part = |verdict: Verdict| match verdicts.clone().filter(|other| *other == verdict).count() {
        0 => None,
        count @ 2.. if verdict == Verdict::Holds => Some(format!("{count} hold")),
        count => Some(format!("{count} {verdict}")),
    };
    [Verdict::Violated, Verdict::Unknown, Verdict::Holds].into_iter().filter_map(part).collect::<Vec<_>>().join(", ")
}

/// The traces that a page holds, to find their numbers by.
struct Links<'a>(Vec<(&'a Trace, Option<usize>)>);

impl<'a> Links<'a> {
    fn add(report: &mut Report, model: &Model, traces: &[NamedTrace<'a>]) -> Self {
        Self(traces.iter().map(|named| (named.trace, report.add_trace(model, named, &[]))).collect())
    }

    fn number(&self, trace: Option<&Trace>) -> Option<usize> {
        self.0.iter().find(|(known, _)| trace.is_some_and(|trace| std::ptr::eq(*known, trace)))?.1
    }

    fn cell(&self, trace: Option<&Trace>, otherwise: &str) -> Cell {
        let text = trace.map_or(otherwise.to_owned(), |trace| counted(trace.steps(), "step"));
        Cell { trace: self.number(trace), ..Cell::plain(text) }
    }

    fn difference(&self, difference: Difference, [never, unknown, shown]: [&str; 3]) -> Cell {
        match difference {
            Difference::Never => Cell::toned(Verdict::Holds, never),
            Difference::Unknown => Cell::toned(Verdict::Unknown, unknown),
            Difference::Shown(trace) => {
                Cell { trace: self.number(Some(trace)), ..Cell::toned(Verdict::Violated, shown) }
            }
        }
    }
}

/// The page of `check`, or with a survey that of `overlaps`.
pub fn check(model: &Model, assessment: &Assessment, survey: Option<&Survey>) -> Report {
    let mut report = Report::about(if survey.is_some() { "overlaps" } else { "check" }, &[model]);
    let mut traces = narrate::traces(model, assessment, survey);
    traces.sort_by_key(|named| named.violates.is_none());
    let links = Links::add(&mut report, model, &traces);

    let properties = assessment.judgements.iter().map(|judgement| {
        let (property, verdict) = (&model[judgement.property], judgement.verdict);
        let warning = judgement.warning.as_ref().map(|warning| format!(" Warning: {warning}.")).unwrap_or_default();
        vec![
            Cell::toned(verdict, verdict.to_string()),
            Cell::plain(&property.name),
            Cell::plain(format!("{}{warning}", property.doc)),
            links.cell(judgement.trace.as_ref(), if verdict == Verdict::Violated { "never reached" } else { "" }),
        ]
    });
    let properties = Table::new("Properties", &["verdict", "property", "meaning", "trace"], properties.collect());
    let extent = if assessment.complete { "the search is complete" } else { "the search is not complete" };
    if let Some(survey) = survey {
        report.outcome =
            Cell::toned(survey.verdict, format!("{}; {extent}", counted(survey.overlaps.len(), "overlap")));
        report.verdicts = Some(surveyed_overlaps(model, survey, &links));
        report.tables = vec![properties, sweeps(model, survey, &links), never_in_play(model, assessment, survey)];
    } else {
        let tally = tally(assessment.judgements.iter().map(|judgement| judgement.verdict));
        let tally = if tally.is_empty() { "no properties" } else { &tally };
        report.outcome = Cell::toned(assessment.verdict(), format!("{tally}; {extent}"));
        report.verdicts = Some(properties);
        let overlaps = assessment.overlaps().map(|(pair, evidence)| {
            vec![
                Cell::plain(narrate::pair_name(model, pair)),
                links.cell(evidence.trace(), "under an abstraction only"),
            ]
        });
        report.tables = vec![Table::new("Overlaps", &["rules", "trace"], overlaps.collect())];
    }
    report.extent = narrate::extent(model, assessment);
    report.warnings.clone_from(&assessment.summary.warnings);

    let fired = assessment.evidence.keys().filter_map(|finding| match finding {
        Finding::Fired(table, rule) => Some((*table, *rule)),
        _ => None,
    });
    let usage = Usage {
        fired: fired.collect(),
        otherwise: if assessment.complete { "never fires" } else { "not seen to fire" },
    };
    let usage = Some(&usage).filter(|_| assessment.rules_counted);
    report.machines = machine::all(model, &assessment.overlaps().map(|(pair, _)| pair).collect::<Vec<_>>(), usage);
    report
}

fn surveyed_overlaps(model: &Model, survey: &Survey, links: &Links) -> Table {
    let rows = survey.overlaps.iter().map(|overlap| {
        vec![
            Cell::plain(narrate::pair_name(model, overlap.pair)),
            links.cell(overlap.trace, "under an abstraction only"),
            links.difference(overlap.difference, ["harmless", "not known to be harmless", "changes the outcome"]),
            Cell::plain(&overlap.priority),
        ]
    });
    Table::new("Overlaps", &["rules", "trace", "effect", "removed by"], rows.collect())
}

fn sweeps(model: &Model, survey: &Survey, links: &Links) -> Table {
    let rows = survey.sweeps.iter().map(|(table, sweep, difference)| {
        let result = links.difference(*difference, ["always agrees", "agrees as far as was searched", "differs"]);
        vec![Cell::plain(&model[*table].name), Cell::plain(narrate::sweep_name(*sweep)), result]
    });
    Table::new("Sweeps, against the simultaneous one", &["table", "sweep", "result"], rows.collect())
}

fn never_in_play(model: &Model, assessment: &Assessment, survey: &Survey) -> Table {
    let rules = survey.unused_rules.iter().map(|(table, rule)| ("rule", &model[*table].rules[*rule].label));
    let priorities =
        survey.unused_priorities.iter().map(|(table, index)| ("priority", &model[*table].priorities[*index].text));
    let actions = survey.unused_actions.iter().map(|action| ("action", &model[*action].name));
    let rows = rules.chain(priorities).chain(actions).map(|(kind, name)| vec![Cell::plain(kind), Cell::plain(name)]);
    let caption = if assessment.complete { "Never in play" } else { "Not in play as far as was searched" };
    Table::new(caption, &["kind", "name"], rows.collect())
}

pub fn replays(replays: &[Replayed]) -> Report {
    let mut report = Report::about("replay", &replays.iter().map(|replayed| &replayed.model).collect::<Vec<_>>());
    let mut ordered: Vec<&Replayed> = replays.iter().collect();
    ordered.sort_by_key(|replayed| replayed.replay.failures.is_empty());
    let rows = ordered.into_iter().map(|Replayed { name, model, replay }| {
        let remarks = replay.failures.iter().flat_map(|failure| {
            let details = failure.details.iter().map(|line| format!("  {line}"));
            [format!("{}: {}", failure.span.place(), failure.summary)]
                .into_iter()
                .chain(details)
                .map(|line| (failure.frame, line))
        });
        let named = NamedTrace { name: name.clone(), title: name.clone(), trace: &replay.trace, violates: None };
        let trace = report.add_trace(model, &named, &remarks.collect::<Vec<_>>());
        let (result, remark) = match replay.failures.first() {
            None => (Cell::toned(Verdict::Holds, "passed"), counted(replay.expectations, "expectation")),
            Some(failure) => {
                (Cell::toned(Verdict::Violated, "failed"), format!("at step {}: {}", failure.frame, failure.summary))
            }
        };
        vec![
            result,
            Cell::plain(name),
            Cell::plain(remark),
            Cell { trace, ..Cell::plain(counted(replay.trace.steps(), "step")) },
        ]
    });
    let rows = rows.collect();
    report.verdicts = Some(Table::new("Scenarios", &["result", "scenario", "remark", "trace"], rows));
    let failed = replays.iter().filter(|replayed| !replayed.replay.failures.is_empty()).count();
    let verdict = if failed == 0 { Verdict::Holds } else { Verdict::Violated };
    report.outcome = Cell::toned(verdict, format!("{} passed, {failed} failed", replays.len() - failed));

    // Scenarios that replace a table of rules have no machine in common.
    let labels = |model: &Model| -> Vec<String> {
        model.tables.iter().flat_map(|table| &table.rules).map(|rule| rule.label.clone()).collect()
    };
    if let Some(first) =
        replays.first().filter(|first| replays.iter().all(|other| labels(&other.model) == labels(&first.model)))
    {
        let frames = replays.iter().flat_map(|replayed| replayed.replay.trace.frames());
        let fired: HashSet<_> =
            frames.clone().flat_map(narrate::fired).map(|(table, firing)| (table, firing.rule)).collect();
        let overlaps = frames.flat_map(|frame| &frame.notes).filter_map(|note| match note {
            crate::exec::Note::Overlap { pair, .. } => Some(*pair),
            _ => None,
        });
        let mut overlaps: Vec<_> = overlaps.collect();
        overlaps.sort_unstable();
        overlaps.dedup();
        report.machines =
            machine::all(&first.model, &overlaps, Some(&Usage { fired, otherwise: "not fired in these scenarios" }));
    }
    report
}
