//! The account of a file: each thing in it is either used, or named as left out.
//!
//! The entries are made from the file itself, apart from the reader that settles them. So what a reader overlooks is named too.

use std::collections::BTreeMap;

use super::Remarks;
use super::words::first_of;

const MOST_NAMED: usize = 10;

/// Entries are known by the offsets at which they start in the text.
#[derive(Default)]
pub struct Ledger {
    open: BTreeMap<usize, String>,
    left_out: Vec<(&'static str, Vec<String>)>,
}

impl Ledger {
    pub fn of(entries: impl IntoIterator<Item = (usize, String)>) -> Self {
        Self { open: entries.into_iter().collect(), left_out: Vec::new() }
    }

    /// For an entry that is used, or has a warning of its own.
    pub fn settle(&mut self, offset: usize) {
        self.open.remove(&offset);
    }

    /// `reason` heads the list of names, as in "rows left out, as they are totals".
    pub fn leave_out(&mut self, offset: usize, reason: &'static str) {
        let Some(name) = self.open.remove(&offset) else { return };
        match self.left_out.iter_mut().find(|(known, _)| *known == reason) {
            Some((_, names)) => names.push(name),
            None => self.left_out.push((reason, vec![name])),
        }
    }

    /// Notes what was left out, and warns of the rest under `reason`. False if there is such a rest.
    pub fn close(self, reason: &str, remarks: &mut Remarks) -> bool {
        remarks
            .notes
            .extend(self.left_out.iter().map(|(why, names)| format!("{why}: {}", first_of(names, MOST_NAMED))));
        let rest = (!self.open.is_empty()).then(|| format!("{reason}: {}", first_of(self.open.values(), MOST_NAMED)));
        remarks.warnings.extend(rest);
        self.open.is_empty()
    }
}
