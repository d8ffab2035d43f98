//! `monitor`, on the bundled virtual block function.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use serde_json::Value;

use crate::support::{Folder, Ran};

const RUN: &str = include_str!("fixtures/run.jsonl");

fn answers(ran: &Ran) -> Vec<Value> {
    ran.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn summary(answer: &Value) -> String {
    format!("{} {} {}", answer["time"], answer["event"].as_str().unwrap(), answer["rows"]["VSS"].as_str().unwrap())
}

#[test]
fn timers_run_from_the_last_report_and_expire_at_their_own_time() {
    let answers = answers(&Folder::new().feed("monitor hl3-monitor -D WAIT_INTEGRITY_SECONDS=900", RUN).exits(0));
    let expected = [
        "54.9 tick FO FFF FFF",
        "55.0 expire_mute(1) FU FFF FFF",
        "115.0 expire_disconnect(VSS12) UU FFF FFF",
        "200.0 tick UU FFF FFF",
    ];
    assert_eq!(answers[4..].iter().map(summary).collect::<Vec<_>>(), expected);
    assert_eq!((answers[5]["rules"][0]["rule"].as_str(), answers[5]["timer"].as_bool()), (Some("#7A"), Some(true)));
    assert!(answers[5]["rows"].as_object().unwrap().keys().any(|row| row.contains("aspect") || row.contains("signal")));
}

#[test]
fn a_bad_line_is_reported_and_changes_nothing_not_even_the_clock() {
    let bad = [
        ("not json", "no JSON object"),
        (r#"{"time": 500, "event": "grant", "train": 2, "eoma": "VSS22"}"#, "not possible now"),
        (r#"{"time": 500, "event": "reprot"}"#, "did you mean `report`"),
        (r#"{"time": 500, "event": "occupy", "ttd": "TTD99"}"#, "not a value of Ttd"),
        (r#"{"time": 500, "event": "occupy"}"#, "`ttd`: it is missing"),
        (r#"{"time": 500, "event": "expire_mute", "t": 1}"#, "unknown event"),
        (r#"{"time": 0.5, "event": "tick"}"#, "time goes back"),
        (r#"{"event": "tick"}"#, "`time` must be"),
    ];
    let (folder, mut lines) = (Folder::new(), RUN.lines().map(str::to_owned).collect::<Vec<_>>());
    let clean = answers(&folder.feed("monitor hl3-monitor", RUN));
    lines.splice(2..2, bad.iter().map(|(line, _)| line.to_string()).chain(["x".repeat(100_000)]));
    let ran = bad
        .iter()
        .fold(folder.feed("monitor hl3-monitor", lines.join("\r\n")).exits(2), |ran, (_, cause)| ran.says(cause));
    let (errors, good): (Vec<_>, Vec<_>) = answers(&ran).into_iter().partition(|answer| answer.get("error").is_some());
    assert_eq!((errors.len(), errors[0]["line"].as_u64()), (bad.len() + 1, Some(3)));
    assert_eq!(good.iter().map(summary).collect::<Vec<_>>(), clean.iter().map(summary).collect::<Vec<_>>());
}

#[test]
fn a_recorded_log_replays_to_the_same_output() {
    let folder = Folder::new();
    let live = folder.feed("monitor hl3-monitor --record log.jsonl", RUN).exits(0);
    assert_eq!(folder.run("monitor hl3-monitor log.jsonl").exits(0).stdout, live.stdout);
    folder.feed("monitor hl3-monitor --record log.jsonl", "").exits(2);
}

#[test]
fn each_line_is_answered_before_the_next_is_sent() {
    let folder = Folder::new();
    let mut child = folder
        .command("monitor hl3-monitor --layout munich.csv")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    writeln!(child.stdin.as_mut().unwrap(), r#"{{"time": 0, "event": "occupy", "ttd": "T01"}}"#).unwrap();
    let mut answer = String::new();
    BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut answer).unwrap();
    assert!(answer.contains("#1A"), "{answer}");
    assert!(child.wait().unwrap().success());
}
