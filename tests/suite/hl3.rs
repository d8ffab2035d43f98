//! The models of Hybrid Level 3: scenarios, repairs, mutants, reductions and the saved traces.

mod radio;

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use crate::support::{Folder, actions, files, property, railcheck, run, verdict};

const MODELS: [&str; 3] = ["hl3-1a", "hl3-1c", "hl3"];
const FURTHER: &str = "properties/hl3-further.rail";
const UNDISTURBED: &str = "-D DISCONNECTS=false -D SPLITS=false";

fn scenarios(folder: &str) -> Vec<PathBuf> {
    files(&format!("models/scenarios/{folder}"), "scenario")
}

/// The report on each scenario.
fn replay(arguments: &str, scenarios: &[PathBuf]) -> Vec<Value> {
    let paths = scenarios.iter().map(|path| path.to_str().unwrap());
    let line: Vec<&str> = ["replay", "--format", "json"].into_iter().chain(arguments.split(' ')).chain(paths).collect();
    run(&line).json()["scenarios"].as_array().unwrap().clone()
}

/// The numbers, from 1, of the scenarios that fail.
fn failing(arguments: &str, scenarios: &[PathBuf]) -> Vec<usize> {
    let reports = replay(arguments, scenarios);
    assert_eq!(reports.len(), scenarios.len());
    (1..).zip(reports).filter(|(_, report)| report["passed"] == false).map(|(number, _)| number).collect()
}

fn column(report: &Value, list: &str, key: &str) -> Vec<Value> {
    report[list].as_array().unwrap().iter().map(|entry| entry[key].clone()).collect()
}

#[test]
fn all_three_models_pass_the_nine_scenarios() {
    let nine = scenarios("hl3");
    assert_eq!(nine.len(), 9);
    for model in MODELS {
        assert_eq!(failing(model, &nine), [0; 0], "{model}");
    }
}

#[test]
fn the_other_readings_of_1a_break_scenarios() {
    let broken = |reading: &str| failing(&format!("hl3-1a -D {reading}"), &scenarios("hl3"));
    assert!([3, 6, 7].iter().all(|number| broken("LITERAL_1A=true").contains(number)));
    assert!(broken("STANDING_1A=true").contains(&2));
    assert!(broken("LITERAL_5A=true").contains(&4));
    assert_eq!(broken("CAME_FROM=after_report"), [8, 9]);
}

#[test]
fn the_published_tables_have_the_published_overlap_and_a_collision() {
    for model in &MODELS[..2] {
        let report = railcheck(&format!("check {model} --layout small --format json")).exits(1).json();
        assert_eq!(column(&report, "overlaps", "rules"), [json!(["#9A", "#10A"])], "{model}");
        let last_step = property(&report, "deterministic")["trace"].as_array().unwrap().last().unwrap();
        assert!(last_step["alarms"].to_string().contains("#9A and #10A"), "{last_step}");
        assert!(actions(&property(&report, "collision_free")["trace"]).contains(&"split(1, 2)"));
    }
}

#[test]
fn scenario_8_meets_the_overlap_when_release_and_report_come_together() {
    let folder = Folder::new();
    folder.run("init .").exits(0);
    let file = "models/scenarios/hl3/8-sweeping.scenario";
    folder.edit(file, "\n\n// Step 1", "\ncheck deterministic\n\n// Step 1");
    folder.edit(file, "move(2); report(2, confirmed); move(1)", "move_front(2); move_rear_reported(2); move(1)");
    folder.run(&format!("replay hl3-1a {file}")).exits(1).says("#9A and #10A are both enabled on VSS12");
    folder.run(&format!("replay hl3 {file}")).exits(0);
}

#[test]
fn rule_5a_as_written_loops_with_10b() {
    railcheck("check hl3-1a --layout tiny -D TRAINS=1 --property loop_free").exits(0);
    let ran = railcheck("check hl3-1a --layout tiny -D TRAINS=1 --property loop_free -D LITERAL_5A=true --format json");
    let report = ran.exits(1).json();
    let last_step = property(&report, "loop_free")["trace"].as_array().unwrap().last().unwrap();
    assert!(column(last_step, "rules", "rule").windows(2).any(|pair| pair == ["#5A", "#10B"]), "{last_step}");
}

