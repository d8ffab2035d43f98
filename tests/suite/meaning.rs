//! Models get the verdict that their words ask for, and no needless `unknown` or refusal.

use crate::support::{Folder, Ran, property, verdict};

fn check(model: &str, options: &str) -> Ran {
    Folder::with(&[("m.rail", model)]).run(&format!("check m.rail {options}"))
}

#[test]
fn a_search_from_a_scenario_starts_from_every_state_that_fits_it() {
    let model = "var gear: 0..3 = any\nvar speed: 0..2 = 0\naction drive when speed < 2 { speed += 1 }\n\
                 invariant slow_in_reverse: gear != 3 or speed < 2\n";
    let files = [("m.rail", model), ("any.scenario", "drive\n"), ("low.scenario", "start gear < 3\ndrive\n")];
    let folder = Folder::with(&files);
    folder.run("check m.rail --from any.scenario").exits(1).says("gear = 3");
    folder.run("check m.rail --from low.scenario").exits(0);
}

const DEPOT: &str = "
var parked: [1..2] bool = true
action leave when parked[1] { parked[1] = false }
action enter when not parked[1] { parked[1] = true }
";

#[test]
fn a_forall_before_leads_to_is_about_each_value_and_the_one_that_starves_is_named() {
    let each = format!("{DEPOT}leads_to out: forall t: 1..2 | parked[t] ~> not parked[t] fair leave\n");
    let report = check(&each, "--format json").exits(1).json();
    assert!(property(&report, "out")["owed"].as_str().unwrap().contains("t = 2"));
    check(&format!("{DEPOT}leads_to out: (forall t: 1..2 | parked[t]) ~> not parked[1] fair leave\n"), "").exits(0);
}

#[test]
fn the_name_of_a_family_selects_all_of_it() {
    let model = format!("{DEPOT}invariant other: true\nltl out(t: 1..2): eventually not parked[t]\n");
    let report = check(&model, "--property out --format json").exits(1).json();
    assert_eq!(report["properties"].as_array().unwrap().len(), 2);
    assert_eq!([verdict(&report, "out_1"), verdict(&report, "out_2")], ["holds", "violated"]);
}

#[test]
fn implies_protects_a_temporal_operand_but_a_fault_that_matters_is_no_holds() {
    let route = "var route: 0..1? = none\nvar set_: [0..1] bool = true\naction pick when route == none { route = 1 }\n";
    check(&format!("{route}ltl p: always (route != none implies always set_[route])\n"), "").exits(0);
    let unguarded =
        check(&format!("{route}ltl p: always (route == none implies always set_[route])\n"), "--format json");
    assert_ne!(verdict(&unguarded.json(), "p"), "holds");
}

#[test]
fn a_depth_limit_finds_lassos_within_it_and_invents_none_at_its_edge() {
    let counter = "var n: 0..50 = 0\nvar lost: bool\naction tick when n < 50 and not lost { n += 1 }\n\
                   leads_to done: n == 0 ~> n == 50\n";
    check(counter, "--max-depth 5").exits(3);
    check(counter, "").exits(0);
    check(&format!("{counter}action lose when n == 2 and not lost {{ lost = true }}\n"), "--max-depth 5").exits(1);
}

#[test]
fn few_initial_states_are_found_among_many_candidates() {
    let model = "var at: [1..12] 0..99 = any\ninitially forall t: 1..11 | at[t + 1] == at[t] + 8\n\
                 action wait {}\ninvariant spaced: at[12] - at[1] == 88\n";
    assert_eq!(check(model, "--format json").exits(0).json()["states"], 12);
}

#[test]
fn conflicting_conditions_are_named_and_innocent_ones_are_not() {
    let model = "var a: 0..9 = any\ninitially a < 3\ninitially a != 1\ninitially a > 5\naction wait {}\n";
    let refused = check(model, "").exits(2).says("`a < 3` (m.rail:2) and `a > 5` (m.rail:4)");
    assert!(!refused.stderr.contains("a != 1"));
}

