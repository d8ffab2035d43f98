//! The models of Hybrid Level 3: scenarios, repairs, mutants, reductions and the saved traces.

mod radio;

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use crate::support::{Folder, actions, files, property, railcheck, run, verdict};

const MODELS: [&str; 3] = ["hl3-1a", "hl3-1c", "hl3"];
const FURTHER: &str = "properties/hl3-further.rail";
const RETIRED: [&str; 4] = ["REPAIR_BORDER", "REPAIR_STALE_UNKNOWN", "REPAIR_ASSUMED_REAR", "REPAIR_SHADOW_DISTANCE"];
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

/// A comment such as `// Step 4: #2A 21; #6A 12` names the rules of the text, each with its VSS.
#[test]
fn all_72_steps_of_annex_a_give_the_rows_and_the_rules_of_the_text() {
    let folder = Folder::new();
    let mut steps = 0;
    for scenario in scenarios("hl3") {
        let text = std::fs::read_to_string(&scenario).unwrap();
        let starts = Vec::from_iter(text.match_indices("// Step ").map(|(at, _)| at).chain([text.len()]));
        let prefix = |(number, end): (usize, &usize)| {
            folder.write(&format!("{number}.scenario"), &text[..*end]);
            folder.path(&format!("{number}.scenario"))
        };
        let prefixes = Vec::from_iter(starts[1..].iter().enumerate().map(prefix));
        for model in &MODELS[1..] {
            let mut done = 0;
            for (start, report) in starts.iter().zip(replay(model, &prefixes)) {
                let (heading, trace) = (text[*start..].lines().next().unwrap(), report["trace"].as_array().unwrap());
                assert_eq!(report["passed"], true, "{model} {scenario:?} {heading}");
                let fired = Vec::from_iter(trace[done..].iter().flat_map(|step| step["rules"].as_array().unwrap()));
                for named in heading.split_once(": ").into_iter().flat_map(|(_, rules)| rules.split("; ")) {
                    let (rule, cells) = named.split_once(' ').unwrap();
                    let has_fired =
                        |cell| fired.iter().any(|it| it["rule"] == rule && it["cell"] == format!("VSS{cell}"));
                    assert!(cells.split(' ').all(has_fired), "{model} {scenario:?} {heading}: {fired:?}");
                }
                (done, steps) = (trace.len(), steps + 1);
            }
        }
    }
    assert_eq!(steps, 2 * 72);
}

#[test]
fn version_1a_passes_them_too_but_for_its_narrower_8c() {
    assert_eq!(failing("hl3-1a", &scenarios("hl3")), [8]);
    assert_eq!(failing("hl3-1a", &scenarios("hl3-1a")), [0; 0]);
}

#[test]
fn each_clause_from_which_an_earlier_release_departed_has_a_scenario() {
    let all = scenarios("hl3-clauses");
    assert_eq!(all.len(), 15);
    for model in &MODELS[1..] {
        assert_eq!(failing(&format!("{model} {FURTHER}"), &all), [0; 0], "{model}");
    }
    for scenario in &all {
        let earlier =
            run(&["replay", "hl3-1c@0.2", "releases/0.2.0/properties/hl3-further.rail", scenario.to_str().unwrap()]);
        assert_ne!(earlier.code, 0, "{scenario:?}");
    }
}

#[test]
fn a_scenario_with_a_step_that_the_standard_forbids_fails_and_names_the_release_to_pin() {
    let folder = Folder::with(&[("s.scenario", "enter(1); split(1, 2); report(1, lost); report(1, confirmed)")]);
    folder.run("replay hl3 s.scenario").exits(1).says("write `hl3@0.2`");
    folder.run("replay hl3@0.2 s.scenario").exits(0);
}

#[test]
fn a_repair_that_is_part_of_the_standard_is_still_accepted_with_a_note() {
    for name in RETIRED {
        let report = railcheck(&format!("check hl3 --layout tiny -D {name}=false --format json")).exits(0).json();
        assert!(report["warnings"].to_string().contains("has no effect any more") && report["model_release"].is_null());
    }
    assert_eq!(railcheck("check hl3 --layout tiny --format json").json()["warnings"], json!([]));
}

