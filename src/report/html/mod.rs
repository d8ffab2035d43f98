//! Results as one page that needs no other file. Only the trace player needs scripts.
//!
//! The modules here compute what is shown and where; the templates write it, and escape all of it.

mod distance;
mod machine;
mod order;
mod player;
mod proof;
mod sequence;
mod strip;
mod summary;

use std::ops::Range;

use minijinja::value::Serde;
use minijinja::{Environment, Value, context};
use serde::Serialize;

pub use strip::{line, station};
pub use summary::{check, replays, sweep};

use super::{NamedTrace, narrate, subject};
use crate::input::{Error, Result};
use crate::model::Model;
use crate::report::judged::Judged;
use crate::verdict::Verdict;

/// A page holds no more traces than this, so that it stays small enough to send.
const MOST_TRACES: usize = 300;

const TEMPLATES: [(&str, &str); 6] = [
    ("page.html", include_str!("page.html")),
    ("trace.html", include_str!("trace.html")),
    ("distance.html", include_str!("distance.html")),
    ("failure.html", include_str!("failure.html")),
    ("machine.html", include_str!("machine.html")),
    ("strip.html", include_str!("strip.html")),
];

#[derive(Default, Serialize)]
struct Cell {
    text: String,
    /// The verdict that gives it its mark and colour.
    tone: Option<String>,
    /// The number of the trace that it links to.
    trace: Option<usize>,
}

impl Cell {
    fn plain(text: impl Into<String>) -> Self {
        Self { text: text.into(), ..Self::default() }
    }

    fn toned(verdict: Verdict, text: impl Into<String>) -> Self {
        Self { tone: Some(verdict.to_string()), ..Self::plain(text) }
    }
}

#[derive(Serialize)]
struct Table {
    caption: &'static str,
    headings: Vec<String>,
    rows: Vec<Vec<Cell>>,
}

impl Table {
    fn new(caption: &'static str, headings: &[&str], rows: Vec<Vec<Cell>>) -> Self {
        Self { caption, headings: headings.iter().map(|heading| (*heading).to_owned()).collect(), rows }
    }
}

#[derive(Default, Serialize)]
pub struct Report {
    command: &'static str,
    model: String,
    /// The line, what was edited, and the parameters that were changed.
    subject: Vec<String>,
    outcome: Cell,
    /// The table of verdicts, which comes first.
    verdicts: Option<Table>,
    /// What must be known to read the verdicts rightly.
    notes: Vec<String>,
    /// What the verdicts rest on, and what to try next.
    grounds: Vec<String>,
    failure: Option<proof::Failure>,
    proof: Option<proof::Proof>,
    assumptions: Vec<String>,
    settings: Vec<(String, String)>,
    /// What was judged, as names and values.
    judged: Vec<(String, String)>,
    extent: Vec<String>,
    /// These stand beside the verdicts.
    warnings: Vec<String>,
    tables: Vec<Table>,
    strips: Vec<strip::Strip>,
    traces: Vec<player::Player>,
    traces_left_out: usize,
    machines: Vec<machine::Machine>,
}

impl Report {
    /// The heading, and what holds for all of `models`. An assumption that only some of them make says so.
    fn about(command: &'static str, models: &[&Model]) -> Self {
        let Some(first) = models.first() else { return Self { command, ..Self::default() } };
        let mut assumptions = Vec::new();
        for assumption in models.iter().flat_map(|model| &model.assumptions) {
            let makers = models.iter().filter(|model| model.assumptions.contains(assumption)).count();
            let text = if makers == models.len() {
                assumption.clone()
            } else {
                format!("{assumption} (In {makers} of the {} runs.)", models.len())
            };
            assumptions.extend((!assumptions.contains(&text)).then_some(text));
        }
        let mut settings = narrate::settings(first);
        for other in models.iter().map(|model| narrate::settings(model)) {
            settings.retain(|setting| other.contains(setting));
        }
        let mut lines = subject::lines(first, false);
        for other in models.iter().map(|model| subject::lines(model, false)) {
            lines.retain(|line| other.contains(line));
        }
        let (model, warnings) = (subject::name(first), subject::notices_of_all(models.iter().copied()));
        Self { command, model, subject: lines, assumptions, settings, warnings, ..Self::default() }
    }

    /// What several runs have in common is listed once.
    fn add_judged(&mut self, judged: &Judged) {
        for pair in judged.pairs() {
            self.judged.extend((!self.judged.contains(&pair)).then_some(pair));
        }
    }

    /// Adds a trace, and gives its number if there was room.
    fn add_trace(&mut self, model: &Model, named: &NamedTrace, remarks: &[(usize, String)]) -> Option<usize> {
        if self.traces.len() == MOST_TRACES {
            self.traces_left_out += 1;
            return None;
        }
        let mut own_settings = narrate::settings(model);
        own_settings.retain(|setting| !self.settings.contains(setting));
        self.traces.push(player::Player::new(model, named, own_settings, remarks));
        Some(self.traces.len())
    }

    /// The outcome has the colour of `verdict`, which gives the exit code.
    pub fn render(mut self, verdict: Verdict) -> Result<String> {
        self.outcome.tone = Some(verdict.to_string());
        self.page()
    }

    fn page(self) -> Result<String> {
        let verbatim = |text: &str| Value::from_safe_string(text.to_owned());
        let render = || {
            let mut environment = Environment::new();
            environment.set_undefined_behavior(minijinja::UndefinedBehavior::Strict);
            environment.add_filter("prose", prose);
            for (name, source) in TEMPLATES {
                environment.add_template(name, source)?;
            }
            environment.get_template("page.html")?.render(context! {
                report => Value::from(Serde(&self)),
                style => verbatim(concat!(include_str!("report.css"), include_str!("strip.css"))),
                script => verbatim(&script()),
                version => env!("CARGO_PKG_VERSION"),
            })
        };
        render()
            .map_err(|cause: minijinja::Error| Error::new(format!("internal error: the HTML template failed: {cause}")))
    }
}

/// Escapes a sentence, and sets what it has between backticks as code.
fn prose(text: &str) -> Value {
    let escaped = minijinja::HtmlEscape(text).to_string();
    if !escaped.matches('`').count().is_multiple_of(2) {
        return Value::from_safe_string(escaped);
    }
    let pieces = escaped.split('`').zip([false, true].into_iter().cycle());
    let piece =
        |(piece, is_code): (&str, bool)| if is_code { format!("<code>{piece}</code>") } else { piece.to_owned() };
    Value::from_safe_string(pieces.map(piece).collect())
}

/// The two modules as one, since the page can import no file.
fn script() -> String {
    let player = include_str!("player.js").lines().filter(|line| !line.starts_with("import "));
    include_str!("picture.js").lines().chain(player).flat_map(|line| [line, "\n"]).collect()
}

/// The stretches of equal neighbours.
fn runs<T: PartialEq>(items: &[T]) -> Vec<Range<usize>> {
    let lengths = items.chunk_by(T::eq).map(<[T]>::len);
    lengths.scan(0, |end, length| Some(std::mem::replace(end, *end + length)..*end)).collect()
}

/// A coordinate, without digits that nobody could see.
fn rounded(value: f64) -> f64 {
    (value * 100.0).round() / 100.0
}
