//! SPIN and Rumur must find railcheck's counts and verdicts in its exports.

use std::collections::BTreeSet;
use std::process::Command;

use rayon::prelude::*;
use serde_json::Value;

use crate::random_formulas;
use crate::support::{Folder, PROGRAM, Ran, files};

/// A property that is never violated keeps railcheck exploring when all others are decided.
const EXPLORE_ALL: &str = "invariant explores_all: true";
/// Rumur, compiled without optimisation, manages a few thousand HL3 states a second.
const SHORT_LINE: &str = "ttd,vss,length_m\nA,A1,500\nB,B1,500\nB,B2,500\n";
const NOT_SAFETY: [&str; 5] = ["confluent", "commutes", "recoverable", "leads_to", "ltl"];

type Outcome<T = ()> = Result<T, String>;

#[derive(Debug, PartialEq)]
struct Findings {
    states: u64,
    /// The safety properties that are violated, and the `reachable` ones that are not reached.
    violated: BTreeSet<String>,
}

/// What is left of a name in either peer's identifiers and strings.
fn plain(name: &str) -> String {
    name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect::<Vec<_>>().join("_")
}

fn number_before(output: &str, marker: &str) -> Outcome<u64> {
    let word = output.rsplit_once(marker).and_then(|(before, _)| before.split_whitespace().next_back());
    word.and_then(|word| word.parse().ok()).ok_or_else(|| format!("no `{marker}` in:\n{output:.2000}"))
}

fn agree<T: PartialEq + std::fmt::Debug>(peer: &str, ours: &T, theirs: &T) -> Outcome {
    if ours == theirs { Ok(()) } else { Err(format!("railcheck: {ours:?}\n{peer}: {theirs:?}")) }
}

/// Runs a program that must exit with one of the `allowed` codes.
fn run(folder: &Folder, command: &[&str], allowed: &[i32]) -> Outcome<Ran> {
    let output = Command::new(command[0]).args(&command[1..]).current_dir(folder.path("")).output();
    let ran = Ran::from(output.map_err(|cause| format!("cannot run `{}`: {cause}", command[0]))?);
    if !allowed.contains(&ran.code) {
        return Err(format!(
            "`{}` exits with {}:\n{:.2000}{:.2000}",
            command.join(" "),
            ran.code,
            ran.stdout,
            ran.stderr
        ));
    }
    Ok(ran)
}

/// A model with its options, and railcheck's report on it.
struct Case {
    folder: Folder,
    arguments: Vec<String>,
    report: Value,
}

impl Case {
    fn new(model: &str, options: &str) -> Outcome<Self> {
        let folder = Folder::new();
        folder.write("all.rail", EXPLORE_ALL);
        folder.write("line.csv", SHORT_LINE);
        let arguments: Vec<&str> = [model, "all.rail"].into_iter().chain(options.split_whitespace()).collect();
        let check = [&[PROGRAM, "check", "--format", "json", "--threads", "1"], &arguments[..]].concat();
        let report = run(&folder, &check, &[0, 1, 3])?.json();
        Ok(Self { folder, arguments: arguments.into_iter().map(str::to_owned).collect(), report })
    }

    /// The name, kind and verdict of each property.
    fn properties(&self) -> impl Iterator<Item = [&str; 3]> {
        let properties = self.report["properties"].as_array().into_iter().flatten();
        properties.map(|property| ["name", "kind", "verdict"].map(|key| property[key].as_str().expect("a string")))
    }

    fn findings(&self) -> Findings {
        let is_violated = |[_, kind, verdict]: &[&str; 3]| match *kind {
            "reachable" => *verdict != "holds",
            _ => *verdict == "violated" && !NOT_SAFETY.contains(kind),
        };
        let violated = self.properties().filter(is_violated).map(|[name, ..]| plain(name)).collect();
        Findings { states: self.report["states"].as_u64().expect("a count"), violated }
    }

    fn succeed(&self, command: &[&str]) -> Outcome<String> {
        run(&self.folder, command, &[0]).map(|ran| ran.stdout)
    }

