//! Which methods to try on a model, and what their results allow us to say.
//!
//! Read `ground.rs` first: it lists every way to `holds`. `plan.rs` gives the order in which the methods are tried. Each
//! method adds what it has shown to an `Inquiry`, from which `judge.rs` draws the verdicts.

mod advice;
mod assessment;
mod forecast;
mod ground;
mod hunt;
mod inquiry;
mod judge;
mod lead_in;
mod liveness;
mod plan;
mod proving;
pub mod reasons;
pub mod reductions;
mod searcher;
mod searches;
pub mod survey;
pub mod trust;
mod vacuity;

pub use assessment::{Assessment, Evidence, Judgement, Method, Request, Verdict};
pub use ground::{Ground, Precedents};
#[cfg(test)]
pub use inquiry::Question;
pub use lead_in::explore_from_ends;
pub use plan::assess;
pub use proving::{Dropped, LemmaStatus, ProofReport};
