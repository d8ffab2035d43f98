//! The arguments that name a model and set it up.

use std::path::PathBuf;

use super::line_options::LineOptions;
use super::terminal::Terminal;
use crate::input::{Error, Result};
use crate::job::{ModelText, Subject};
use crate::model::Model;
use crate::railway::network::LAYOUT_TABLE;

#[derive(Clone, clap::Args)]
pub struct ModelOptions {
    /// A `.rail` file, or a bundled model such as `hl3`, or `hl3@0.2` for that of an earlier release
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
    #[command(flatten)]
    line: LineOptions,
}

impl ModelOptions {
    pub fn subject(&self, property_files: &[PathBuf]) -> Result<Subject> {
        let table = |text: &String| match text.split_once('=') {
            Some((name, file)) => Ok((name.to_owned(), PathBuf::from(file))),
            None => Err(Error::new(format!("`--table {text}` is not NAME=FILE"))),
        };
        let line = self.layout.clone().map(|file| Ok((LAYOUT_TABLE.to_owned(), file)));
        Ok(Subject {
            model: ModelText::Named(self.model.clone()),
            property_files: property_files.to_vec(),
            settings: self.settings.clone(),
            tables: self.tables.iter().map(table).chain(line).collect::<Result<_>>()?,
            choice: self.line.choice(None, None),
            sheet: self.line.sheet.clone(),
        })
    }

    pub fn load(&self, property_files: &[PathBuf]) -> Result<Model> {
        self.subject(property_files)?.load(&Terminal::default())
    }
}
