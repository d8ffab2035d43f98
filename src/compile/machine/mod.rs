//! The back end for one state at a time: routines of word operations as machine code, through Cranelift.
//!
//! `routines` lists what a model needs, `codegen` translates each routine, and `executable` compiles them in parallel.
//! A `runner` is one thread's use of the code. Its `observer` compares orders of firing, for the plans that ask.

mod codegen;
mod executable;
mod observer;
mod operators;
mod routines;
mod runner;

pub use self::routines::MachineCode;
pub use self::runner::Runner;
