//! A counterexample in a few lines: what went wrong and where, and the chain of steps and rules that led there.
//!
//! Nothing here knows of trains. The chain is picked from the trace's causes, and the words come from the names and
//! roles of the view's rows.

mod chain;
mod folding;

pub use crate::railway::hazard::{Hazard, extent};
pub use chain::Link;
pub use folding::{happenings, stretches};

use super::{NamedTrace, first_sentence, listed, narrate};
use crate::interpret::Finding;
use crate::model::Model;
use crate::model::eval::Evaluator;
use crate::run::Trace;
use crate::run::causes::Causes;

const MOST_TRIED: usize = 4;

pub struct Story {
    /// The step at which it happens.
    pub step: usize,
    /// `None` if the view cannot show where.
    pub hazard: Option<Hazard>,
    /// In order, ending with `step`. Empty for the initial state.
    pub links: Vec<Link>,
    pub slip: Option<Slip>,
    /// Why an invariant was false at the end of the step, or what the rules that overlap say.
    reasons: Vec<String>,
}

/// Where things first went wrong: the step from which on some lemma is always false.
pub struct Slip {
    pub step: usize,
    /// Those that are false after it, by their positions in `Model::lemmas`.
    pub lemmas: Vec<usize>,
}

impl Slip {
    /// A lemma that is false from the start says nothing about this model, and is ignored.
    fn before(model: &Model, trace: &Trace, last: usize) -> Option<Self> {
        let mut evaluator = Evaluator::new(model);
        let mut holds = |lemma: usize, step: usize| {
            evaluator.truth(&model.lemmas[lemma].condition, &trace.frames()[step].state.0).unwrap_or(false)
        };
        let meant: Vec<usize> = (0..model.lemmas.len()).filter(|lemma| holds(*lemma, 0)).collect();
        let broken = |step| Self { step, lemmas: meant.iter().copied().filter(|lemma| !holds(*lemma, step)).collect() };
        (1..last).rev().map(broken).take_while(|slip| !slip.lemmas.is_empty()).last()
    }

    pub fn sentence(&self, model: &Model) -> String {
        let names: Vec<String> = self.lemmas.iter().map(|lemma| format!("`{}`", model.lemmas[*lemma].name)).collect();
        let doc = &model.lemmas[self.lemmas[0]].doc;
        let claim = if doc.is_empty() { ".".to_owned() } else { format!(": \"{}\"", first_sentence(doc)) };
        let others = if names.len() > 1 {
            format!(" So {} {}.", if names.len() == 2 { "does" } else { "do" }, listed(&names[1..]))
        } else {
            String::new()
        };
        format!("Here it first goes wrong. The lemma {} breaks{claim}{others}", names[0])
    }
}

impl Story {
    /// `None` if no single step is at fault, as when a goal is never reached.
    pub fn of(model: &Model, named: &NamedTrace) -> Option<Self> {
        let is_subject = |finding: &&Finding| named.shows(**finding) && (!named.about.is_empty() || is_harm(**finding));
        let frames = named.trace.frames().iter().enumerate();
        let found =
            frames.flat_map(|(step, frame)| frame.findings.iter().filter(is_subject).map(move |it| (step, *it)));
        let mut seen = Vec::new();
        let firsts = found.filter(|(_, finding)| (!seen.contains(finding)).then(|| seen.push(*finding)).is_some());
        let mut told =
            firsts.take(if named.about.is_empty() { MOST_TRIED } else { 1 }).filter_map(|(step, finding)| {
                let causes = Causes::of(model, named.trace, step, finding)?;
                Some((step, finding, Hazard::find(model, named.trace, step, finding, &causes), causes))
            });
        // Of several violations in a replay, one that the view can show tells more than an earlier one that led to it.
        let first = told.next()?;
        let (step, finding, hazard, causes) =
            if first.2.is_some() { first } else { told.find(|(_, _, hazard, _)| hazard.is_some()).unwrap_or(first) };
        let slip = Slip::before(model, named.trace, step).filter(|_| is_harm(finding));
        let mut links =
            chain::links(model, named.trace, step, &causes, hazard.as_ref(), slip.as_ref().map(|slip| slip.step));
        if let Some(link) = links.last_mut().filter(|link| link.effects.is_empty()) {
            link.effects.extend(narrate::own_alarms(model, named, step).into_iter().take(1));
        }
        let mut reasons = causes.reasons;
        if let Finding::Overlap(pair) = finding {
            let table = &model[pair.table];
            reasons.extend([pair.first, pair.second].map(|rule| &table.rules[rule]).map(|rule| {
                let why = if rule.doc.is_empty() { &rule.condition } else { &rule.doc };
                format!("{} gives {}: {why}", rule.label, table.states.show(rule.to))
            }));
        }
        Some(Self { step, hazard, links, slip, reasons })
    }

    /// Such as `train 1 runs into train 2 on VSS12`.
    pub fn headline(&self) -> Option<&str> {
        self.hazard.as_ref().map(|hazard| hazard.sentence.as_str())
    }

    /// Indented lines for below the alarm of the failing step. Where the headline says who did what, only `in_full`.
    pub fn details(&self, in_full: bool) -> impl Iterator<Item = String> {
        let is_needed = in_full || self.hazard.as_ref().is_none_or(|hazard| hazard.rows.is_empty());
        self.reasons.iter().filter(move |_| is_needed).map(|line| format!("  {line}"))
    }

    pub fn has_link(&self, step: usize) -> bool {
        self.links.iter().any(|link| link.step == step)
    }
}

fn is_harm(finding: Finding) -> bool {
    use Finding::*;
    matches!(finding, Violated(_) | Failed(_) | Endless(_) | Overlap(_) | Diverges(_) | StepFault | StateFault)
}
