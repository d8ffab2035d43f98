//! How a program names a model, sets it up and has it checked.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::{Replay, Report};
use crate::input::{Error, Origin, Result, Source};
use crate::model::{Model, Overrides, Setting};
use crate::run::replay::Script;
use crate::search::{Resources, on_deep_stack, thread_pool};
use crate::verdict::{Method, Request, assess};
use crate::{run, syntax};

/// A model to check, and how to set it up. Nothing is read until [`run`](Self::run).
#[derive(Clone, Debug)]
pub struct Checker {
    model: ModelText,
    settings: Vec<String>,
    tables: Vec<(String, PathBuf)>,
    threads: usize,
    max_depth: Option<u32>,
    time_limit: Option<Duration>,
    memory: Option<u64>,
    property_files: Vec<PathBuf>,
    request: Request,
}

#[derive(Clone, Debug)]
enum ModelText {
    Named(PathBuf),
    Given(String),
}

impl Checker {
    fn new(model: ModelText) -> Self {
        Self {
            model,
            settings: Vec::new(),
            tables: Vec::new(),
            threads: 0,
            max_depth: None,
            time_limit: None,
            memory: None,
            property_files: Vec::new(),
            request: Request::default(),
        }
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

    /// Looks no further than this many steps. That means a search, so it does not go with [`Method::Induction`].
    #[must_use]
    pub fn max_depth(self, steps: u32) -> Self {
        Self { max_depth: Some(steps), ..self }
    }

    /// Stops after this long. What is not decided by then is [`Unknown`](crate::Verdict::Unknown).
    #[must_use]
    pub fn time_limit(self, time: Duration) -> Self {
        Self { time_limit: Some(time), ..self }
    }

    /// Uses about this many bytes at most. The default is four fifths of what is available.
    #[must_use]
    pub fn memory(self, bytes: u64) -> Self {
        Self { memory: Some(bytes), ..self }
    }

    /// Insists on a search or on a proof, as `--method` does.
    #[must_use]
    pub fn method(mut self, method: Method) -> Self {
        self.request.method = method;
        self
    }

    /// Lets verdicts rest on the model's own reductions, as `--trust-reductions` does.
    #[must_use]
    pub fn trust_reductions(mut self, trust: bool) -> Self {
        self.request.trust_reductions = trust;
        self
    }

    /// Adds a file with further properties or lemmas, or a bundled one such as `hl3-further`.
    #[must_use]
    pub fn property_file(mut self, file: impl AsRef<Path>) -> Self {
        self.property_files.push(file.as_ref().to_owned());
        self
    }

    /// Judges only this property, and any others that are named in the same way.
    #[must_use]
    pub fn property(mut self, name: &str) -> Self {
        self.request.properties.push(name.to_owned());
        self
    }

    /// Judges the model's properties.
    ///
    /// # Errors
    ///
    /// If a file cannot be read, or there is a mistake in the model, a table or a setting.
    pub fn run(&self) -> Result<Report> {
        on_deep_stack(|| {
            let deadline = self.time_limit.and_then(|time| Instant::now().checked_add(time));
            let method = match (self.max_depth, self.request.method) {
                (None, method) => method,
                (Some(_), Method::Induction) => {
                    return Err(Error::new("a depth limit is for a search, not for a proof"));
                }
                (Some(_), _) => Method::Search,
            };
            let (model, pool) = (Model::load(&self.files()?, &self.overrides()?)?, thread_pool(self.threads)?);
            let mut resources = Resources { max_depth: self.max_depth, ..Resources::plain(&pool) };
            resources.clock.deadline = deadline;
            resources.memory = self.memory.unwrap_or(resources.memory);
            let assessment = assess(&model, &Request { method, ..self.request.clone() }, &resources)?;
            Ok(Report { model, assessment })
        })
    }

    /// Runs a `.scenario` file on the reference interpreter, as `railcheck replay` does.
    ///
    /// # Errors
    ///
    /// As for [`run`](Self::run), and if there is a mistake in the scenario. A failed expectation is no error.
    pub fn replay(&self, scenario: impl AsRef<Path>) -> Result<Replay> {
        let path = scenario.as_ref();
        on_deep_stack(|| {
            let scenario = syntax::scenario::parse(&Origin::find(path)?.read()?)?;
            let mut model = Model::load(&self.files()?, &run::scenario::overrides(&scenario, &self.overrides()?))?;
            let replay = Script::new(&mut model, &scenario)?.run(&model);
            Ok(Replay::of(&model, &replay))
        })
    }

    fn files(&self) -> Result<Vec<Arc<Source>>> {
        let model = match &self.model {
            ModelText::Named(path) => Origin::find(path).and_then(|origin| origin.read()),
            ModelText::Given(text) => Ok(Source::in_memory("model", text)),
        };
        std::iter::once(model).chain(self.property_files.iter().map(|file| Origin::find(file)?.read())).collect()
    }

    fn overrides(&self) -> Result<Overrides> {
        let table = |(name, file): &(String, PathBuf)| Ok((name.clone(), Origin::find(file)?.read()?));
        Ok(Overrides {
            settings: self.settings.iter().map(|text| Setting::parse(text)).collect::<Result<_>>()?,
            tables: self.tables.iter().map(table).collect::<Result<_>>()?,
        })
    }
}
