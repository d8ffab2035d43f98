//! Truth values, numbers and sets that depend on unknowns, as gates of one boolean circuit.

mod binary;
mod circuit;
mod number;
mod symbolic;

pub use circuit::{Assignment, Circuit, Gate, Lit};
pub use number::Number;
pub use symbolic::Symbolic;
