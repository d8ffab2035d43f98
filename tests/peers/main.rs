//! Tests that need other programs: `cargo test --release --test peers`.

mod browser;
mod certificates;
mod export;
#[cfg(feature = "mpi")]
mod mpi;
#[path = "../suite/random_formulas.rs"]
mod random_formulas;
#[path = "../suite/support.rs"]
mod support;
