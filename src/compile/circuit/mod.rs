//! Bit slicing: the model as boolean circuits, each gate of which serves 512 states in one vector operation.
//!
//! Machine code spends most of a rule table's time on mispredicted branches, and a circuit has almost none. The same
//! routines as for Cranelift are `lower`ed to a `netlist`, `schedule`d as a `program`, made `native` where the processor
//! allows, and run by a `slicer`. They pay only for many states at once, so a search builds them once it has grown.

mod arithmetic;
mod circuits;
mod encoder;
mod executable;
mod lower;
mod native;
mod netlist;
mod program;
mod registers;
mod schedule;
mod slicer;
mod stretch;

pub use self::circuits::Circuits;
pub use self::slicer::Slicer;
