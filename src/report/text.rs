//! The reports of `check`, `overlaps` and `replay` as text.

use super::terminal::{Page, Tone};
use super::{NamedTrace, Replayed, counted, narrate};
use crate::model::Model;
use crate::model::ir::TableId;
use crate::verdict::survey::{Difference, Survey};
use crate::verdict::{Assessment, Verdict};

impl Page {
    fn traces<'a>(&mut self, model: &Model, traces: impl IntoIterator<Item = &'a NamedTrace<'a>>) {
        for named in traces {
            self.toned(Tone::Strong, format!("{} ({}):", named.title, counted(named.trace.steps(), "step")));
            self.trace(model, named.trace);
            self.line("");
        }
    }

    /// The model, its parameters and its assumptions.
    pub fn subject(&mut self, model: &Model) {
        self.toned(Tone::Strong, format!("Model {}", model.sources[0].origin));
        let settings = narrate::settings(model);
        if !settings.is_empty() {
            self.wrapped("  ", "  ", settings.iter().map(|(name, value)| format!("{name}={value}")));
        }
        if !model.assumptions.is_empty() {
            self.toned(Tone::Strong, "Assumptions");
            model.assumptions.iter().for_each(|assumption| self.wrapped("  - ", "    ", assumption.split(' ')));
        }
    }

    fn extent(&mut self, model: &Model, assessment: &Assessment) {
        self.toned(Tone::Strong, "Search");
        narrate::extent(model, assessment).iter().for_each(|line| self.line(format!("  {line}")));
        assessment
            .summary
            .warnings
            .iter()
            .for_each(|warning| self.toned(Tone::Doubtful, format!("  warning: {warning}")));
    }

    fn verdicts(&mut self, model: &Model, assessment: &Assessment) {
        if !assessment.judgements.is_empty() {
            self.toned(Tone::Strong, "Properties");
        }
        let rows = assessment.judgements.iter().map(|judgement| {
            let property = &model[judgement.property];
            let remark = match (&judgement.warning, &judgement.trace, judgement.verdict) {
                (Some(warning), ..) => format!("warning: {warning}"),
                (_, Some(trace), _) => {
                    format!("in {}. {}", counted(trace.steps(), "step"), first_sentence(&property.doc))
                }
                (_, None, Verdict::Violated) => format!("never reached. {}", first_sentence(&property.doc)),
                _ => first_sentence(&property.doc).to_owned(),
            };
            (judgement.verdict.into(), vec![judgement.verdict.to_string(), property.name.clone(), remark])
        });
        self.table("  ", &rows.collect::<Vec<_>>());
    }

    /// The counterexamples, and then the verdicts, where a terminal leaves them in view.
    pub fn check(&mut self, model: &Model, assessment: &Assessment) {
        let mut shown: Vec<&NamedTrace> = Vec::new();
        let traces = narrate::traces(model, assessment, None);
        for named in traces.iter().filter(|named| named.violates.is_some()) {
            if !shown
                .iter()
                .any(|known| known.violates == named.violates && known.trace.events().eq(named.trace.events()))
            {
                shown.push(named);
            }
        }
        self.traces(model, shown);
        self.subject(model);
        self.extent(model, assessment);
        if assessment.overlaps().next().is_some() {
            self.toned(Tone::Strong, "Overlaps");
        }
        for (pair, evidence) in assessment.overlaps() {
            let witness = evidence.trace().map_or("under an abstraction only".to_owned(), |trace| {
                format!("in {}", counted(trace.steps(), "step"))
            });
            self.line(format!("  {}, {witness}", narrate::pair_name(model, pair)));
        }
        self.verdicts(model, assessment);
    }

    pub fn survey(&mut self, model: &Model, assessment: &Assessment, survey: &Survey) {
        self.traces(model, &narrate::traces(model, assessment, Some(survey)));
        self.subject(model);
        self.extent(model, assessment);
        self.toned(Tone::Strong, format!("Overlaps: {}", survey.overlaps.len()));
        let rows = survey.overlaps.iter().map(|overlap| {
            let witness = overlap.trace.map_or("under an abstraction only".to_owned(), |trace| {
                format!("in {}", counted(trace.steps(), "step"))
            });
            let (tone, effect) = match overlap.difference {
                Difference::Never => (Tone::Plain, "harmless"),
                Difference::Unknown => (Tone::Doubtful, "not known to be harmless"),
                Difference::Shown(_) => (Tone::Bad, "changes the outcome"),
            };
            (
                tone,
                vec![
                    narrate::pair_name(model, overlap.pair),
                    witness,
                    effect.to_owned(),
                    format!("removed by: {}", overlap.priority),
                ],
            )
        });
        self.table("  ", &rows.collect::<Vec<_>>());
        if !survey.sweeps.is_empty() {
            self.toned(Tone::Strong, "Sweeps, against the simultaneous one");
        }
        for (table, sweep, difference) in &survey.sweeps {
            let result = match difference {
                Difference::Never => "always agrees".to_owned(),
                Difference::Unknown => "agrees as far as was searched".to_owned(),
                Difference::Shown(trace) => format!("differs, in {}", counted(trace.steps(), "step")),
            };
            self.line(format!("  {} {}: {result}", model[*table].name, narrate::sweep_name(*sweep)));
        }
        self.toned(
            Tone::Strong,
            if assessment.complete { "Never in play" } else { "Not in play as far as was searched" },
        );
        let owner =
            |table: &TableId| if model.tables.len() > 1 { format!("{} ", model[*table].name) } else { String::new() };
        let lists: [(&str, Vec<String>); 3] = [
            (
                "rules",
                survey
                    .unused_rules
                    .iter()
                    .map(|(table, rule)| owner(table) + &model[*table].rules[*rule].label)
                    .collect(),
            ),
            (
                "priorities",
                survey
                    .unused_priorities
                    .iter()
                    .map(|(table, index)| owner(table) + &model[*table].priorities[*index].text)
                    .collect(),
            ),
            ("actions", survey.unused_actions.iter().map(|action| model[*action].name.clone()).collect()),
        ];
        for (kind, names) in lists {
            let listed = if names.is_empty() { "none".to_owned() } else { names.join(", ") };
            self.wrapped(&format!("  {kind}: "), "    ", listed.split_inclusive(", ").map(str::trim_end));
        }
        self.verdicts(model, assessment);
    }

    /// One line for a scenario that passes. One that fails, or any with `every_step`, is drawn.
    pub fn replay(&mut self, replayed: &Replayed, every_step: bool) {
        let Replayed { name, model, replay } = replayed;
        if every_step || !replay.failures.is_empty() {
            self.trace(model, &replay.trace);
        }
        for failure in &replay.failures {
            self.toned(Tone::Bad, format!("{}: at step {}: {}", failure.span.place(), failure.frame, failure.summary));
            failure.details.iter().for_each(|line| self.line(format!("    {line}")));
        }
        let (tone, word) = if replay.failures.is_empty() { (Tone::Good, "passed") } else { (Tone::Bad, "FAILED") };
        self.toned(
            tone,
            format!(
                "{word}  {name} ({}, {})",
                counted(replay.trace.steps(), "step"),
                counted(replay.expectations, "expectation")
            ),
        );
    }
}

pub fn first_sentence(doc: &str) -> &str {
    doc.find(". ").map_or(doc, |end| &doc[..=end])
}
