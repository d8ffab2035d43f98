//! The library's interface.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use crate::input::{Origin, Result, Source};
use crate::model::{Model, Overrides, Setting};
use crate::report::json;
use crate::search::{Resources, on_deep_stack, thread_pool};
use crate::verdict::{Assessment, Judgement, Request, Verdict, assess};

/// A model to check, and how to set it up. Nothing is read until [`run`](Self::run).
#[derive(Clone, Debug)]
pub struct Checker {
    model: ModelText,
    settings: Vec<String>,
    tables: Vec<(String, PathBuf)>,
    threads: usize,
    max_depth: Option<u32>,
}

#[derive(Clone, Debug)]
enum ModelText {
    Named(PathBuf),
    Given(String),
}

impl Checker {
    fn new(model: ModelText) -> Self {
        Self { model, settings: Vec::new(), tables: Vec::new(), threads: 0, max_depth: None }
    }

    /// The model in a `.rail` file, or the bundled model of that name.
    pub fn open(model: impl AsRef<Path>) -> Self {
        Self::new(ModelText::Named(model.as_ref().to_owned()))
    }

    /// The model with this source text. Its imports are looked up from the current folder.
    pub fn from_text(text: &str) -> Self {
        Self::new(ModelText::Given(text.to_owned()))
    }

    /// Sets a parameter, as `-D NAME=VALUE` does.
    #[must_use]
    pub fn set(mut self, name: &str, value: impl Display) -> Self {
        self.settings.push(format!("{name}={value}"));
        self
    }

    /// Replaces a table's CSV file, as `--table NAME=FILE` does.
    #[must_use]
    pub fn table(mut self, name: &str, file: impl AsRef<Path>) -> Self {
        self.tables.push((name.to_owned(), file.as_ref().to_owned()));
        self
    }

    /// Uses this many threads. 0, the default, means one for each core.
    #[must_use]
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Looks no further than this many steps.
    #[must_use]
    pub fn max_depth(self, steps: u32) -> Self {
        Self { max_depth: Some(steps), ..self }
    }

    /// Explores the model and judges all its properties.
    ///
    /// # Errors
    ///
    /// If a file cannot be read, or there is a mistake in the model, a table or a setting.
    pub fn run(&self) -> Result<Report> {
        on_deep_stack(|| {
            let source = match &self.model {
                ModelText::Named(path) => Origin::find(path)?.read()?,
                ModelText::Given(text) => Source::in_memory("model", text),
            };
            let settings = self.settings.iter().map(|text| Setting::parse(text)).collect::<Result<_>>()?;
            let tables = self
                .tables
                .iter()
                .map(|(name, file)| Ok((name.clone(), Origin::find(file)?.read()?)))
                .collect::<Result<_>>()?;
            let (model, pool) = (Model::load(&[source], &Overrides { settings, tables })?, thread_pool(self.threads)?);
            let assessment = assess(
                &model,
                &Request::default(),
                &Resources { max_depth: self.max_depth, ..Resources::plain(&pool) },
            )?;
            Ok(Report { model, assessment })
        })
    }
}

/// What a search showed.
#[derive(Debug)]
pub struct Report {
    model: Model,
    assessment: Assessment,
}

impl Report {
    fn judgement(&self, property: &str) -> Option<&Judgement> {
        self.assessment.judgements.iter().find(|judgement| self.model[judgement.property].name == property)
    }

    /// The worst verdict of all, faults included: the one that the program's exit code gives.
    pub fn outcome(&self) -> Verdict {
        self.assessment.verdict()
    }

    /// The verdict on one property, or `None` if there is no such property.
    pub fn verdict(&self, property: &str) -> Option<Verdict> {
        self.judgement(property).map(|judgement| judgement.verdict)
    }

    /// The events of a property's counterexample or witness, such as `prepare(0)`.
    pub fn trace(&self, property: &str) -> Option<Vec<String>> {
        Some(self.judgement(property)?.trace.as_ref()?.events().map(|event| self.model.event_name(event)).collect())
    }

    /// How many states were visited.
    pub fn states(&self) -> u64 {
        self.assessment.summary.states
    }

    /// Whether every reachable state was visited.
    pub fn is_complete(&self) -> bool {
        self.assessment.complete
    }

    /// The whole report, as `check --format json` prints it.
    pub fn to_json(&self) -> String {
        json::check(&self.model, &self.assessment).to_string()
    }
}
