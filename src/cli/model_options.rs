//! The arguments that name a model and set it up.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::output;
use crate::input::{Error, Origin, Result, Source};
use crate::model::{Model, Overrides, Setting};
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
    /// Short for `--table layout=FILE`
    #[arg(long, value_name = "FILE", help_heading = "Model")]
    layout: Option<PathBuf>,
    /// The earlier release to take bundled files from.
    #[arg(skip)]
    release: Option<String>,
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

    pub fn overrides(&self) -> Result<Overrides> {
        let settings = self.settings.iter().map(|text| Setting::parse(text)).collect::<Result<_>>()?;
        let mut tables = Vec::new();
        for table in &self.tables {
            let (name, file) =
                table.split_once('=').ok_or_else(|| Error::new(format!("`--table {table}` is not NAME=FILE")))?;
            tables.push((name.to_owned(), self.read(Path::new(file))?));
        }
        if let Some(file) = &self.layout {
            tables.push(("layout".to_owned(), self.read(file)?));
        }
        Ok(Overrides { settings, tables })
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
