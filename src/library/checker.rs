//! How a program names a model, sets it up and has it checked.

use std::fmt::Display;
use std::path::Path;
use std::time::Duration;

use super::{Replay, Report};
use crate::input::{Error, Result};
use crate::job::{Job, ModelText, Outcome, Silent, Subject, Task, Variation};
use crate::railway::network::LAYOUT_TABLE;
use crate::search::{Checkpoints, on_deep_stack};
use crate::verdict::Method;

/// A model to check, and how to set it up. Nothing is read until [`run`](Self::run).
#[derive(Clone, Debug)]
pub struct Checker {
    job: Job,
    vary: Vec<String>,
}

impl Checker {
    fn new(model: ModelText) -> Self {
        Self { job: Job::new(Subject::new(model), Task::Check { from: None }), vary: Vec::new() }
    }

    fn with(mut self, change: impl FnOnce(&mut Job)) -> Self {
        change(&mut self.job);
        self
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
    pub fn set(self, name: &str, value: impl Display) -> Self {
        self.with(|job| job.subject.settings.push(format!("{name}={value}")))
    }

    /// Replaces a table's CSV file, as `--table NAME=FILE` does.
    #[must_use]
    pub fn table(self, name: &str, file: impl AsRef<Path>) -> Self {
        self.with(|job| job.subject.tables.push((name.to_owned(), file.as_ref().to_owned())))
    }

    /// Uses this many threads. 0, the default, means one for each core.
    #[must_use]
    pub fn threads(self, threads: usize) -> Self {
        self.with(|job| job.search.threads = (threads > 0).then_some(threads))
    }

    /// Looks no further than this many steps. That means a search, so it does not go with [`Method::Induction`].
    #[must_use]
    pub fn max_depth(self, steps: u32) -> Self {
        self.with(|job| job.search.max_depth = Some(steps))
    }

    /// Stops after this long. What is not decided by then is [`Unknown`](crate::Verdict::Unknown).
    #[must_use]
    pub fn time_limit(self, time: Duration) -> Self {
        self.with(|job| job.search.time_limit = Some(time))
    }

    /// Uses about this many bytes at most. The default is four fifths of what is available.
    #[must_use]
    pub fn memory(self, bytes: u64) -> Self {
        self.with(|job| job.search.memory = Some(bytes))
    }

    /// Insists on a search or on a proof, as `--method` does.
    #[must_use]
    pub fn method(self, method: Method) -> Self {
        self.with(|job| job.search.request.method = method)
    }

    /// Lets verdicts rest on the model's own reductions, as `--trust-reductions` does.
    #[must_use]
    pub fn trust_reductions(self, trust: bool) -> Self {
        self.with(|job| job.search.request.trust_reductions = trust)
    }

    /// Adds a file with further properties or lemmas, or a bundled one such as `hl3-further`.
    #[must_use]
    pub fn property_file(self, file: impl AsRef<Path>) -> Self {
        self.with(|job| job.subject.property_files.push(file.as_ref().to_owned()))
    }

    /// Judges only this property, and any others that are named in the same way.
    #[must_use]
    pub fn property(self, name: &str) -> Self {
        self.with(|job| job.search.request.properties.push(name.to_owned()))
    }

    /// Sets the line: a layout, a table of TTDs or railML. Each route of a station becomes a [row](Report::rows).
    #[must_use]
    pub fn layout(self, file: impl AsRef<Path>) -> Self {
        self.table(LAYOUT_TABLE, file)
    }

    /// Checks one route of a railML file, as `--route` does.
    #[must_use]
    pub fn route(self, name: &str) -> Self {
        self.with(|job| job.subject.choice.route = Some(name.to_owned()))
    }

    /// Cuts TTDs into VSS of at most this length, as `--vss-length` does.
    #[must_use]
    pub fn vss_length(self, metres: u32) -> Self {
        self.with(|job| job.subject.choice.vss_length = Some(metres.into()))
    }

    /// Makes a [row](Report::rows) for each value of a parameter, such as `1..3` or `a,b`, or for each file of a table.
    #[must_use]
    pub fn vary(mut self, name: &str, values: impl Display) -> Self {
        self.vary.push(format!("{name}={values}"));
        self
    }

    /// Explores from where this scenario ends, as `--from` does.
    #[must_use]
    pub fn start_from(self, scenario: impl AsRef<Path>) -> Self {
        self.with(|job| job.task = Task::Check { from: Some(scenario.as_ref().to_owned()) })
    }

    /// Saves the search in this file every ten minutes, and when a limit stops it.
    #[must_use]
    pub fn checkpoint(self, file: impl AsRef<Path>) -> Self {
        self.with(|job| {
            job.search.checkpoints.save_to = Some(file.as_ref().to_owned());
            job.search.checkpoints.every = Checkpoints::USUAL_INTERVAL;
        })
    }

    /// Goes on from a checkpoint.
    #[must_use]
    pub fn resume(self, file: impl AsRef<Path>) -> Self {
        self.with(|job| job.search.checkpoints.resume_from = Some(file.as_ref().to_owned()))
    }

    /// Proves by induction, and writes the obligations and their index into this folder.
    #[must_use]
    pub fn certificate(self, folder: impl AsRef<Path>) -> Self {
        self.with(|job| job.search.request.certificate = Some(folder.as_ref().to_owned()))
    }

    /// Judges the model's properties.
    ///
    /// # Errors
    ///
    /// If a file cannot be read, or there is a mistake in the model, a table or a setting.
    pub fn run(&self) -> Result<Report> {
        let mut job = self.job.clone();
        if !self.vary.is_empty() {
            if matches!(job.task, Task::Check { from: Some(_) }) || job.search.has_checkpoint() {
                return Err(Error::new("a scenario or a checkpoint belongs to one check, so it cannot go with `vary`"));
            }
            job.task = Task::Sweep(Variation { vary: self.vary.clone(), ..Variation::default() });
        }
        on_deep_stack(|| job.run(&Silent).map(Report::new))
    }

    /// Runs a `.scenario` file on the reference interpreter, as `railcheck replay` does.
    ///
    /// # Errors
    ///
    /// As for [`run`](Self::run), and if there is a mistake in the scenario. A failed expectation is no error.
    pub fn replay(&self, scenario: impl AsRef<Path>) -> Result<Replay> {
        let task = Task::Replay { scenarios: vec![scenario.as_ref().to_owned()], update: false };
        match on_deep_stack(|| Job::new(self.job.subject.clone(), task).run(&Silent))? {
            Outcome::Replays(replays) => Ok(Replay::of(&replays[0].model, &replays[0].replay)),
            _ => unreachable!("a replay gives replays"),
        }
    }
}
