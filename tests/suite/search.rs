//! Bounds, stores, threads and memory.

use crate::support::{Folder, WIDE, actions, property, railcheck, results, verdict};

const COUNTER: &str = "var x: 0..9\naction up when x < 9 { x += 1; assert below_five: x < 5 }\ninvariant below_four: x < 4\ninvariant small: x < 10\n";

#[test]
fn two_phase_commit_has_its_published_size() {
    let report = railcheck("check two-phase-commit -D N=9 --format json").exits(0).json();
    assert_eq!((report["states"].as_u64(), report["transitions"].as_u64()), (Some(10_340_352), Some(123_558_401)));
}

#[test]
fn a_depth_bound_finds_exactly_what_lies_within_it() {
    let folder = Folder::with(&[("m.rail", COUNTER)]);
    let verdicts = |depth: u32, code: i32| {
        let report = folder.run(&format!("check m.rail --format json --max-depth {depth}")).exits(code).json();
        assert_eq!(
            (report["complete_to_depth"].as_u64(), report["states"].as_u64()),
            (Some(depth.into()), Some(u64::from(depth) + 1))
        );
        ["below_four", "below_five", "small"].map(|name| verdict(&report, name).to_owned())
    };
    assert_eq!(verdicts(3, 3), ["unknown", "unknown", "unknown"]);
    assert_eq!(verdicts(4, 1), ["violated", "unknown", "unknown"]);
    assert_eq!(verdicts(5, 1), ["violated", "violated", "unknown"]);
    assert_eq!(verdicts(9, 1), ["violated", "violated", "holds"]);
    folder.run("check m.rail --max-depth 3").says("complete to depth 3");
}

#[test]
fn a_search_without_properties_explores_everything() {
    let folder = Folder::with(&[("m.rail", "var x: 0..50000\naction up when x < 50000 { x += 1 }")]);
    let report = folder.run("check m.rail --format json").exits(0).json();
    assert_eq!((report["states"].as_u64(), report["depth"].as_u64()), (Some(50_001), Some(50_000)));
    folder.run("check m.rail --max-depth 7").exits(3);
}

#[test]
fn a_time_limit_gives_unknown() {
    let report = railcheck("check two-phase-commit -D N=14 --time-limit 300ms --format json").exits(3).json();
    assert_eq!((verdict(&report, "agreed"), report["stopped_by"].as_str()), ("unknown", Some("time")));
}

#[test]
fn liveness_is_unknown_under_a_bound_or_a_lossy_store() {
    for flags in ["--store fingerprint", "--store bitstate --memory 1M", "--swarm --runs 1"] {
        let report = railcheck(&format!("check tests/corpus/idling.rail --format json {flags}")).exits(3).json();
        assert!(
            ["unfair", "with_fairness", "can_finish"].iter().all(|name| verdict(&report, name) == "unknown"),
            "{flags}"
        );
    }
    let bounded = railcheck("check tests/corpus/idling.rail --format json --max-depth 0").exits(1).json();
    assert_eq!(["with_fairness", "can_finish"].map(|name| verdict(&bounded, name)), ["unknown"; 2]);
}

#[test]
fn tiny_failing_models_give_one_answer_on_any_number_of_threads() {
    for model in ["two-phase-commit-hasty", "overlap", "weak-fairness"] {
        let check = |threads: usize| {
            results(
                &railcheck(&format!("check tests/corpus/{model}.rail --format json --threads {threads}"))
                    .exits(1)
                    .json(),
            )
        };
        let expected = check(1);
        (0..104).for_each(|run| assert_eq!(check(1 + run % 8), expected, "{model}"));
    }
}

#[test]
fn tables_that_grow_under_many_threads_lose_nothing() {
    let folder = Folder::with(&[(
        "wide.rail",
        "import \"two-phase-commit\"\nvar ballast: set 0..99 = {7, 70}\ninvariant rare: count(heard) < N",
    )]);
    for model in ["two-phase-commit", "wide.rail"] {
        let check =
            |threads: usize| folder.run(&format!("check {model} -D N=7 --format json --threads {threads}")).json();
        let expected = check(1);
        assert_eq!(expected["states"], 296_448);
        [2, 3, 8, 8, 32, 100]
            .into_iter()
            .for_each(|threads| assert_eq!(results(&check(threads)), results(&expected), "{model} on {threads}"));
    }
}

