//! One model checked under many settings: the rows of a sweep, or the routes of a station.

use super::judged::Judged;
use super::routes;
use crate::input::words::first_of;
use crate::model::Model;
use crate::railway::network::station::Station;
use crate::verdict::{Assessment, Judgement, Verdict};

pub struct SweepRow {
    /// One for each axis.
    pub labels: Vec<String>,
    pub model: Model,
    pub assessment: Assessment,
    pub judged: Judged,
    /// For each of the sweep's `timed` axes, the bound in seconds; `None` if the line is too short to tell.
    pub seconds: Vec<Option<f64>>,
    /// An earlier row that is a [precedent](crate::verdict::Precedents). This row then has that one's model and verdicts.
    pub same_as: Option<usize>,
}

pub struct Sweep {
    pub axes: Vec<String>,
    /// The axes that count borders, if a speed was given.
    pub timed: Vec<String>,
    /// The station whose routes are the first axis.
    pub station: Option<Station>,
    /// The labels of all rows, checked or not.
    pub planned: Vec<Vec<String>>,
    pub rows: Vec<SweepRow>,
    /// How to read the rows.
    pub remarks: Vec<String>,
}

/// Something that no row covers. It keeps the whole from holding.
pub struct Gap {
    pub name: String,
    pub reason: String,
}

impl Sweep {
    pub fn verdict(&self) -> Verdict {
        Verdict::of_parts(self.rows.iter().map(|row| row.assessment.verdict()), !self.gaps().is_empty())
    }

    /// False if it was interrupted before all rows were begun.
    pub fn is_finished(&self) -> bool {
        self.rows.len() == self.planned.len()
    }

    pub fn gaps(&self) -> Vec<Gap> {
        let gap = |name: &str, reason: &str| Gap { name: name.to_owned(), reason: reason.to_owned() };
        let mut gaps = Vec::new();
        if let Some(station) = self.station.as_ref().filter(|station| !station.is_covered()) {
            gaps.extend(station.unchecked().map(|(route, obstacle)| gap(&route.name, &obstacle.to_string())));
            let lost = "a flaw in the file may have cost routes";
            gaps.extend(station.unreached.iter().map(|track| gap("the track on no route", track)));
            gaps.extend((station.has_gaps || gaps.is_empty()).then(|| gap("the missing routes", lost)));
        }
        gaps.extend((!self.is_finished()).then(|| gap("the remaining rows", "the run was interrupted")));
        gaps
    }

    pub fn notes(&self) -> Vec<String> {
        let mut notes = Vec::new();
        if let Some(station) = &self.station {
            notes = routes::unchecked(station);
            let places = station.meeting_places();
            notes.extend((!places.is_empty()).then(|| {
                format!(
                    "Trains that merge or cross at {} were not checked: each route is checked by itself.",
                    first_of(places, 10)
                )
            }));
            notes.extend(station.remarks.warnings.iter().map(|warning| format!("Warning: {warning}.")));
            notes.extend((!station.is_covered()).then(|| {
                "Some routes are missing or not checked, so the station as a whole cannot be said to hold.".to_owned()
            }));
        }
        notes.extend_from_slice(&self.remarks);
        notes.extend(
            (!self.is_finished()).then(|| "The run was interrupted, so its remaining rows are missing.".to_owned()),
        );
        notes
    }

    /// Such as `TRAINS=2, layout=small.csv`.
    pub fn row_name(&self, labels: &[String]) -> String {
        self.axes.iter().zip(labels).map(|(axis, label)| format!("{axis}={label}")).collect::<Vec<_>>().join(", ")
    }

    /// The names of all properties that any row has, in order of first appearance.
    pub fn properties(&self) -> Vec<&str> {
        let mut names = Vec::new();
        for row in &self.rows {
            for name in row.assessment.judgements.iter().map(|judgement| row.model[judgement.property].name.as_str()) {
                names.extend((!names.contains(&name)).then_some(name));
            }
        }
        names
    }
}

impl SweepRow {
    pub fn judgement(&self, property: &str) -> Option<&Judgement> {
        self.assessment.judgements.iter().find(|judgement| self.model[judgement.property].name == property)
    }
}
