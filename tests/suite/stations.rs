//! `check` and `sweep` on the routes of a station, and rows shown as they finish.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use serde_json::Value;

use crate::routes::{ASHBY, network, railml, switch, track};
use crate::support::{Folder, property, railcheck, verdict};

/// A model that is quick to check, and walks along the line.
const WALK: &str = "table layout = \"small\" { ttd: grouped Ttd, vss: unique Vss, length_m: 1..1000000 }
enum Vss from layout
enum Ttd from layout
const ttd_of = layout.ttd by vss
var at: Vss
action go when at < last(Vss) { at = at + 1 }
";

fn walk(station: &str, property: &str) -> Folder {
    Folder::with(&[("n.xml", station), ("m.rail", &format!("{WALK}{property}"))])
}

/// Each row as `route verdict`, and the route whose check it shares.
fn summary(report: &Value) -> Vec<String> {
    let line = |row: &Value| {
        let words = [&row["varied"]["route"], &row["verdict"], &row["same_as"]];
        words.into_iter().filter_map(Value::as_str).collect::<Vec<_>>().join(" ")
    };
    report["rows"].as_array().unwrap().iter().map(line).collect()
}

#[test]
fn every_route_gets_a_verdict_and_equal_patterns_share_one() {
    let report = railcheck("check hl3 --layout ashby -D TRAINS=1 --vss-length 800 --format json").exits(0).json();
    let expected = [
        "west-east holds",
        "west-east-via-loop holds",
        "west-goods holds west-east",
        "east-west holds west-east",
        "east-west-via-loop holds west-east-via-loop",
        "goods-west holds west-east",
    ];
    assert_eq!(summary(&report), expected);
    let assumptions = report["rows"][0]["assumptions"].to_string();
    assert!(assumptions.contains("set and locked") && assumptions.contains("side leg"));
    assert_ne!(property(&report["rows"][0], "collision_free")["rests_on"], Value::Array(Vec::new()));
}

#[test]
fn routes_share_no_check_if_the_model_can_tell_them_apart() {
    let check = "check m.rail --layout n.xml --vss-length 800 --from west --format json";
    let by_length = walk(ASHBY, "const length = layout.length_m by vss\ninvariant roomy: length[at] >= 120");
    let expected = ["west-east holds", "west-east-via-loop holds", "west-goods violated"];
    assert_eq!(summary(&by_length.run(check).exits(1).json()), expected);
    let by_name = walk(ASHBY, "invariant early: ord(`M1-M2_1`) == 2 and ord(P2_1) == 3");
    let report = by_name.run("check m.rail --layout n.xml --vss-length 800 --via M1 --format json").exits(1).json();
    assert_eq!(summary(&report), ["west-east holds", "east-west violated"]);
}

#[test]
fn routes_share_no_check_if_rules_from_a_table_tell_them_apart() {
    let alarm = |rule: &str| {
        format!(
            "var alarm: bool\nrules r over alarm {{ {rule} }}\naction step {{ settle r }}\ninvariant calm: not alarm"
        )
    };
    let by_length = alarm("for row in layout \"{row.vss}\": false -> true when row.length_m < 120");
    let report = walk(ASHBY, &by_length).run("check m.rail --layout n.xml --vss-length 800 --from west --format json");
    assert_eq!(summary(&report.exits(1).json())[2], "west-goods violated");
    let by_name = alarm("for row in stops \"{row.at}\": false -> true when row.at > first(Vss) + 2");
    let folder = walk(ASHBY, &format!("table stops = \"stops.csv\" {{ at: Vss }}\n{by_name}"));
    folder.write("stops.csv", "at\np1_1\n");
    let report = folder.run("check m.rail --layout n.xml --via M1 --format json").exits(1).json();
    assert_eq!(summary(&report), ["west-east holds", "east-west violated"]);
}

#[test]
fn a_verdict_on_one_line_never_leaves_out_a_route_unasked() {
    let line = railml(&[track("line", 900, ["west", "east"], "", &[100, 400, 700])]);
    let folder = walk(&line, "invariant fine: true");
    folder.write("s.scenario", "go");
    for command in [
        "check m.rail --layout n.xml --checkpoint saved",
        "check m.rail --layout n.xml --from s.scenario",
        "overlaps m.rail --layout n.xml",
        "sweep m.rail --vary layout=n.xml",
        "sweep m.rail --layout n.xml --windows 1",
    ] {
        folder.run(command).exits(2).says("2 routes to choose from");
        folder.run(&format!("{command} --route east-west")).exits(0);
    }
    folder.write("n.xml", ASHBY.replace("pos=\"400\"", ""));
    folder.run("check m.rail --layout n.xml --from west --to east --via M1 --checkpoint saved").exits(2).says("lost");
}

