//! What each verdict rests on, and how a proof went, in words.

mod json;

pub use json::add_to_json;

use super::{NamedTrace, counted, first_sentence, listed, narrate};
use crate::interpret::Finding;
use crate::model::Model;
use crate::model::eval::Evaluator;
use crate::prove::Outcome;
use crate::run::{explain, picture};
use crate::verdict::{Assessment, Dropped, Ground, LemmaStatus, ProofReport, Verdict};

/// The lemma or property that a finding is about.
fn name_of(model: &Model, finding: Finding) -> &str {
    if let Finding::BrokenLemma(number) = finding {
        return &model.lemmas[number].name;
    }
    let property = model.property_ids().find(|id| Finding::deciding(model, *id).contains(&finding));
    property.map_or("", |id| &model[id].name)
}

fn names_of<'m>(model: &'m Model, dropped: &Dropped) -> Vec<&'m str> {
    let mut names: Vec<&str> = dropped.findings.iter().map(|finding| name_of(model, *finding)).collect();
    names.dedup();
    names
}

/// Completes "It rests on".
pub fn ground(model: &Model, ground: &Ground) -> String {
    let reductions = || ground.reductions().iter().map(|id| model[*id].name.as_str()).collect::<Vec<_>>().join(", ");
    match ground {
        Ground::Trace => "a run of the model".to_owned(),
        Ground::UnreducedSearch => "a complete search without reductions".to_owned(),
        Ground::Induction => "a proof by induction, without reductions".to_owned(),
        Ground::ShippedReductions(_) => {
            format!("a complete search under the reductions that ship with this model: {}", reductions())
        }
        Ground::VouchedReductions(_) => {
            format!("a complete search under reductions that you vouch for with --trust-reductions: {}", reductions())
        }
    }
}

/// A sentence for each group of verdicts with the same ground. A verdict with a trace needs none.
pub fn grounds(model: &Model, assessment: &Assessment) -> Vec<String> {
    let mut groups: Vec<(&Ground, Vec<&str>)> = Vec::new();
    for judgement in assessment.judgements.iter().filter(|judgement| judgement.trace.is_none()) {
        let (Some(ground), name) = (&judgement.ground, model[judgement.property].name.as_str()) else { continue };
        match groups.iter_mut().find(|(known, _)| *known == ground) {
            Some((_, names)) => names.push(name),
            None => groups.push((ground, vec![name])),
        }
    }
    let has = |verdict: Verdict, has_trace: bool| {
        assessment
            .judgements
            .iter()
            .any(|judgement| judgement.verdict == verdict && judgement.trace.is_some() == has_trace)
    };
    let sentence = |(each, names): &(&Ground, Vec<&str>)| {
        let subject = match names.len() {
            _ if groups.len() == 1 && !has(Verdict::Violated, false) => {
                format!("Each `holds`{} rests", if has(Verdict::Holds, true) { " without a trace" } else { "" })
            }
            1 => format!("{} rests", names[0]),
            _ => format!("{} rest", listed(names)),
        };
        format!("{subject} on {}.", ground(model, each))
    };
    let of_survey = assessment.ground.iter().filter(|_| assessment.judgements.is_empty());
    groups.iter().map(sentence).chain(of_survey.map(|each| format!("This rests on {}.", ground(model, each)))).collect()
}

pub fn lemma_status(status: LemmaStatus) -> (Verdict, &'static str) {
    match status {
        LemmaStatus::Proved => (Verdict::Holds, "proved"),
        LemmaStatus::False => (Verdict::Violated, "false"),
        LemmaStatus::NotPreserved => (Verdict::Unknown, "not proved"),
        LemmaStatus::Open => (Verdict::Unknown, "not judged"),
    }
}

fn is_in_doubt(assessment: &Assessment) -> bool {
    assessment.judgements.iter().any(|judgement| judgement.verdict == Verdict::Unknown)
        || assessment.verdict() == Verdict::Unknown
}

/// How far the proof came, and with which lemmas.
pub fn progress(model: &Model, assessment: &Assessment, proof: &ProofReport) -> Vec<String> {
    let proved = proof.lemmas.iter().filter(|status| **status == LemmaStatus::Proved).count();
    let obligations = counted(proof.obligations, "obligation");
    let mut first = match &proof.outcome {
        Outcome::Complete(_) => format!("{obligations} met, {} proved", counted(proved, "lemma")),
        Outcome::Failed | Outcome::GivenUp | Outcome::Unsettled(_) => "the induction failed".to_owned(),
        Outcome::Stopped(limit) => {
            format!("the induction stopped because {limit}, with {} of {obligations} met", proof.met)
        }
    };
    if !assessment.searched {
        first += &format!("; {:.2} s on {}", assessment.seconds, counted(assessment.threads, "thread"));
    }
    let is_dropped = |status: &LemmaStatus| matches!(status, LemmaStatus::False | LemmaStatus::NotPreserved);
    let dropped = model.lemmas.iter().zip(&proof.lemmas).filter(|(_, status)| is_dropped(status));
    let names: Vec<&str> = dropped.map(|(lemma, _)| lemma.name.as_str()).collect();
    let label = if is_in_doubt(assessment) { "lemmas that were dropped" } else { "lemmas left out, and not needed" };
    [first].into_iter().chain((!names.is_empty()).then(|| format!("{label}: {}", names.join(", ")))).collect()
}

