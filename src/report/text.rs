//! The reports of `check`, `overlaps` and `replay` as text.

pub use super::first_sentence;
use super::proof::{self, Setback};
use super::story::Story;
use super::terminal::{Page, Tone};
use super::wording;
use super::{NamedTrace, Replayed, counted, narrate, subject};
use crate::model::Model;
use crate::model::ir::TableId;
use crate::run::Trace;
use crate::verdict::survey::{Difference, Survey};
use crate::verdict::{Assessment, Judgement, Verdict};

/// The summary of a check leaves room for the prompt on a screen of 24 lines.
const SCREEN: usize = 23;
/// The assumptions get this many lines, their heading included, however full the screen is.
const LEAST_ASSUMPTION_LINES: usize = 4;
const USUAL_ASSUMPTION_LINES: usize = 8;

/// How many overlaps `check` draws, besides the one that violates the property.
const OVERLAP_TRACES: usize = 3;
/// In a longer list of verdicts the worst go last, where a terminal leaves them in view.
const LONGEST_UNSORTED: usize = 10;

/// The traces that were told, each with its headline.
type Headlines<'a> = Vec<(&'a Trace, String)>;

impl Page {
    fn traces<'a>(&mut self, model: &Model, traces: impl IntoIterator<Item = &'a NamedTrace<'a>>) -> Headlines<'a> {
        let mut headlines = Vec::new();
        for named in traces {
            let story = Story::of(model, named);
            self.counterexample(model, named, story.as_ref());
            self.line("");
            headlines.extend(story.as_ref().and_then(Story::headline).map(|line| (named.trace, line.to_owned())));
        }
        headlines
    }

    /// The model, its line, and the parameters that were changed.
    pub fn heading_of(&mut self, model: &Model) {
        let (mut first, mut lines) = (format!("Model {}", subject::name(model)), subject::lines(model, self.verbose));
        // A single line shares the heading if it fits, which leaves more room for the assumptions.
        if let [line] = &lines[..]
            && first.len() + line.len() < self.room() - 1
        {
            first = format!("{first}, {}", lines.remove(0));
        }
        self.toned(Tone::Strong, first);
        lines.iter().for_each(|line| self.wrapped("  ", "    ", line.split(' ')));
        self.notices(model);
    }

    pub fn notices(&mut self, model: &Model) {
        subject::notices(model)
            .iter()
            .for_each(|notice| self.toned(Tone::Doubtful, format!("  warning: {}", notice.text)));
    }

    /// In full on a verbose page or if they are short, and otherwise in brief.
    pub fn assumptions(&mut self, assumptions: &[String]) {
        self.assumptions_within(assumptions, USUAL_ASSUMPTION_LINES);
    }

    fn assumptions_within(&mut self, assumptions: &[String], lines: usize) {
        if assumptions.is_empty() {
            return;
        }
        let mut draft = self.draft();
        draft.toned(Tone::Strong, "Assumptions");
        assumptions.iter().for_each(|assumption| draft.wrapped("  - ", "    ", assumption.split(' ')));
        let briefs: Vec<&str> = assumptions.iter().map(|assumption| subject::in_brief(assumption)).collect();
        for shown in (0..=briefs.len()).rev() {
            if self.verbose || draft.height() <= lines {
                break;
            }
            let more = (shown < briefs.len()).then(|| format!("and {} more", briefs.len() - shown));
            let text = briefs[..shown].iter().copied().chain(more.as_deref()).collect::<Vec<_>>().join("; ") + ".";
            draft = self.draft();
            draft.toned(Tone::Strong, "Assumptions in brief (--verbose gives them in full)");
            draft.wrapped("  ", "  ", text.split(' '));
        }
        self.append(draft);
    }

    /// What was checked, and then the results. The assumptions take what room those leave on the screen.
    fn summary(&mut self, model: &Model, fill: impl FnOnce(&mut Self)) {
        let (mut heading, mut results) = (self.draft(), self.draft());
        heading.heading_of(model);
        fill(&mut results);
        let room = SCREEN.saturating_sub(heading.height() + results.height()).max(LEAST_ASSUMPTION_LINES);
        self.append(heading);
        self.assumptions_within(&model.assumptions, room);
        self.append(results);
    }

    /// The search and the proof.
    fn extent(&mut self, model: &Model, assessment: &Assessment) {
        if assessment.searched || assessment.proof.is_none() {
            self.toned(Tone::Strong, "Search");
            narrate::extent(model, assessment, self.verbose).iter().for_each(|line| self.line(format!("  {line}")));
        }
        if let Some(report) = &assessment.proof {
            self.toned(Tone::Strong, "Proof");
            proof::progress(model, assessment, report).iter().for_each(|line| self.line(format!("  {line}")));
            let lemmas = model.lemmas.iter().zip(&report.lemmas).filter(|_| self.verbose).map(|(lemma, status)| {
                let (tone, status) = proof::lemma_status(*status);
                (tone.into(), vec![status.to_owned(), lemma.name.clone(), lemma.doc.clone()])
            });
            self.table("  ", &lemmas.collect::<Vec<_>>());
        }
        if self.verbose {
            wording::notes(model, assessment).iter().for_each(|note| self.line(format!("  note: {note}")));
        }
        wording::warnings(model, assessment)
            .iter()
            .for_each(|warning| self.toned(Tone::Doubtful, format!("  warning: {warning}")));
    }

