//! The arguments that name a model and set it up.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::input::{Error, Origin, Result, Source};
use crate::model::{Model, Overrides, Setting};
use crate::run::Trace;
use crate::run::replay::{Replay, Script};
use crate::syntax::scenario;

#[derive(clap::Args)]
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
}

pub fn read(path: &Path) -> Result<Arc<Source>> {
    Origin::find(path)?.read()
}

impl ModelOptions {
    pub fn files(&self, property_files: &[PathBuf]) -> Result<Vec<Arc<Source>>> {
        std::iter::once(&self.model).chain(property_files).map(|path| read(path)).collect()
    }

    /// Whether `-D` gives this parameter a value.
    pub fn sets(&self, name: &str) -> bool {
        self.settings.iter().any(|text| text.split('=').next().map(str::trim) == Some(name))
    }

    pub fn overrides(&self) -> Result<Overrides> {
        let settings = self.settings.iter().map(|text| Setting::parse(text)).collect::<Result<_>>()?;
        let mut tables = Vec::new();
        for table in &self.tables {
            let (name, file) =
                table.split_once('=').ok_or_else(|| Error::new(format!("`--table {table}` is not NAME=FILE")))?;
            tables.push((name.to_owned(), read(Path::new(file))?));
        }
        if let Some(file) = &self.layout {
            tables.push(("layout".to_owned(), read(file)?));
        }
        Ok(Overrides { settings, tables })
    }

    pub fn load(&self, property_files: &[PathBuf]) -> Result<Model> {
        Model::load(&self.files(property_files)?, &self.overrides()?)
    }

    /// The model as a scenario sets it up, and the scenario checked against it.
    pub fn load_with_scenario(&self, property_files: &[PathBuf], source: &Arc<Source>) -> Result<(Model, Script)> {
        let scenario = scenario::parse(source)?;
        let mut model =
            Model::load(&self.files(property_files)?, &crate::run::scenario::overrides(&scenario, &self.overrides()?))?;
        Script::new(&mut model, &scenario).map(|script| (model, script))
    }

    /// The model, and if there is a scenario to start from, its run. That must be fit to start from.
    pub fn load_from(
        &self,
        property_files: &[PathBuf],
        scenario: Option<&Path>,
        is_fit: impl Fn(&Replay) -> bool,
    ) -> Result<(Model, Option<Trace>)> {
        let Some(path) = scenario else { return Ok((self.load(property_files)?, None)) };
        let (model, script) = self.load_with_scenario(property_files, &read(path)?)?;
        let replay = script.run(&model);
        match replay.failures.last() {
            _ if is_fit(&replay) => Ok((model, Some(replay.trace))),
            Some(failure) => {
                Err(Error::at(&failure.span, format!("cannot start from this scenario: {}", failure.summary))
                    .hint(failure.details.first().cloned()))
            }
            None => Err(Error::new(format!("cannot start from `{}`: its last step breaks off", path.display()))),
        }
    }
}
