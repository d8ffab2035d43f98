//! The models of mode transitions, the radio session and Level 1, each with a mutant for every property.

use serde_json::Value;

use crate::support::{Folder, actions, property, railcheck, verdict};

const EXTRACT: &str = "--table transitions=models/tables/mode-transitions-extract.csv";

fn violated(report: &Value) -> Vec<&str> {
    let properties = report["properties"].as_array().unwrap().iter();
    properties.filter(|entry| entry["verdict"] != "holds").map(|entry| entry["name"].as_str().unwrap()).collect()
}

fn clashes(report: &Value) -> Vec<String> {
    let spelt = |overlap: &Value| [0, 1].map(|side| overlap["rules"][side].as_str().unwrap()).join(" / ");
    report["overlaps"].as_array().unwrap().iter().map(spelt).collect()
}

/// The report on a bundled model after one edit.
fn mutant(model: &str, file: &str, old: &str, new: &str) -> Value {
    let folder = Folder::new();
    folder.run("init .").exits(0);
    folder.edit(&format!("models/{file}"), old, new);
    folder.run(&format!("check models/{model} --format json")).exits(1).json()
}

fn mutant_extract(old: &str, new: &str) -> Value {
    mutant(&format!("etcs-modes.rail {EXTRACT}"), "tables/mode-transitions-extract.csv", old, new)
}

#[test]
fn the_scenarios_pass() {
    for name in ["modes", "session", "level1"] {
        railcheck(&format!("replay etcs-{name} models/scenarios/etcs/{name}.scenario")).exits(0);
    }
    railcheck(&format!("replay etcs-modes models/scenarios/etcs/modes.scenario {EXTRACT}")).exits(0);
}

#[test]
fn the_whole_table_reaches_every_mode_and_only_isolation_has_no_way_out() {
    let report = railcheck("check etcs-modes --format json").exits(1).json();
    assert_eq!(report["states"], 17);
    assert_eq!(violated(&report), ["way_out_IS", "no_clash"]);
    assert_eq!(actions(&property(&report, "way_out_IS")["trace"]), ["condition(1)"]);
    assert_eq!(railcheck("overlaps etcs-modes --format json").json()["unused_rules"], serde_json::json!([]));
}

#[test]
fn without_exclusions_the_clashes_are_the_rows_of_equal_priority_with_different_targets() {
    let table = std::fs::read_to_string(crate::support::root().join("models/tables/mode-transitions.csv")).unwrap();
    let rows: Vec<Vec<&str>> = table.lines().skip(1).map(|line| line.split(',').collect()).collect();
    let label = |row: &[&str]| format!("{} to {} [{}]", row[0], row[1], row[2]);
    let mut expected = Vec::new();
    for (index, a) in rows.iter().enumerate() {
        let rivals = rows[index + 1..].iter().filter(|b| a[0] == b[0] && a[3] == b[3] && a[1] != b[1]);
        expected.extend(rivals.map(|b| format!("{} / {}", label(a), label(b))));
    }
    assert_eq!(clashes(&railcheck("check etcs-modes -D EXCLUSIONS=false --format json").json()), expected);
}

#[test]
fn conditions_that_exclude_each_other_are_not_reported() {
    let found = clashes(&railcheck("check etcs-modes --format json").json());
    let has = |pair: &str| found.iter().any(|clash| clash == pair);
    assert!(!has("FS to UN [21] / FS to SN [56]"), "different levels");
    assert!(!has("PS to SB [22] / PS to SL [14]"), "a desk is open or not");
    assert!(!has("SB to SR [8] / SB to OS [15]"), "two actions of the driver");
    assert!(has("FS to OS [40] / FS to UN [21]"));
    assert_eq!(found.len(), 186);
    assert_eq!(clashes(&railcheck("check etcs-modes -D DRIVER_RACES=false --format json").json()).len(), 20);
}

