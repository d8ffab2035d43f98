//! Every output says what was judged, and agrees with the exit code.

use serde_json::{Value, json};

use crate::support::{Folder, misfit, root, verdict};

const COUNTER: &str =
    "param TOP = 2\nvar x: 0..3\naction up when x < TOP { x += 1 }\ninvariant low: x <= 2\ninvariant flat: x == 0\n";
const ONE_STEP: &str = "import \"models/hl3/layout.rail\"\nvar at: Vss\naction go when at == first(Vss) { at += 1 }\ninvariant near: at <= first(Vss) + 1";

fn index(folder: &Folder, path: &str) -> Value {
    serde_json::from_str(&folder.read(path)).unwrap()
}

fn sha256(folder: &Folder, file: &str) -> String {
    folder.shell(&format!("sha256sum {file}")).exits(0).stdout[..64].to_owned()
}

fn ashby() -> String {
    std::fs::read_to_string(root().join("models/layouts/ashby.railml")).unwrap()
}

#[test]
fn each_output_names_the_version_the_inputs_the_settings_and_what_was_skipped() {
    let folder = Folder::with(&[("m.rail", &format!("\u{feff}{COUNTER}")), ("start.scenario", "up\r\n")]);
    let check = "check m.rail -D TOP=1 --property low --from start.scenario --certificate proof --html page.html";
    folder.edit("m.rail", "invariant flat: x == 0", "reachable high: x == 3");
    let judged = folder.run(&format!("{check} --format json")).exits(0).json()["judged"].clone();
    let input = |file: &str| json!({"file": file, "built_in": false, "sha256": sha256(&folder, file)});
    let version = env!("CARGO_PKG_VERSION");
    let expected = json!({
        "railcheck": version, "release": version, "inputs": [input("m.rail"), input("start.scenario")],
        "parameters": {"TOP": 1}, "route": null, "line": {}, "from": "start.scenario", "skipped": ["high"],
    });
    assert_eq!((&judged, &index(&folder, "proof/index.json")["judged"]), (&expected, &expected));
    for output in [folder.run(&format!("{check} --format junit")).stdout, folder.read("page.html")] {
        for part in
            [version, &sha256(&folder, "m.rail"), &sha256(&folder, "start.scenario"), "set TOP", "skipped", "high"]
        {
            assert!(output.contains(part), "no `{part}` in {output}");
        }
    }
}

#[test]
fn a_route_is_judged_with_its_file_and_its_cut() {
    let folder = Folder::with(&[("m.rail", ONE_STEP), ("n.xml", &ashby())]);
    let report =
        folder.run("check m.rail --layout n.xml --vss-length 300 --certificate proof --format json").exits(0).json();
    let rows = report["rows"].as_array().unwrap();
    assert!(rows.iter().any(|row| row["same_as"].is_string()));
    for (row, entry) in rows.iter().zip(index(&folder, "proof/index.json")["rows"].as_array().unwrap()) {
        assert_eq!(
            (&row["judged"]["route"], &row["judged"]["line"]),
            (&row["varied"]["route"], &json!({"vss_length": "300"}))
        );
        assert!(row["judged"]["inputs"].to_string().contains(&sha256(&folder, "n.xml")));
        assert_eq!(entry["judged"], row["judged"]);
        assert!(folder.path(&format!("proof/{}/obligation-0000.cnf", entry["folder"].as_str().unwrap())).exists());
    }
    // The folder is used again, for less.
    folder.run("check m.rail --certificate proof").exits(0);
    assert!(!folder.path("proof/row-1").exists());
}

#[test]
fn a_certificate_tells_of_a_failure_and_keeps_no_old_file() {
    let more: String = (0..5).map(|number| format!("action idle{number} {{ x = min(x, 2) }}\n")).collect();
    let folder =
        Folder::with(&[("m.rail", COUNTER), ("big.rail", &format!("{COUNTER}{more}")), ("proof/notes.cnf", "mine")]);
    folder.run("check big.rail --certificate proof").exits(1);
    folder.run("check m.rail --certificate proof").exits(1);
    let index = index(&folder, "proof/index.json");
    assert_eq!(
        (&index["verdict"], &index["verdicts"]),
        (&json!("violated"), &json!({"low": "holds", "flat": "violated"}))
    );
    assert_eq!(folder.path("proof").read_dir().unwrap().count(), index["obligations"].as_array().unwrap().len() + 2);
    assert_eq!(folder.read("proof/notes.cnf"), "mine");
}

