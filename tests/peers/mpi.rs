//! One search over several ranks on this machine. Needs Open MPI's `mpirun`.

use std::process::{Command, Stdio};
use std::time::Duration;

use serde_json::Value;

use crate::support::{Folder, PROGRAM, Ran, WIDE, files, results, words};

const MODEL: &str = "import \"two-phase-commit\"\nset N = 7\ninvariant not_all_heard: count(heard) < N";

fn mpirun(folder: &Folder, ranks: usize, arguments: &str) -> Command {
    let mut command = Command::new("mpirun");
    // Shared memory only, so that nothing leaves this machine.
    command.args(words("--allow-run-as-root --oversubscribe --bind-to none --mca pml ob1 --mca btl self,vader"));
    command.args(words("--mca oob_tcp_if_include lo --mca odls_base_sigkill_timeout 0 -n")).arg(ranks.to_string());
    command.arg(PROGRAM).args(words(arguments)).args(["--threads", "1"]);
    command.current_dir(folder.path("")).stdin(Stdio::null());
    command
}

fn on_ranks(folder: &Folder, ranks: usize, arguments: &str) -> Ran {
    mpirun(folder, ranks, arguments).output().expect("Open MPI must be installed").into()
}

#[test]
fn one_two_and_three_ranks_give_the_results_of_one_process() {
    let folder = Folder::with(&[("m.rail", MODEL), ("wide.rail", WIDE)]);
    for model in
        ["m.rail", "wide.rail --memory 4M", "m.rail --store fingerprint --fingerprint-bits 28", "hl3-1c --layout small"]
    {
        let check = format!("check {model} --method search --format json");
        let alone = folder.run(&check).exits(1).json();
        for ranks in 1..=3 {
            let report = on_ranks(&folder, ranks, &check).exits(1).json();
            assert_eq!(report["ranks"], ranks);
            assert_eq!(results(&report), results(&alone), "{model} on {ranks}");
        }
    }
}

#[test]
fn the_ranks_bit_fields_add_up_to_that_of_one_process() {
    let folder = Folder::with(&[("m.rail", MODEL)]);
    let check = |kib: usize| format!("check m.rail --format json --store bitstate --memory {kib}K");
    let alone = folder.run(&check(384)).json();
    assert!(alone["states"].as_u64().unwrap() < 296_448, "the field must be small enough to miss states");
    for ranks in 1..=3 {
        assert_eq!(results(&on_ranks(&folder, ranks, &check(384 / ranks)).json()), results(&alone), "{ranks}");
    }
}

#[test]
fn two_ranks_judge_the_corpus_as_one_process_does_and_leave_liveness_open() {
    let folder = Folder::new();
    for model in files("tests/corpus", "rail") {
        let check = format!("check {} --method search --format json", model.display());
        let [mut alone, mut ranks] = [folder.run(&check), on_ranks(&folder, 2, &check)].map(|ran| ran.json());
        let is_liveness =
            |property: &Value| ["leads_to", "ltl", "recoverable"].iter().any(|kind| property["kind"] == *kind);
        let mut liveness = ranks["properties"].as_array().unwrap().iter().filter(|property| is_liveness(property));
        assert!(liveness.all(|property| property["verdict"] == "unknown"), "{}", model.display());
        for report in [&mut alone, &mut ranks] {
            report["properties"].as_array_mut().unwrap().retain(|property| !is_liveness(property));
        }
        assert_eq!(results(&ranks), results(&alone), "{}", model.display());
    }
}

#[test]
fn a_checkpoint_moves_between_numbers_of_ranks() {
    let folder = Folder::with(&[("m.rail", MODEL)]);
    let unbroken = results(&folder.run("check m.rail --format json").json());
    on_ranks(&folder, 3, "check m.rail --max-depth 6 --checkpoint saved").exits(3);
    let resume = "check m.rail --resume saved --format json";
    assert_eq!(results(&on_ranks(&folder, 2, resume).json()), unbroken);
    assert_eq!(results(&folder.run(resume).json()), unbroken);
}

#[test]
fn an_error_on_one_rank_ends_the_job() {
    let folder = Folder::with(&[("m.rail", MODEL), ("out/not_all_heard.scenario/in-the-way", "")]);
    on_ranks(&folder, 2, "check m.rail --traces out").exits(2).says("cannot write");
}

#[test]
fn ranks_with_different_jobs_are_refused_at_the_start() {
    let (same, other) = (format!("// A comment.\n{MODEL}"), MODEL.replace("< N", "<= N"));
    let folder = Folder::with(&[("m.rail", MODEL), ("same.rail", &same), ("other.rail", &other)]);
    let run = |first: &str, second: &str| {
        let mut command = mpirun(&folder, 2, first);
        Ran::from(command.args([":", "-n", "1", PROGRAM]).args(words(second)).output().unwrap())
    };
    for (second, cause) in [
        ("check m.rail -D N=6", "rank 2 differs from rank 0 in the parameter `N`: it has 6, and rank 0 has 7"),
        ("check other.rail", "rank 2 differs from rank 0 in the model's files"),
        ("check m.rail --store fingerprint", "rank 2 differs from rank 0 in the store"),
        ("check m.rail --property agreed", "rank 2 differs from rank 0 in `--property`"),
        ("check m.rail --checkpoint saved", "rank 2 differs from rank 0 in `--checkpoint`"),
        ("check missing.rail", "rank 2: error: cannot read"),
        ("sweep m.rail --vary N=7", "is out of step"),
    ] {
        run("check m.rail", second).exits(2).says(cause);
    }
    run("check hl3 --layout tiny", "check hl3 --layout small").exits(2).says("in the table `layout`");
    run("check m.rail", "check same.rail --memory 500M --time-limit 1h").exits(1).says("296,448 states");
    folder.run("check m.rail --max-depth 2 --checkpoint two");
    folder.run("check m.rail --max-depth 3 --checkpoint three");
    run("check m.rail --resume two", "check m.rail --resume three").exits(2).says("rank 2 reads another checkpoint");
}

#[test]
fn a_lost_rank_fails_the_run() {
    let folder = Folder::new();
    let mut job = mpirun(&folder, 2, "check two-phase-commit -D N=12 --memory 2G --time-limit 1m --checkpoint saved");
    let job = job.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let has_started = (0..3000).any(|_| {
        std::thread::sleep(Duration::from_millis(10));
        folder.path("saved").exists()
    });
    assert!(has_started);
    let ranks = std::fs::read_to_string(format!("/proc/{0}/task/{0}/children", job.id())).unwrap();
    let victim = ranks.split_whitespace().last().unwrap();
    assert!(Command::new("sh").args(["-c", &format!("kill -KILL {victim}")]).status().unwrap().success());
    let ran = Ran::from(job.wait_with_output().unwrap());
    assert!(ran.code != 0 && !ran.stdout.contains("holds"), "{ran:?}");
}
