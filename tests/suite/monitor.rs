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

#[test]
fn a_line_is_taken_as_a_bench_writes_it() {
    for (line, event) in [
        (r#"{"time": 0, "event": "enter", "train": 1.0}"#, "enter(1)"),
        (r#"{"Time": "0.5", "EVENT": "Enter", "Train": "2"}"#, "enter(2)"),
        (r#"{"time": "10:00:00", "event": "occupy", "ttd": "ttd10"}"#, "occupy(TTD10)"),
        (r#"{"time": 0, "event": "enter", "train": 4711}"#, "enter(4711)"),
        (r#"{"time": 0, "event": "enter", "train": "ICE 7"}"#, "enter(ICE 7)"),
    ] {
        assert_eq!(answers(&Folder::new().feed("monitor hl3-monitor", line).exits(0))[0]["event"], event);
    }
    let ran = Folder::new().feed("monitor hl3-monitor", RUN.replace('}', r#", "source": "bench"}"#)).exits(0);
    assert_eq!(ran.stdout, Folder::new().feed("monitor hl3-monitor", RUN).stdout);
    assert_eq!(ran.stderr.matches("`source` is ignored").count(), 1);
    Folder::new().feed("monitor hl3-monitor", r#"{"time": 0, "event": "enter", "trian": 1}"#).exits(2).says("`trian`");
}

#[test]
fn iso_times_run_the_timers_across_zones() {
    let log = r#"{"time": "2026-03-01T10:00:00Z", "event": "enter", "train": 4711}
{"time": "2026-03-01 11:00:29,5+01:00", "event": "tick"}
{"time": "2026-03-01T04:30:31-0530", "event": "tick"}
{"time": 1772359300, "event": "tick"}
{"time": "2026-02-30T10:00:00Z", "event": "tick"}"#;
    let ran = Folder::new().feed("monitor hl3-monitor -D WAIT_INTEGRITY_SECONDS=900", log).exits(2);
    let answers = answers(&ran.says(":4: the log mixes dates").says(":5: `time` must be"));
    let dates: Vec<String> = answers[..4]
        .iter()
        .map(|answer| format!("{} {}", &answer["date"].as_str().unwrap()[11..], answer["event"]))
        .collect();
    assert_eq!(
        dates,
        [
            r#"10:00:00.000Z "enter(4711)""#,
            r#"10:00:29.500Z "tick""#,
            r#"10:00:30.000Z "expire_mute(4711)""#,
            r#"10:00:31.000Z "tick""#
        ]
    );
    assert_eq!(answers[0]["time"], 1_772_359_200.0);
}

#[test]
fn a_running_number_keeps_its_train_until_the_model_forgets_it() {
    let line =
        |event: &str, train: u32, rest: &str| format!(r#"{{"time": 0, "event": "{event}", "train": {train}{rest}}}"#);
    let start = |train| line("start_mission", train, r#", "front": "VSS33", "rear": "VSS33""#);
    let log = [
        start(4711),
        start(1),
        start(4712),
        line("leave", 4711, ""),
        start(4712),
        line("end_mission", 1, ""),
        start(4713),
    ];
    let answers = answers(&Folder::new().feed("monitor hl3-monitor -D TRAINS=2", log.join("\n")).exits(2));
    assert_eq!(answers[1]["trains"], serde_json::json!({"4711": 1, "1": 2}));
    assert_eq!(answers[4]["trains"], serde_json::json!({"4712": 1, "1": 2}));
    // The trackside remembers where a train ended its mission, so that number stays taken.
    for refused in [&answers[2], &answers[6]] {
        assert!(refused["error"].as_str().unwrap().contains("one train too many"), "{refused}");
    }
}
