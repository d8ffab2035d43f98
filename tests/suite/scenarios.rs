//! `replay`, `simulate`, `overlaps` and `sweep`.

use serde_json::json;

use crate::support::{Folder, actions, railcheck};

const LINE: &str = r##"param LIMIT = 2
table layout = "line.csv" { ttd: grouped Ttd, vss: unique Vss, length_m: 1..9999 }
enum Vss from layout
enum Ttd from layout
const ttd_of = layout.ttd by vss
param GAP_BORDERS = 1
enum State { F, O }
var vss: [Vss] State
var at: Vss?
var open: bool
def may_run(): bool = open and at != none and at < last(Vss)
rules track(v: Vss) over vss[v] {
    "#1": F -> O when at == v
    "#2": O -> F when at != v
}
action enter when at == none { at = first(Vss); settle track }
action clear { open = true }
action run when may_run() { at += 1; settle track }
view { row VSS(v: Vss) by ttd_of[v] as state = vss[v] }
invariant near: at == none or ord(at) <= LIMIT
"##;

fn line() -> Folder {
    Folder::with(&[("m.rail", LINE), ("line.csv", "ttd,vss,length_m\nA,a1,300\nA,a2,100\nB,b1,400\nC,c1,250\n")])
}

fn replay(scenario: &str) -> crate::support::Ran {
    let folder = line();
    folder.write("s.scenario", scenario);
    folder.run("replay m.rail s.scenario")
}

#[test]
fn rows_ignore_spaces_and_match_wildcards() {
    replay("enter\nexpect row VSS \"O? ?F\"\nexpect blocked run\nclear; run\nexpect at == a2").exits(0).says("passed");
    replay("enter\nexpect row VSS \"OFF\"").exits(1);
}

#[test]
fn a_failed_expectation_shows_expected_beside_actual() {
    replay("enter\nexpect row VSS \"FO F F\"")
        .exits(1)
        .says("s.scenario:2")
        .says("expected  FO F F")
        .says("actual    OF F F");
    replay("enter\nexpect at == b1").exits(1).says("at is a1");
    replay("expect blocked enter").exits(1).says("enter is enabled");
    replay("enter\nexpect violated near").exits(1).says("and it is not");
}

#[test]
fn an_event_that_is_not_enabled_shows_the_false_part_of_its_condition() {
    replay("enter\nrun")
        .exits(1)
        .says("run is not enabled")
        .says("`may_run()` is false")
        .says("`open` is false (m.rail:11)");
    replay("clear\nrun").exits(1).says("`at != none` is false");
}

#[test]
fn a_violation_fails_a_scenario_unless_it_is_expected() {
    replay("enter; clear; run; run; run").exits(1).says("`near` is violated");
    replay("enter; clear; run; run; run\nexpect violated near").exits(0);
    replay("set LIMIT = 3\nenter; clear; run; run; run").exits(0);
}

#[test]
fn mistakes_in_a_scenario_are_errors_with_their_line() {
    replay("enter\nentre").exits(2).says("s.scenario:2").says("did you mean `enter`");
    replay("enter(1)").exits(2).says("takes 0 argument(s)");
    replay("enter\nset LIMIT = 1").exits(2).says("before the first event");
    replay("version 3").exits(2).says("scenario version 2");
    replay("expect row VS \"F\"").exits(2).says("did you mean `VSS`");
}

#[test]
fn update_corrects_and_adds_rows_and_keeps_the_rest() {
    let folder = line();
    folder.write("s.scenario", "// mine\nenter // first\nexpect row VSS \"FF F F\"\nclear; run\nexpect open");
    folder.run("replay m.rail s.scenario --update").exits(0);
    let updated =
        "// mine\nenter // first\nexpect row VSS \"OF F F\"\nclear; run\nexpect row VSS \"FO F F\"\nexpect open";
    assert_eq!(folder.read("s.scenario"), updated);
    folder.run("replay m.rail s.scenario --update").exits(0);
    assert_eq!(folder.read("s.scenario"), updated);
}

#[test]
fn a_saved_trace_carries_its_parameters_and_its_table() {
    let folder = line();
    folder.write("other.csv", "ttd;vss;length_m\nX;\"Süd \"\"1\"\"\";5\nX;2-b;5\n");
    folder.run("check m.rail --layout other.csv -D LIMIT=0 --traces out").exits(1);
    std::fs::remove_file(folder.path("other.csv")).unwrap();
    folder.run("replay m.rail out/near.scenario").exits(1).says("`near` is violated").says("2-b");
    folder.run("replay m.rail out/near.scenario -D LIMIT=1").exits(0);
}