#[test]
fn routes_that_a_family_of_properties_tells_apart_share_no_verdict() {
    let family =
        "invariant no_entry(v: Vss): forall t: Train | present(t) and vehicle[t].front == v implies v > first(Vss)";
    let check = "check hl3 p.rail --layout ashby --via P2 --property no_entry_B1-B2_1 --format json";
    let report = Folder::with(&[("p.rail", family)]).run(check).exits(1).json();
    let row =
        |route: &str| report["rows"].as_array().unwrap().iter().find(|row| row["varied"]["route"] == route).unwrap();
    assert_eq!(["west-east", "east-west"].map(|route| verdict(row(route), "no_entry_B1-B2_1")), ["holds", "violated"]);
}

#[test]
fn railml_that_a_model_or_a_scenario_names_is_not_checked_in_one_direction_only() {
    let model = "table layout = \"n.xml\" { ttd: grouped Ttd, vss: unique Vss, length_m: 1..1000000 }
        enum Ttd from layout\nenum Vss from layout\nvar at: Vss\naction go when at < last(Vss) { at += 1 }
        invariant fine: at >= first(Vss)";
    let folder =
        Folder::with(&[("m.rail", model), ("n.xml", &ashby()), ("s.scenario", "table layout = \"n.xml\"\ngo")]);
    let routes = folder.run("layout n.xml --routes --format json").json()["routes"].as_array().unwrap().len();
    assert_eq!(folder.run("check m.rail --format json").exits(0).json()["rows"].as_array().unwrap().len(), routes);
    for command in ["overlaps m.rail", "check m.rail --checkpoint saved", "check m.rail --from s.scenario"] {
        folder.run(command).exits(2).says("routes to choose from");
    }
    folder.run("overlaps m.rail --route west-east").exits(0);
}

#[test]
fn what_no_row_covers_shows_in_every_output() {
    let folder = Folder::with(&[("m.rail", ONE_STEP), ("n.xml", &ashby())]);
    folder.edit("n.xml", "<connection id=\"", "<connection ref=\"lost\" id=\"loose\"/><unused id=\"");
    let run = |form: &str| {
        folder.run(&format!("sweep m.rail --layout n.xml --vary UNUSED=1 --format {form} --html page.html")).exits(3)
    };
    folder.edit("m.rail", "var at", "param UNUSED = 1\nvar at");
    assert_eq!(run("json").json()["verdict"], "unknown");
    run("junit").says("<skipped message=");
    run("csv").says(",unknown,");
    assert!(folder.read("page.html").contains("the whole is unknown"));
}

#[test]
fn bad_input_comes_in_the_form_that_was_asked_for() {
    let folder = Folder::with(&[("m.rail", "var x: bool\ninvariant i: y <&>")]);
    let error = folder.run("check m.rail --format json").exits(2).json()["error"].clone();
    assert_eq!((&error["file"], &error["line"]), (&json!("m.rail"), &json!(2)));
    for command in
        ["check m.rail --threads 0", "sweep m.rail", "replay hl3 none", "models none", "layout none --routes"]
    {
        assert!(folder.run(&format!("{command} --format=json")).exits(2).json()["error"]["message"].is_string());
    }
    let xml = folder.run("check m.rail --format junit").exits(2).stdout;
    assert!(roxmltree::Document::parse(&xml).unwrap().descendants().any(|node| node.has_tag_name("error")));
}

#[test]
fn the_schema_refuses_what_is_no_report() {
    let report = Folder::with(&[("m.rail", COUNTER)]).run("check m.rail --format json").json();
    for (key, value) in [("verdict", json!("fine")), ("states", json!("3")), ("judged", json!({})), ("new", json!(1))] {
        let mut changed = report.clone();
        changed[key] = value;
        assert!(misfit(&changed).is_some(), "{key}");
    }
}