#[test]
fn a_large_formula_on_a_small_model_is_decided() {
    let model = "var n: 0..13 = 0\naction turn { n = (n + 1) % 14 }\n\
                 ltl some: exists k: 0..13 | always eventually n == k\nltl rest: exists k: 0..13 | always n != k\n";
    let report = check(model, "--format json").exits(1).json();
    assert_eq!([verdict(&report, "some"), verdict(&report, "rest")], ["holds", "violated"]);
}

#[test]
fn a_set_can_be_the_parameter_of_an_action() {
    let model = "var lit: set 1..3 = {}\naction show(lamps: set 1..3) { lit = lamps }\ninvariant dim: lit != {1, 3}\n";
    let folder = Folder::with(&[("m.rail", model)]);
    folder.run("check m.rail --traces out").exits(1).says("show(`{1, 3}`)");
    folder.run("replay m.rail out/dim.scenario").says("`dim` is violated");
}

#[test]
fn fairness_for_a_whole_action_does_not_force_each_outcome() {
    let model = "var heard: bool\naction call(lost: bool) when not heard { heard = not lost }\n\
                 ltl each: eventually heard fair call\nltl whole: eventually heard fair any call\n";
    let report = check(model, "--format json").exits(1).json();
    assert_eq!([verdict(&report, "each"), verdict(&report, "whole")], ["holds", "violated"]);
}

#[test]
fn independent_errors_come_together_and_those_that_follow_from_them_do_not() {
    let model = "var a: bol\nvar b: 0..1 = tru\naction go { a = true }\ninvariant p: c\n";
    let report = check(model, "--format json").exits(2).json();
    assert_eq!(report["error"]["line"], 1);
    assert_eq!(Vec::from_iter(report["further_errors"].as_array().unwrap().iter().map(|it| &it["line"])), [2, 4]);
}

#[test]
fn a_model_for_another_checker_is_recognised() {
    let files = [("a.pml", "active proctype p() { skip }"), ("a.tla", "---- MODULE a ----"), ("a.m", "const N: 2;")];
    for ((file, _), language) in files.into_iter().zip(["Promela", "TLA+", "Murphi"]) {
        Folder::with(&files).run(&format!("check {file}")).exits(2).says(language).says("from-promela-and-tla.md");
    }
}

#[test]
fn an_instance_that_changes_nothing_keeps_the_promise_of_its_whole_action() {
    let model = "var heard: bool\naction call(lost: bool) { if not lost { heard = true } }\n";
    for fairness in ["fair any", "strong fair any"] {
        check(&format!("{model}ltl p: eventually heard {fairness} call\n"), "").exits(1);
    }
}

#[test]
fn brackets_keep_an_inner_forall_within_the_premise() {
    let model = "var ahead: set 1..2 = {}\nvar go: [1..2] bool\naction wait {}\n\
                 leads_to p: forall t: 1..2 | (forall u in ahead | u >= t) ~> go[t]\n";
    check(model, "").exits(1);
}

#[test]
fn a_fault_within_a_scenario_never_gives_holds() {
    let in_formula = "var n: 0..2\naction go when n < 2 { n += 1 }\nleads_to q: n == 0 ~> n > 2\n\
                      leads_to r: 2 / (n - 1) == 2 ~> true\n";
    let in_step = "var x: 0..1 = any\nvar n: 0..3\naction go when n < 2 { n += 1 + 3 * x }\ninvariant p: x == 0\n";
    let folder = Folder::with(&[("formula.rail", in_formula), ("step.rail", in_step), ("s.scenario", "go; go\n")]);
    assert_ne!(verdict(&folder.run("check formula.rail --from s.scenario --format json").json(), "q"), "holds");
    folder.run("check step.rail --from s.scenario").exits(2).says("cannot start from this scenario");
}
