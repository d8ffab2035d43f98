//! Which methods to try on a model, and what their results allow us to say.

mod assess;
mod gather;
mod lead_in;
mod liveness;
pub mod reductions;
mod refine;
pub mod survey;
pub mod sweep;

pub use assess::{Assessment, Judgement, Request, Verdict, assess};
pub use gather::Evidence;
