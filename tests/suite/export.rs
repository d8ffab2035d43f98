//! `railcheck export`, as far as it can be judged without the peers.

use crate::support::{Folder, railcheck};

const MIXED: &str = "var x: 0..2 = 0
action up when x < 2 { x += 1 }
invariant small: x < 2
recoverable top: x == 2
leads_to rises: x == 0 ~> x == 2";

fn export(model: &str, options: &str) -> crate::support::Ran {
    Folder::with(&[("m.rail", model)]).run(&format!("export m.rail {options}"))
}

#[test]
fn what_a_target_cannot_judge_is_refused_by_name() {
    let ran = export(MIXED, "--to promela").exits(2).says("cannot export `recoverable top` to Promela");
    assert_eq!(ran.stdout, "");
    export(MIXED, "--to murphi").exits(2).says("`recoverable top`, `leads_to rises` to Murphi");
    export(MIXED, "--to murphi --property small")
        .exits(0)
        .says("invariant \"small\"")
        .says("NOT exported: leads_to rises");
    export(MIXED, "--to promela --skip-unsupported").exits(0).says("left out: recoverable `top`").says("ltl leads_to");
    export(MIXED, "--to promela --property smal").exits(2).says("did you mean `small`?");
    export(MIXED, "--to promela --graph").exits(2).says("needs `--to dot`");
    export(MIXED, "--to promela --keep-going").exits(2).says("pan -c0");
}

#[test]
fn what_a_target_cannot_hold_is_refused() {
    let wide = "var x: 0..100000 = 0\naction square when x * x < 50 { x += 1 }";
    export(wide, "--to promela").exits(2).says("beyond 32 bits");
    export(wide, "--to murphi").exits(0).says("-10000000000..10000000000");
    export("var x: 0..9999 = any", "--to murphi").exits(2).says("4096 initial states");
    export("var x: [0..2999] bool\naction fill { x = true }", "--to promela").exits(2).says("action `fill`");
    let doubling: String = (0..60).map(|n| format!("def f{}(a: bool): bool = f{n}(a == (a == y))\n", n + 1)).collect();
    let model = format!("var x: bool\nvar y: bool\ndef f0(a: bool): bool = a\n{doubling}invariant i: f60(x)");
    export(&model, "--to murphi").exits(2).says("operations");
}

#[test]
fn reductions_are_exported_as_check_uses_them() {
    let with = railcheck("export tests/corpus/symmetry.rail --to promela").exits(0);
    let without = railcheck("export tests/corpus/symmetry.rail --to promela --no-reduce all").exits(0);
    assert!(with.stdout.contains("do_reduce") && !without.stdout.contains("do_reduce"));
}

#[test]
fn an_export_says_when_its_reductions_are_untrusted() {
    let folder = Folder::with(&[
        ("edited.rail", "import \"hl3\"\namend vss_rules { \"#4A\" requires not train_located_on(v) }"),
        ("added.rail", "invariant mine: not is_mute(2)\npreserved mine"),
    ]);
    let export = |model: &str| folder.run(&format!("export {model} --layout tiny --to murphi")).exits(0);
    for model in ["edited.rail", "hl3 added.rail"] {
        let ran = export(model);
        let is_warning = |line: &str| line.contains("untrusted reductions") && line.contains("--no-reduce all");
        assert!(ran.stdout.lines().any(is_warning) && ran.stderr.lines().any(is_warning), "{}", ran.stderr);
    }
    for model in ["hl3", "hl3 added.rail --property collision_free", "edited.rail --no-reduce all"] {
        assert!(!export(model).stdout.contains("untrusted"), "{model}");
    }
}

#[test]
fn the_rule_machine_has_an_edge_for_each_change() {
    let ran = railcheck("export hl3-1c --to dot")
        .exits(0)
        .says("label=\"#4A\\n#4B\"")
        .says(r##"priority \"#2\" over \"#3\""##);
    assert_eq!(ran.stdout.matches(" -> ").count(), 12);
    railcheck("export two-phase-commit --to dot").exits(2).says("no rule table");
}

#[test]
fn the_state_graph_has_every_state_and_transition() {
    let ran = railcheck("export two-phase-commit -D N=3 --to dot --graph").exits(0);
    assert_eq!((ran.stdout.matches("peripheries").count(), ran.stdout.matches(" -> ").count()), (288, 1145));
    railcheck("export two-phase-commit -D N=3 --to dot --graph --max-states 288").exits(0);
    railcheck("export two-phase-commit -D N=3 --to dot --graph --max-states 287").exits(2).says("more than 287 states");
    export(MIXED, "--to dot --graph").exits(0).says("x = 2\\nviolates small");
    export("var x: 0..0 = 0\naction up { x += 1 }", "--to dot --graph").exits(0).says("up\\nviolates no_fault");
}

#[test]
fn names_stay_text_in_dot() {
    let model = "var `a\"];\\\\N&lt;`: bool\naction `\u{1b}go` {}";
    let ran = export(model, "--to dot --graph").exits(0).says(r#"label="a\"];\\N&amp;lt; = false""#);
    assert!(!ran.stdout.contains('\u{1b}'));
}
