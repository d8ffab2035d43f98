//! Tests that drive the `railcheck` program as a user would.

mod corpus;
mod etcs;
mod export;
mod layout;
mod reports;
mod support;
mod track;
