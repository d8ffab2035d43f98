//! Tests that drive the `railcheck` program as a user would.

mod bad_input;
mod checkpoints;
mod corpus;
mod etcs;
mod explanations;
mod export;
mod hl3;
mod language;
mod layout;
mod liveness;
mod manual;
mod monitor;
mod proof_reports;
mod random_formulas;
mod reports;
mod saved_files;
mod scenarios;
mod search;
mod stopping;
mod support;
mod track;
