//! Checkpoints: kills, signals, limits and damaged files.

use std::process::{Child, Command, Stdio};
use std::time::Duration;

use crate::support::{Folder, Ran, WIDE, railcheck, results, root};

const MODEL: &str = "import \"two-phase-commit\"\nset N = 8\ninvariant not_all_heard: count(heard) < N
recoverable can_end: phase != collecting";

fn start(folder: &Folder, arguments: &str) -> Child {
    folder.command(arguments).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

fn wait_for_checkpoint(folder: &Folder) {
    for _ in 0..6000 {
        if folder.path("saved").exists() {
            return;
        }
        std::thread::sleep(Duration::from_millis(5));
    }
    panic!("no checkpoint was written");
}

#[test]
fn after_kill_9_every_store_resumes_to_the_unbroken_result() {
    for store in ["exact", "fingerprint --fingerprint-bits 28", "bitstate"] {
        let folder = Folder::with(&[("m.rail", MODEL)]);
        let (memory, more) = if store == "bitstate" { ("2M", "8M") } else { ("1G", "2G") };
        let check = format!("check m.rail --format json --store {store}");
        let unbroken = results(&folder.run(&format!("{check} --memory {memory}")).exits(1).json());
        for (round, threads) in [1, 3, 2, 1].into_iter().enumerate() {
            let resume = if round == 0 { "" } else { "--resume saved" };
            let mut child = start(
                &folder,
                &format!(
                    "{check} --memory {memory} --threads {threads} --checkpoint saved --checkpoint-every 5ms {resume}"
                ),
            );
            wait_for_checkpoint(&folder);
            std::thread::sleep(Duration::from_millis(40 + 35 * round as u64));
            child.kill().unwrap();
            child.wait().unwrap();
        }
        assert_eq!(
            results(&folder.run(&format!("{check} --memory {more} --threads 4 --resume saved")).exits(1).json()),
            unbroken,
            "{store}"
        );
    }
}

#[test]
fn a_signal_saves_the_search_and_gives_unknown() {
    for signal in ["-INT", "-TERM"] {
        let folder = Folder::new();
        let child = start(&folder, "check two-phase-commit -D N=13 --checkpoint saved --format json");
        wait_for_checkpoint(&folder);
        assert!(Command::new("sh").args(["-c", &format!("kill {signal} {}", child.id())]).status().unwrap().success());
        let stopped = Ran::from(child.wait_with_output().unwrap()).exits(3).json();
        assert_eq!(stopped["stopped_by"], "interrupt");
        let resumed =
            folder.run("check two-phase-commit -D N=13 --resume saved --time-limit 0 --format json").exits(3).json();
        assert_eq!(resumed["states"], stopped["states"]);
    }
}

#[test]
fn a_search_that_a_limit_stopped_goes_on_with_more() {
    let folder = Folder::with(&[("m.rail", MODEL)]);
    let unbroken = results(&folder.run("check m.rail -D N=7 --format json").json());
    for limit in ["--memory 1M", "--max-depth 6"] {
        folder.run(&format!("check m.rail -D N=7 --checkpoint saved {limit}")).exits(3);
        assert_eq!(results(&folder.run("check m.rail -D N=7 --resume saved --format json").json()), unbroken);
    }
    folder.run("check m.rail -D N=7 --resume saved --store bitstate --memory 64M").exits(1).says("296,448 states");
}

#[test]
fn a_checkpoint_that_does_not_fit_is_refused_with_the_cause() {
    let folder = Folder::with(&[("m.rail", MODEL)]);
    folder.run("check m.rail --max-depth 5 --checkpoint saved").exits(3);
    let good = std::fs::read(folder.path("saved")).unwrap();
    let refused = |flags: &str, cause: &str| drop(folder.run(&format!("check m.rail {flags}")).exits(2).says(cause));
    refused("--resume saved -D N=7", "other parameters");
    refused("--resume saved --property agreed", "other properties");
    refused("--resume saved --max-depth 2", "past `--max-depth`");
    refused("--resume m.rail", "not a railcheck checkpoint");
    for length in [0, 22, 40, good.len() / 2, good.len() - 1] {
        folder.write("bad", &good[..length]);
        refused("--resume bad", "truncated");
    }
    for (position, cause) in
        [(20, "format version"), (50, "corrupt"), (good.len() / 2, "corrupt"), (good.len() - 1, "corrupt")]
    {
        let mut bad = good.clone();
        bad[position] ^= 4;
        folder.write("bad", bad);
        refused("--resume bad", cause);
    }
    folder.edit("m.rail", "< N", "<= N");
    refused("--resume saved", "files have changed");
}

#[test]
fn a_checkpoint_is_refused_after_the_names_in_a_table_change() {
    let model =
        "table t = \"t.csv\" { name: unique Name }\nenum Name from t\nvar n: 0..9\naction up when n < 9 { n += 1 }";
    let folder = Folder::with(&[("m.rail", model), ("t.csv", "name\nA\nB\n")]);
    folder.run("check m.rail --max-depth 2 --checkpoint saved").exits(3);
    folder.write("t.csv", "name\nB\nA\n");
    folder.run("check m.rail --resume saved").exits(2).says("other parameters or tables");
}

#[test]
fn a_write_that_fails_leaves_the_last_good_checkpoint() {
    let folder = Folder::new();
    folder.run("check two-phase-commit -D N=7 --max-depth 3 --checkpoint saved").exits(3);
    let good = std::fs::read(folder.path("saved")).unwrap();
    // A limit on file size stands in for a full disk.
    folder
        .shell(r#"ulimit -f 100; "$PROGRAM" check two-phase-commit -D N=7 --max-depth 12 --resume saved --checkpoint saved"#)
        .exits(3)
        .says("cannot write the checkpoint");
    assert_eq!(std::fs::read(folder.path("saved")).unwrap(), good);
    assert!(!folder.path("saved.partial").exists());
}

#[test]
fn comments_white_space_and_lemmas_leave_a_checkpoint_valid() {
    let folder =
        Folder::with(&[("m.rail", MODEL), ("more.rail", "def few(): bool = count(heard) <= N\nlemma l: few()")]);
    folder.run("check m.rail -D N=4 --max-depth 5 --checkpoint saved").exits(3);
    folder.edit(
        "m.rail",
        "invariant not_all_heard: count(heard) < N",
        "// Why.\n\ninvariant not_all_heard :\n  count( heard )<N",
    );
    folder.edit("m.rail", "set N = 8", "lemma some: count(announced) >= 0\nimport \"more.rail\"\nset N = 8");
    let unbroken = results(&folder.run("check m.rail -D N=4 --method search --format json").json());
    assert_eq!(results(&folder.run("check m.rail -D N=4 --resume saved --format json").json()), unbroken);
}

#[test]
fn wide_states_resume_whether_or_not_they_were_compressed() {
    let folder = Folder::with(&[("m.rail", WIDE)]);
    let unbroken = results(&folder.run("check m.rail --method search --format json").exits(1).json());
    for (limit, threads) in [("--max-depth 4", 3), ("--max-depth 12 --memory 8M", 1)] {
        folder.run(&format!("check m.rail --checkpoint saved {limit}")).exits(3);
        let resume = format!("check m.rail --resume saved --memory 8M --threads {threads} --format json");
        assert_eq!(results(&folder.run(&resume).exits(1).json()), unbroken, "{limit}");
    }
}

/// These files were written by the release that brought their version, and must never be made again.
#[test]
fn stored_samples_of_every_format_version_still_open() {
    let check = "check tests/formats/version-1/model.rail --format json";
    for version in ["version-1", "version-2", "version-3"] {
        for (file, store) in [("exact", "exact"), ("bitstate", "bitstate --memory 4K")] {
            let resumed =
                railcheck(&format!("{check} --store {store} --resume tests/formats/{version}/{file}.checkpoint"));
            let unbroken = railcheck(&format!("{check} --store {store}"));
            assert_eq!(results(&resumed.exits(1).json()), results(&unbroken.json()), "{version} {file}");
        }
    }
    railcheck("replay tests/formats/version-1/model.rail tests/formats/version-1/every-line.scenario").exits(0);
}

/// The counts are those that release 0.1.0 gives for the unbroken search.
#[test]
fn a_checkpoint_of_a_bundled_model_resumes_on_the_release_that_made_it() {
    for (sample, command, states) in [
        ("hl3-tiny", "hl3 --layout tiny", 1237),
        ("hl3-1c-small", "hl3-1c --layout small --no-reduce all --property collision_free --max-depth 7", 7285),
        ("hl3-munich", "hl3 --layout munich -D TRAINS=1 --no-reduce all --max-depth 3", 433),
        ("imports-hl3", "tests/formats/version-1/imports-hl3.rail --layout tiny", 2472),
        ("two-phase-commit", "two-phase-commit -D N=4", 1568),
        ("etcs-modes", "etcs-modes", 17),
    ] {
        let resume = format!("check {command} --resume tests/formats/version-1/{sample}.checkpoint");
        let report = railcheck(&format!("{resume} --format json")).json();
        assert_eq!(
            (report["states"].as_u64(), report["model_release"].as_str()),
            (Some(states), Some("0.1.0")),
            "{sample}"
        );
    }
    let folder = Folder::new();
    std::fs::copy(root().join("tests/formats/version-1/hl3-tiny.checkpoint"), folder.path("saved")).unwrap();
    let resume = "check hl3 --layout tiny --resume saved";
    folder.run(&format!("{resume} --checkpoint saved --max-depth 9")).exits(3);
    folder.run(resume).exits(0).says("release 0.1.0");
    folder.run(&format!("{resume} -D TRAINS=1")).exits(2).says("other parameters");
    assert!(folder.run("check hl3 --layout tiny --max-depth 1 --format json").json()["model_release"].is_null());
}

#[test]
fn two_rule_tables_with_the_same_rules_are_not_the_same_table() {
    let rules = "over s { \"#1\": 0 -> 1 when n == 1; \"#2\": 0 -> 2 when n == 1 }";
    let model = format!(
        "var n: 0..9; var s: 0..2; rules a {rules}; rules b {rules}
        action step when n < 9 {{ n += 1; settle b }}; deterministic plain: a"
    );
    let folder = Folder::with(&[("m.rail", &model)]);
    folder.run("check m.rail --max-depth 4 --checkpoint saved").exits(3);
    folder.edit("m.rail", "settle b", "settle a");
    folder.run("check m.rail --resume saved").exits(2).says("have changed");
}