#[test]
fn the_repaired_table_is_safe_by_default() {
    let report = railcheck("check hl3 --format json").exits(0).json();
    assert_eq!(report["complete"], true);
    assert_eq!(
        column(&report, "properties", "name"),
        ["collision_free", "within_authority", "deterministic", "loop_free"]
    );
    assert!(column(&report, "properties", "warning").iter().all(Value::is_null));
}

#[test]
fn the_repaired_table_keeps_every_safety_property_untimed_and_with_three_trains() {
    railcheck(&format!("check hl3 {FURTHER} --layout small -D TIMERS=untimed")).exits(0);
    railcheck(&format!("check hl3 {FURTHER} --layout tiny -D TIMERS=untimed -D TRAINS=3")).exits(0);
}

/// The setting that removes the repair which a scenario is named after.
fn removal(scenario: &Path) -> String {
    match scenario.file_stem().unwrap().to_str().unwrap() {
        "came-from" => "CAME_FROM=after_report".to_owned(),
        name => format!("REPAIR_{}=false", name.to_uppercase().replace('-', "_")),
    }
}

#[test]
fn each_repair_has_a_scenario_that_fails_without_it() {
    let all = scenarios("hl3-repairs");
    assert_eq!(failing(&format!("hl3 {FURTHER}"), &all), [0; 0]);
    assert_eq!(failing(&format!("hl3-1c {FURTHER}"), &all).len(), all.len());
    for scenario in all.chunks(1) {
        assert_eq!(failing(&format!("hl3 {FURTHER} -D {}", removal(&scenario[0])), scenario), [1], "{scenario:?}");
    }
    let report = railcheck("check hl3 --max-depth 0 --format json").json();
    for name in report["parameters"].as_object().unwrap().keys().filter(|name| name.starts_with("REPAIR_")) {
        assert!(all.iter().any(|scenario| removal(scenario) == format!("{name}=false")), "{name} has no scenario");
    }
}

/// The properties hold on `hl3`, and one edit of a file in `models/hl3/` violates each.
#[track_caller]
fn mutant(properties: &[&str], options: &str, file: &str, old: &str, new: &str) {
    let folder = Folder::new();
    folder.run("init .").exits(0);
    let asked: String = properties.iter().map(|name| format!(" --property {name}")).collect();
    let check = format!("check models/hl3.rail {options} --layout tiny{asked} --format json");
    folder.run(&check).exits(0);
    folder.edit(&format!("models/hl3/{file}"), old, new);
    let report = folder.run(&check).exits(1).json();
    properties.iter().for_each(|name| assert_eq!(verdict(&report, name), "violated", "{name}"));
}

#[test]
fn freeing_an_ambiguous_section_behind_a_train_collides() {
    mutant(&["collision_free", "free_means_clear"], FURTHER, "rules-1c.rail", "\"#10A\": A -> U", "\"#10A\": A -> F");
}

#[test]
fn overrunning_or_shortening_an_authority_leaves_it() {
    let (name, options) = (["within_authority"], "-D TRAINS=1");
    mutant(&name, options, "vehicles.rail", "front < vehicle[t].eoma", "front <= vehicle[t].eoma");
    mutant(&name, options, "events.rail", "target > known[t].eoma", "target != known[t].eoma");
}

#[test]
fn a_missing_priority_is_an_overlap_that_changes_the_outcome() {
    let options = format!("{FURTHER} -D TRAINS=1");
    mutant(&["deterministic", "confluent"], &options, "rules-1c.rail", "priority \"#2\" over \"#3\"", "");
}

#[test]
fn locating_a_mute_train_loops() {
    let (old, new) = ("when train_located_on(v)", "when exists t: Train | v in last_location(t)");
    mutant(&["loop_free"], "-D TRAINS=1", "rules-1c.rail", old, new);
}

#[test]
fn ignoring_a_loss_of_integrity_hides_a_vehicle() {
    mutant(&["occupied_means_alone"], FURTHER, "rules-1c.rail", "and not is_integer(t)", "and false");
}

#[test]
fn ignoring_the_authority_of_a_mute_train_leaves_it_on_a_free_section() {
    let options = format!("{FURTHER} -D TRAINS=1");
    mutant(
        &["silence_is_covered"],
        &options,
        "rules-1c.rail",
        "\"#1B\": F -> U when",
        "\"#1B\": F -> U when false and",
    );
}

