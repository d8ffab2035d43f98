//! A whole piece of work: what to load, what to do with it, and what to write. It has one outcome and one exit code.
//!
//! The command line and the library both fill in a [`Job`] and run it. Nothing here prints or handles signals: that is
//! left to the [`Host`].

mod axes;
mod certificate;
pub mod files;
mod host;
mod machine;
mod outcome;
mod outputs;
mod reading;
mod release;
mod replay;
mod rows;
mod subject;
mod warnings;

use std::path::{Path, PathBuf};

pub use axes::Variation;
pub use host::{Host, Silent};
pub use machine::SearchSettings;
pub use outcome::{Exit, Outcome};
pub use outputs::{Outputs, TraceFormat};
pub use subject::{ModelText, Start, Subject};

use self::machine::Machine;
use self::reading::Reading;
use self::rows::Rows;
use crate::input::{Origin, Result, Shelf};
use crate::model::Model;
use crate::run::Trace;
use crate::search::ModelMark;
use crate::verdict::explore_from_ends;

#[derive(Clone, Debug)]
pub struct Job {
    pub subject: Subject,
    pub task: Task,
    pub search: SearchSettings,
    pub outputs: Outputs,
}

#[derive(Clone, Debug)]
pub enum Task {
    /// Judge the properties. `from` is a scenario to start from or, with railML, the end at which the routes begin.
    Check {
        from: Option<PathBuf>,
    },
    /// Learn all about the rule tables.
    Survey,
    Sweep(Variation),
    /// Run scenarios, and with `update` write the actual rows into them.
    Replay {
        scenarios: Vec<PathBuf>,
        update: bool,
    },
}

/// What there is to check, once the files are read.
enum Work {
    One { lead_ins: Vec<Trace> },
    Rows(Box<Rows>),
}

impl Job {
    pub fn new(subject: Subject, task: Task) -> Self {
        Self { subject, task, search: SearchSettings::default(), outputs: Outputs::default() }
    }

    pub fn run(&self, host: &dyn Host) -> Result<Outcome> {
        if let Task::Replay { scenarios, update } = &self.task {
            self.outputs.check_paths()?;
            let outcome = Outcome::Replays(replay::all(&self.subject, scenarios, *update, host)?);
            return host.deliver(&outcome, &Default::default(), &|| self.outputs.save(&outcome)).map(|()| outcome);
        }
        // No earlier proof may seem to vouch for a model that fails to load.
        self.search.request.certificate.iter().for_each(|folder| certificate::withdraw(folder));
        let (mut model, work) = self.load(host)?;
        self.outputs.check_paths()?;
        let is_survey = matches!(self.task, Task::Survey);
        let machine = Machine::new(&self.search, is_survey, self.outputs.page.is_some(), host)?;
        let outcome = match work {
            Work::Rows(rows) => Outcome::Rows(rows.check(&model.edition, &machine)?.into()),
            Work::One { lead_ins } => {
                let mut assessment = match &lead_ins[..] {
                    [] => machine.assess(&model)?,
                    lead_ins => {
                        explore_from_ends(lead_ins, &mut model, &self.search.request, |model| machine.assess(model))?
                    }
                };
                warnings::add(&self.search, &model, &mut assessment);
                let outcome = if is_survey { Outcome::Survey } else { Outcome::Check };
                outcome(model.into(), assessment.into())
            }
        };
        if machine.is_speaker() {
            self.search.request.certificate.iter().try_for_each(|folder| certificate::index(folder, &outcome))?;
            host.deliver(&outcome, &machine.clock(), &|| self.outputs.save(&outcome))?;
        }
        machine.conclude();
        Ok(outcome)
    }

    /// The work, and its model or that of its first row.
    fn load(&self, host: &dyn Host) -> Result<(Model, Work)> {
        let shelf = Shelf::default();
        let from = if let Task::Check { from } = &self.task { from.as_deref() } else { None };
        let mark = self.search.checkpoints.resume_from.as_deref().and_then(ModelMark::of);
        let stored = mark.as_ref().and_then(ModelMark::release).or_else(|| subject::release_of_scenario(&shelf, from?));
        let resolve = |mark: Option<&ModelMark>| {
            release::resolve(&shelf, stored, host, |shelf| {
                let (model, work) = self.load_with(Reading::judging(&self.subject, shelf, host), from)?;
                mark.iter().try_for_each(|mark| mark.require_fit(&model))?;
                Ok((model, work))
            })
        };
        // If the checkpoint fits no release, the search says why, and on all ranks together.
        resolve(mark.as_ref()).or_else(|error| if mark.is_some() { resolve(None) } else { Err(error) })
    }

    fn load_with(&self, mut reading: Reading, from: Option<&Path>) -> Result<(Model, Work)> {
        let (request, is_railml) = (&self.search.request, reading.railml()?.is_some());
        let names_end = |from: &&Path| is_railml && reading.shelf.locate(&Origin::Memory(String::new()), from).is_err();
        let end = from.filter(names_end).map(|end| end.display().to_string());
        let scenario = from.filter(|_| end.is_none());
        reading.choice.from = end.or(reading.choice.from);
        let rows = match &self.task {
            Task::Sweep(variation) => Some(Rows::of_sweep(&reading, variation, request)?),
            // A scenario or a checkpoint belongs to one line, so those need a single route.
            Task::Check { .. } if scenario.is_none() && !self.search.has_checkpoint() => {
                reading.station()?.map(|station| Rows::of_station(&reading, station, request)).transpose()?
            }
            _ => None,
        };
        if let Some((model, rows)) = rows {
            return Ok((model, Work::Rows(Box::new(rows))));
        }
        let (model, lead_ins) = reading.load_from(scenario, Start::AfterCleanRun)?;
        request.require_fit(&model).map(|()| (model, Work::One { lead_ins }))
    }
}
