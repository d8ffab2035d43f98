//! An explicit-state model checker for railway signalling rules.
//!
//! A model is text in railcheck's own language. [`Checker`] compiles it to machine code, visits every reachable state
//! on all cores, and gives a [`Report`] with a verdict on each property and a shortest trace for each violation. Where
//! there are too many states, it proves the properties by induction from the model's lemmas.
//!
//! ```
//! use railcheck::{Checker, Verdict};
//!
//! let single_line = "
//!     param INTERLOCKED = true
//!     enum End { east, west }
//!     var on_line: set End = {}
//!
//!     action enter(e: End) when e not in on_line and (on_line == {} or not INTERLOCKED) { on_line += {e} }
//!     action leave(e: End) when e in on_line { on_line -= {e} }
//!
//!     invariant no_meeting: count(on_line) <= 1
//! ";
//!
//! let report = Checker::from_text(single_line).run()?;
//! assert_eq!(report.verdict("no_meeting"), Some(Verdict::Holds));
//! assert_eq!(report.states(), 3);
//!
//! let report = Checker::from_text(single_line).set("INTERLOCKED", false).run()?;
//! assert_eq!(report.verdict("no_meeting"), Some(Verdict::Violated));
//! assert_eq!(report.trace("no_meeting").map(|events| events.len()), Some(2));
//! let steps = report.steps("no_meeting").unwrap_or_default();
//! assert_eq!(steps[2].value("on_line"), Some("{east, west}"));
//! # Ok::<(), railcheck::Error>(())
//! ```
//!
//! Bundled models and lines go by their names:
//!
//! ```
//! use railcheck::{Checker, Verdict};
//!
//! // Every route of a station, with one train and with two.
//! let report = Checker::open("hl3").layout("ashby").vss_length(2000).vary("TRAINS", "1..2").run()?;
//! for row in report.rows() {
//!     println!("{}: {}", row.name, row.report.outcome());
//! }
//! assert_eq!(report.verdict("collision_free"), Some(Verdict::Holds));
//! # Ok::<(), railcheck::Error>(())
//! ```

#![deny(missing_docs, clippy::undocumented_unsafe_blocks)]

mod cli;
mod compile;
mod export;
mod input;
#[cfg(any(test, feature = "internals"))]
#[doc(hidden)]
pub mod internals;
mod interpret;
mod job;
mod library;
mod model;
mod prove;
mod railway;
mod report;
mod run;
mod search;
mod store;
mod syntax;
#[cfg(test)]
#[path = "../tests/internal/mod.rs"]
mod tests;
mod verdict;

#[doc(hidden)]
pub use cli::run as run_command_line;
pub use input::Error;
pub use library::{Checker, Replay, Report, Row, Step};
pub use verdict::{Method, Verdict};
