//! What each command puts on its page.

use super::machine::{self, Machine, Usage};
use super::proof::{Failure, Proof};
use super::{Cell, Report, Table};
use crate::interpret::{Finding, Note};
use crate::model::Model;
use crate::report::judged::Judged;
use crate::report::proof::{self, Setback};
use crate::report::rows::Sweep;
use crate::report::sweep::{cells, row_name, traces};
use crate::report::wording;
use crate::report::{NamedTrace, Replayed, counted, narrate};
use crate::run::Trace;
use crate::verdict::survey::{Difference, Survey};
use crate::verdict::{Assessment, Verdict};

const PROPERTY_HEADINGS: [&str; 4] = ["verdict", "property", "meaning", "trace"];
/// With more properties than this, those that hold go below the counterexamples, to leave the first in sight.
const VERDICTS_ABOVE_A_HAZARD: usize = 6;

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
    let setback = Setback::of(model, assessment);
    let lemma_run = setback.as_ref().and_then(Setback::run);
    traces.splice(..0, lemma_run.map(|run| NamedTrace { title: "The run that breaks the lemma".to_owned(), ..run }));
    traces.sort_by_key(|named| named.violates.is_none());
    let links = Links::add(&mut report, model, &traces);

    let mut judgements: Vec<_> = assessment.judgements.iter().collect();
    judgements.sort_by_key(|judgement| std::cmp::Reverse(judgement.verdict));
    let properties = judgements.iter().map(|judgement| {
        let (property, verdict) = (&model[judgement.property], judgement.verdict);
        let warning = wording::remark(model, judgement)
            .map(|warning| {
                format!(" {}: {warning}.", if verdict == Verdict::Unknown { "Not decided" } else { "Warning" })
            })
            .unwrap_or_default();
        vec![
            Cell::toned(verdict, verdict.to_string()),
            Cell::plain(&property.name),
            Cell::plain(format!("{}{warning}", property.doc)),
            links.cell(judgement.trace.as_ref(), if verdict == Verdict::Violated { "never reached" } else { "" }),
        ]
    });
    let mut properties = Table::new("Properties", &PROPERTY_HEADINGS, properties.collect());
    let extent = match &assessment.proof {
        _ if assessment.complete => "the search is complete",
        Some(_) if survey.is_none() => "the proof did not decide all",
        _ => "the search is not complete",
    };
    if let Some(survey) = survey {
        report.outcome =
            Cell::toned(survey.verdict, format!("{}; {extent}", counted(survey.overlaps.len(), "overlap")));
        report.verdicts = Some(surveyed_overlaps(model, survey, &links));
        report.tables = vec![properties, sweeps(model, survey, &links), never_in_play(model, assessment, survey)];
    } else {
        let tally = tally(assessment.judgements.iter().map(|judgement| judgement.verdict));
        let tally = if tally.is_empty() { "no properties" } else { &tally };
        let is_decided =
            judgements.iter().all(|judgement| judgement.verdict != Verdict::Unknown) && !judgements.is_empty();
        report.outcome =
            Cell::toned(assessment.verdict(), if is_decided { tally.to_owned() } else { format!("{tally}; {extent}") });
        let failing = judgements.iter().filter(|judgement| judgement.verdict != Verdict::Holds).count();
        let is_crowded =
            report.traces.first().is_some_and(|trace| trace.is_hazard) && judgements.len() > VERDICTS_ABOVE_A_HAZARD;
        let further = if is_crowded { properties.rows.split_off(failing) } else { Vec::new() };
        report.verdicts = Some(properties);
        let overlaps = assessment.overlaps().map(|(pair, evidence)| {
            vec![Cell::plain(pair.name(model)), links.cell(evidence.trace(), "under an abstraction only")]
        });
        report.tables = vec![
            Table::new("Properties that hold", &PROPERTY_HEADINGS, further),
            Table::new("Overlaps", &["rules", "trace"], overlaps.collect()),
        ];
    }
    report.extent = [narrate::extent(model, assessment, true), wording::notes(model, assessment)].concat();
    report.grounds = proof::grounds(model, assessment);
    report.grounds.extend(wording::advice(assessment).map(|advice| format!("Next: {advice}.")));
    report.proof = assessment.proof.as_ref().map(|proof| Proof::new(model, assessment, proof));
    report.failure = setback.map(|setback| {
        let trace = links.number(Some(&setback.dropped.trace));
        Failure::new(model, setback, trace)
    });
    report.warnings.extend(wording::warnings(model, assessment));
    report.add_judged(&Judged::of_check(model, assessment));

    report.tables.push(reductions(model, assessment));
    report.machines = searched_machines(&[(model, assessment)], assessment.complete);
    report
}

fn reductions(model: &Model, assessment: &Assessment) -> Table {
    let rows = assessment.reductions.iter().map(|id| vec![Cell::plain(&model[*id].name), Cell::plain(&model[*id].doc)]);
    Table::new("Reductions in use", &["name", "meaning"], rows.collect())
}

/// The first model, if all have the same rules. Runs that replace a table of rules have no machine in common.
fn with_shared_rules<'m>(mut models: impl Iterator<Item = &'m Model>) -> Option<&'m Model> {
    let rules = |model: &'m Model| {
        model.tables.iter().flat_map(|table| &table.rules).map(|rule| (&rule.label, rule.from, rule.to))
    };
    models.next().filter(|first| models.all(|other| rules(other).eq(rules(first))))
}

