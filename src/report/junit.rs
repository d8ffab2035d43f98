//! Results as JUnit XML, in the form of the Jenkins xUnit schema. An undecided property is a skipped test.

use super::judged::Judged;
use super::rows::{Gap, Sweep};
use super::story::Story;
use super::sweep::row_name;
use super::terminal::Page;
use super::{NamedTrace, Replayed, counted, narrate, proof, subject, wording};
use crate::input::Error;
use crate::input::text::printable;
use crate::model::Model;
use crate::run::Trace;
use crate::verdict::survey::Survey;
use crate::verdict::{Assessment, Verdict};

struct Case {
    name: String,
    verdict: Verdict,
    message: String,
    details: String,
}

pub struct Suite {
    name: String,
    seconds: f64,
    properties: Vec<(String, String)>,
    cases: Vec<Case>,
    output: Vec<String>,
}

/// XML cannot hold control characters or the last two of the first plane, even as codes.
fn escaped(text: &str) -> String {
    let line = |line: &str| {
        let plain = printable(line).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
        plain.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
    };
    text.split('\n').map(line).collect::<Vec<_>>().join("\n")
}

/// The trace as the terminal tells it, if it is among the `named` ones.
fn drawn(model: &Model, named: &[NamedTrace], trace: Option<&Trace>) -> String {
    let mut page = Page::new(false);
    if let Some(named) = named.iter().find(|named| trace.is_some_and(|trace| std::ptr::eq(named.trace, trace))) {
        page.counterexample(model, named, Story::of(model, named).as_ref());
    }
    page.finish()
}

impl Suite {
    fn of_cases(name: String, cases: Vec<Case>) -> Self {
        Self { name, seconds: 0.0, properties: Vec::new(), cases, output: Vec::new() }
    }

    /// A test for each property; with none, one for the search itself.
    fn of_check(name: String, model: &Model, assessment: &Assessment, judged: &Judged) -> Self {
        let (extent, named) = (narrate::extent(model, assessment, true), narrate::traces(model, assessment, None));
        let cases = assessment.judgements.iter().map(|judgement| {
            let property = &model[judgement.property];
            let message = match (judgement.verdict, &judgement.trace) {
                (Verdict::Violated, Some(trace)) => {
                    format!("violated in {}. {}", counted(trace.steps(), "step"), property.doc)
                }
                (Verdict::Violated, None) => format!("never reached. {}", property.doc),
                (Verdict::Unknown, _) => {
                    format!("unknown: {}", wording::remark(model, judgement).unwrap_or_else(|| extent[1..].join("; ")))
                }
                (Verdict::Holds, _) => {
                    wording::remark(model, judgement).iter().map(|warning| format!("warning: {warning}")).collect()
                }
            };
            Case {
                name: property.name.clone(),
                verdict: judgement.verdict,
                message,
                details: drawn(model, &named, judgement.trace.as_ref()),
            }
        });
        let mut cases: Vec<Case> = cases.collect();
        if cases.is_empty() {
            let (name, message) = ("the search is complete".to_owned(), extent[1..].join("; "));
            cases.push(Case { name, verdict: assessment.verdict(), message, details: String::new() });
        }
        let assumptions = model.assumptions.iter().map(|assumption| format!("assumption: {assumption}"));
        let warnings = subject::with_notices(model, wording::warnings(model, assessment)).into_iter();
        let warnings = warnings.map(|warning| format!("warning: {warning}"));
        let proof = assessment.proof.iter().flat_map(|report| proof::progress(model, assessment, report));
        let advice = wording::advice(assessment).map(|advice| format!("next: {advice}"));
        let output = assumptions
            .chain(extent)
            .chain(proof)
            .chain(proof::grounds(model, assessment))
            .chain(warnings)
            .chain(advice)
            .collect();
        Self {
            name,
            seconds: assessment.seconds,
            properties: [narrate::settings(model), judged.pairs()].concat(),
            cases,
            output,
        }
    }

    fn count(&self, verdict: Verdict) -> usize {
        self.cases.iter().filter(|case| case.verdict == verdict).count()
    }

    fn xml(&self) -> String {
        let (name, failures, skipped) =
            (escaped(&self.name), self.count(Verdict::Violated), self.count(Verdict::Unknown));
        let mut xml = format!(
            "  <testsuite name=\"{name}\" tests=\"{}\" failures=\"{failures}\" errors=\"0\" skipped=\"{skipped}\" time=\"{:.3}\">\n    <properties>\n",
            self.cases.len(),
            self.seconds
        );
        for (name, value) in &self.properties {
            xml += &format!("      <property name=\"{}\" value=\"{}\"/>\n", escaped(name), escaped(value));
        }
        xml += "    </properties>\n";
        for case in &self.cases {
            let message = escaped(case.message.trim_end());
            let outcome = match case.verdict {
                Verdict::Holds if message.is_empty() => String::new(),
                Verdict::Holds => format!("<system-out>{message}</system-out>"),
                Verdict::Unknown => format!("<skipped message=\"{message}\"/>"),
                Verdict::Violated => {
                    format!("<failure type=\"violated\" message=\"{message}\">{}</failure>", escaped(&case.details))
                }
            };
            xml +=
                &format!("    <testcase name=\"{}\" classname=\"{name}\">{outcome}</testcase>\n", escaped(&case.name));
        }
        xml + &format!("    <system-out>{}</system-out>\n  </testsuite>\n", escaped(&self.output.join("\n")))
    }
}

