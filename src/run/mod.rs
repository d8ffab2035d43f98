//! Single runs of a model: traces, scenarios and their replay, simulation and tracking.

pub mod causes;
pub mod concretise;
pub mod explain;
pub mod observed;
pub mod picture;
mod record;
pub mod replay;
pub mod scenario;
pub mod temporal;
pub mod track;
pub mod walk;

pub use record::{Frame, Trace};
