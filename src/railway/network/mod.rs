//! Railway networks: from railML and from tables to the layout that a model reads.
//!
//! `railml` reads a file into a `Plan`, and `graph` joins that into a `Network` with its `sections`. `routes` finds the
//! ways through it, and `station` the TTDs along each. A route, a single track and a `line_table` all become a `Line`,
//! which is written as a layout.

mod choice;
mod coverage;
mod graph;
pub mod line;
mod line_table;
mod names;
mod plan;
mod railml;
mod routes;
mod sections;
pub mod speeds;
pub mod station;

pub use choice::{
    Choice, LAYOUT_TABLE, fit_only_line, fit_table, layout_of, line_of, read_line_file, require_one_line,
};
pub use line_table::Column;
#[cfg(any(test, feature = "internals"))]
pub use line_table::is_line_table;
pub use plan::PointsKind;

/// The field by which an event of the monitor names a train.
pub const TRAIN_FIELD: &str = "train";
