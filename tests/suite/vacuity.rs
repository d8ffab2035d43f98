//! A result that says less than its author meant gets a warning, and a sound one gets none.

use crate::support::{Folder, property, railcheck, verdict};

const BARRIER: &str = "
var asked: bool
var down: bool
var stuck: bool
action ask when not asked { asked = true }
action lower when asked and not down { down = true }
action lift when down { down = false; asked = false }
";

fn with(more: &str) -> Folder {
    Folder::with(&[("m.rail", &format!("{BARRIER}{more}\n"))])
}

#[test]
fn each_kind_of_empty_holds_is_named_in_every_format_and_can_fail_a_job() {
    let cases = [
        ("ltl p: always (stuck implies eventually down)", "premise is never reached"),
        ("ltl p: always (stuck implies down)", "premise is never reached"),
        (
            "ltl p: always eventually (down or stuck or not down)\nltl q: eventually stuck or eventually down",
            "never matters",
        ),
        ("ltl p: not down", "judges only the first state"),
        ("ltl p: always asked implies eventually down", "always (asked implies eventually down)"),
        ("leads_to p: asked ~> down fair ask", "which is not fair"),
        ("leads_to p: forall t: 1..2 | asked ~> down", "for each value by itself"),
        ("action jam when stuck {}\ninvariant p: true", "jam"),
        ("def f(down: bool): bool = down\ninvariant p: f(true)", "hides the variable"),
        ("const N = 1\ninvariant p: forall N: 0..1 | N < 2", "hides the value"),
    ];
    for (more, warning) in cases {
        let folder = with(more);
        for format in ["text", "json", "junit"] {
            folder.run(&format!("check m.rail --format {format}")).exits(0).says(warning);
        }
        folder.run("check m.rail --html page.html").exits(0);
        assert!(folder.read("page.html").contains(warning), "{more}");
        folder.run("check m.rail --deny-warnings --format json").exits(3).json();
    }
}

#[test]
fn sound_properties_and_the_bundled_models_raise_no_warning() {
    let sound = "leads_to a: asked ~> down fair lower\nltl b: always (down implies eventually not down) fair lift\n\
                 invariant c: down implies asked";
    with(sound).run("check m.rail --deny-warnings").exits(0);
    for model in ["hl3 --layout small", "two-phase-commit"] {
        railcheck(&format!("check {model} --deny-warnings")).exits(0);
    }
}

#[test]
fn denying_warnings_does_not_hide_a_violation() {
    with("ltl first: not down\ninvariant up: not down").run("check m.rail --deny-warnings").exits(1);
}

#[test]
fn a_setting_that_changes_nothing_gets_a_warning() {
    let folder = with("param SLOW = false\nparam DELAY = 1\ninvariant p: not (SLOW and DELAY > 3 and stuck)");
    folder.run("check m.rail -D DELAY=2").exits(0).says("setting `DELAY` changes nothing");
    folder.run("check m.rail -D SLOW=true -D DELAY=5 --deny-warnings").exits(0);
    folder.run("check m.rail --audit --deny-warnings").exits(3).says("--audit");
    folder.write("line.csv", "ttd,vss,length_m,gradient\nA,A1,500,2\nB,B1,500,3\n");
    folder.run("check hl3 --layout line.csv").exits(0).says("`gradient`");
}

#[test]
fn a_timer_bound_selects_bounded_timers_unless_another_mode_is_chosen() {
    let check = |more: &str| railcheck(&format!("check hl3 --layout small -D ROLLING=true --format json {more}"));
    assert_eq!(verdict(&check("").json(), "collision_free"), "holds");
    let bounded = check("-D SHADOW_B_BORDERS=1").json();
    assert_eq!(bounded["parameters"]["TIMERS"], "bounded");
    assert_eq!(property(&bounded, "collision_free")["verdict"], "violated");
    check("-D SHADOW_B_BORDERS=1 -D TIMERS=prompt").says("setting `SHADOW_B_BORDERS` changes nothing");
}
