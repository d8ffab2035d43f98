//! The audit of reductions: whether a state and the one that it is rewritten to behave alike for one step.
//!
//! A `reduction` claims that the two are bisimilar, but for steps that lead back to the same representative. So they
//! must have the same findings, and each successor of one must match a successor of the other. Two successors match if
//! they have the same representative. A symmetry that sorts need not break every tie, though, and then gives one class
//! of states several representatives (Bošnački, Dams and Holenderski, "Symmetric Spin", 2002). So two also match if one
//! is a rearrangement of the other and no run of `LOOKAHEAD` steps tells them apart.
//!
//! An `abstraction` claims that the rewritten state can copy every run of the original. One step cannot show that. It
//! shows only that no finding is lost, and that no step which the original finishes breaks off, unless another step
//! leads to the same representative.
//!
//! The audit is a test. A failure shows that a search under the reductions may miss something; a pass proves nothing.

mod auditor;
mod explain;

pub use auditor::Auditor;
pub use explain::explain;
