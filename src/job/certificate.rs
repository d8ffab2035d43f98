//! The folder of a certificate: emptied before a check, and given its index after it.

use std::fs;
use std::path::{Path, PathBuf};

use super::{Outcome, files};
use crate::input::Result;
use crate::prove::is_obligation_file;
use crate::report::certificate::{self as report, INDEX};

/// Among several rows, each has a folder such as `row-3`.
pub fn folder_of_row(folder: &Path, index: usize, count: usize) -> PathBuf {
    if count > 1 { folder.join(report::row_folder(index)) } else { folder.to_owned() }
}

fn has_foreign_index(folder: &Path) -> bool {
    folder.join(INDEX).exists() && !fs::read_to_string(folder.join(INDEX)).is_ok_and(|text| report::is_index(&text))
}

/// Removes an earlier certificate, and nothing else.
pub fn withdraw(folder: &Path) {
    if has_foreign_index(folder) {
        return;
    }
    _ = fs::remove_file(folder.join(INDEX));
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let name = entry.file_name().to_string_lossy().into_owned();
        let is_row = name.strip_prefix("row-").is_some_and(|number| number.parse::<usize>().is_ok());
        if is_obligation_file(&name) {
            _ = fs::remove_file(entry.path());
        } else if is_row && entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            withdraw(&entry.path());
            _ = fs::remove_dir(entry.path());
        }
    }
}

/// Makes a folder ready for a proof. No file of an earlier one may be left in it.
pub fn prepare(folder: &Path) -> Result<()> {
    files::check_folder(folder)?;
    if has_foreign_index(folder) {
        return Err(files::unwritable(folder, format!("its {INDEX} is not that of a certificate")));
    }
    Ok(())
}

pub fn index(folder: &Path, outcome: &Outcome) -> Result<()> {
    let write = |folder: &Path, index: Option<serde_json::Value>| {
        index.map_or(Ok(()), |index| files::write_file(&folder.join(INDEX), format!("{index:#}\n")))
    };
    let Outcome::Rows(sweep) = outcome else {
        let mut checks = outcome.checks().into_iter();
        return checks
            .try_for_each(|(model, assessment)| write(folder, report::of_check(model, assessment, outcome.verdict())));
    };
    let count = sweep.planned.len();
    for (index, row) in sweep.rows.iter().enumerate().filter(|(_, row)| row.same_as.is_none()) {
        let verdict = if count > 1 { row.assessment.verdict() } else { sweep.verdict() };
        write(&folder_of_row(folder, index, count), report::of_check(&row.model, &row.assessment, verdict))?;
    }
    write(folder, (count > 1).then(|| report::of_rows(sweep)))
}
