//! Tests that need the crate's private parts. `src/lib.rs` includes them.

mod encoding;
mod engines;
mod induction;
mod random_models;
