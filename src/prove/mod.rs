//! Proof by induction: properties shown for every reachable state, without visiting any.
//!
//! The *hypotheses* are the model's lemmas and invariants. If all of them are true in every initial state, and every step
//! from any state in which all are true leads to another such state, then they are true in every reachable state. Whatever
//! cannot happen in such a state, or in a step from it, then never happens. Reductions play no part.
//!
//! Each of these claims is an *obligation*. `encode` runs the model on an unknown state to turn it into a circuit
//! (`logic`), and a SAT solver shows that no state makes the circuit fail. Where the solver finds one, the hypothesis that it
//! breaks is dropped and the proof is made again without it, until all that remain are preserved. What remains is the
//! largest such set, whatever the order (Flanagan and Leino, "Houdini, an annotation assistant for ESC/Java", 2001).
//!
//! A state that breaks a hypothesis in one step need not be reachable, so a failed proof shows no violation.

pub mod budget;
mod certificate;
mod clauses;
pub mod encode;
mod induction;
pub mod logic;
pub mod obligation;
mod solved;
pub mod solver;

pub use certificate::{Certificate, is_obligation_file};
pub use induction::{Breach, Induction, OnBreach, Outcome, Proof};
pub use solved::Solved;
