//! `ltl`, `leads_to` and `recoverable`. The corpus has the small cases.

use crate::random_formulas::{Lasso, Model, event_named};
use crate::support::{Folder, actions, property, results, verdict};

const OWED: &str = "var asked: bool
var phase: 0..3
action ask when phase == 0 { asked = true; phase = 1 }
action forget when phase == 1 { asked = false; phase = 2 }
action answer when phase == 2 { phase = 3 }
action wait when phase >= 2 { }
leads_to unfairly: asked ~> phase == 3
leads_to fairly: asked ~> phase == 3 fair answer
leads_to met_before: phase == 0 ~> asked
ltl as_a_formula: always (asked implies eventually phase == 3)
ltl happened: eventually asked
ltl never_asked: always not asked";

const COUNTERS: &str = "param M = 40
var a: [0..2] 0..M-1
// Spreads the counters over a state of several words.
var copy: [0..39] 0..M-1
action up(i: 0..2) { a[i] = (a[i] + 1) % M; for j: 0..12 { copy[3 * j + i] = a[i] } }
leads_to unfair: a[0] == 1 ~> a[0] == 0
leads_to fairly: a[0] == 1 ~> a[0] == 0 fair up
ltl all_come_round: forall i: 0..2 | always eventually a[i] == 0 strong fair up
leads_to together: true ~> a[0] == 0 and a[1] == 0 fair up
recoverable home: a[1] == 0";

#[test]
fn random_formulas_agree_with_their_definition_on_lassos() {
    let (folder, mut held, mut violated, mut hints) = (Folder::new(), 0, 0, 0);
    for seed in 0..60 {
        let model = Model::random(seed, 25);
        folder.write("m.rail", model.text());
        let (report, lassos) = (folder.run("check m.rail --format json").json(), model.short_lassos(6));
        for (number, claim) in model.properties.iter().enumerate() {
            let (entry, context) =
                (property(&report, &format!("p{number}")), format!("p{number} of\n{}", model.text()));
            if entry["verdict"] == "holds" {
                assert!(!lassos.iter().any(|lasso| model.is_counterexample(claim, lasso)), "{context}");
                held += 1;
                continue;
            }
            let lasso = Lasso {
                start: entry["initial_state"]["x"].as_str().unwrap().parse().unwrap(),
                events: actions(&entry["trace"]).into_iter().map(event_named).collect(),
                cycle_from: entry["cycle_from"].as_u64().unwrap() as usize,
            };
            assert!(model.is_counterexample(claim, &lasso), "{context}");
            violated += 1;
            for hint in entry["ruled_out_by"].as_array().unwrap() {
                assert!(!claim.allows_with(hint.as_str().unwrap(), &model, &lasso), "{hint} for {context}");
                hints += 1;
            }
        }
    }
    assert!(held > 300 && violated > 300 && hints > 30, "{held} held, {violated} were violated, with {hints} hints");
}

#[test]
fn a_search_from_a_scenario_judges_the_whole_run() {
    let folder = Folder::with(&[("m.rail", OWED), ("s.scenario", "ask\nforget")]);
    let report = folder.run("check m.rail --from s.scenario --format json --traces out").exits(1).json();
    for name in ["fairly", "met_before", "happened"] {
        assert_eq!((verdict(&report, name), property(&report, name)["warning"].as_str()), ("holds", None), "{name}");
    }
    for (name, key) in [("unfairly", "owed_from"), ("as_a_formula", "false_at"), ("never_asked", "false_at")] {
        assert_eq!(actions(&property(&report, name)["trace"])[..2], ["ask", "forget"]);
        assert_eq!(property(&report, name)[key], 1, "{name}");
        folder.run(&format!("replay m.rail out/{name}.scenario")).exits(1).says(&format!("`{name}` is violated"));
    }
}

