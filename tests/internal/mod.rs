//! Tests that need the crate's private parts. `src/lib.rs` includes them.

mod encoding;
mod engines;
mod induction;
mod mutations;
mod random_models;
mod small_models;
