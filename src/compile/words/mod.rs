//! The model as operations on 64-bit words: what both back ends start from.
//!
//! The model is run once on symbolic values (partial evaluation). Calls are inlined, short loops unrolled and constants
//! folded, so that only the work which depends on the state remains. That work is recorded as a `routine`: a list of
//! instructions over a `graph` of pure word operations, which `simplify` keeps small.
//!
//! A `builder` holds the routine under construction. The other files each teach it one part of the language:
//! `expressions`, `quantifiers`, `fields`, `statements`, `guards`, `actions`, rule `tables` and their `settling`. `lanes` evaluates
//! a condition for up to 64 cells at once, `settlers` chooses the specialised copies of a table, and `trials` tries the
//! other sweeps for a survey.

pub mod actions;
pub mod builder;
mod expressions;
mod fields;
pub mod graph;
pub mod guards;
pub mod job;
mod lanes;
mod quantifiers;
pub mod routine;
mod settlers;
pub mod settling;
pub mod simplify;
mod statements;
pub mod suspicion;
mod tables;
mod trials;
pub mod value;
