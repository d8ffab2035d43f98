//! The header of version 2. It knows a model by its code and its tables by their values, so that comments, white space
//! and lemmas may change. The counts of the search are those of version 1, byte for byte.
//!
//! Frozen: no change here may alter the bytes of a type or the value of a digest.

use bincode::{Decode, Encode};

use super::header::Digests;
use super::version_1;
use crate::input::Shelf;
use crate::interpret::Plan;
use crate::model::{DataTable, Leaf, Model, Storage, Value};
use crate::store::digest;
use crate::syntax;

#[derive(Encode, Decode)]
pub struct Header {
    /// The version of the program. From version 3 on, the release of the bundled models that it used.
    pub written_by: String,
    pub digests: [u64; 5],
    /// The search kept its states compressed, so they may not fit into memory otherwise. The file has them in full.
    pub was_compressed: bool,
    pub search: version_1::Search,
}

/// The model's code, which is the same for all parameters and tables.
fn model_digest(model: &Model) -> u64 {
    digest(syntax::code(&model.sources, &Shelf::default().of(model.edition.release)))
}

pub fn table_digest(model: &Model, table: &DataTable) -> u64 {
    let cells = table.rows.iter().flat_map(|(row, _)| row.iter().zip(&table.columns));
    digest(cells.map(|(value, (_, ty))| model.show(&Leaf::Scalar(ty.clone()), Value::Int(*value))))
}

pub fn settings(model: &Model) -> impl Iterator<Item = String> {
    let params = model.params.iter().map(|param| format!("{}={}", param.name, param.value));
    params.chain(model.data.iter().map(|table| table_digest(model, table).to_string()))
}

/// Where each stored field lies in a packed state.
pub fn places(model: &Model) -> impl Iterator<Item = String> {
    let stored = model.variables().filter(|(_, field)| field.storage == Storage::Stored);
    let places = stored.map(|(id, _)| model.layout.placement(id));
    places.map(|place| format!("{} {} {}", place.bit(0, 0), place.bit(0, 1), place.bit(1, 0)))
}

pub fn digests(model: &Model, plan: &Plan) -> Digests {
    let [_, _, initial_states, findings, reductions] = version_1::digests(model, plan);
    [model_digest(model), digest(settings(model).chain(places(model))), initial_states, findings, reductions]
}
