//! The arguments that name a model and set it up.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use super::line_options::LineOptions;
use super::output;
use crate::input::{Error, Origin, Result, Source, text};
use crate::model::{MAX_MEMBERS, Model, Overrides, Setting};
use crate::railway::network::station::Station;
use crate::railway::network::{self, Choice, LAYOUT_TABLE};
use crate::run::Trace;
use crate::run::replay::Script;
use crate::syntax::{as_released, scenario};

#[derive(Clone, clap::Args)]
pub struct ModelOptions {
    /// A `.rail` file, or a bundled model such as `hl3`
    #[arg(value_name = "MODEL")]
    model: PathBuf,
    /// Set a parameter
    #[arg(short = 'D', value_name = "NAME=VALUE", help_heading = "Model")]
    settings: Vec<String>,
    /// Replace a table's CSV file
    #[arg(long = "table", value_name = "NAME=FILE", help_heading = "Model")]
    tables: Vec<String>,
    /// The line: a layout, a table of TTDs (CSV, .xlsx, .ods) or railML. Short for `--table layout=FILE`
    #[arg(long, value_name = "FILE", help_heading = "Model")]
    layout: Option<PathBuf>,
    /// The earlier release to take bundled files from.
    #[arg(skip)]
    release: Option<String>,
    #[command(flatten)]
    line: LineOptions,
    /// The ends at which the routes begin and finish.
    #[arg(skip)]
    ends: (Option<String>, Option<String>),
    /// The command gives a verdict, so it may not guess which line of a file is meant.
    #[arg(skip)]
    judges: bool,
    /// The line's file is read once, since it may be a pipe.
    #[arg(skip)]
    line_source: OnceLock<Result<Option<Arc<Source>>>>,
}

pub fn read(path: &Path) -> Result<Arc<Source>> {
    Origin::find(path)?.read().inspect(|source| output::remarks(&source.remarks))
}

/// Loads a model, and tells the user what was found in reading its files.
pub fn load(files: &[Arc<Source>], overrides: &Overrides) -> Result<Model> {
    let model = Model::load(files, overrides)?;
    let tables = model.data.iter().map(|table| &table.source);
    model.sources.iter().chain(tables).for_each(|source| output::remarks(&source.remarks));
    Ok(model)
}

/// Which scenarios a command can start from.
#[derive(Clone, Copy)]
pub enum Start {
    /// Those without any failure.
    AfterCleanRun,
    /// Those that can be run to their end, counterexamples too.
    AfterAnyRun,
}

impl ModelOptions {
    pub fn as_released(&self, release: Option<&str>) -> Self {
        Self { release: release.map(str::to_owned), ..self.clone() }
    }

    fn read(&self, path: &Path) -> Result<Arc<Source>> {
        let Some(release) = &self.release else { return read(path) };
        let source = as_released(Origin::find(path)?, Some(release)).read()?;
        Ok(Arc::new(Source { imports_from: Some(release.clone()), ..Source::clone(&source) }))
    }

    pub fn files(&self, property_files: &[PathBuf]) -> Result<Vec<Arc<Source>>> {
        std::iter::once(&self.model).chain(property_files).map(|path| self.read(path)).collect()
    }

    /// The same options for a command that gives a verdict, on the routes between these ends only.
    pub fn judging(&self, from: Option<String>, to: Option<String>) -> Self {
        Self { ends: (from, to), judges: true, ..self.clone() }
    }

    fn choice(&self) -> Choice {
        self.line.choice(self.ends.0.clone(), self.ends.1.clone())
    }

    /// The name and the file of each `--table`.
    fn table_files(&self) -> Result<Vec<(&str, &Path)>> {
        let split =
            |text| str::split_once(text, '=').ok_or_else(|| Error::new(format!("`--table {text}` is not NAME=FILE")));
        self.tables.iter().map(|text| split(text.as_str()).map(|(name, file)| (name, Path::new(file)))).collect()
    }

    /// The file of `--layout`, or of the `--table` that means the same.
    fn line_source(&self) -> Result<Option<Arc<Source>>> {
        let read = || {
            let tabled = self.table_files()?.into_iter().rfind(|(name, _)| *name == LAYOUT_TABLE).map(|(_, file)| file);
            self.layout.as_deref().or(tabled).map(|file| self.line.read(file)).transpose()
        };
        match self.line_source.get_or_init(read).clone()? {
            Some(source) if self.release.is_some() && matches!(source.origin, Origin::Bundled(_)) => {
                as_released(source.origin.clone(), self.release.as_deref()).read().map(Some)
            }
            source => Ok(source),
        }
    }

