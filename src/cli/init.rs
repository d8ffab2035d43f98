//! `railcheck init`

use std::fs;
use std::path::PathBuf;

use super::output;
use crate::input::{Error, Release, Result};
use crate::job::{Exit, files};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  railcheck init work && railcheck check work/models/hl3.rail")]
pub struct Args {
    /// Where `models/` and `properties/` are made. No file is overwritten
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

pub fn run(args: &Args) -> Result<Exit> {
    let copies = Vec::from_iter(Release::NEWEST.files().map(|file| (args.folder.join(&file.path), file.copy())));
    let (present, missing): (Vec<_>, Vec<_>) = copies.iter().partition(|(path, _)| path.symlink_metadata().is_ok());
    if let Some((path, _)) =
        present.iter().find(|(path, contents)| !fs::read(path).is_ok_and(|found| found == *contents))
    {
        return Err(Error::new(format!(
            "`{}` exists and differs from the bundled file; nothing was written",
            path.display()
        ))
        .hint("choose another folder".to_owned()));
    }
    for (done, (path, contents)) in missing.iter().enumerate() {
        // Half a set of models would fail later, and far from the cause.
        files::create_file(path, contents)
            .inspect_err(|_| missing[..done].iter().for_each(|(written, _)| drop(fs::remove_file(written))))?;
    }
    let model = args.folder.join("models").join("hl3.rail");
    output::print(&format!("Wrote {} files. Try: railcheck check {}\n", missing.len(), model.display()))?;
    Ok(Exit::Success)
}