#[test]
fn each_further_behaviour_has_a_verdict_for_both_tables() {
    for (setting, is_safe) in [
        ("ENTRY=occupied", true),
        ("ENTRY=ambiguous", true),
        ("RESTARTS=true", true),
        ("ODOMETRY=true", true),
        ("ROLLING_BACK=true", false),
    ] {
        let check = |model: &str, more: &str| {
            railcheck(&format!("check {model} --layout small -D {setting} --property granted_clear {more}"))
        };
        check("hl3-1c", UNDISTURBED).exits(0);
        check("hl3-1c", "").exits(1);
        check("hl3", "").exits((!is_safe).into());
    }
    let folder = Folder::with(&[
        ("entry.scenario", "set ENTRY = ambiguous\nenter(1)\nexpect row VSS \"AF FFF FFF\""),
        (
            "restart.scenario",
            "set RESTARTS = true\nenter(1); restart\nexpect row VSS \"UU FFF FFF\"\nexpect not in_session(1)",
        ),
        (
            "odometry.scenario",
            "set ODOMETRY = true\nenter(1); report_inexact(1, confirmed, front_ahead)\nexpect row VSS \"OF FFF FFF\"
            grant(1, VSS21); move(1); report_inexact(1, confirmed, both_off)\nexpect row VSS \"OO FFF FFF\"
            move_front(1)\nexpect row VSS \"OO OFF FFF\"",
        ),
    ]);
    folder.run("replay hl3-1c entry.scenario restart.scenario odometry.scenario").exits(0);
}

#[test]
fn the_other_readings_of_1a_break_scenarios() {
    let broken = |reading: &str| failing(&format!("hl3-1a -D {reading}"), &scenarios("hl3"));
    for reading in ["LITERAL_1A=true", "STANDING_1A=true", "LITERAL_5A=true", "CAME_FROM=after_report"] {
        assert!(broken(reading).iter().any(|number| *number != 8), "{reading}");
    }
}

#[test]
fn both_published_tables_have_a_collision_and_only_1a_the_published_overlap() {
    for model in &MODELS[..2] {
        let report = railcheck(&format!("check {model} --layout small --format json")).exits(1).json();
        let published = Vec::from_iter((*model == "hl3-1a").then(|| json!(["#9A", "#10A"])));
        assert_eq!(column(&report, "overlaps", "rules"), published, "{model}");
        let collision = actions(&property(&report, "collision_free")["trace"]);
        assert!(collision.contains(&"split(1, 2)") && collision.contains(&"report(1, length_changed)"));
    }
}

#[test]
fn scenario_8_meets_the_overlap_when_release_and_report_come_together() {
    let folder = Folder::new();
    folder.run("init .").exits(0);
    let file = "models/scenarios/hl3-1a/8-sweeping.scenario";
    folder.edit(file, "\n\n// Step 1", "\ncheck deterministic\n\n// Step 1");
    folder.edit(file, "move(2); report(2, confirmed); move(1)", "move_front(2); move_rear_reported(2); move(1)");
    folder.run(&format!("replay hl3-1a {file}")).exits(1).says("#9A and #10A are both enabled on VSS12");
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
        ["collision_free", "within_authority", "granted_clear", "deterministic", "loop_free"]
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
    format!("REPAIR_{}=false", scenario.file_stem().unwrap().to_str().unwrap().to_uppercase().replace('-', "_"))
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
    for name in report["parameters"]
        .as_object()
        .unwrap()
        .keys()
        .filter(|name| name.starts_with("REPAIR_") && !RETIRED.contains(&name.as_str()))
    {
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
    mutant(
        &["collision_free", "granted_clear", "free_means_clear"],
        FURTHER,
        "rules-1c.rail",
        "\"#10A\": A -> U",
        "\"#10A\": A -> F",
    );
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
        assert!(used.len() >= 6, "{setting}");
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