#[test]
fn normal_running_needs_rules_2a_and_6a() {
    let options = format!("properties/hl3-undisturbed.rail {UNDISTURBED}");
    let names = ["only_free_and_occupied", "trains_are_covered"];
    mutant(&names, &options, "rules-1c.rail", "\"#2A\": F -> O when", "\"#2A\": F -> O when false and");
    mutant(&["occupied_has_a_train"], &options, "rules-1c.rail", "when v in left_by_integer", "when false");
}

#[test]
fn freeing_only_on_a_report_makes_the_order_of_arrival_matter() {
    let options = format!("properties/hl3-order.rail {UNDISTURBED} -D TTD_DELAY=true");
    let (old, new) = ("when v in left_by_integer", "when v in left_by_integer and reporter != none");
    mutant(&["report_and_release_commute"], &options, "rules-1c.rail", old, new);
}

#[test]
fn safety_bought_by_stopping_the_trains_is_noticed() {
    let options = format!("properties/hl3-liveness.rail {UNDISTURBED}");
    let (old, new) = ("target > known[t].eoma", "target > known[t].eoma and target < last(Vss)");
    mutant(&["line_clears", "train_gets_through"], &options, "events.rail", old, new);
}

#[test]
fn no_reduction_changes_a_verdict_an_overlap_or_the_length_of_a_trace() {
    let outcome = |report: &Value| {
        let lengths = column(report, "properties", "trace").into_iter().map(|trace| trace.as_array().map(Vec::len));
        (column(report, "properties", "verdict"), column(report, "overlaps", "rules"), Vec::from_iter(lengths))
    };
    for setting in ["hl3-1a -D TIMERS=untimed", "hl3-1c", "hl3"] {
        let check = format!("check {setting} --layout tiny --format json");
        let reduced = railcheck(&format!("{check} --audit")).json();
        assert!(!reduced["warnings"].to_string().contains("audit"), "{setting}");
        let used = reduced["reductions"].as_array().unwrap();
        assert_eq!(used.len(), 6, "{setting}");
        for name in used.iter().map(|name| name.as_str().unwrap()).chain(["all"]) {
            let report = railcheck(&format!("{check} --no-reduce {name}")).json();
            assert_eq!(outcome(&report), outcome(&reduced), "{setting} without {name}");
        }
    }
}

#[test]
fn the_abstractions_lose_no_combination_of_section_states() {
    let pictures = "reachable picture(n: 0..63): 16 * ord(vss[VSS11]) + 4 * ord(vss[VSS12]) + ord(vss[VSS21]) == n";
    let folder = Folder::with(&[("pictures.rail", pictures)]);
    for setting in ["hl3-1a", "hl3-1c", "hl3 -D TIMERS=untimed -D MISSIONS=true -D TTD_DELAY=true -D TRAINS=1"] {
        let check = format!("check {setting} pictures.rail --layout tiny --format json");
        let [reduced, plain] = ["", "--no-reduce all"].map(|flag| folder.run(&format!("{check} {flag}")).json());
        assert!(reduced["states"].as_u64() < plain["states"].as_u64(), "{setting}");
        assert_eq!(column(&reduced, "properties", "verdict"), column(&plain, "properties", "verdict"), "{setting}");
    }
}

#[test]
fn every_saved_trace_still_shows_its_violation() {
    for model in MODELS {
        let mut traces = files(&format!("results/traces/{model}"), "scenario");
        // It takes a search, not a replay, to show that a goal is out of reach.
        traces.retain(|path| !path.to_string_lossy().ends_with("line-clears.scenario"));
        let others = ["further", "liveness", "order", "undisturbed"].map(|file| format!(" properties/hl3-{file}.rail"));
        let arguments = format!("{model}{}", others.concat());
        for (path, report) in traces.iter().zip(replay(&arguments, &traces)) {
            let text = std::fs::read_to_string(path).unwrap();
            let name = text.lines().find_map(|line| line.strip_prefix("check ")).unwrap();
            let failures = report["failures"].to_string();
            assert!(failures.contains(&format!("`{name}` is violated")), "{}: {failures}", path.display());
        }
    }
}