/// The rules, marked with what any of the searches found.
fn searched_machines(searches: &[(&Model, &Assessment)], complete: bool) -> Vec<Machine> {
    let Some(model) = with_shared_rules(searches.iter().map(|(model, _)| *model)) else { return Vec::new() };
    let assessments = || searches.iter().map(|(_, assessment)| assessment);
    let fired = assessments().flat_map(|assessment| assessment.evidence.keys()).filter_map(|finding| match finding {
        Finding::Fired(table, rule) => Some((*table, *rule)),
        _ => None,
    });
    let usage = Usage { fired: fired.collect(), otherwise: if complete { "never fires" } else { "not seen to fire" } };
    let overlaps = assessments().flat_map(|assessment| assessment.overlaps()).map(|(pair, _)| pair).collect();
    machine::all(model, &overlaps, assessments().all(|assessment| assessment.rules_counted).then_some(&usage))
}

fn surveyed_overlaps(model: &Model, survey: &Survey, links: &Links) -> Table {
    let rows = survey.overlaps.iter().map(|overlap| {
        vec![
            Cell::plain(overlap.pair.name(model)),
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
    Table::new("Passes over the rules, against the simultaneous one", &["table", "pass", "result"], rows.collect())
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
    let rows = ordered.into_iter().map(|Replayed { name, model, replay, .. }| {
        let remarks = replay.failures.iter().flat_map(|failure| {
            let details = failure.details.iter().map(|line| format!("  {line}"));
            [format!("{}: {}", failure.span.place(), failure.summary)]
                .into_iter()
                .chain(details)
                .map(|line| (failure.frame, line))
        });
        let named = NamedTrace::of_run(name.clone(), name.clone(), &replay.trace);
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
    for replayed in replays {
        report.add_judged(&Judged::of_model(&replayed.model));
        report.warnings.extend(replayed.pin_advice().map(|advice| format!("{}: {advice}", replayed.name)));
    }

    if let Some(model) = with_shared_rules(replays.iter().map(|replayed| &replayed.model)) {
        let frames = || replays.iter().flat_map(|replayed| replayed.replay.trace.frames());
        let fired = frames().flat_map(narrate::fired).map(|(table, firing)| (table, firing.rule)).collect();
        let overlaps = frames().flat_map(|frame| &frame.notes).filter_map(|note| match note {
            Note::Overlap { pair, .. } => Some(*pair),
            _ => None,
        });
        let usage = Usage { fired, otherwise: "not fired in these scenarios" };
        report.machines = machine::all(model, &overlaps.collect(), Some(&usage));
    }
    report
}

pub fn sweep(sweep: &Sweep) -> Report {
    let mut report = Report::about(
        if sweep.station.is_some() { "check" } else { "sweep" },
        &sweep.rows.iter().map(|row| &row.model).collect::<Vec<_>>(),
    );
    let (properties, mut texts) = (sweep.properties(), cells(sweep, true).into_iter());
    let mut table = Table { caption: "Verdicts", headings: texts.next().unwrap_or_default(), rows: Vec::new() };
    for (row, texts) in sweep.rows.iter().zip(texts) {
        let mut counterexamples = traces(sweep, row);
        counterexamples.retain(|named| named.violates.is_some());
        let links = Links::add(&mut report, &row.model, &counterexamples);
        let mut cells: Vec<Cell> = texts.into_iter().map(Cell::plain).collect();
        for (cell, name) in cells[sweep.axes.len() + sweep.timed.len()..].iter_mut().zip(&properties) {
            let Some(judgement) = row.judgement(name) else { continue };
            (cell.tone, cell.trace) = (Some(judgement.verdict.to_string()), links.number(judgement.trace.as_ref()));
            report.warnings.extend(
                wording::remark(&row.model, judgement)
                    .iter()
                    .map(|warning| format!("{}: {name}: {warning}", row_name(sweep, row))),
            );
        }
        report.warnings.extend(
            wording::warnings(&row.model, &row.assessment)
                .iter()
                .map(|warning| format!("{}: {warning}", row_name(sweep, row))),
        );
        report.add_judged(&row.judged);
        table.rows.push(cells);
    }
    let mut tally = tally(sweep.rows.iter().map(|row| row.assessment.verdict()));
    if !sweep.gaps().is_empty() {
        tally += &format!("; not all was checked, and the whole is {}", sweep.verdict());
    }
    report.outcome = Cell::toned(
        sweep.verdict(),
        format!("{}: {tally}", counted(sweep.rows.len(), if sweep.axes == ["route"] { "route" } else { "row" })),
    );
    report.verdicts = Some(table);
    report.grounds = crate::report::sweep::grounds(sweep);
    report.notes = sweep.notes();
    report.strips = super::strip::all(sweep);
    report.subject.extend(sweep.station.iter().map(|station| station.file.clone()));
    let meaning = |name: &&str| {
        let doc = sweep.rows.iter().find_map(|row| Some(row.model[row.judgement(name)?.property].doc.clone()));
        vec![Cell::plain(*name), Cell::plain(doc.unwrap_or_default())]
    };
    report.tables = vec![Table::new("Properties", &["property", "meaning"], properties.iter().map(meaning).collect())];
    let searches: Vec<_> = sweep.rows.iter().map(|row| (&row.model, &row.assessment)).collect();
    report.machines =
        searched_machines(&searches, sweep.is_finished() && sweep.rows.iter().all(|row| row.assessment.complete));
    report
}