#[test]
fn a_simulation_steps_explains_undoes_and_saves() {
    let folder = line();
    let script = "1\nwhy run\nwhy #1 a2\nclear; run\neval at\neval vss\nundo\nsave kept.scenario\nquit\nrun";
    let ran = folder
        .feed("simulate m.rail", script)
        .exits(0)
        .says("[1] enter")
        .says("#1 on a1: F -> O")
        .says("`open` is false");
    ran.says("`at == v` is false: at is a1, v is a2").says("\na2\n").says("[a2] = O");
    assert_eq!(
        actions(&folder.run("replay m.rail kept.scenario --format json").exits(0).json()["scenarios"][0]["trace"]),
        ["enter", "clear"]
    );
    folder.feed("simulate m.rail --from kept.scenario", "run;run;run").exits(1).says("near is violated");
    folder
        .feed("simulate m.rail", "run\nevnts\nsave m.rail")
        .exits(2)
        .says("run is not enabled")
        .says("did you mean `events`");
    assert_eq!(folder.read("m.rail"), LINE);
}

#[test]
fn a_random_run_repeats_from_its_seed_and_checks_the_properties() {
    let folder = line();
    let first = folder.run("simulate m.rail --random --seed 5 --save found.scenario").exits(1).says("near is violated");
    assert_eq!(folder.run("simulate m.rail --random --seed 5").stdout, first.stdout);
    folder.run("replay m.rail found.scenario").exits(1);
    folder.run("simulate m.rail --random -D LIMIT=9").exits(3).says("proves nothing");
}

#[test]
fn overlaps_tells_harmless_from_harmful_and_lists_what_is_never_in_play() {
    let model = r##"var x: [0..1] 0..3
rules t(c: 0..1) over x[c] {
    "a": 0 -> 1 when c == 0
    "b": 0 -> 2 when c == 0
    "join": 1 -> 2 when c == 0
    "c": 0 -> 1 when c == 1 and x[0] == 0
    "d": 0 -> 3 when c == 1
    "idle": 2 -> 3 when false
    "also idle": 2 -> 1 when false
    priority "idle" over "also idle"
}
action go { settle t }
action never when false {}
"##;
    let folder = Folder::with(&[("m.rail", model)]);
    for engine in ["jit", "interpreter"] {
        let report = folder.run(&format!("overlaps m.rail --format json --engine {engine}")).exits(1).json();
        let overlaps: Vec<_> = report["overlaps"]
            .as_array()
            .unwrap()
            .iter()
            .map(|o| json!([o["rules"], o["harmless"], o["priority"], actions(&o["trace"])]))
            .collect();
        assert_eq!(
            overlaps,
            [
                json!([["a", "b"], true, "priority \"a\" over \"b\"", ["go"]]),
                json!([["c", "d"], false, "priority \"c\" over \"d\"", ["go"]])
            ]
        );
        assert_eq!(report["unused_rules"], json!(["b", "d", "idle", "also idle"]));
        assert_eq!(
            (&report["unused_actions"], &report["unused_priorities"]),
            (&json!(["never"]), &json!(["priority \"idle\" over \"also idle\""]))
        );
        assert_eq!((&report["sweeps"][0]["agrees"], &report["sweeps"][1]["agrees"]), (&json!(false), &json!(true)));
    }
    folder.write("fixed.rail", "import \"m.rail\"\namend t { priority \"a\" over \"b\"; priority \"c\" over \"d\" }");
    folder.run("overlaps fixed.rail").exits(0).says("Overlaps: 0");
    folder.run("overlaps fixed.rail --max-depth 0").exits(3);
    let proof = "overlaps hl3 --layout tiny -D TRAINS=1 --method induction";
    assert!(!folder.run(proof).exits(0).says("Only a search compares").stdout.contains("was searched"));
    let report = folder.run(&format!("{proof} --format json")).json();
    assert!(["sweeps", "unused_rules", "unused_actions"].iter().all(|key| report[key] == json!([])), "{report}");
}

#[test]
fn a_sweep_gives_a_row_for_each_combination() {
    let folder = line();
    let table =
        folder.run("sweep m.rail --vary LIMIT=2..3 --vary GAP_BORDERS=1,2,5 --speed 36 --format csv").exits(1).stdout;
    let lines: Vec<&str> = table.lines().collect();
    assert_eq!((lines.len(), lines[0]), (7, "LIMIT,GAP_BORDERS,GAP_BORDERS in s,near,states,complete"));
    assert!(lines[1].starts_with("2,1,10.0,violated,"));
    assert_eq!(lines[4..], ["3,1,10.0,holds,7,true", "3,2,40.0,holds,7,true", "3,5,any,holds,7,true"]);
    folder.run("sweep m.rail --vary LIMT=1").exits(2).says("did you mean `LIMIT`");
    folder.run("sweep m.rail --vary LIMIT=1,true").exits(2);
    assert_eq!(
        railcheck("sweep two-phase-commit --vary N=3,5 --format json").exits(0).json()["rows"][1]["states"],
        8832
    );
}

#[test]
fn windows_are_checked_one_by_one_and_called_no_proof() {
    let ran = line().run("sweep m.rail -D LIMIT=1 --windows 2").exits(1).says("no proof of the whole line");
    let rows: Vec<Vec<&str>> =
        ran.stdout.lines().skip(1).take(2).map(|row| row.split_whitespace().take(2).collect()).collect();
    assert_eq!(rows, [["A..B", "violated"], ["B..C", "holds"]]);
}
