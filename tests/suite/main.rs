//! Tests that drive the `railcheck` program as a user would.

mod bad_input;
mod checkpoints;
mod corpus;
mod etcs;
mod explanations;
mod export;
mod hl3;
mod hl3_authorities;
mod language;
mod layout;
mod library;
mod liveness;
mod manual;
mod monitor;
mod proof_reports;
mod proofs;
mod random_formulas;
mod reports;
mod saved_files;
mod scenarios;
mod search;
mod stopping;
mod support;
mod track;
mod trust;
