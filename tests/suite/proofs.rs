//! Proofs by induction, and the choice between a proof and a search.

use serde_json::{Value, json};

use crate::support::{Folder, actions, property, railcheck, root, verdict};

/// Far too many states to search. `balanced` follows from the lemma, and is not inductive by itself.
const LEDGER: &str = "var left: 0..1000000000 = 1000000000
    var right: 0..1000000000
    var noise: [0..59] bool
    action pass when left > 0 { left -= 1; right += 1 }
    action flip(i: 0..59) { noise[i] = not noise[i] }
    invariant balanced: left > 0 or right == 1000000000\n";
const CONSERVED: &str = "lemma conserved: left + right == 1000000000\n";

fn lemma_statuses(report: &Value) -> Vec<&str> {
    report["proof"]["lemmas"].as_array().unwrap().iter().map(|lemma| lemma["status"].as_str().unwrap()).collect()
}

fn prove(model: &str) -> (i32, Value) {
    let ran = Folder::with(&[("m.rail", model)]).run("check m.rail --method induction --format json");
    (ran.code, ran.json())
}

#[test]
fn a_lemma_makes_a_proof_and_is_no_property() {
    let (code, report) = prove(&format!("{LEDGER}{CONSERVED}lemma wrong: right < 3"));
    assert_eq!((code, lemma_statuses(&report)), (0, vec!["proved", "false"]));
    assert_eq!(report["properties"].as_array().unwrap().len(), 1);
    assert_eq!(property(&report, "balanced")["method"], "induction");
}

#[test]
fn a_failed_proof_is_unknown_and_shows_a_step_that_is_no_counterexample() {
    let (code, report) = prove(LEDGER);
    let (entry, dropped) = (property(&report, "balanced"), &report["proof"]["dropped"][0]);
    assert_eq!((code, &entry["verdict"], &entry["trace"]), (3, &json!("unknown"), &Value::Null));
    assert_eq!((&dropped["action"], &dropped["reached"]), (&json!("pass"), &json!(false)));
    assert!(report["next"].to_string().contains("add a `lemma`"));
}

/// Each lemma would give the invariant, and goes wrong only where no short run gets to.
#[test]
fn a_false_lemma_never_leads_to_holds() {
    let model = "var n: 0..100000\naction up when n < 100000 { n += 1 }\ninvariant small: n < 90000\n";
    let lemmas = [
        "n < 80000",
        "false",
        "n > 0 and n < 0",
        "80000 / (80000 - n) >= 0 and n <= 80000",
        "n < 90000 and n != 70000",
    ];
    for lemma in lemmas {
        let (code, report) = prove(&format!("{model}lemma hope: {lemma}"));
        assert!(code == 3 && lemma_statuses(&report) != ["proved"], "{lemma}");
    }
}

