//! What a `holds` may rest on, where a model has reductions.

use serde_json::{Value, json};

use crate::support::{Folder, actions, property, railcheck, root, verdict};

const SHORT: &str = "--layout tiny --format json";
const HIDING_RULE: &str = r##"import "hl3"
amend vss_rules {
    "#4D": U -> F when reporter != none and v not in integrity_loss_timers and v not in disconnect_timers()
        and v not in left and not train_located_on(v) and not (exists t: Train | is_mute(t) and v in whereabouts(t))
}"##;
const HARMLESS_RULE: &str = "import \"hl3\"\namend vss_rules { \"#1E\" requires not in_any_authority(v) }";

fn rests_on_reductions(report: &Value, name: &str) -> bool {
    assert_eq!(verdict(report, name), "holds");
    property(report, name)["rests_on"] != json!([])
}

fn copy() -> Folder {
    let folder = Folder::new();
    folder.run("init .").exits(0);
    folder
}

#[test]
fn a_bundled_model_rests_on_its_reductions_and_says_which() {
    let report = railcheck(&format!("check hl3 hl3-further {SHORT}")).exits(0).json();
    for entry in report["properties"].as_array().unwrap() {
        assert_eq!((&entry["method"], &entry["rests_on"]), (&json!("search"), &report["reductions"]));
    }
    assert_eq!(report["reductions"].as_array().unwrap().len(), 7);
    let released = railcheck(&format!("check releases/0.1.0/models/hl3.rail {SHORT}")).exits(0).json();
    assert!(rests_on_reductions(&released, "collision_free"));
}

#[test]
fn comments_layout_settings_and_unused_definitions_keep_the_trust() {
    let folder = copy();
    folder.edit("models/hl3/rules-1c.rail", "/// The TTD is free (3.1.1.5).", "// Ours.\n\n  /// It is free.");
    folder.edit("models/hl3/terms.rail", "= ttd_of[v] in occupied", "=\n\tttd_of[ v ]  in  occupied");
    folder
        .write("mine.rail", "import \"models/hl3.rail\"\nset TRAINS = 1\ndef mine(): bool = true\nlemma plain: mine()");
    assert!(rests_on_reductions(&folder.run(&format!("check mine.rail {SHORT}")).exits(0).json(), "collision_free"));
}

#[test]
fn an_added_or_edited_property_ends_the_trust_for_itself_alone() {
    let folder = copy();
    folder.write(
        "more.rail",
        "invariant heard: forall t: Train | vehicle[t].mission implies vehicle[t].radio\npreserved heard",
    );
    folder.edit("properties/hl3.rail", "and not rolls(t)", "and not rolls(t) and vehicle[t].radio");
    let report = folder.run(&format!("check models/hl3.rail {SHORT}")).exits(0).json();
    assert!(rests_on_reductions(&report, "collision_free") && !rests_on_reductions(&report, "within_authority"));
    // `working_radio` hides every failure of the radio.
    let report = folder.run(&format!("check hl3 more.rail {SHORT}")).exits(1).json();
    assert_eq!(actions(&property(&report, "heard")["trace"]).len(), 2);
}

#[test]
fn an_amendment_an_action_a_reduction_or_an_edited_term_ends_the_trust() {
    let folder = copy();
    folder.write("amended.rail", HARMLESS_RULE);
    folder.write("action.rail", "import \"hl3\"\naction idle when present(1) { }");
    folder.write("reduction.rail", "import \"hl3\"\nreduction mine { ghost_timers = {} }");
    folder.edit("models/hl3/terms.rail", "v > known[t].front", "known[t].front < v and v > first(Vss)");
    for model in ["amended.rail", "action.rail", "reduction.rail", "models/hl3.rail"] {
        let report = folder.run(&format!("check {model} {SHORT}")).exits(0).json();
        assert!(!rests_on_reductions(&report, "collision_free") && report["complete"] == true, "{model}");
        let report = folder.run(&format!("check {model} {SHORT} --trust-reductions")).exits(0).json();
        assert!(rests_on_reductions(&report, "collision_free"), "{model}");
    }
}

#[test]
fn a_collision_that_the_reductions_hide_is_found_by_every_command() {
    let folder = Folder::with(&[("m.rail", HIDING_RULE)]);
    for options in ["", "--audit", "--checkpoint saved"] {
        let report = folder.run(&format!("check m.rail --layout small --format json {options}")).exits(1).json();
        assert_eq!(actions(&property(&report, "collision_free")["trace"]).len(), 9, "{options}");
    }
    folder.run("sweep m.rail --layout small --vary TRAINS=1..2").exits(1);
    let report = railcheck::Checker::from_text(HIDING_RULE).table("layout", "small").run().unwrap();
    assert_eq!(report.verdict("collision_free"), Some(railcheck::Verdict::Violated));
}