/// Whatever the suites lack, the document is as bad as `verdict`, which gives the exit code.
pub fn document(mut suites: Vec<Suite>, verdict: Verdict) -> String {
    if verdict != Verdict::Holds && suites.iter().all(|suite| suite.count(verdict) == 0) {
        let case = Case { name: "the whole".to_owned(), verdict, message: verdict.to_string(), details: String::new() };
        suites.push(Suite::of_cases("railcheck".to_owned(), vec![case]));
    }
    let tests: usize = suites.iter().map(|suite| suite.cases.len()).sum();
    let failures: usize = suites.iter().map(|suite| suite.count(Verdict::Violated)).sum();
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites name=\"railcheck\" tests=\"{tests}\" failures=\"{failures}\" errors=\"0\">\n{}</testsuites>\n",
        suites.iter().map(Suite::xml).collect::<String>()
    )
}

pub fn check(model: &Model, assessment: &Assessment) -> Vec<Suite> {
    vec![Suite::of_check(model.sources[0].origin.to_string(), model, assessment, &Judged::of_check(model, assessment))]
}

/// Each overlap is a failed test.
pub fn survey(model: &Model, assessment: &Assessment, survey: &Survey) -> Vec<Suite> {
    let mut suite = check(model, assessment).remove(0);
    let named = narrate::traces(model, assessment, None);
    suite.cases.extend(survey.overlaps.iter().map(|overlap| Case {
        name: format!("{} do not overlap", overlap.pair.name(model)),
        verdict: if overlap.trace.is_some() { Verdict::Violated } else { Verdict::Unknown },
        message: match overlap.trace {
            Some(trace) => {
                format!("they overlap in {}; removed by: {}", counted(trace.steps(), "step"), overlap.priority)
            }
            None => "they overlap under an abstraction only".to_owned(),
        },
        details: drawn(model, &named, overlap.trace),
    }));
    let unused = survey
        .unused_rules
        .iter()
        .map(|(table, rule)| format!("not seen to fire: {}", model[*table].rules[*rule].label));
    suite.output.extend(unused);
    vec![suite]
}

/// Each row is a suite. What no row covers is a skipped test.
pub fn sweep(sweep: &Sweep) -> Vec<Suite> {
    let suites = sweep.rows.iter().map(|row| {
        let name = format!("{} ({})", row.model.sources[0].origin, row_name(sweep, row));
        let mut suite = Suite::of_check(name, &row.model, &row.assessment, &row.judged);
        suite.output.extend(sweep.notes());
        suite
    });
    let skipped =
        |Gap { name, reason }| Case { name, verdict: Verdict::Unknown, message: reason, details: String::new() };
    let gaps = Vec::from_iter(sweep.gaps().into_iter().map(skipped));
    suites.chain((!gaps.is_empty()).then(|| Suite::of_cases("not checked".to_owned(), gaps))).collect()
}

/// Each scenario is a test.
pub fn replays(replays: &[Replayed]) -> Vec<Suite> {
    let cases = replays.iter().map(|replayed| {
        let (failure, mut page) = (replayed.replay.failures.first(), Page::new(false));
        page.replay(replayed);
        Case {
            name: replayed.name.clone(),
            verdict: Verdict::of_run(&replayed.replay),
            message: failure
                .map(|failure| format!("{}: {}", failure.span.place(), failure.summary))
                .unwrap_or_default(),
            details: page.finish(),
        }
    });
    let name = replays.first().map(|replayed| replayed.model.sources[0].origin.to_string()).unwrap_or_default();
    let mut suite = Suite::of_cases(name, cases.collect());
    for Replayed { model, .. } in replays {
        for pair in Judged::of_model(model).pairs() {
            suite.properties.extend((!suite.properties.contains(&pair)).then_some(pair));
        }
        for warning in subject::notices(model).iter().map(|notice| format!("warning: {}", notice.text)) {
            suite.output.extend((!suite.output.contains(&warning)).then_some(warning));
        }
    }
    vec![suite]
}

/// Bad input, as one test that could not run.
pub fn error(error: &Error) -> String {
    let (message, details, counts) =
        (escaped(error.message()), escaped(&error.to_string()), r#"tests="1" failures="0" errors="1""#);
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites name=\"railcheck\" {counts}>\n  \
         <testsuite name=\"railcheck\" {counts}>\n    <testcase name=\"the input\" classname=\"railcheck\">\
         <error type=\"bad input\" message=\"{message}\">{details}</error></testcase>\n  </testsuite>\n</testsuites>\n"
    )
}
