//! A sweep's table of verdicts as text, JSON and CSV.

use serde_json::{Value, json};
use unicode_width::UnicodeWidthStr;

use super::json::{self, SCHEMA};
use super::rows::{Sweep, SweepRow};
use super::story::Story;
use super::terminal::{Page, Tone, padded};
use super::{NamedTrace, counted, narrate, routes, subject, wording};
use crate::verdict::{Judgement, Verdict};

/// Room for the widest usual cells, since a table that grows row by row cannot measure them first.
const VERDICT_WIDTH: usize = "violated (99)".len();
const STATES_WIDTH: usize = 10;

/// For people, a table also says by which method each row was decided.
fn header(sweep: &Sweep, properties: &[&str], for_people: bool) -> Vec<String> {
    let timed = sweep.timed.iter().map(|axis| format!("{axis} in s"));
    let extent = if for_people && sweep.station.is_some() { &[][..] } else { &["states", "complete"] };
    let names = properties.iter().chain(extent).chain(for_people.then_some(&"method"));
    sweep.axes.iter().cloned().chain(timed).chain(names.map(|name| (*name).to_owned())).collect()
}

fn row_cells(sweep: &Sweep, row: &SweepRow, properties: &[&str], for_people: bool) -> Vec<String> {
    let seconds = row
        .seconds
        .iter()
        .map(|seconds| seconds.map_or("any".to_owned(), |seconds| format!("{:.1}", (seconds * 10.0).floor() / 10.0)));
    let verdicts = properties.iter().map(|name| match row.judgement(name) {
        Some(Judgement { verdict: Verdict::Violated, trace: Some(trace), .. }) if for_people => {
            format!("violated ({})", trace.steps())
        }
        judgement => judgement.map(|judgement| judgement.verdict.to_string()).unwrap_or_default(),
    });
    let extent = match (for_people, &sweep.station) {
        (true, Some(_)) => Vec::new(),
        (true, None) if !row.assessment.searched => vec![String::new(); 2],
        _ => vec![row.assessment.summary.states.to_string(), row.assessment.complete.to_string()],
    };
    let method = for_people.then(|| method(sweep, row));
    row.labels.iter().cloned().chain(seconds).chain(verdicts).chain(extent).chain(method).collect()
}

/// `search`, `induction` or both, or the route whose check this row shares.
fn method(sweep: &Sweep, row: &SweepRow) -> String {
    if let Some(first) = row.same_as {
        return format!("as {}", sweep.rows[first].labels[0]);
    }
    let grounds = || row.assessment.judgements.iter().filter_map(|judgement| judgement.ground.as_ref());
    let used = ["search", "induction"].into_iter().filter(|method| grounds().any(|ground| ground.method() == *method));
    used.collect::<Vec<_>>().join(", ")
}

/// The header, and then each row. For people, a violation shows the length of its trace.
pub fn cells(sweep: &Sweep, for_people: bool) -> Vec<Vec<String>> {
    let properties = sweep.properties();
    let rows = sweep.rows.iter().map(|row| row_cells(sweep, row, &properties, for_people));
    std::iter::once(header(sweep, &properties, for_people)).chain(rows).collect()
}

/// The same for a program. What no row covers gets a row of its own, with every verdict unknown.
pub fn csv_cells(sweep: &Sweep) -> Vec<Vec<String>> {
    let (mut cells, keys) = (cells(sweep, false), sweep.axes.len() + sweep.timed.len());
    for gap in sweep.gaps() {
        let labels = std::iter::once(gap.name).chain(std::iter::repeat_n(String::new(), keys.saturating_sub(1)));
        let verdicts = sweep.properties().into_iter().map(|_| Verdict::Unknown.to_string());
        cells.push(labels.chain(verdicts).chain(["0".to_owned(), false.to_string()]).collect());
    }
    cells
}

/// A row's verdicts in a few words: `holds`, or the properties that do not.
pub fn outcome(row: &SweepRow) -> String {
    let others = row.assessment.judgements.iter().filter(|judgement| judgement.verdict != Verdict::Holds);
    let words = others.map(|judgement| format!("{} {}", row.model[judgement.property].name, judgement.verdict));
    Some(words.collect::<Vec<_>>().join(", "))
        .filter(|words| !words.is_empty())
        .unwrap_or(row.assessment.verdict().to_string())
}

/// Such as `TRAINS=2, layout=small.csv`.
pub fn row_name(sweep: &Sweep, row: &SweepRow) -> String {
    sweep.row_name(&row.labels)
}

