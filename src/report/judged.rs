//! What was judged: all that a reader needs to repeat a verdict, or to see that it is about something else.

use std::sync::Arc;

use serde::Serialize;
use serde_json::{Map, Value};

use super::json::scalar;
use crate::input::{Origin, Release, Source};
use crate::model::Model;
use crate::verdict::Assessment;

#[derive(Clone, Debug, Serialize)]
pub struct Judged {
    railcheck: String,
    release: String,
    inputs: Vec<Input>,
    /// Those that were set from outside the model.
    parameters: Map<String, Value>,
    route: Option<String>,
    /// How else the line was taken from its file.
    line: Map<String, Value>,
    from: Option<String>,
    /// The model's properties that have no verdict.
    skipped: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
struct Input {
    file: String,
    built_in: bool,
    sha256: String,
}

impl Judged {
    /// Of a scenario's run.
    pub fn of_model(model: &Model) -> Self {
        let mut inputs = Vec::new();
        for input in model.files().chain(&model.copies).chain(&model.scenario).flat_map(inputs_of) {
            inputs.extend((!inputs.contains(&input)).then_some(input));
        }
        let set = model.params.iter().filter(|param| param.overridden);
        let cut = model.data.iter().flat_map(|table| &table.source.taken_by);
        let mut line = Map::from_iter(cut.map(|(option, value)| ((*option).to_owned(), value.as_str().into())));
        Self {
            railcheck: Release::NEWEST.to_string(),
            release: model.edition.release.to_string(),
            inputs,
            parameters: set.map(|param| (param.name.clone(), scalar(&param.ty, param.value))).collect(),
            route: line.shift_remove("route").as_ref().map(plain),
            line,
            from: None,
            skipped: Vec::new(),
        }
    }

    pub fn of_check(model: &Model, assessment: &Assessment) -> Self {
        let has_verdict = |id| assessment.judgements.iter().any(|judgement| judgement.property == id);
        let skipped = model.property_ids().filter(|id| !model[*id].built_in && !has_verdict(*id));
        Self {
            from: model.scenario.as_ref().map(|scenario| scenario.origin.to_string()),
            skipped: skipped.map(|id| model[id].name.clone()).collect(),
            ..Self::of_model(model)
        }
    }

    /// As names and values, for a report that has no nesting.
    pub fn pairs(&self) -> Vec<(String, String)> {
        let pair = |name: &str, value: &String| (name.to_owned(), value.clone());
        let mut pairs = vec![pair("railcheck", &self.railcheck), pair("release", &self.release)];
        pairs.extend(self.parameters.iter().map(|(name, value)| (format!("set {name}"), plain(value))));
        pairs.extend(self.route.iter().map(|route| pair("route", route)));
        pairs.extend(self.line.iter().map(|(option, value)| (format!("line {option}"), plain(value))));
        pairs.extend(self.from.iter().map(|scenario| pair("from", scenario)));
        pairs.extend((!self.skipped.is_empty()).then(|| pair("skipped", &self.skipped.join(", "))));
        pairs.extend(self.inputs.iter().map(|Input { file, built_in, sha256 }| {
            (format!("sha256 {file}{}", if *built_in { " (built in)" } else { "" }), sha256.clone())
        }));
        pairs
    }
}

fn plain(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

fn inputs_of(source: &Arc<Source>) -> impl Iterator<Item = Input> {
    source.read_from.iter().map(|read| Input {
        file: read.file.to_string(),
        built_in: matches!(read.file, Origin::Bundled(_)),
        sha256: read.sha256.clone(),
    })
}
