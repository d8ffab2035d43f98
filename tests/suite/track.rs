//! `railcheck track`

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use serde_json::{Value, json};

use crate::support::{Folder, Ran, railcheck};

const EXTRACT: &str = "etcs-modes --table transitions=models/tables/mode-transitions-extract.csv";

/// A counter modulo 4 that shows its lower bit when asked, and can drift.
const COUNTER: &str = "var n: 0..3 = 0
action tick { n = (n + 1) % 4 }
action drift when n == 0 { n = 1 }
action reads(bit: 0..1) when n % 2 == bit { }";

fn lines(ran: &Ran) -> Vec<Value> {
    ran.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// The possible values of one variable after each event, the start included.
fn sets(ran: &Ran, variable: &str) -> Vec<String> {
    let set = |line: &Value| {
        let states = line["states"].as_array().unwrap().iter();
        states.map(|state| state[variable].as_str().unwrap()).collect::<Vec<_>>().join(" ")
    };
    lines(ran).iter().map(set).collect()
}

#[test]
fn the_papers_example_gives_os_rv_sb_np() {
    let ran = railcheck(&format!("track {EXTRACT} 15 59 28 29 --format json")).exits(0);
    assert_eq!(sets(&ran, "mode"), ["NP SB OS RV", "OS", "RV", "SB", "NP"]);
    let ran = railcheck("track etcs-modes 15,59 condition(28) 29 --format json").exits(0);
    assert_eq!(lines(&ran)[0]["count"], 17);
    assert_eq!(sets(&ran, "mode")[1..], ["OS", "RV", "SB", "NP"]);
}

#[test]
fn an_event_that_fits_no_state_is_flagged_and_changes_nothing() {
    let ran = railcheck(&format!("track {EXTRACT} 15 4 59 --format json")).exits(1);
    assert_eq!(sets(&ran, "mode")[1..], ["OS", "OS", "RV"]);
    assert_eq!(lines(&ran).iter().map(|line| line["fits"] == true).collect::<Vec<_>>(), [true, true, false, true]);
    railcheck(&format!("track {EXTRACT} 15 4")).exits(1).says("fits no state; still 1 state: OS");
}

#[test]
fn sets_narrow_and_move_and_hidden_actions_widen_them() {
    let folder = Folder::with(&[("m.rail", COUNTER)]);
    let track = |arguments: &str| sets(&folder.run(&format!("track m.rail --format json {arguments}")).exits(0), "n");
    assert_eq!(track("0 tick"), ["0 1 2 3", "0 2", "1 3"]);
    assert_eq!(track("--known-start tick"), ["0", "1"]);
    assert_eq!(track("--known-start --hidden drift tick 0"), ["0 1", "1 2", "2"]);
    folder.run("track m.rail --hidden drift drift").exits(2).says("cannot be seen");
}

#[test]
fn a_large_set_is_counted_with_what_is_certain() {
    let ran = railcheck("track two-phase-commit prepare(1) --format json --list 5").exits(0);
    let last = &lines(&ran)[1];
    assert!(last["count"].as_u64().unwrap() > 5 && last["states"].is_null());
    assert_eq!(last["certain"], json!({"vote[1]": "prepared"}));
}

#[test]
fn events_come_from_files_and_pipes_and_a_bad_line_is_passed_over() {
    let folder = Folder::with(&[
        ("m.rail", COUNTER),
        ("log", "\u{feff}version 1\r\n// comment\r\nreads(1); tick\r\nexpect n < 4\r\n"),
    ]);
    assert_eq!(sets(&folder.run("track m.rail --events log --format json").exits(0), "n"), ["0 1 2 3", "1 3", "0 2"]);
    let ran = folder.feed("track m.rail --format json", b"1\ntock\n\xff\nset N = 1\ntick").exits(2);
    assert_eq!(sets(&ran, "n"), ["0 1 2 3", "1 3", "0 2"]);
    ran.says("standard input:2:1").says("did you mean `tick`?").says("passed over 3 lines");
    folder.run("track m.rail log").exits(2).says("--events log");
    folder.run("track m.rail --events missing").exits(2).says("cannot read `missing`");
    folder.run("track m.rail 7").exits(2).says("no action takes `7`");
    railcheck("track two-phase-commit 1").exits(2).says("prepare(1), give_up(1)");
}

#[test]
fn each_answer_comes_before_the_next_event_is_written() {
    let folder = Folder::with(&[("m.rail", COUNTER)]);
    let mut child = folder.command("track m.rail").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let (mut input, mut output) = (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()).lines());
    assert!(output.next().unwrap().unwrap().ends_with("4 states: 0, 1, 2, 3"));
    writeln!(input, "1").unwrap();
    assert!(output.next().unwrap().unwrap().ends_with("2 states: 1, 3"));
    drop(input);
    assert!(child.wait().unwrap().success());
}

#[test]
fn the_automata_of_the_paper_are_drawn() {
    let size = |which: &str| {
        let dot = railcheck(&format!("track {EXTRACT} -D PAIRS=false --dot {which}")).exits(0).stdout;
        (
            dot.matches("peripheries").count(),
            dot.matches("peripheries=\"2\"").count(),
            dot.matches("condition(").count(),
        )
    };
    assert_eq!(size("automaton"), (4, 4, 8));
    assert_eq!(size("determinised"), (5, 1, 13));
}

#[test]
fn the_size_limits_are_kept() {
    railcheck("track two-phase-commit --max-states 287").exits(3).says("more than 287");
    railcheck("track two-phase-commit --max-states 288").exits(0).says("288 states");
    railcheck("track two-phase-commit --dot automaton --max-nodes 100").exits(2).says("more than 100 nodes");
    railcheck("track two-phase-commit --dot determinised --max-nodes 10").exits(2).says("more than 10 nodes");
}
