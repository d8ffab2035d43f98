//! What is to be loaded: a model, and all that sets it up.

use std::path::{Path, PathBuf};

use super::reading::Reading;
use super::{Host, release};
use crate::input::{Release, Result, Shelf};
use crate::model::Model;
use crate::railway::network::Choice;
use crate::run::Trace;
use crate::syntax::scenario;

#[derive(Clone, Debug)]
pub struct Subject {
    pub model: ModelText,
    pub property_files: Vec<PathBuf>,
    /// Each as `NAME=VALUE`.
    pub settings: Vec<String>,
    /// Files in place of the model's tables, the line among them. A later one wins.
    pub tables: Vec<(String, PathBuf)>,
    /// Which part of the line's file is meant.
    pub choice: Choice,
    pub sheet: Option<String>,
}

#[derive(Clone, Debug)]
pub enum ModelText {
    Named(PathBuf),
    Given(String),
}

/// Which scenarios a command can start from.
#[derive(Clone, Copy)]
pub enum Start {
    /// Those without any failure.
    AfterCleanRun,
    /// Those that can be run to their end, counterexamples too.
    AfterAnyRun,
}

impl Subject {
    pub fn new(model: ModelText) -> Self {
        let (property_files, settings, tables) = Default::default();
        Self { model, property_files, settings, tables, choice: Choice::default(), sheet: None }
    }

    /// The model, for work that gives no verdict.
    pub fn load(&self, host: &dyn Host) -> Result<Model> {
        Ok(self.load_from(None, host)?.0)
    }

    /// The same, and if there is a scenario to start from, its run. That may be a counterexample.
    pub fn load_from(&self, scenario: Option<&Path>, host: &dyn Host) -> Result<(Model, Option<Trace>)> {
        let shelf = Shelf::default();
        let stored = scenario.and_then(|path| release_of_scenario(&shelf, path));
        let load = |shelf| Reading::new(self, shelf, host).load_from(scenario, Start::AfterAnyRun);
        release::resolve(&shelf, stored, host, load).map(|(model, mut runs)| (model, runs.pop()))
    }
}

pub(super) fn release_of_scenario(shelf: &Shelf, path: &Path) -> Option<Release> {
    scenario::stored_release(&shelf.read(path).ok()?)
}
