//! The digests of version 3, which has the header of version 2. It knows a model by the [form](Model::form) of its IR,
//! so whatever leaves the states and steps alone may change: comments, names, lemmas, and the places of files.
//!
//! Frozen: no change here may alter the value of a digest.

use super::header::Digests;
use super::{version_1, version_2};
use crate::interpret::Plan;
use crate::model::Model;
use crate::store::digest;

/// Saved states are packed, so a release that packed them otherwise would misread them.
fn model_digest(model: &Model) -> u64 {
    digest(std::iter::once(model.form().short().to_string()).chain(version_2::places(model)))
}

pub fn digests(model: &Model, plan: &Plan) -> Digests {
    let [_, _, initial_states, findings, reductions] = version_1::digests(model, plan);
    let history = digest(model.history.iter().flatten().map(|word| word.to_le_bytes()));
    let start = digest([initial_states, history].map(u64::to_le_bytes));
    [model_digest(model), digest(version_2::settings(model)), start, findings, reductions]
}
