//! What a job found. Every form of report is made here, from the one verdict that also gives the exit code.

use std::path::Path;
use std::sync::Arc;

use serde_json::Value;

use crate::input::Result;
use crate::model::Model;
use crate::report::rows::Sweep;
use crate::report::terminal::Page;
use crate::report::{NamedTrace, Replayed, html, json, junit, narrate, sweep};
use crate::verdict::survey::Survey;
use crate::verdict::{Assessment, Verdict};

pub enum Outcome {
    Check(Arc<Model>, Box<Assessment>),
    Survey(Arc<Model>, Box<Assessment>),
    /// The rows of a sweep, or the routes of a station.
    Rows(Box<Sweep>),
    Replays(Vec<Replayed>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    /// Every property holds, or a command that gives no verdict has done its job.
    Success = 0,
    Violated = 1,
    BadInput = 2,
    Unknown = 3,
}

impl From<Verdict> for Exit {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Holds => Self::Success,
            Verdict::Violated => Self::Violated,
            Verdict::Unknown => Self::Unknown,
        }
    }
}

impl Outcome {
    pub fn verdict(&self) -> Verdict {
        match self {
            Self::Check(_, assessment) => assessment.verdict(),
            Self::Survey(model, assessment) => Survey::of(model, assessment).verdict,
            Self::Rows(sweep) => sweep.verdict(),
            Self::Replays(replays) => {
                Verdict::of_parts(replays.iter().map(|each| Verdict::of_run(&each.replay)), false)
            }
        }
    }

    /// Each model that was checked, with what was found.
    pub fn checks(&self) -> Vec<(&Model, &Assessment)> {
        match self {
            Self::Check(model, assessment) | Self::Survey(model, assessment) => vec![(&**model, &**assessment)],
            Self::Rows(sweep) => sweep.rows.iter().map(|row| (&row.model, &row.assessment)).collect(),
            Self::Replays(_) => Vec::new(),
        }
    }

    /// The table of a sweep is not part of this, since it is shown as it grows.
    pub fn text(&self, page: &mut Page) {
        match self {
            Self::Check(model, assessment) => page.check(model, assessment),
            Self::Survey(model, assessment) => page.survey(model, assessment, &Survey::of(model, assessment)),
            Self::Rows(sweep) => page.after_rows(sweep),
            Self::Replays(replays) => replays.iter().for_each(|replayed| page.replay(replayed)),
        }
    }

    pub fn json(&self) -> Value {
        let mut report = match self {
            Self::Check(model, assessment) => json::check(model, assessment),
            Self::Survey(model, assessment) => json::survey(model, assessment, &Survey::of(model, assessment)),
            Self::Rows(sweep) => sweep::to_json(sweep),
            Self::Replays(replays) => json::replays(replays),
        };
        report["verdict"] = self.verdict().to_string().into();
        report["exit_code"] = (Exit::from(self.verdict()) as u8).into();
        report
    }

    pub fn junit(&self) -> String {
        let suites = match self {
            Self::Check(model, assessment) => junit::check(model, assessment),
            Self::Survey(model, assessment) => junit::survey(model, assessment, &Survey::of(model, assessment)),
            Self::Rows(sweep) => junit::sweep(sweep),
            Self::Replays(replays) => junit::replays(replays),
        };
        junit::document(suites, self.verdict())
    }

    pub fn page(&self) -> Result<String> {
        let report = match self {
            Self::Check(model, assessment) => html::check(model, assessment, None),
            Self::Survey(model, assessment) => html::check(model, assessment, Some(&Survey::of(model, assessment))),
            Self::Rows(sweep) => html::sweep(sweep),
            Self::Replays(replays) => html::replays(replays),
        };
        report.render(self.verdict())
    }

    pub fn traces<'a>(&'a self) -> Vec<(&'a Model, NamedTrace<'a>)> {
        let of = |model: &'a Model, traces: Vec<NamedTrace<'a>>| traces.into_iter().map(move |named| (model, named));
        match self {
            Self::Check(model, assessment) => of(model, narrate::traces(model, assessment, None)).collect(),
            Self::Survey(model, assessment) => {
                of(model, narrate::traces(model, assessment, Some(&Survey::of(model, assessment)))).collect()
            }
            Self::Rows(sweep) => sweep.rows.iter().flat_map(|row| of(&row.model, sweep::traces(sweep, row))).collect(),
            Self::Replays(replays) => {
                let named = |each: &'a Replayed| {
                    let stem = Path::new(&each.name).file_stem().unwrap_or_default().to_string_lossy().into_owned();
                    (&each.model, NamedTrace::of_run(stem, each.name.clone(), &each.replay.trace))
                };
                replays.iter().map(named).collect()
            }
        }
    }
}
