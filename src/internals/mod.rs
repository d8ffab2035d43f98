//! Ways in for the fuzzers and the micro-benchmarks. Not part of the public API.

pub mod readers;
pub mod stores;
pub mod workloads;
