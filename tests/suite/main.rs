//! Tests that drive the `railcheck` program as a user would.

mod corpus;
mod export;
mod layout;
mod support;