    fn export(&self, options: &[&str]) -> Outcome {
        let mut command = vec![PROGRAM, "export", "--skip-unsupported", "--output", "model"];
        command.extend(self.arguments.iter().map(String::as_str).chain(options.iter().copied()));
        self.succeed(&command).map(drop)
    }

    fn pan(&self, spin: &[&str], cc: &str, pan: &[&str]) -> Outcome<String> {
        self.succeed(&[&["spin", "-a"], spin, &["model"]].concat())?;
        // The models are so small that compiling takes most of the time, and `tcc` is quick at that.
        self.succeed(&["tcc", "-w", "-DNOREDUCE", "-DVECTORSZ=20000", cc, "-o", "pan", "pan.c"])?;
        let output = self.succeed(&[&["./pan", "-w18", "-m200000"], pan].concat())?;
        if output.contains("too small") || output.contains("invalid array index") { Err(output) } else { Ok(output) }
    }

    fn spin(&self, options: &[&str]) -> Outcome {
        self.export(&[&["--to", "promela"], options].concat())?;
        let output = self.pan(&[], "-DSAFETY", &["-c0"])?;
        let named = output.split("assertion violated holds_").skip(1).chain(output.split("printf('reachable_").skip(1));
        let violated = named.filter_map(|rest| rest.split([' ', '\\']).next()).map(plain).collect();
        agree("SPIN", &self.findings(), &Findings { states: number_before(&output, " states, stored")?, violated })
    }

    fn spin_liveness(&self) -> Outcome<usize> {
        // After a step without a successor there is no run to judge.
        let breaks_off =
            |[_, kind, verdict]: [&str; 3]| matches!(kind, "no_fault" | "loop_free") && verdict == "violated";
        if self.properties().any(breaks_off) {
            return Ok(0);
        }
        let judged =
            self.properties().filter(|[_, kind, _]| ["leads_to", "ltl"].contains(kind)).map(|[name, kind, verdict]| {
                let output =
                    self.pan(&[&format!("-D{}_{}", kind.to_uppercase(), plain(name))], "-DNOFAIR", &["-a", "-n"])?;
                let theirs = if output.contains("errors: 0") { "holds" } else { "violated" };
                agree("SPIN", &(name, verdict), &(name, theirs))
            });
        judged.collect::<Outcome<Vec<()>>>().map(|judged| judged.len())
    }

    fn verifier(&self, options: &[&str]) -> Outcome<(i32, String)> {
        self.export(&[&["--to", "murphi"], options].concat())?;
        self.succeed(&["rumur", "--deadlock-detection", "off", "--threads", "1", "-o", "v.c", "model"])?;
        self.succeed(&["cc", "-w", "-march=native", "-o", "v", "v.c", "-lpthread"])?;
        run(&self.folder, &["./v"], &[0, 1]).map(|ran| (ran.code, ran.stdout))
    }

    /// The same case with the report on only those properties that Murphi can state. A fault that lies in another
    /// property is not exported.
    fn without_liveness(mut self) -> Outcome<Self> {
        let is_liveness = |[_, kind, _]: &[&str; 3]| ["recoverable", "leads_to", "ltl"].contains(kind);
        if self.properties().any(|property| is_liveness(&property)) {
            let stated = self.properties().filter(|property| !is_liveness(property) && property[1] != "no_fault");
            let mut check = vec![PROGRAM, "check", "--format", "json", "--threads", "1"];
            check.extend(self.arguments.iter().map(String::as_str));
            check.extend(stated.flat_map(|[name, ..]| ["--property", name]));
            self.report = run(&self.folder, &check, &[0, 1, 3])?.json();
        }
        Ok(self)
    }

    fn rumur(&self) -> Outcome {
        let (_, output) = self.verifier(&["--keep-going"])?;
        let covers = output.lines().filter_map(|line| line.trim().strip_prefix("cover \"")?.rsplit_once("\" "));
        let violated = covers.filter_map(|(label, result)| {
            label.strip_prefix(if result == "not hit" { "reachable: " } else { "violated: " }).map(plain)
        });
        let summary = output.rsplit("State Space Explored").next().unwrap_or_default();
        agree(
            "Rumur",
            &self.findings(),
            &Findings { states: number_before(summary, " states,")?, violated: violated.collect() },
        )
    }
}