#[test]
fn every_initial_state_instance_and_pass_is_an_obligation() {
    let rare_start = "var a: 0..999 = any\nvar b: 0..99 = any\naction wait { }\ninvariant p: a != 731 or b != 42";
    let rare_instance = "var hit: bool\nvar n: 0..100000\naction up when n < 100000 { n += 1 }
        action poke(a: 0..99, b: 0..9) when n == 99999 { hit = hit or (a == 73 and b == 4) }\ninvariant p: not hit";
    let late_pass = "var on: [0..39] bool\nvar n: 0..100000\naction up when n < 100000 { n += 1 }
        rules spread(c: 0..39) over on[c] { \"next\": false -> true when c == 0 or on[c - 1] }
        action go when n == 99999 { settle spread; assert p: not on[39] }";
    for model in [rare_start, rare_instance, late_pass] {
        assert_ne!(verdict(&prove(model).1, "p"), "holds", "{model}");
    }
    assert_eq!(prove(&late_pass.replace("not on[39]", "on[39]")).0, 0);
}

#[test]
fn each_kind_of_property_is_proved_and_its_rare_violation_is_not() {
    let model = "param RARE = 0\nvar n: 0..100000\nvar lamp: 0..2\nvar spare: 0..1\ntransient jumped: bool
        def rare(kind: 1..7): bool = RARE == kind and n == 99999
        rules r over lamp {
            \"on\": 0 -> 1 when n % 2 == 1
            \"off\": 1 -> 0 when n % 2 == 0 or rare(1)
            \"dim\": 0 -> 2 when rare(2)
        }
        action up when not rare(3) {
            n = (n + 1) % 100001; jumped = rare(4); settle r
            assert checked: not rare(5)
            if rare(6) { spare += 2 }
        }
        loop_free ends: r\ndeterministic clear: r\ndeadlock_free alive\ninvariant steady: not jumped
        invariant plain: not rare(7)";
    assert_eq!(prove(model).0, 0);
    for (kind, name) in (1..).zip(["ends", "clear", "alive", "steady", "checked", "plain", "plain"]) {
        let (code, report) = prove(&model.replace("RARE = 0", &format!("RARE = {kind}")));
        assert_eq!((code, verdict(&report, name)), (3, "unknown"), "{kind}");
    }
    // A `settle` that may never end is not passed over, although nobody asked.
    let folder = Folder::with(&[("m.rail", model)]);
    let report = folder.run("check m.rail -D RARE=1 --property plain --method induction --format json").exits(3).json();
    assert_eq!((verdict(&report, "plain"), verdict(&report, "ends")), ("holds", "unknown"));
}

#[test]
fn auto_searches_what_it_can_and_proves_the_rest() {
    let report = railcheck("check hl3 --layout small --format json").exits(0).json();
    assert_eq!((&property(&report, "loop_free")["method"], &report["proof"]), (&json!("search"), &Value::Null));
    let folder = Folder::with(&[("m.rail", &format!("{LEDGER}{CONSERVED}"))]);
    let report = folder.run("check m.rail --memory 20M --format json").exits(0).json();
    assert_eq!(property(&report, "balanced")["method"], "induction");
    for search in ["--max-depth 2", "--store exact", "--swarm --runs 1", "--checkpoint c", "--method search"] {
        let report = folder.run(&format!("check m.rail --memory 1M --format json {search}")).exits(3).json();
        assert!(report["proof"].is_null() && report["next"] != json!([]), "{search}");
    }
    folder.run("check m.rail --method induction --max-depth 2").exits(2).says("`--max-depth` is for a search");
}

#[test]
fn a_proof_keeps_to_its_limits() {
    for (limit, cause) in [("--time-limit 1s", "time limit"), ("--memory 1M", "memory is full")] {
        let report =
            railcheck(&format!("check hl3 --layout munich --method induction --format json {limit}")).exits(3).json();
        assert!(report.to_string().contains(cause), "{report}");
    }
    let interrupted = "timeout --preserve-status -s INT 2 $PROGRAM check hl3 --layout munich --method induction";
    Folder::new().shell(interrupted).exits(3).says("interrupted");
}

#[test]
fn hl3_is_proved_with_every_lemma_under_each_disturbance() {
    let further = "hl3-further --property free_means_clear,occupied_means_alone,silence_is_covered";
    let disturbances = ["GHOSTS", "MISSIONS", "TTD_DELAY", "TTD_FAULTS", "ON_SIGHT", "SHORTENING"];
    let settings = disturbances.map(|name| format!("-D {name}=true --layout medium"));
    for options in ["", "-D TIMERS=untimed -D TRAINS=3 --layout medium", further]
        .into_iter()
        .chain(settings.iter().map(String::as_str))
    {
        let report = railcheck(&format!("check hl3 {options} --method induction --format json")).exits(0).json();
        assert!(lemma_statuses(&report).iter().all(|status| *status == "proved"), "{options}");
        assert!(report["properties"].as_array().unwrap().iter().all(|entry| entry["warning"].is_null()), "{options}");
    }
}

#[test]
fn the_collision_of_1c_is_found_on_a_real_line_and_replays_there() {
    let folder = Folder::new();
    let check = "check hl3-1c --layout munich --property collision_free --traces out --format json";
    let report = folder.run(check).exits(1).json();
    assert!(actions(&property(&report, "collision_free")["trace"]).len() < 100);
    folder.run("replay hl3-1c out/collision_free.scenario").exits(1).says("`collision_free` is violated");
}

#[test]
fn a_certificate_has_a_file_for_each_obligation_and_keeps_its_format() {
    let folder = Folder::with(&[("m.rail", &format!("{LEDGER}{CONSERVED}")), ("weak.rail", LEDGER)]);
    folder.run("check m.rail --certificate out").exits(0);
    let index: serde_json::Value = serde_json::from_str(&folder.read("out/index.json")).unwrap();
    for version in [1, 2] {
        // Each key of a released index keeps its value, and a folder with such an index can be used again.
        let sample =
            std::fs::read_to_string(root().join(format!("tests/formats/certificate-{version}/index.json"))).unwrap();
        let keys: serde_json::Map<_, _> = serde_json::from_str(&sample).unwrap();
        keys.iter()
            .filter(|(key, _)| !["version", "judged"].contains(&key.as_str()))
            .for_each(|(key, value)| assert_eq!(&index[key], value));
        folder.write("out/index.json", sample);
        folder.run("check m.rail --certificate out").exits(0);
    }
    assert!((0..4).all(|number| folder.read(&format!("out/obligation-000{number}.cnf")).starts_with("p cnf ")));
    // An index of an earlier proof does not outlive a failed one.
    folder.run("check weak.rail --certificate out").exits(3).says("no certificate");
    assert!(!folder.path("out/index.json").exists());
    folder.run("check m.rail --certificate out").exits(0);
    folder.write("m.rail", "var");
    folder.run("check m.rail --certificate out").exits(2);
    assert!(!folder.path("out/index.json").exists());
}

#[test]
fn a_goal_that_is_proved_out_of_reach_is_violated_and_not_listed_as_proved() {
    let model = "var x: 0..3\naction up when x < 2 { x += 1 }\nreachable three: x == 3\nlemma low: x <= 2";
    let folder = Folder::with(&[("m.rail", model)]);
    let report = folder.run("check m.rail --certificate out --format json").exits(1).json();
    assert_eq!(property(&report, "three")["method"], "induction");
    assert!(folder.read("out/index.json").contains("\"properties\": []"));
}
