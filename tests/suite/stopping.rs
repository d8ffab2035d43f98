//! The time limit and signals, in the phases after a search. None of these tests would end if a phase were deaf.

use std::io::Read;
use std::process::{Command, Stdio};

use crate::support::{Folder, Ran, actions, property, verdict};

const CHAIN: &str = "param N = 1000\nvar x: 0..N\naction up when x < N { x += 1 }\ninvariant short: x < N";

#[test]
fn a_signal_ends_a_report_that_nobody_reads() {
    for signal in ["-INT", "-TERM"] {
        let folder = Folder::with(&[("m.rail", CHAIN)]);
        let mut command = folder.command("check m.rail -D N=5000 --method search --format json");
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let mut stdout = child.stdout.take().unwrap();
        stdout.read_exact(&mut [0]).unwrap();
        assert!(Command::new("sh").args(["-c", &format!("kill {signal} {}", child.id())]).status().unwrap().success());
        Ran::from(child.wait_with_output().unwrap()).exits(1).says("it was interrupted; the verdict is `violated`");
    }
}

#[test]
fn the_time_limit_ends_a_report_that_nobody_reads() {
    let folder = Folder::with(&[("m.rail", CHAIN)]);
    let mut command = folder.command("check m.rail -D N=2000 --method search --format json --time-limit 2s");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let _unread = child.stdout.take();
    Ran::from(child.wait_with_output().unwrap()).exits(1).says("not all results were written");
}

#[test]
fn a_stopped_search_still_shows_what_it_found_early() {
    let folder = Folder::with(&[("m.rail", "import \"two-phase-commit\"\ninvariant few: count(heard) < 2")]);
    let report = folder.run("check m.rail -D N=14 --method search --time-limit 1s --format json").exits(1).json();
    assert_eq!((report["stopped_by"].as_str(), verdict(&report, "agreed")), (Some("time"), "unknown"));
    assert_eq!(actions(&property(&report, "few")["trace"]).len(), 4);
}

/// The checkpoint holds the violation, but the time is up before its states are read.
#[test]
fn a_violation_whose_trace_is_cut_short_is_unknown_and_not_lost() {
    let folder = Folder::with(&[("m.rail", &format!("{CHAIN}\ninvariant low: x < 5"))]);
    folder.run("check m.rail --max-depth 50 --checkpoint saved").exits(1);
    let resume = "check m.rail --resume saved --checkpoint saved --format json";
    let report = folder.run(&format!("{resume} --time-limit 0")).exits(3).says("was found at depth 5").json();
    assert_eq!((verdict(&report, "low"), report["complete_to_depth"].as_u64()), ("unknown", Some(4)));
    assert_eq!(actions(&property(&folder.run(resume).exits(1).json(), "low")["trace"]).len(), 5);
}

/// The trace is too short to be left out, but more than a pipe holds. So the program is still there for each signal.
#[test]
fn one_signal_lets_the_report_finish_and_a_later_ctrl_c_ends_the_program() {
    let folder = Folder::with(&[("m.rail", &format!("{CHAIN}\nvar padding: [0..99] bool"))]);
    let signalled = |again: &str| {
        let mut command = folder.command("check m.rail -D N=499 --method search --format json");
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
        folder.shell(&format!("pid={}; kill -INT $pid; {again}", child.id())).exits(0);
        child
    };
    Ran::from(signalled("").wait_with_output().unwrap()).exits(1);
    let mut child = signalled("sleep 2; kill -INT $pid");
    let _unread = child.stdout.take();
    assert_eq!(child.wait().unwrap().code(), Some(3));
}