#[test]
fn the_papers_extract_is_sound() {
    assert_eq!(railcheck(&format!("check etcs-modes {EXTRACT} --format json")).exits(0).json()["states"], 4);
}

#[test]
fn a_broken_table_shows_its_unreachable_mode_its_trap_and_its_clash() {
    assert_eq!(violated(&mutant_extract("OS,RV,59,6\n", "")), ["reach_RV"]);
    assert_eq!(violated(&mutant_extract("RV,NP,29,2\nRV,SB,28,4\n", "")), ["way_out_RV"]);
    let report = mutant_extract("OS,RV,59,6", "OS,RV,59,5");
    assert_eq!(violated(&report), ["no_clash"]);
    assert_eq!(clashes(&report), ["OS to SB [28] / OS to RV [59]"]);
}

#[test]
fn a_row_that_is_always_outranked_does_not_reach_its_mode() {
    assert_eq!(violated(&mutant_extract("OS,RV,59,6", "OS,RV,28,6")), ["reach_RV"]);
}

#[test]
fn the_session_and_level_1_hold() {
    for model in ["etcs-session", "etcs-level1"] {
        let report = railcheck(&format!("check {model} --format json")).exits(0).json();
        assert!(report["properties"].as_array().unwrap().iter().all(|entry| entry["warning"].is_null()), "{report:#}");
    }
}

#[test]
fn an_rbc_that_calls_a_refused_train_gets_an_ma_to_it() {
    let report = railcheck("check etcs-session -D CALLS_AFTER_REFUSAL=true --format json").exits(1).json();
    assert_eq!(violated(&report), ["ma_needs_compatible_session"]);
    let events = actions(&property(&report, "ma_needs_compatible_session")["trace"]);
    assert!(events.iter().any(|event| event.starts_with("rbc_calls")), "{events:?}");
}

#[test]
fn every_property_of_the_session_has_a_mutant() {
    let (onboard, trackside) = ("etcs/session-onboard.rail", "etcs/session-trackside.rail");
    let mutants = [
        ("ma_needs_compatible_session", onboard, "if compatible[r] {", "if true {"),
        ("one_session", onboard, "other != r and link[other] != closed", "false"),
        ("attempt_ends_RBC1", onboard, "train_tries += 1", ""),
        ("call_ends_RBC2", trackside, "rbc_tries[r] += 1", ""),
        ("gets_ma", trackside, "route[r] = reserved\n", "route[r] = denied\n"),
    ];
    for (name, file, old, new) in mutants {
        let report = mutant(&format!("etcs-session.rail -D TRIES=2 --property {name}"), file, old, new);
        assert_eq!(verdict(&report, name), "violated");
    }
}

#[test]
fn every_property_of_level_1_has_a_mutant() {
    let mutants = [
        ("brake_in_forbidden_zone", "train[t].front >= ZONE_START", "train[t].front > ZONE_START"),
        ("brake_in_forbidden_zone", "{ admit(t, b) } else { trip(t) }", "{ admit(t, b) }"),
        ("one_train_per_block", "rear(t) % CELLS == 0", "rear(t) % CELLS == 1"),
        ("line_clears", "signal[block_of(rear(t))] = green", "signal[1] = green"),
    ];
    for (name, old, new) in mutants {
        assert_eq!(verdict(&mutant("etcs-level1.rail", "etcs-level1.rail", old, new), name), "violated");
    }
}

#[test]
fn a_block_is_safe_exactly_if_the_overlap_is_longer_than_the_braking_distance() {
    for (overlap, braking) in (1..=3).flat_map(|overlap| (0..=3).map(move |braking| (overlap, braking))) {
        let report =
            railcheck(&format!("check etcs-level1 -D OVERLAP={overlap} -D BRAKING={braking} --format json")).json();
        let expected = if overlap > braking { "holds" } else { "violated" };
        assert_eq!(verdict(&report, "one_train_per_block"), expected, "overlap {overlap}, braking {braking}");
    }
}
