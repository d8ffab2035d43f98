//! All Rust that knows railways.

pub mod network;
