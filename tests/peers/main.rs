//! Tests that need other programs: `cargo test --release --features peers --test peers`.

mod browser;
mod export;
#[path = "../suite/support.rs"]
mod support;