/// The traces of a row's properties, named after the row too. A row that shares another's check has none.
pub fn traces<'a>(sweep: &Sweep, row: &'a SweepRow) -> Vec<NamedTrace<'a>> {
    let (mut traces, name) = (narrate::traces(&row.model, &row.assessment, None), row_name(sweep, row));
    traces.retain(|named| row.same_as.is_none() && row.judgement(&named.name).is_some());
    for named in &mut traces {
        (named.name, named.title) = (format!("{} {name}", named.name), format!("{} with {name}", named.title));
    }
    traces
}

/// The table of verdicts, written a row at a time.
pub struct LiveTable {
    label_widths: Vec<usize>,
    /// The properties in the last header.
    properties: Option<Vec<String>>,
}

impl LiveTable {
    pub fn new<'a>(labels: impl Iterator<Item = &'a Vec<String>>) -> Self {
        let widen = |widths: Vec<usize>, labels: &Vec<String>| {
            labels
                .iter()
                .zip(widths.into_iter().chain(std::iter::repeat(0)))
                .map(|(label, width)| width.max(label.width()))
                .collect()
        };
        Self { label_widths: labels.fold(Vec::new(), widen), properties: None }
    }

    /// Writes a row, under a new header if it has a property that the last one lacks. Where the page is too narrow for a
    /// column to each property, the row names those that do not hold.
    pub fn add(&mut self, page: &mut Page, sweep: &Sweep, row: &SweepRow) {
        let mut names = self.properties.clone().unwrap_or_default();
        for name in row.assessment.judgements.iter().map(|judgement| &row.model[judgement.property].name) {
            names.extend((!names.contains(name)).then(|| name.clone()));
        }
        let properties: Vec<&str> = names.iter().map(String::as_str).collect();
        let (mut headings, mut cells) = (header(sweep, &properties, true), row_cells(sweep, row, &properties, true));
        let keys = sweep.axes.len() + sweep.timed.len();
        let least = self.label_widths.iter().copied().chain(sweep.timed.iter().map(|_| 0));
        let least = least.chain(properties.iter().map(|_| VERDICT_WIDTH)).chain([STATES_WIDTH, 0, 0]);
        let widths: Vec<usize> =
            headings.iter().zip(least).map(|(heading, least)| heading.width().max(least)).collect();
        let line = |cells: &[String]| {
            cells.iter().zip(&widths).map(|(cell, width)| padded(cell, *width) + "  ").collect::<String>()
        };

        let mut trial = page.draft();
        trial.line(line(&headings) + "...");
        let is_narrow = trial.height() > 1;
        if is_narrow {
            headings.splice(keys.., ["verdict".to_owned()]);
            let method = Some(method(sweep, row)).filter(|method| !method.is_empty());
            cells.splice(keys.., [outcome(row) + &method.map(|method| format!(" ({method})")).unwrap_or_default()]);
        }
        if self.properties.as_ref().is_none_or(|known| *known != names && !is_narrow) {
            page.toned(Tone::Strong, line(&headings));
        }
        page.hanging(row.assessment.verdict().into(), &line(&cells), 4);
        self.properties = Some(names);
    }
}

/// What the rows' `holds` rest on: a sentence for each ground, which names its rows if there are several grounds.
pub fn grounds(sweep: &Sweep) -> Vec<String> {
    let mut groups: Vec<(String, Vec<String>)> = Vec::new();
    for row in &sweep.rows {
        let holding =
            row.assessment.judgements.iter().filter(|each| each.verdict == Verdict::Holds && each.trace.is_none());
        for ground in holding.filter_map(|each| Some(super::proof::ground(&row.model, each.ground.as_ref()?))) {
            let index = groups.iter().position(|(known, _)| *known == ground).unwrap_or(groups.len());
            groups.extend((index == groups.len()).then(|| (ground, Vec::new())));
            groups[index].1.push(row.labels.join(", "));
            groups[index].1.dedup();
        }
    }
    let sentence = |(ground, rows): &(String, Vec<String>)| match groups.len() {
        1 => format!("Each `holds` rests on {ground}."),
        _ => format!("In the rows ({}), a `holds` rests on {ground}.", rows.join("), (")),
    };
    groups.iter().map(sentence).collect()
}