#[test]
fn a_lossy_store_never_says_holds_and_its_counterexamples_are_real() {
    for store in ["fingerprint", "bitstate --memory 1M"] {
        let report = railcheck(&format!("check two-phase-commit -D N=5 --format json --store {store}")).exits(3).json();
        assert_eq!(
            (verdict(&report, "agreed"), report["complete"].as_bool(), report["states"].as_u64()),
            ("unknown", Some(false), Some(8832))
        );
        let report =
            railcheck(&format!("check tests/corpus/two-phase-commit-hasty.rail --format json --store {store}"))
                .exits(1)
                .json();
        assert_eq!(actions(&property(&report, "agreed")["trace"]).len(), 3);
    }
}

/// Each state of a cube has many predecessors, so few lie only behind missed ones.
#[test]
fn estimates_of_missed_states_match_a_model_of_known_size() {
    let folder = Folder::with(&[(
        "cube.rail",
        "var bits: set 1..20\nvar ballast: set 0..59\naction flip(b: 1..20) { bits += {b} }",
    )]);
    for store in [
        "bitstate --memory 1M",
        "bitstate --memory 4M --hashes 2",
        "bitstate --memory 2M --hashes 1",
        "fingerprint --fingerprint-bits 28",
    ] {
        let check = |threads: u32| {
            folder.run(&format!("check cube.rail --format json --threads {threads} --store {store}")).exits(3).json()
        };
        let report = check(2);
        let missed = f64::from(1 << 20) - report["states"].as_f64().unwrap();
        let estimated = report["store"]["expected_missed_states"].as_f64().unwrap();
        assert!(
            missed > 500.0 && (estimated / missed - 1.0).abs() < 0.15,
            "{store}: missed {missed}, estimated {estimated}"
        );
        assert!(report["store"]["chance_of_missed_state"].as_f64().unwrap() > 0.99);
        assert_eq!(results(&check(5)), results(&report), "{store}");
    }
    let report = folder.run("check cube.rail --format json --store fingerprint").exits(3).json();
    assert!(report["states"] == 1 << 20 && report["store"]["chance_of_missed_state"].as_f64().unwrap() < 1e-6);
}

#[test]
fn a_full_store_stops_cleanly_and_says_what_next() {
    let report = railcheck("check two-phase-commit -D N=9 --memory 4M --format json").exits(3).json();
    assert_eq!((report["stopped_by"].as_str(), verdict(&report, "agreed")), (Some("memory"), "unknown"));
    assert!(
        report["store"]["bytes"].as_u64().unwrap() <= 4 << 20 && report["complete_to_depth"].as_u64().unwrap() >= 5
    );
    railcheck("check two-phase-commit -D N=9 --memory 4M").says("memory is full").says("--store bitstate");
}

#[test]
fn a_stopped_lossy_search_claims_no_coverage_and_advises_another_store() {
    let check = "check two-phase-commit -D N=9 --store fingerprint";
    for limit in ["--memory 1M", "--max-depth 3"] {
        let store = &railcheck(&format!("{check} {limit} --format json")).exits(3).json()["store"];
        assert!(store.get("estimated_coverage").is_some_and(|coverage| coverage.is_null()), "{store}");
        let text = railcheck(&format!("{check} {limit}")).stdout;
        assert!(!text.contains("coverage") && !text.contains("--store fingerprint"), "{text}");
    }
}

#[test]
fn wide_states_are_compressed_and_none_is_lost() {
    let folder = Folder::with(&[("m.rail", WIDE)]);
    let check =
        |flags: &str| folder.run(&format!("check m.rail --method search --format json {flags}")).exits(1).json();
    let plain = check("--store fingerprint");
    assert_eq!((plain["states"].as_u64(), actions(&property(&plain, "short")["trace"]).len()), (Some(160_000), 28));
    // In full the states take 5.4 MB.
    for flags in ["--memory 4M --threads 1", "--memory 4M --threads 5", "--threads 2"] {
        let report = check(flags);
        assert!(report["store"]["bytes"].as_u64().unwrap() <= 4 << 20, "{flags}");
        for key in ["states", "transitions", "properties"] {
            assert_eq!(report[key], plain[key], "{flags}");
        }
    }
    let full = folder.run("check m.rail --method search --memory 500K --format json").exits(3).json();
    assert!(
        full["stopped_by"] == "memory" && full["store"]["bytes"].as_u64().unwrap() <= 500 << 10,
        "{}",
        full["store"]
    );
}