    pub fn has_railml(&self) -> Result<bool> {
        Ok(self.line_source()?.is_some_and(|source| text::is_xml(&source.text)))
    }

    /// The routes to check, if the line's file is railML and no single track of it was asked for.
    pub fn station(&self) -> Result<Option<Station>> {
        let choice = self.choice();
        let wants_routes = self.has_railml()? && choice.track.is_none() && choice.reversed.is_none();
        let station = self.line_source()?.filter(|_| wants_routes).map(|source| Station::read(&source, &choice));
        station.transpose().inspect(|station| {
            station.iter().flat_map(|station| &station.remarks.notes).for_each(|note| output::note_once(note))
        })
    }

    /// A file for the table of this name.
    pub fn table(&self, name: &str, file: &Path) -> Result<Arc<Source>> {
        if name == LAYOUT_TABLE { self.cut(self.line.read(file)?) } else { read(file) }
    }

    /// Applies the options for the line. Without any, the model's declaration decides what the file needs.
    fn cut(&self, source: Arc<Source>) -> Result<Arc<Source>> {
        let choice = self.choice();
        if self.judges {
            network::require_one_line(&source, &choice)?;
        }
        if choice == Choice::default() { Ok(source) } else { network::layout_of(&source, &choice, MAX_MEMBERS) }
    }

    /// The settings, and all tables but the line.
    pub fn overrides_without_line(&self) -> Result<Overrides> {
        let settings = self.settings.iter().map(|text| Setting::parse(text)).collect::<Result<_>>()?;
        let others = self.table_files()?.into_iter().filter(|(name, _)| *name != LAYOUT_TABLE);
        let tables = others.map(|(name, file)| Ok((name.to_owned(), self.read(file)?))).collect::<Result<_>>()?;
        Ok(Overrides { settings, tables })
    }

    pub fn overrides(&self) -> Result<Overrides> {
        let mut overrides = self.overrides_without_line()?;
        match self.line_source()? {
            Some(source) => overrides.tables.push((LAYOUT_TABLE.to_owned(), self.cut(source)?)),
            None if self.choice() == Choice::default() && !self.line.names_sheet() => {}
            None => {
                return Err(Error::new(
                    "options such as `--vss-length` and `--route` need a `--layout FILE` to apply to",
                ));
            }
        }
        Ok(overrides)
    }

    pub fn load(&self, property_files: &[PathBuf]) -> Result<Model> {
        load(&self.files(property_files)?, &self.overrides()?)
    }

    /// The model as a scenario sets it up, and the scenario checked against it.
    pub fn load_with_scenario(&self, property_files: &[PathBuf], source: &Arc<Source>) -> Result<(Model, Script)> {
        let scenario = scenario::parse(source)?;
        let mut model =
            load(&self.files(property_files)?, &crate::run::scenario::overrides(&scenario, &self.overrides()?))?;
        Script::new(&mut model, &scenario).map(|script| (model, script))
    }

    /// The model, and if there is a scenario to start from, its run.
    pub fn load_from(
        &self,
        property_files: &[PathBuf],
        scenario: Option<&Path>,
        start: Start,
    ) -> Result<(Model, Option<Trace>)> {
        let Some(path) = scenario else { return Ok((self.load(property_files)?, None)) };
        let (model, script) = self.load_with_scenario(property_files, &read(path)?)?;
        let replay = script.run(&model);
        // The failure to name is the one that stands in the way: the first of all, or the one that ended the run.
        let (is_fit, failure) = match start {
            Start::AfterCleanRun => {
                (replay.failures.is_empty() && replay.trace.last().finished, replay.failures.first())
            }
            Start::AfterAnyRun => (replay.ran_to_end, replay.failures.last()),
        };
        match failure {
            _ if is_fit => Ok((model, Some(replay.trace))),
            Some(failure) => {
                Err(Error::at(&failure.span, format!("cannot start from this scenario: {}", failure.summary))
                    .hint(failure.details.first().cloned()))
            }
            None => Err(Error::new(format!("cannot start from `{}`: its last step breaks off", path.display()))),
        }
    }
}
