//! All Rust that knows railways.

pub mod errata;
pub mod hazard;
pub mod monitor;
pub mod network;
pub mod timers;