/// Compares safety and liveness, and gives the number of temporal properties compared.
fn compare(model: &str, options: &str) -> Outcome<usize> {
    let both = || {
        let case = Case::new(model, options)?;
        case.spin(&[])?;
        let live = case.spin_liveness()?;
        case.without_liveness()?.rumur().map(|()| live)
    };
    both().map_err(|cause| format!("{model} {options}\n{cause}"))
}

fn compare_all<S: AsRef<str> + Sync>(cases: &[(S, S)]) -> usize {
    let outcomes: Vec<_> = cases.par_iter().map(|(model, options)| compare(model.as_ref(), options.as_ref())).collect();
    let failures: Vec<&str> =
        outcomes.iter().filter_map(|outcome| outcome.as_ref().err().map(String::as_str)).collect();
    assert!(failures.is_empty(), "{} of {} differ:\n\n{}", failures.len(), cases.len(), failures.join("\n\n"));
    outcomes.into_iter().flatten().sum()
}

fn unreduced(folder: &str) -> Vec<(String, String)> {
    files(folder, "rail").iter().map(|path| (path.display().to_string(), "--no-reduce all".to_owned())).collect()
}

#[test]
fn peers_agree_on_what_they_have_no_word_for() {
    assert_eq!(compare_all(&unreduced("tests/peers/models")), 6, "the `leads_to` properties compared");
}

#[test]
fn peers_agree_on_the_corpus() {
    assert!(compare_all(&unreduced("tests/corpus")) > 0, "no `leads_to` was compared");
}

#[test]
fn spin_agrees_on_random_formulas() {
    const MODELS: u64 = 16;
    const FORMULAS: usize = 5;
    let compared = (1_000..1_000 + MODELS).into_par_iter().map(|seed| {
        let text = random_formulas::Model::random(seed, FORMULAS).text();
        let folder = Folder::with(&[("m.rail", &text)]);
        let case = Case::new(folder.path("m.rail").to_str().unwrap(), "").unwrap();
        case.export(&["--to", "promela"])
            .and_then(|()| case.spin_liveness())
            .unwrap_or_else(|cause| panic!("{text}{cause}"))
    });
    assert_eq!(compared.sum::<usize>(), MODELS as usize * FORMULAS);
}

#[test]
fn peers_agree_on_hl3() {
    let small = |options| format!("--layout line.csv --no-reduce all {options}");
    let one_train = small("-D TRAINS=1 -D GHOSTS=true -D MISSIONS=true");
    let two_trains = small("-D DISCONNECTS=false");
    let cases =
        ["hl3", "hl3-1a", "hl3-1c"].map(|model| [&one_train, &two_trains].map(|options| (model, options.as_str())));
    compare_all(cases.as_flattened());
}

#[test]
fn peers_agree_on_hl3_with_its_reductions() {
    let case = Case::new("hl3", "--layout line.csv -D SPLITS=false -D MAX_SPAN=1").unwrap();
    assert_ne!(case.report["reductions"], Value::Array(Vec::new()));
    case.spin(&[]).unwrap();
    case.rumur().unwrap();
}

#[test]
fn spin_agrees_with_a_step_for_each_instance() {
    let case = Case::new("hl3-1a", "--layout line.csv -D TRAINS=1 --no-reduce all").unwrap();
    case.export(&["--to", "promela"]).unwrap();
    assert!(case.folder.read("model").contains("arg_event"));
    case.spin(&["--per-instance"]).unwrap();
    assert!(!case.folder.read("model").contains("arg_event"));
}

#[test]
fn rumur_stops_at_a_violation_unless_told_to_keep_going() {
    let safe = Case::new("two-phase-commit", "-D N=3").unwrap();
    let (code, output) = safe.verifier(&[]).unwrap();
    assert_eq!((code, number_before(&output, " states,")), (0, Ok(288)));

    let models = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/peers/models");
    for (model, message) in
        [("arithmetic", "invariant \"truncates\" failed"), ("../../corpus/assertions", "violated: ")]
    {
        let (code, output) = Case::new(&format!("{models}/{model}.rail"), "").unwrap().verifier(&[]).unwrap();
        assert!(code == 1 && output.contains(message) && output.contains("Startstate"), "{output}");
    }
}