#[test]
fn a_hint_names_only_what_would_help() {
    let model = "var n: 0..2
        var noise: bool
        action idle {}
        action hum when not noise { noise = true }
        action step when n < 2 { n += 1 }
        leads_to near: n == 1 ~> n == 2
        leads_to far: n == 0 ~> n == 2 fair hum
        leads_to hopeless: n == 2 ~> n == 0
        ltl unsafe: always n == 0";
    let report = Folder::with(&[("m.rail", model)]).run("check m.rail --format json").exits(1).json();
    let hints = |name: &str| property(&report, name)["ruled_out_by"].to_string();
    assert_eq!([hints("near"), hints("far")], [r#"["fair step"]"#; 2]);
    assert_eq!([hints("hopeless"), hints("unsafe")], ["[]"; 2]);
}

#[test]
fn a_replay_violates_a_formula_only_if_the_run_settles_it() {
    let replay = |text: &str| Folder::with(&[("m.rail", OWED), ("s.scenario", text)]).run("replay m.rail s.scenario");
    replay("check as_a_formula\nask; forget; wait").exits(0);
    replay("check as_a_formula\nask; forget\nloop\nwait").exits(1).says("`as_a_formula` is violated");
    replay("check fairly\nask; forget\nloop\nwait").exits(0);
    replay("ask\nexpect violated never_asked").exits(0);
}

#[test]
fn a_random_run_reports_a_dead_end_with_a_goal_still_owed() {
    let model = "var x: 0..2\naction up when x < 2 { x += 1 }\n";
    let simulate = |property: &str| {
        let folder = Folder::with(&[("m.rail", &format!("{model}{property}"))]);
        (folder.run("simulate m.rail --random --save run.scenario"), folder)
    };
    for property in ["leads_to p: x == 1 ~> x == 0 fair up", "ltl p: always eventually x == 0"] {
        let (ran, folder) = simulate(property);
        ran.exits(1).says("p is violated").says("step 2 is a dead end");
        folder.run("replay m.rail run.scenario").exits(1).says("`p` is violated");
    }
    simulate("recoverable p: x == 0").0.exits(1).says("from step 1 on, the goal is never reached");
    simulate("leads_to p: x == 1 ~> x == 2").0.exits(3).says("to a dead end");
    simulate("action back when x == 2 { x = 1 }\nleads_to p: x == 1 ~> x == 0").0.exits(3);
    simulate("action back when x == 2 { x = 1 }\nltl p: always x < 2").0.exits(1).says("p is violated");
}

/// There are enough states here for some to share the tag by which they are numbered.
#[test]
fn a_large_component_of_wide_states_gives_the_same_on_any_threads() {
    let folder = Folder::with(&[("m.rail", COUNTERS)]);
    let report = folder.run("check m.rail -D M=60 --format json --threads 1").exits(1).json();
    let verdicts = ["unfair", "fairly", "all_come_round", "together", "home"].map(|name| verdict(&report, name));
    assert_eq!(verdicts, ["violated", "holds", "holds", "violated", "holds"]);
    assert_eq!(actions(&property(&report, "unfair")["trace"]).len(), 61);
    assert_eq!(results(&folder.run("check m.rail -D M=60 --format json --threads 3").json()), results(&report));
}

/// Ten thousand automata are each paired with a hundred thousand states, which takes far longer than the search.
#[test]
fn the_time_limit_stops_the_analysis_and_leaves_it_unknown() {
    let model = "var x: 0..999\nvar y: 0..99
        action up { x = (x + 1) % 1000 }
        action turn { y = (y + 1) % 100 }
        ltl slow(k: 0..9): forall v: 0..999 | always eventually x == v fair up";
    let ran = Folder::with(&[("m.rail", model)]).run("check m.rail --time-limit 2s").exits(3);
    assert!(ran.stdout.contains("the time limit was reached"), "{ran:?}");
}

#[test]
fn a_formula_too_large_for_its_automaton_is_unknown_and_spoils_no_other() {
    let model = "var x: 0..15\naction up { x = (x + 1) % 16 }
        ltl large: exists v: 0..15 | always eventually x != v and always eventually x == v
        ltl small: always eventually x == 3";
    let report = Folder::with(&[("m.rail", model)]).run("check m.rail --format json").exits(3).json();
    assert_eq!([verdict(&report, "large"), verdict(&report, "small")], ["unknown", "holds"]);
}

#[test]
fn mistakes_in_a_formula_or_its_fairness_are_named() {
    let model = "var x: 0..2\ntransient t: bool\naction up(i: 0..1) when x < 2 { x += 1 }\n";
    for (property, message) in [
        ("ltl p: always x", "expected bool"),
        ("ltl p: [] x == 1", "write `always`"),
        ("ltl p: <> x == 1", "write `eventually`"),
        ("ltl p: eventually t", "only an invariant can read a transient"),
        ("ltl p: always (x == 1 until)", "expected `)`"),
        ("ltl p: eventually x == 1 fair upp", "did you mean `up`?"),
        ("ltl p: eventually x == 1 fair up(0, 1)", "takes 1 argument(s), not 2"),
        ("ltl p: eventually x == 1 fair up(x)", "must be a constant"),
        ("ltl p: eventually x == 1 fair up(2)", "0..1"),
        ("ltl p: eventually x == 1 strong up", "expected `fair`"),
        ("ltl p: forall v: 0..2000 | eventually x == v", "limit of 1000"),
        (&format!("ltl p: {}x == 1", "always ".repeat(600)), "nesting"),
    ] {
        Folder::with(&[("m.rail", &format!("{model}{property}"))])
            .run("check m.rail")
            .exits(2)
            .says("m.rail:4")
            .says(message);
    }
}