#[test]
fn an_overlap_that_the_reductions_hide_is_found() {
    let rule = "import \"hl3\"\namend vss_rules { \"#13\": O -> F when exists t: Train | memorised_on(t, v) and not vehicle[t].radio }";
    let folder = Folder::with(&[("m.rail", rule)]);
    folder.run("overlaps m.rail --layout tiny -D TRAINS=1").exits(1).says("#7A and #13");
    let own =
        "var waited: 0..3\nvar lamp: 0..2\naction tick when waited < 3 { waited += 1 }\nreduction dead { waited = 0 }
        rules r over lamp { \"a\": 0 -> 1; \"b\": 0 -> 2 }\naction late when waited == 3 { settle r }";
    folder.write("own.rail", own);
    folder.run("overlaps own.rail --trust-reductions").exits(0);
    folder.run("overlaps own.rail").exits(1).says("a and b");
}

#[test]
fn a_wrong_reduction_of_ones_own_hides_nothing_however_late_it_strikes() {
    let dead = "var waited: 0..3\nvar hit: bool\naction tick when waited < 3 { waited += 1 }
        action time_out when waited == 3 { hit = true }\ninvariant safe: not hit\nreduction dead { waited = 0 }";
    let late = "var a: 0..100\nvar b: 0..100\nvar armed: bool\nvar hit: bool\naction ia when a < 100 { a += 1 }
        action ib when b < 100 { b += 1 }\naction arm when a == 93 and b == 97 { armed = true }
        action fire when armed { hit = true }\nreduction forget { armed = false }\ninvariant safe: not hit";
    for (model, steps) in [(dead, 4), (late, 192)] {
        let report = Folder::with(&[("m.rail", model)]).run("check m.rail --format json").exits(1).json();
        assert_eq!(actions(&property(&report, "safe")["trace"]).len(), steps);
    }
}

#[test]
fn a_harmless_edit_is_confirmed_by_a_proof_where_the_unreduced_search_is_long() {
    let folder = Folder::with(&[("m.rail", HARMLESS_RULE)]);
    let report = folder.run("check m.rail -D TIMERS=untimed --format json").exits(0).json();
    assert_eq!(property(&report, "collision_free")["method"], "induction");
    assert!(!rests_on_reductions(&report, "collision_free"));
}

#[test]
fn what_cannot_be_confirmed_is_unknown_and_names_the_flag() {
    let model = "var a: [0..39] bool\nvar n: 0..2\nvar m: 0..2\naction flip(i: 0..39) { a[i] = not a[i] }
        action up when n < 2 { n += 1; m += 1 }\nabstraction blank { reset a }\ninvariant fine: m <= 2";
    let folder = Folder::with(&[("m.rail", model)]);
    let ran = folder.run("check m.rail --memory 1M --format json").exits(3).says("--trust-reductions");
    assert_eq!((&ran.json()["complete"], &property(&ran.json(), "fine")["method"]), (&json!(false), &Value::Null));
    folder.run("check m.rail --memory 1M --trust-reductions").exits(0);
}

/// The bundled properties must not bring along lemmas about what only the present environment has.
#[test]
fn the_files_of_the_first_release_still_go_with_the_bundled_properties() {
    let parts = ["environment", "rules-1c", "repairs"]
        .map(|part| format!("import \"releases/0.1.0/models/hl3/{part}.rail\"\n"));
    let folder = Folder::with(&[("m.rail", &format!("{}import \"properties/hl3.rail\"", parts.concat()))]);
    folder.run(&format!("check m.rail {SHORT}")).exits(0);
}

#[test]
fn an_environment_of_the_first_release_still_goes_with_the_bundled_parts() {
    let environment = std::fs::read_to_string(root().join("releases/0.1.0/models/hl3/environment.rail")).unwrap();
    let rest =
        "import \"models/hl3/rules-1c.rail\"\nimport \"models/hl3/repairs.rail\"\nimport \"properties/hl3.rail\"";
    let model = format!("{}\n{rest}", environment.replace("import \"", "import \"models/hl3/"));
    let folder = Folder::with(&[("m.rail", &model), ("wrong.rail", &format!("{model}\ninvariant odd: nonsense"))]);
    folder.run(&format!("check m.rail {SHORT}")).exits(0).says("files of release 0.1.0 were used");
    folder.run(&format!("check wrong.rail {SHORT}")).exits(2).says("unknown name");
}

#[test]
fn an_edit_behind_an_unedited_copy_is_not_dropped() {
    let folder = Folder::new();
    folder.run("init w").exits(0);
    let check = format!("check hl3 w/models/hl3.rail {SHORT}");
    folder.run(&check).exits(0);
    folder.write("w/models/hl3/repairs.rail", folder.read("w/models/hl3/repairs.rail") + "invariant never: false");
    folder.run(&check).exits(2).says("repairs.rail");
}