    fn verdicts(&mut self, model: &Model, assessment: &Assessment, headlines: &Headlines) {
        if !assessment.judgements.is_empty() {
            self.toned(Tone::Strong, "Properties");
        }
        let mut judgements: Vec<&Judgement> = assessment.judgements.iter().collect();
        if judgements.len() > LONGEST_UNSORTED {
            judgements.sort_by_key(|judgement| judgement.verdict);
        }
        let rows = judgements.into_iter().map(|judgement| {
            let cells = [
                judgement.verdict.to_string(),
                model[judgement.property].name.clone(),
                remark(model, judgement, headlines),
            ];
            (judgement.verdict.into(), cells.to_vec())
        });
        self.table("  ", &rows.collect::<Vec<_>>());
        proof::grounds(model, assessment).iter().for_each(|sentence| self.wrapped("", "  ", sentence.split(' ')));
        wording::advice(assessment).for_each(|advice| self.toned(Tone::Doubtful, format!("Next: {advice}.")));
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
        let is_of_property = |named: &&NamedTrace| model.property_named(&named.name).is_ok();
        let most = shown.iter().copied().filter(is_of_property).count()
            + if self.verbose { shown.len() } else { OVERLAP_TRACES };
        let left_out = shown.len().saturating_sub(most);
        let headlines = self.traces(model, shown.into_iter().take(most));
        if left_out > 0 {
            self.line(format!("{} of overlaps left out; --verbose shows them.", counted(left_out, "trace")));
            self.line("");
        }
        Setback::of(model, assessment).iter().for_each(|setback| self.setback(model, setback));
        self.summary(model, |page| {
            page.extent(model, assessment);
            if assessment.overlaps().next().is_some() {
                page.toned(Tone::Strong, "Overlaps");
            }
            for (pair, evidence) in assessment.overlaps() {
                let witness = evidence.trace().map_or("under an abstraction only".to_owned(), |trace| {
                    format!("in {}", counted(trace.steps(), "step"))
                });
                page.line(format!("  {}, {witness}", pair.name(model)));
            }
            page.verdicts(model, assessment, &headlines);
        });
    }

    pub fn survey(&mut self, model: &Model, assessment: &Assessment, survey: &Survey) {
        let traces = narrate::traces(model, assessment, Some(survey));
        let headlines = self.traces(model, &traces);
        self.heading_of(model);
        self.assumptions(&model.assumptions);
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
                vec![overlap.pair.name(model), witness, effect.to_owned(), format!("removed by: {}", overlap.priority)],
            )
        });
        self.table("  ", &rows.collect::<Vec<_>>());
        if assessment.searched {
            self.passes_and_unused(model, assessment, survey);
        } else {
            self.line("Only a search compares the passes, and finds what is never in play.");
        }
        self.verdicts(model, assessment, &headlines);
    }

    fn passes_and_unused(&mut self, model: &Model, assessment: &Assessment, survey: &Survey) {
        if !survey.sweeps.is_empty() {
            self.toned(Tone::Strong, "Passes over the rules, against the simultaneous one");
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
    }

    /// One line for a scenario that passes. One that fails, or any on a verbose page, is drawn.
    pub fn replay(&mut self, replayed: &Replayed) {
        let Replayed { name, model, replay, .. } = replayed;
        if self.verbose || !replay.failures.is_empty() {
            self.trace(model, &replay.trace);
        }
        for failure in &replay.failures {
            self.toned(Tone::Bad, format!("{}: at step {}: {}", failure.span.place(), failure.frame, failure.summary));
            failure.details.iter().for_each(|line| self.line(format!("    {line}")));
        }
        replayed.pin_advice().iter().for_each(|advice| self.toned(Tone::Doubtful, format!("    {advice}")));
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

/// What stands beside a verdict.
fn remark(model: &Model, judgement: &Judgement, headlines: &Headlines) -> String {
    let doc = first_sentence(&model[judgement.property].doc);
    match (wording::remark(model, judgement), &judgement.trace, judgement.verdict) {
        (Some(reason), _, Verdict::Unknown) => reason,
        (Some(warning), ..) => format!("warning: {warning}"),
        (_, Some(trace), _) => match headlines.iter().find(|(told, _)| std::ptr::eq(*told, trace)) {
            Some((_, headline)) => format!("in {}: {headline}.", counted(trace.steps(), "step")),
            None => format!("in {}. {doc}", counted(trace.steps(), "step")),
        },
        (_, None, Verdict::Violated) => format!("never reached. {doc}"),
        _ => doc.to_owned(),
    }
}
