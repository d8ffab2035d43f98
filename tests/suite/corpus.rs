//! Small models that state their own results, run on both engines and several thread counts.
//!
//! A claim is `states`, `transitions`, `depth`, `state_bits` or `exit` with a number; `overlaps` with each pair as
//! `A+B`; `says` with a text of the report; `notes` with one of its notes; or a property's name with its verdict and
//! perhaps its trace's length. `with NAME=VALUE` before a claim makes it one about that setting.

use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::support::{Folder, actions, claims, files, property, results, run, verdict, words};

fn models() -> Vec<PathBuf> {
    [files("tests/corpus", "rail"), files("examples", "rail")].concat()
}

fn check_claim(model: &Path, report: &Value, code: i32, claim: &str) {
    let context = format!("{}: {claim}", model.display());
    match words(claim)[..] {
        ["with", setting, ref rest @ ..] => {
            let ran = run(&["check", model.to_str().unwrap(), "--format", "json", "-D", setting]);
            check_claim(model, &ran.json(), ran.code, &rest.join(" "))
        }
        ["exit", number] => assert_eq!(code.to_string(), number, "{context}"),
        [key @ ("states" | "transitions" | "depth" | "state_bits"), number] => {
            assert_eq!(report[key].to_string(), number, "{context}")
        }
        ["says", ..] => drop(run(&["check", model.to_str().unwrap()]).says(&claim["says ".len()..])),
        ["notes", ..] => assert!(report["notes"].to_string().contains(&claim["notes ".len()..]), "{context}"),
        ["overlaps", ref pairs @ ..] => {
            let spelt =
                |overlap: &Value| [0, 1].map(|side| overlap["rules"][side].as_str().unwrap().to_owned()).join("+");
            assert_eq!(
                report["overlaps"].as_array().unwrap().iter().map(spelt).collect::<Vec<_>>(),
                pairs,
                "{context}"
            );
        }
        [name, expected, ref steps @ ..] => {
            assert_eq!(verdict(report, name), expected, "{context}");
            steps.iter().for_each(|steps| {
                assert_eq!(actions(&property(report, name)["trace"]).len().to_string(), *steps, "{context}")
            });
        }
        _ => panic!("{context}: no such claim"),
    }
}

#[test]
fn every_model_gives_what_it_claims_on_both_engines_and_any_threads() {
    for model in models() {
        let check = |engine, threads| {
            run(&["check", model.to_str().unwrap(), "--format", "json", "--engine", engine, "--threads", threads])
        };
        let reference = check("interpreter", "1");
        let claims = claims(&model);
        assert!(!claims.is_empty(), "{} claims nothing", model.display());
        claims.iter().for_each(|claim| check_claim(&model, &reference.json(), reference.code, claim));
        for threads in ["1", "2", "8"] {
            let compiled = check("jit", threads).exits(reference.code).json();
            assert_eq!(compiled["engine"], "jit", "{}", model.display());
            assert_eq!(results(&compiled), results(&reference.json()), "{}", model.display());
        }
    }
}

#[test]
fn every_saved_counterexample_shows_its_violation_when_replayed() {
    let mut replayed = 0;
    for model in models() {
        let (folder, model) = (Folder::new(), model.to_str().unwrap());
        let report = run(&["check", model, "--format", "json", "--traces", folder.path("").to_str().unwrap()]).json();
        for property in report["properties"].as_array().unwrap().iter().filter(|property| !property["trace"].is_null())
        {
            let name = property["name"].as_str().unwrap();
            let ran = run(&["replay", model, folder.path(&format!("{name}.scenario")).to_str().unwrap()]);
            // One run cannot show that no run recovers, and a witness violates nothing of its own.
            if property["kind"] == "reachable" || property["kind"] == "recoverable" {
                assert!(ran.code != 2 && !ran.stdout.contains("not enabled"), "{ran:?}");
                if property["kind"] == "recoverable" {
                    ran.says("one run cannot judge");
                }
            } else {
                ran.exits(1).says(&format!("`{name}` is violated"));
            }
            replayed += 1;
        }
    }
    assert!(replayed > 20);
}
