//! A subject's files, as they are read with one release.

use std::path::Path;
use std::sync::Arc;

use super::{Host, ModelText, Start, Subject};
use crate::input::{Error, Result, Shelf, Source, text};
use crate::model::{Model, Overrides, Setting};
use crate::railway::network::station::Station;
use crate::railway::network::{self, Choice, LAYOUT_TABLE};
use crate::run::Trace;
use crate::run::replay::Script;
use crate::syntax::ast::{DeclarationKind, Item};
use crate::syntax::{self, scenario};

pub struct Reading<'a> {
    subject: &'a Subject,
    pub shelf: Shelf,
    pub host: &'a dyn Host,
    pub choice: Choice,
    /// The work gives a verdict, so it may not guess which line of a file is meant.
    judges: bool,
}

impl<'a> Reading<'a> {
    pub fn new(subject: &'a Subject, shelf: Shelf, host: &'a dyn Host) -> Self {
        Self { subject, shelf, host, choice: subject.choice.clone(), judges: false }
    }

    pub fn judging(subject: &'a Subject, shelf: Shelf, host: &'a dyn Host) -> Self {
        Self { judges: true, ..Self::new(subject, shelf, host) }
    }

    pub fn read(&self, path: &Path) -> Result<Arc<Source>> {
        self.shelf.read(path).inspect(|source| self.host.remarks(&source.remarks))
    }

    pub fn files(&self) -> Result<Vec<Arc<Source>>> {
        let model = match &self.subject.model {
            ModelText::Named(path) => self.read(path),
            ModelText::Given(text) => Ok(Source::given("model", text)),
        };
        std::iter::once(model).chain(self.subject.property_files.iter().map(|path| self.read(path))).collect()
    }

    fn read_line(&self, path: &Path) -> Result<Arc<Source>> {
        let source = network::read_line_file(&self.shelf, path, self.subject.sheet.as_deref())?;
        self.host.remarks(&source.remarks);
        Ok(source)
    }

    /// The file that the user gave for the line.
    fn given_line(&self) -> Result<Option<Arc<Source>>> {
        let given = self.subject.tables.iter().rfind(|(name, _)| name == LAYOUT_TABLE);
        given.map(|(_, file)| self.read_line(file)).transpose()
    }

    /// The file that the model itself names for its line, if that is railML. Loading the model reports any error.
    fn declared_railml(&self) -> Option<Arc<Source>> {
        let program = syntax::load(&self.files().ok()?, &self.shelf).ok()?;
        let file = program.declarations.iter().find_map(|declaration| match &declaration.kind {
            DeclarationKind::Named(name, Item::Table(file, _)) if name.text == LAYOUT_TABLE => Some(file),
            _ => None,
        })?;
        self.shelf.read_beside(&file.span.source.origin, &file.text).ok().filter(|source| text::is_xml(&source.text))
    }

    pub fn railml(&self) -> Result<Option<Arc<Source>>> {
        Ok(self.given_line()?.or_else(|| self.declared_railml()).filter(|source| text::is_xml(&source.text)))
    }

    /// The routes to check, if the line's file is railML and no single track of it was asked for.
    pub fn station(&self) -> Result<Option<Station>> {
        let wants_routes = self.choice.track.is_none() && self.choice.reversed.is_none();
        let station = self.railml()?.filter(|_| wants_routes).map(|source| Station::read(&source, &self.choice));
        let station = station.transpose()?;
        station.iter().flat_map(|station| &station.remarks.notes).for_each(|note| self.host.note(note));
        Ok(station)
    }

    /// A file for the table of this name.
    pub fn table(&self, name: &str, file: &Path) -> Result<Arc<Source>> {
        if name == LAYOUT_TABLE { self.cut(self.read_line(file)?) } else { self.read(file) }
    }

    /// Applies the options for the line. Without any, the model's declaration decides what the file needs.
    fn cut(&self, source: Arc<Source>) -> Result<Arc<Source>> {
        if self.judges {
            network::require_one_line(&source, &self.choice)?;
        }
        if self.choice == Choice::default() { Ok(source) } else { network::layout_of(&source, &self.choice) }
    }

    /// The settings, and all tables but the line.
    pub fn overrides_without_line(&self) -> Result<Overrides> {
        let others = self.subject.tables.iter().filter(|(name, _)| name != LAYOUT_TABLE);
        Ok(Overrides {
            settings: self.subject.settings.iter().map(|text| Setting::parse(text)).collect::<Result<_>>()?,
            tables: others.map(|(name, file)| Ok((name.clone(), self.read(file)?))).collect::<Result<_>>()?,
            shelf: self.shelf.clone(),
            fit_table: Some(if self.judges { network::fit_only_line } else { network::fit_table }),
        })
    }

    pub fn overrides(&self) -> Result<Overrides> {
        let mut overrides = self.overrides_without_line()?;
        let has_options = self.choice != Choice::default() || self.subject.sheet.is_some();
        let line = self.given_line()?.or_else(|| has_options.then(|| self.declared_railml()).flatten());
        match line {
            Some(source) => overrides.tables.push((LAYOUT_TABLE.to_owned(), self.cut(source)?)),
            None if has_options => {
                let cause = "options such as `--vss-length` and `--route` need a `--layout FILE` to apply to";
                return Err(Error::new(cause));
            }
            None => {}
        }
        Ok(overrides)
    }

    /// Loads the model, and tells the user what was found in reading its files.
    pub fn load(&self, overrides: &Overrides) -> Result<Model> {
        let model = Model::load(&self.files()?, overrides)?;
        model.files().for_each(|source| self.host.remarks(&source.remarks));
        Ok(model)
    }

    /// The model as a scenario sets it up, and the scenario checked against it.
    pub fn load_with_scenario(&self, source: &Arc<Source>) -> Result<(Model, Script)> {
        let scenario = scenario::parse(source, &self.shelf)?;
        let mut model = self.load(&crate::run::scenario::overrides(&scenario, &self.overrides()?))?;
        model.scenario = Some(Arc::clone(source));
        Script::new(&mut model, &scenario).map(|script| (model, script))
    }

    /// The model, and if there is a scenario to start from, its runs: one for each initial state that it fits.
    pub fn load_from(&self, scenario: Option<&Path>, start: Start) -> Result<(Model, Vec<Trace>)> {
        let Some(path) = scenario else { return Ok((self.load(&self.overrides()?)?, Vec::new())) };
        let (model, script) = self.load_with_scenario(&self.read(path)?)?;
        let mut runs = match start {
            // A run that breaks off might have fitted.
            Start::AfterCleanRun => {
                Vec::from_iter(script.runs(&model).filter(|replay| replay.fits || !replay.trace.last().finished))
            }
            Start::AfterAnyRun => Vec::new(),
        };
        runs.extend(runs.is_empty().then(|| script.run(&model)));
        // The failure to name is the one that stands in the way: the first of all, or the one that ended the run.
        let obstacle = runs.iter().find_map(|replay| match start {
            Start::AfterCleanRun => {
                (!replay.failures.is_empty() || !replay.trace.last().finished).then(|| replay.failures.first())
            }
            Start::AfterAnyRun => (!replay.ran_to_end).then(|| replay.failures.last()),
        });
        let Some(failure) = obstacle else { return Ok((model, runs.into_iter().map(|replay| replay.trace).collect())) };
        match failure {
            Some(failure) => {
                Err(Error::at(&failure.span, format!("cannot start from this scenario: {}", failure.summary))
                    .hint(failure.details.first().cloned()))
            }
            None => Err(Error::new(format!("cannot start from `{}`: its last step breaks off", path.display()))),
        }
    }
}
