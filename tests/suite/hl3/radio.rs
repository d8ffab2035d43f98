//! HL3 with a slow radio.

use serde_json::Value;

use crate::support::{Folder, files, property, railcheck, run, verdict};

const SLOW: &str = "-D SLOW_RADIO=true --format json";

fn verdicts(report: &Value) -> Vec<&Value> {
    report["properties"].as_array().unwrap().iter().map(|property| &property["verdict"]).collect()
}

#[test]
fn without_it_the_second_release_has_the_states_of_the_first_release() {
    let report = railcheck("check hl3@0.2 --layout tiny --no-reduce all --method search --format json").exits(0).json();
    assert_eq!([&report["states"], &report["transitions"], &report["state_bits"]], [62_692, 494_801, 70]);
}

#[test]
fn its_scenarios_pass() {
    for scenario in files("models/scenarios/hl3-radio", "scenario") {
        run(&["replay", "hl3", scenario.to_str().unwrap()]).exits(0);
    }
}

#[test]
fn hl3_is_proved_safe_while_vehicles_without_a_mission_stand_still() {
    let report =
        railcheck(&format!("check hl3 {SLOW} --layout small -D TIMERS=untimed --method induction")).exits(0).json();
    assert_eq!(property(&report, "collision_free")["method"], "induction");
}

#[test]
fn only_the_time_stamp_keeps_a_late_report_from_hiding_a_rolling_vehicle() {
    let folder = Folder::new();
    folder.run("init .").exits(0);
    let check =
        format!("check models/hl3.rail {SLOW} --layout tiny -D ROLLING=true --property granted_clear --method search");
    folder.run(&check).exits(0);
    folder.edit("models/hl3/terms.rail", "received.while_shadow_a", "shadow_a_runs_in_rear(t, v)");
    folder.run(&check).exits(1);
}

#[test]
fn a_train_that_forgets_a_lost_report_of_a_split_causes_a_collision() {
    let folder = Folder::new();
    folder.run("init .").exits(0);
    folder.edit("models/hl3/radio.rail", "if split_report_on_its_way(t) { vehicle[t].parted = true }", "");
    let report =
        folder.run(&format!("check models/hl3.rail {SLOW} --layout tiny --property collision_free")).exits(1).json();
    assert_eq!(verdict(&report, "collision_free"), "violated");
}

#[test]
fn the_reductions_that_stay_on_lose_no_verdict_and_no_combination_of_section_states() {
    let pictures = "reachable picture(n: 0..63): 16 * ord(vss[VSS11]) + 4 * ord(vss[VSS12]) + ord(vss[VSS21]) == n";
    let folder = Folder::with(&[("pictures.rail", pictures)]);
    for model in ["hl3", "hl3-1c"] {
        let check = format!("check {model} pictures.rail {SLOW} --layout tiny --method search");
        let [reduced, plain] =
            ["--trust-reductions", "--no-reduce all"].map(|flag| folder.run(&format!("{check} {flag}")).json());
        assert!(reduced["states"].as_u64() < plain["states"].as_u64(), "{model}");
        assert_eq!(verdicts(&reduced), verdicts(&plain), "{model}");
        let used = reduced["reductions"].to_string();
        assert!(used.contains("symmetry") && !used.contains("working_radio") && !used.contains("assumed_integer"));
    }
}