#[test]
fn a_failed_audit_names_the_reduction_the_state_and_the_cause() {
    railcheck("check tests/corpus/unsound-reduction.rail")
        .says("the reduction `forget` fails its audit in the state after `take` as step 1, which has key = true")
        .says("`open` leads from the original state to one with done = true");
    let report = railcheck("check tests/corpus/symmetry-with-ties.rail --audit --trust-reductions --format json")
        .exits(0)
        .json();
    assert_eq!((report["states"].as_u64(), report["warnings"].to_string()), (Some(24), "[]".to_owned()));
}

#[test]
fn a_failing_scratch_file_stops_the_search_as_unknown() {
    let output =
        Folder::new().command("check two-phase-commit -D N=8").env("TMPDIR", "/no/such/folder").output().unwrap();
    crate::support::Ran::from(output).exits(3).says("scratch file failed");
}

const DEEP: &str = "var at: 0..300\nvar noise: set 0..39\naction go when at < 300 { at += 1 }
action stir(n: 0..39) { if n in noise { noise -= {n} } else { noise += {n} } }\ninvariant not_far: at < 120";

#[test]
fn a_swarm_finds_a_deep_violation_shortens_it_and_repeats_from_its_seed() {
    let folder = Folder::with(&[("deep.rail", DEEP)]);
    let found = folder.run("check deep.rail --swarm --format json --traces out").exits(1).json();
    let found = property(&found, "not_far");
    assert_eq!(actions(&found["trace"]), ["go"; 120]);
    let again = folder
        .run(&format!("check deep.rail --swarm --seed {} --runs 1 --threads 1 --format json", found["seed"]))
        .exits(1)
        .json();
    assert_eq!(property(&again, "not_far"), found);
    folder.run("replay deep.rail out/not_far.scenario").exits(1).says("`not_far` is violated");
}

#[test]
fn shards_divide_a_swarm_between_them() {
    let states = |shard: &str| {
        let report =
            railcheck(&format!("check two-phase-commit -D N=6 --swarm --runs 6 --format json {shard}")).exits(3).json();
        (report["swarm_runs"].as_u64().unwrap(), report["states"].as_u64().unwrap())
    };
    let (whole, first, second) = (states(""), states("--shard 0/2"), states("--shard 1/2"));
    assert_eq!((first.0, second.0, first.1 + second.1), (3, 3, whole.1));
    assert_eq!(states("--shard 2/2"), first);
}

#[test]
fn a_property_that_holds_only_after_the_scenario_says_so() {
    let model = "var x: 0..2\nvar go: bool\nrules t over x { \"a\": 0 -> 1 when go; \"b\": 0 -> 2 when go }
        action a { go = true; settle t }\ndeterministic clear: t\ninvariant small: x < 2";
    let folder = Folder::with(&[("m.rail", model), ("s.scenario", "a")]);
    let report = folder.run("check m.rail --from s.scenario --format json").exits(0).json();
    assert!(property(&report, "clear")["warning"].as_str().unwrap().ends_with("violates it at step 1"));
    assert!(property(&report, "small")["warning"].is_null());
}

#[test]
fn a_search_from_a_scenario_saves_traces_that_replay_from_the_start() {
    let folder = Folder::with(&[("m.rail", COUNTER), ("two.scenario", "up; up")]);
    let report = folder.run("check m.rail --from two.scenario --format json --traces out").exits(1).json();
    assert_eq!((report["states"].as_u64(), actions(&property(&report, "below_four")["trace"]).len()), (Some(8), 4));
    folder.run("replay m.rail out/below_four.scenario").exits(1).says("at step 4: `below_four` is violated");
    folder.run("check m.rail --from two.scenario").says("Only what can follow");
}

#[test]
fn a_model_too_large_for_the_jit_runs_on_the_interpreter_and_says_so() {
    let folder = Folder::with(&[(
        "m.rail",
        "var x: 0..1\ninvariant big: forall a: 0..599, b: 0..599 | (a * 600 + b + x) % 7 < 7 + x",
    )]);
    folder.run("check m.rail").exits(0).says("the interpreter was used");
}