impl Page {
    /// The model, and what all rows have in common.
    fn sweep_subject(&mut self, sweep: &Sweep, first: &SweepRow) {
        self.toned(Tone::Strong, format!("Model {}", subject::name(&first.model)));
        let varies_line = sweep.station.is_some() || sweep.axes.iter().any(|axis| axis == "window");
        let is_varied = |name: &str| sweep.axes.iter().any(|axis| axis == name);
        let is_common = |line: &String| {
            let table = first.model.data.iter().find(|table| line.starts_with(&format!("{} ", table.name)));
            table.is_some_and(|table| !is_varied(&table.name) && !varies_line) || line.starts_with("edited")
        };
        let mut lines: Vec<String> = subject::lines(&first.model, self.verbose).into_iter().filter(is_common).collect();
        lines.extend(sweep.station.iter().map(|station| {
            format!(
                "{}: {}, with VSS of up to {} m",
                station.file,
                counted(station.routes.len(), "route"),
                station.vss_length
            )
        }));
        let set = first
            .model
            .params
            .iter()
            .filter(|param| (param.overridden || param.is_linked || self.verbose) && !is_varied(&param.name));
        let set: Vec<String> = set.map(|param| format!("{}={}", param.name, param.ty.show(param.value))).collect();
        lines.extend(
            (!set.is_empty())
                .then(|| format!("{}: {}", if self.verbose { "parameters" } else { "changed" }, set.join(", "))),
        );
        lines.iter().for_each(|line| self.wrapped("  ", "    ", line.split(' ')));
        for notice in subject::notices_of_all(sweep.rows.iter().map(|row| &row.model)) {
            self.toned(Tone::Doubtful, format!("  warning: {notice}"));
        }
    }

    pub fn sweep_notes(&mut self, sweep: &Sweep) {
        sweep.notes().iter().for_each(|note| self.wrapped("", "  ", note.split(' ')));
    }

    /// All that follows the table.
    pub fn after_rows(&mut self, sweep: &Sweep) {
        for row in &sweep.rows {
            let labels = row.labels.join(", ");
            let of_properties =
                row.assessment.judgements.iter().filter(|_| row.same_as.is_none()).filter_map(|judgement| {
                    Some(format!("{}: {}", row.model[judgement.property].name, wording::remark(&row.model, judgement)?))
                });
            let warnings = wording::warnings(&row.model, &row.assessment).into_iter().chain(of_properties);
            warnings.for_each(|warning| self.toned(Tone::Doubtful, format!("warning ({labels}): {warning}")));
        }
        grounds(sweep).iter().for_each(|sentence| self.wrapped("", "  ", sentence.split(' ')));
        let mut advice: Vec<&str> = sweep.rows.iter().flat_map(|row| wording::advice(&row.assessment)).collect();
        advice.sort();
        advice.dedup();
        advice.iter().for_each(|advice| self.wrapped("", "  ", advice.split(' ')));
        self.first_hazard(sweep);
        if sweep.rows.iter().any(|row| row.same_as.is_some()) {
            self.line("A route marked `as` has the same pattern of sections as the other, and shares its check.");
        }
        self.sweep_notes(sweep);
        sweep.rows.iter().take(1).for_each(|first| self.sweep_subject(sweep, first));
        let shared = |assumption: &&String| sweep.rows.iter().all(|row| row.model.assumptions.contains(assumption));
        let assumptions = sweep.rows.iter().take(1).flat_map(|row| &row.model.assumptions).filter(shared);
        self.assumptions(&assumptions.cloned().collect::<Vec<_>>());
    }

    /// What happens in the first counterexample, and how to see it.
    fn first_hazard(&mut self, sweep: &Sweep) {
        let violated = sweep.rows.iter().filter(|row| row.assessment.verdict() == Verdict::Violated);
        let mut counterexamples =
            violated.flat_map(|row| traces(sweep, row).into_iter().map(move |named| (row, named)));
        let Some((row, named)) = counterexamples.find(|(_, named)| named.violates.is_some()) else { return };
        let headline = Story::of(&row.model, &named).and_then(|story| story.headline().map(str::to_owned));
        headline.iter().for_each(|headline| self.toned(Tone::Bad, format!("{}: {headline}", row_name(sweep, row))));
        let alone = sweep.station.as_ref().map(|_| format!("`check --route {}` explains one, and ", row.labels[0]));
        self.line(format!("For the counterexamples, {}`--html FILE` draws them all.", alone.unwrap_or_default()));
    }
}

pub fn row_to_json(sweep: &Sweep, row: &SweepRow) -> Value {
    let mut entry = json::check(&row.model, &row.assessment);
    entry["judged"] = json!(row.judged);
    entry["varied"] = json::object(sweep.axes.iter().cloned().zip(row.labels.iter().cloned()));
    entry["bounds_in_seconds"] = json::object(sweep.timed.iter().cloned().zip(row.seconds.iter().copied()));
    entry["same_as"] = row.same_as.map(|first| sweep.rows[first].labels[0].clone()).into();
    entry
}

pub fn to_json(sweep: &Sweep) -> Value {
    let rows = sweep.rows.iter().map(|row| row_to_json(sweep, row));
    let mut report = json!({"schema": SCHEMA, "finished": sweep.is_finished(), "notes": sweep.notes(), "rows": rows.collect::<Value>()});
    if let Some(station) = &sweep.station {
        report["routes"] = routes::entries(station);
        report["not_checked"] = station.unchecked().map(|(route, _)| route.name.clone()).collect();
    }
    report
}
