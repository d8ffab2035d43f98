//! HL3's movement authorities: running into a vehicle within a VSS, shortening an MA, and what is assumed of it all.

use std::collections::BTreeSet;

use crate::support::{Folder, actions, files, property, railcheck, run, verdict};

#[test]
fn the_scenarios_of_authorities_pass() {
    for scenario in files("models/scenarios/hl3-authorities", "scenario") {
        run(&["replay", "hl3", scenario.to_str().unwrap()]).exits(0);
    }
}

#[test]
fn granting_without_a_look_at_the_track_ahead_collides_within_one_vss() {
    let folder = Folder::new();
    folder.run("init .").exits(0);
    let check = "check models/hl3.rail --layout tiny -D MISSIONS=true --property collision_free --format json";
    folder.run(check).exits(0);
    folder.edit("models/hl3/events.rail", " and track_ahead_checked(t)", "");
    assert_eq!(actions(&property(&folder.run(check).exits(1).json(), "collision_free")["trace"]).len(), 6);
}

#[test]
fn shortening_is_safe_only_with_an_acknowledgement_or_a_radio_that_never_fails() {
    let check = "check hl3 --layout tiny -D SHORTENING=true -D SPLITS=false --format json";
    railcheck(check).exits(0);
    railcheck(&format!("{check} -D AWAIT_ACKNOWLEDGEMENT=false -D DISCONNECTS=false")).exits(0);
    let report = railcheck(&format!("{check} -D AWAIT_ACKNOWLEDGEMENT=false --property within_authority")).exits(1);
    assert!(actions(&property(&report.json(), "within_authority")["trace"]).concat().contains("request_lost"));
}

#[test]
fn no_reduction_changes_a_verdict_under_shortening() {
    for waits in [true, false] {
        let check = format!(
            "check hl3 --layout tiny -D SPLITS={waits} -D SHORTENING=true -D AWAIT_ACKNOWLEDGEMENT={waits} --format json"
        );
        let [reduced, plain] = ["--audit", "--no-reduce all"].map(|flag| railcheck(&format!("{check} {flag}")).json());
        assert!(reduced["states"].as_u64() < plain["states"].as_u64());
        for name in ["collision_free", "within_authority", "deterministic", "loop_free"] {
            assert_eq!(verdict(&reduced, name), verdict(&plain, name), "{name}");
        }
    }
}

const OF_THE_TRACKSIDE: [&str; 5] = ["REPAIR_", "PROSE_", "REAR_SKIPS", "ONE_CHANGE", "FRONT_MAY_WAIT"];

/// A parameter of the surroundings changes the assumptions. Any other is named in the report when it is changed.
#[test]
fn every_parameter_changes_the_report() {
    let context = "-D GHOSTS=true -D SHORTENING=true -D TIMERS=bounded --layout tiny --max-depth 0";
    let mut compared = 0;
    for model in ["hl3", "hl3-1a"] {
        let base = railcheck(&format!("check {model} {context} --format json")).json();
        let mut lists = BTreeSet::from([base["assumptions"].to_string()]);
        for (name, value) in base["parameters"].as_object().unwrap() {
            let other = match (name.as_str(), value.as_bool(), value.as_i64()) {
                (_, Some(value), _) => (!value).to_string(),
                (_, _, Some(value)) => (value + 1).to_string(),
                ("TIMERS", ..) => "untimed".to_owned(),
                ("ENTRY", ..) => "ambiguous".to_owned(),
                ("READING_9B", ..) => "own_ttd".to_owned(),
                _ => if value == "after_report" { "until_ambiguous" } else { "after_report" }.to_owned(),
            };
            let check = format!("check {model} {context} -D {name}={other}");
            let is_in_context = context.contains(&format!(" {name}="));
            if !is_in_context {
                railcheck(&check).says(&format!("{name}={other}"));
            }
            if is_in_context || (value.is_boolean() && !OF_THE_TRACKSIDE.iter().any(|start| name.starts_with(start))) {
                let assumptions = railcheck(&format!("{check} --format json")).json()["assumptions"].to_string();
                assert!(
                    lists.insert(assumptions),
                    "{model}: {name} gives a list of assumptions that another setting has"
                );
                compared += 1;
            }
        }
    }
    assert!(compared > 30);
}
