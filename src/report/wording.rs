//! The words for the reasons that come with verdicts.

use crate::model::Model;
use crate::model::ir::ReductionId;
use crate::verdict::reasons::{Advice, Note, Objection, Remark, Warning};
use crate::verdict::{Assessment, Judgement};

/// Why a verdict is unknown, or says less than it seems to.
pub fn remark(model: &Model, judgement: &Judgement) -> Option<String> {
    let words = match judgement.remark.as_ref()? {
        Remark::PremiseNeverReached => "it holds only because its premise is never reached",
        Remark::PremiseNotSeen => "none of the runs that were tried reaches its premise, so it may say nothing",
        Remark::TableNeverSettled => "it holds only because no action settles its table",
        Remark::EndlessSettleLeftOut => "this leaves out what might follow a `settle` that never ends",
        Remark::ViolatedWithinScenario { step } => {
            &format!("it holds only after the scenario, which violates it at step {step}")
        }
        Remark::PartNeverMatters(number) => {
            let part = model[judgement.property].kind.condition_uses()[*number].span.quoted();
            &format!("it would also hold with `false` in place of `{part}`, so that part never matters")
        }
        Remark::NeedsUnfairEvent(event) => &format!(
            "it holds only because a run cannot stop while `{}` is enabled, which is not fair",
            model.event_name(*event)
        ),
        Remark::VacuityNotChecked => "there was no room to find out whether each part of it matters",
        Remark::NeedsFaultyCondition => "one of its conditions faults in a state where the formula needs it",
        Remark::FoundUnderAbstraction => "it was found under an abstraction only",
        Remark::TooManyOrders => "one `settle` has too many orders to try",
        Remark::HiddenByEndlessSettle => "a `settle` that never ends hides what might follow it",
        Remark::HiddenByFault => "a fault hides what might follow it",
        Remark::UntrustedReductions => {
            "no violation was found, but only under reductions that may hide one; see `--trust-reductions`"
        }
        Remark::NeedsSearch => "only a complete search can judge it",
        Remark::ProofStopped(limit) => &format!("the proof stopped because {limit}"),
        Remark::UnboundedSettle(action) => {
            &format!("the lemmas do not bound the passes of a `settle` in `{}`", model[*action].name)
        }
        Remark::NotInductive => "it does not follow from the lemmas that could be proved",
        Remark::ProductTooLarge => {
            "it was not judged: the states, times those of the formula's automaton, are too many"
        }
        Remark::LivenessStopped(limit) => &format!("it was not judged: {limit}"),
        Remark::TraceLeftOut { steps, limit } => &format!("its trace of {steps} steps is left out, because {limit}"),
    };
    Some(words.to_owned())
}

/// Those of the search, of the model and of the check as a whole.
pub fn warnings(model: &Model, assessment: &Assessment) -> Vec<String> {
    let names = |ids: &[ReductionId]| Vec::from_iter(ids.iter().map(|id| model[*id].name.as_str())).join(", ");
    let of_check = assessment.warnings.iter().map(|warning| match warning {
        Warning::NoProperty => "the model has no property".to_owned(),
        Warning::NeverFired(ids) => {
            format!(
                "these actions never fire: {}",
                Vec::from_iter(ids.iter().map(|id| model[*id].name.as_str())).join(", ")
            )
        }
        Warning::IdleParameter(name) => format!("setting `{name}` changes nothing that this check reads"),
        Warning::IdleFlag(flag) => format!("`{flag}` has no effect on this check"),
        Warning::Denied => "there are warnings, so with `--deny-warnings` the whole does not hold".to_owned(),
        Warning::NothingToCertify => "nothing was proved, so no certificate was written".to_owned(),
        Warning::JitCannotRun(cause) => format!("the interpreter was used, because the JIT cannot run: {cause}"),
        Warning::LivenessNeedsOneRank => "liveness is judged on one rank only".to_owned(),
        Warning::LivenessStopped(limit) => format!("liveness was not judged: {limit}"),
        Warning::SurveyUnderReductions => {
            "the reductions may hide an overlap, a difference or a rule that fires; see `--trust-reductions`".to_owned()
        }
        Warning::ReductionsLoseRuns(ids) => {
            format!("the reductions ({}) lose runs of this model, so it was searched without them", names(ids))
        }
        Warning::FailedAudit(ids, cause) => {
            let cause = cause.as_deref().unwrap_or("one of them faults");
            format!("the reductions ({}) failed their audit and were left out: {cause}", names(ids))
        }
    });
    let mut all = Vec::from_iter(assessment.summary.warnings.iter().chain(&model.warnings).cloned().chain(of_check));
    all.dedup();
    all
}

pub fn notes(model: &Model, assessment: &Assessment) -> Vec<String> {
    assessment.notes.iter().map(|each| note(model, each)).collect()
}

pub fn note(model: &Model, note: &Note) -> String {
    match *note {
        Note::ReductionUnused(reduction, property, objection) => {
            let reason = match objection {
                Objection::NeedsEachEvent => "needs each event as it is",
                Objection::NeedsExactSteps => "needs exactly the model's steps",
                Objection::NotPreserved => "reads what it rewrites, and is not declared `preserved`",
            };
            format!("`{}` is not used: `{}` {reason}", model[reduction].name, model[property].name)
        }
        Note::SearchedAgain { states, abstraction } => {
            let means =
                abstraction.map_or("without abstractions".to_owned(), |id| format!("with only {}", model[id].name));
            format!("a trace found under an abstraction did not replay, so {states} states were searched {means}")
        }
    }
}

pub fn advice(assessment: &Assessment) -> impl Iterator<Item = &'static str> {
    assessment.advice.iter().map(|advice| match advice {
        Advice::MoreTime => "allow more time",
        Advice::MoreMemory => "give more `--memory`; a search with `--checkpoint` can then go on with `--resume`",
        Advice::SearchUnreduced => "search without the reductions to the end, with `--no-reduce all`",
        Advice::TrustReductions => {
            "pass `--trust-reductions`, if you have checked that the reductions suit this model and property"
        }
        Advice::LetProofRunOn => "let the proof run on with `--method induction`",
        Advice::MendLemma => "read the run that breaks a lemma, and mend the rule or the lemma",
        Advice::AddLemma => "if the state before the failed step cannot occur, add a `lemma` that says why",
        Advice::AddFirstLemmas => "add lemmas for a proof; `--method induction` shows where they are needed",
        Advice::TryInduction => "try `--method induction`",
        Advice::RaiseDepth => "raise `--max-depth`, or leave it out",
        Advice::SmallerInstance => "check a smaller instance, or search on with `--method search` or `--swarm`",
        Advice::LossyStore => "look for a violation with `--store fingerprint`, `--store bitstate` or `--swarm`",
        Advice::TrySearch => "search with `--method search`",
        Advice::ExactStore => "only the exact store or a proof can show that a property holds",
    })
}
