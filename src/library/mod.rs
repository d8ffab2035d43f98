//! The public interface. All that it offers is kept in every later release, so it stays small.

mod checker;
mod report;
mod steps;

pub use checker::Checker;
pub use report::{Report, Row};
pub use steps::{Replay, Step};
