//! Verdicts and counterexamples, scenarios and their replay, and simulation.

mod assess;
pub mod explain;
mod gather;
mod lead_in;
mod lift;
pub mod monitor;
pub mod observed;
pub mod picture;
mod record;
pub mod reductions;
mod refine;
pub mod replay;
pub mod scenario;
pub mod survey;
pub mod sweep;
pub mod track;
pub mod walk;

pub use assess::{Assessment, Judgement, Request, Verdict, assess};
pub use gather::Evidence;
pub use record::{Frame, Trace};