#[test]
fn a_counterexample_on_a_route_replays_without_the_station() {
    let folder = walk(ASHBY, "invariant short: ord(at) < 7");
    let ran = folder.run("check m.rail --layout n.xml --traces out --html page.html").exits(1);
    ran.says("violated (7)").says("--route west-east-via-loop");
    folder.run("check m.rail --layout n.xml --route west-east-via-loop").exits(1).says("at = B1-B2_2");
    std::fs::remove_file(folder.path("n.xml")).unwrap();
    folder.run("replay m.rail out/short-route-west-east-via-loop.scenario").exits(1).says("short");
    let page = folder.read("page.html");
    assert_eq!(page.matches("<figure class=\"route\">").count(), 6);
    for text in ["points P3", "L1-L2", "2,320 m, 6 TTDs, 8 VSS", "set and locked"] {
        assert!(page.contains(text), "{text}");
    }
}

#[test]
fn routes_that_are_no_line_are_listed_as_not_checked() {
    let line = track("line", 900, ["west", "east"], "", &[100, 400, 700]);
    let folder = walk(&railml(&[line, track("yard", 200, ["a", "b"], "", &[50])]), "invariant fine: true");
    folder.run("check m.rail --layout n.xml").exits(3).says("not checked (fewer than two detectors): a-b, b-a");
    assert_eq!(folder.run("check m.rail --layout n.xml --format json").json()["not_checked"][1], "b-a");
    folder.run("check m.rail --layout n.xml --via yard").exits(2).says("--with-ends");

    // The loop has no detectors, so both switches lie in one section, which the main line leaves and enters again.
    let points = switch("a", 200, "outgoing") + &switch("b", 800, "incoming");
    let main = track("main", 1000, ["west", "east"], &points, &[100, 300, 700, 900]);
    let folder = walk(&railml(&[main, track("loop", 600, ["at>ac", "bt>bc"], "", &[])]), "invariant fine: true");
    folder.run("check m.rail --layout n.xml").exits(3).says("a+b is left and entered again): west-east, east-west");
}

#[test]
fn a_station_with_a_lost_track_does_not_hold_as_a_whole() {
    let folder = walk(&ASHBY.replace("pos=\"400\"", ""), "invariant fine: true");
    let report = folder.run("check m.rail --layout n.xml --format json").exits(3).json();
    assert_eq!(verdict(&report["rows"][0], "fine"), "holds");
    assert!(report["notes"].to_string().contains("track siding is left out"));
}

#[test]
fn other_commands_take_a_station_too() {
    let folder = walk(ASHBY, "param LIMIT = 9\ninvariant short: ord(at) < LIMIT");
    let table = folder.run("sweep m.rail --layout n.xml --to goods --vary limit=5..6 --format csv").exits(1).stdout;
    assert_eq!(table, "route,LIMIT,short,states,complete\nwest-goods,5,violated,6,true\nwest-goods,6,holds,6,true\n");
    folder.run("simulate m.rail --layout n.xml").exits(2).says("name one with `--route`");
    folder.feed("simulate m.rail --layout n.xml --route west-goods", "go\ngo\n").exits(0).says("P1_1");
    folder.run("check m.rail --layout n.xml --track main").exits(0).says("5 TTDs");
    folder.run("check m.rail --route west-east").exits(2).says("need a `--layout FILE`");
    folder.run("check m.rail --layout n.xml --vss-length 5").exits(2).says("n.xml").says("raise `--vss-length`");
}

#[test]
fn each_route_gets_a_certificate_of_its_own() {
    let folder = walk(ASHBY, "invariant on_line: at <= last(Vss)");
    folder.run("check m.rail --layout n.xml --from west --certificate proof").exits(0).says("induction");
    assert!((1..=3).all(|row| folder.path(&format!("proof/row-{row}")).read_dir().unwrap().count() > 0));
}

#[test]
fn names_from_a_file_stay_text_on_the_page() {
    let folder = network(&ASHBY.replace("id=\"P1\"", "id=\"P1\" name=\"&lt;b onclick=x&gt;P\""));
    folder.write("m.rail", format!("{WALK}invariant fine: true"));
    folder.run("check m.rail --layout n.xml --html page.html").exits(0);
    let page = folder.read("page.html");
    assert!(page.contains("&lt;b onclick") && !page.contains("<b onclick"));
}

#[test]
fn a_sweep_prints_a_row_before_it_checks_the_next() {
    let folder = Folder::new();
    // The second row would take days.
    let mut sweep = folder.command("sweep two-phase-commit --vary N=3,20 --method search --time-limit 60s");
    let mut child = sweep.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let row =
        BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap).find(|line| line.starts_with("3 "));
    let is_running = child.try_wait().unwrap().is_none();
    child.kill().and_then(|()| child.wait()).unwrap();
    assert!(is_running && row.is_some_and(|row| row.contains("holds") && row.contains("288")));
    folder.run("sweep two-phase-commit --vary N=2,3 --format json").exits(0).says("row 2 of 2, N=3: holds");
}
