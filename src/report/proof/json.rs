//! A proof, and what each verdict rests on, as JSON.

use serde_json::{Value, json};

use super::names_of;
use crate::model::Model;
use crate::prove::Outcome;
use crate::report::json::{object, steps};
use crate::report::wording;
use crate::run::picture;
use crate::verdict::{Assessment, Dropped, Ground, LemmaStatus, ProofReport};

fn dropped(model: &Model, dropped: &Dropped) -> Value {
    let (trace, state) = (&dropped.trace, |frame: usize| &dropped.trace.frames()[frame].state);
    json!({
        "names": names_of(model, dropped),
        "reached": dropped.is_reached,
        "action": dropped.within_loop_of.or(trace.last().event).map(|event| model.event_name(event)),
        "within_loop": dropped.within_loop_of.is_some(),
        "initial_state": object(picture::values(model, state(0), None, str::to_owned)),
        "initial_rows": object(picture::compact_rows(model, state(0))),
        "trace": steps(model, trace),
    })
}

fn proof(model: &Model, proof: &ProofReport) -> Value {
    let lemmas = model.lemmas.iter().zip(&proof.lemmas).map(|(lemma, status)| {
        let status = match status {
            LemmaStatus::Proved => "proved",
            LemmaStatus::False => "false",
            LemmaStatus::NotPreserved => "not_preserved",
            LemmaStatus::Open => "open",
        };
        json!({"name": lemma.name, "doc": lemma.doc, "status": status})
    });
    let outcome = match proof.outcome {
        Outcome::Complete(_) => "complete",
        Outcome::Failed | Outcome::GivenUp | Outcome::Unsettled(_) => "failed",
        Outcome::Stopped(_) => "stopped",
    };
    json!({
        "outcome": outcome,
        "obligations": proof.obligations,
        "obligations_met": proof.met,
        "states_tried": proof.states_tried,
        "lemmas": lemmas.collect::<Value>(),
        "dropped": proof.dropped.iter().map(|each| dropped(model, each)).collect::<Value>(),
    })
}

fn add_ground(entry: &mut Value, model: &Model, ground: Option<&Ground>) {
    entry["method"] = ground.map(Ground::method).into();
    entry["rests_on"] =
        ground.iter().flat_map(|ground| ground.reductions()).map(|id| model[*id].name.as_str()).collect();
}

/// Adds the keys on methods and proofs to the report of a check.
pub fn add_to_json(mut report: Value, model: &Model, assessment: &Assessment) -> Value {
    for (index, judgement) in assessment.judgements.iter().enumerate() {
        add_ground(&mut report["properties"][index], model, judgement.ground.as_ref());
    }
    if assessment.judgements.is_empty() {
        add_ground(&mut report, model, assessment.ground.as_ref());
    }
    report["confirmed_by_states"] = assessment.confirmed_by.into();
    report["proof"] = assessment.proof.as_ref().map(|each| proof(model, each)).into();
    report["notes"] = wording::notes(model, assessment).into();
    report["next"] = wording::advice(assessment).collect();
    report
}