/// The likeliest reason why a proof left a verdict unknown.
pub struct Setback<'a> {
    pub dropped: &'a Dropped,
    pub title: String,
    /// What the first of the broken lemmas or properties says.
    pub claim: String,
    /// Which part of it is false in the last state.
    pub reasons: Vec<String>,
    /// What the reader should make of it.
    pub moral: String,
}

impl<'a> Setback<'a> {
    pub fn of(model: &Model, assessment: &'a Assessment) -> Option<Self> {
        let proof = assessment.proof.as_ref().filter(|_| is_in_doubt(assessment))?;
        let dropped = proof.dropped.first()?;
        let (finding, last) = (*dropped.findings.first()?, dropped.trace.last());
        let lemma = if let Finding::BrokenLemma(number) = finding { Some(&model.lemmas[number]) } else { None };
        let doc = lemma
            .map(|lemma| &lemma.doc)
            .or_else(|| Some(&model[model.property_named(name_of(model, finding)).ok()?].doc));
        let subject =
            format!("the {} `{}`", if lemma.is_some() { "lemma" } else { "property" }, name_of(model, finding));
        let title = match (dropped.within_loop_of, last.event) {
            _ if dropped.is_reached => format!("The proof fails because {subject} is false"),
            (Some(event), _) => {
                format!("The proof fails: a round of the loop in {} breaks {subject}", model.event_name(event))
            }
            (None, Some(event)) => format!("The proof fails: {} breaks {subject}", model.event_name(event)),
            (None, None) => format!("The proof fails: {subject} does not follow from the lemmas"),
        };
        let moral = match (dropped.is_reached, lemma) {
            (true, Some(_)) => "This run starts in an initial state, so the lemma or a rule is wrong.".to_owned(),
            (true, None) => "This run starts in an initial state.".to_owned(),
            (false, _) => {
                let tried = counted(proof.states_tried as usize, "step");
                format!(
                    "This is no counterexample. The first state meets the lemmas, but it may be unreachable: random \
                     runs of {tried} in all did not go wrong in this way. The lemmas are perhaps too weak."
                )
            }
        };
        let reasons = match lemma.filter(|_| last.findings.contains(&finding)) {
            Some(lemma) => explain::why_false(Evaluator::new(model), &lemma.condition, &last.state),
            // An alarm's own line would call it a violation, so only its details are kept.
            None => narrate::alarms(model, last).into_iter().filter(|line| !line.ends_with(" is violated")).collect(),
        };
        Some(Self { dropped, title, claim: first_sentence(doc.map_or("", String::as_str)).to_owned(), reasons, moral })
    }

    /// The run from an initial state, if there is one.
    pub fn run(&self) -> Option<NamedTrace<'a>> {
        let (title, about) = (self.title.clone(), self.dropped.findings[..1].to_vec());
        self.dropped
            .is_reached
            .then(|| NamedTrace { about, ..NamedTrace::of_run(String::new(), title, &self.dropped.trace) })
    }

    /// The variables of the first state that are not as declared, or those that the step changes. Each record's stand
    /// together.
    pub fn variables(&self, model: &Model, step: usize) -> Vec<(String, String)> {
        let (frames, mut declared) = (self.dropped.trace.frames(), model.declared_state());
        // A variable that starts at `any` has no declared value, so each of its values is shown.
        for (_, field) in model.variables().filter(|(_, field)| field.any) {
            declared.0[field.first_slot..][..field.initial.len()].fill(crate::model::Value::Int(i64::MIN));
        }
        let earlier = if step > 0 { &frames[0].state } else { &declared };
        let mut values = picture::values(model, &frames[step].state, Some(earlier), str::to_owned);
        values.sort_by_key(|(name, _)| name.split_once('.').map(|(record, _)| record.to_owned()));
        values
    }

    /// What to call each state of a step that is no run from the start.
    pub fn captions(&self, model: &Model) -> Vec<String> {
        match (self.dropped.within_loop_of, self.dropped.trace.last().event) {
            (Some(_), _) => vec!["Before that round".to_owned()],
            (None, Some(event)) => vec!["Before".to_owned(), format!("After {}", model.event_name(event))],
            (None, None) => vec!["A state that meets the lemmas".to_owned()],
        }
    }
}
