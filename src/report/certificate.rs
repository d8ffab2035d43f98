//! The index of a certificate: what its files prove, of what, and what else the check found.

use serde_json::{Value, json};

use super::json::{self, object};
use super::judged::Judged;
use super::rows::{Sweep, SweepRow};
use super::subject;
use crate::model::Model;
use crate::verdict::{Assessment, Ground, Verdict};

pub const INDEX: &str = "index.json";
const VERSION: u32 = 2;
const MEANING: &str = "The properties are proved if every file is unsatisfiable.";
const MEANING_OF_ROWS: &str =
    "This index proves nothing itself. Each row's certificate is in the folder that it names.";

pub fn is_index(text: &str) -> bool {
    text.contains(MEANING) || text.contains(MEANING_OF_ROWS)
}

pub fn row_folder(index: usize) -> String {
    format!("row-{}", index + 1)
}

fn verdicts(model: &Model, assessment: &Assessment) -> Value {
    object(assessment.judgements.iter().map(|each| (model[each.property].name.clone(), each.verdict.to_string())))
}

/// `None` if nothing was proved. `verdict` is that of the whole check.
pub fn of_check(model: &Model, assessment: &Assessment, verdict: Verdict) -> Option<Value> {
    let certificate = assessment.certificate.as_ref()?;
    let proved = assessment
        .judgements
        .iter()
        .filter(|each| each.verdict == Verdict::Holds && each.ground == Some(Ground::Induction));
    Some(json!({
        "version": VERSION,
        "meaning": MEANING,
        "model": model.sources[0].origin.to_string(),
        "properties": Vec::from_iter(proved.map(|each| &model[each.property].name)),
        "verdict": verdict.to_string(),
        "verdicts": verdicts(model, assessment),
        "judged": Judged::of_check(model, assessment),
        "parameters": json::parameters(model),
        "tables": json::tables(model),
        "assumptions": model.assumptions,
        "warnings": subject::with_notices(model, super::wording::warnings(model, assessment)),
        "hypotheses": certificate.hypotheses,
        "obligations": certificate.obligations,
    }))
}

pub fn of_rows(sweep: &Sweep) -> Value {
    let entry = |(index, row): (usize, &SweepRow)| {
        json!({
            "row": sweep.row_name(&row.labels),
            "folder": row.assessment.certificate.as_ref().map(|_| row_folder(row.same_as.unwrap_or(index))),
            "verdict": row.assessment.verdict().to_string(),
            "verdicts": verdicts(&row.model, &row.assessment),
            "judged": row.judged,
        })
    };
    json!({
        "version": VERSION,
        "meaning": MEANING_OF_ROWS,
        "verdict": sweep.verdict().to_string(),
        "notes": sweep.notes(),
        "rows": Value::from_iter(sweep.rows.iter().enumerate().map(entry)),
    })
}
