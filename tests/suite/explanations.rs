//! What a person reads in the terminal: what was checked, and why a property is violated.

use serde_json::Value;
use unicode_width::UnicodeWidthStr;

use crate::support::{Folder, Ran, property};

/// The collision of version 1C: a train splits, falls silent and reconnects, and the next one runs into its rear part.
const COLLISION: &str =
    "enter(1); grant(1, VSS33); move(1); report(1, confirmed); split(1, 2); report(1, length_changed)
    expire_mute(1); report(1, confirmed); move(1); move(1); move(1); move(1); move(1); move(1); leave(1)
    enter(1); grant(1, VSS33); move(1)";

/// The same hazard far down the Munich line, with a third vehicle.
fn munich_collision() -> String {
    let moves = |train: u8, count: usize| format!("move({train})\n").repeat(count);
    format!(
        "set TRAINS = 3\ntable layout = \"munich\"\nenter(1); grant(1, T27_1)\n{}report(1, confirmed); split(1, 2)
        report(1, length_changed); expire_mute(1); report(1, confirmed); move(1); report(1, confirmed)
        enter(3); grant(3, T02_9)\n{}",
        moves(1, 10),
        moves(3, 10)
    )
}

/// No view, no rules and no trains. Either the key or the lamp lets the alarm be armed.
const RELAYS: &str = "var stage: 0..3
    var key: bool
    var armed: bool
    var lamp: 0..1
    var alarm: bool
    action turn when not key { key = true }
    action noise when lamp == 0 { lamp = 1 }
    action arm when key or lamp == 1 { armed = true }
    action trip when armed { alarm = true }
    invariant quiet: not alarm";

fn within(folder: &Folder, columns: usize, arguments: &str) -> Ran {
    let ran = Ran::from(folder.command(arguments).env("COLUMNS", columns.to_string()).output().unwrap());
    assert_eq!(ran.stdout.lines().find(|line| line.width() > columns), None, "{}", ran.stdout);
    ran
}

fn explanation(folder: &Folder, arguments: &str) -> Value {
    folder.run(&format!("replay {arguments} --format json")).exits(1).json()["scenarios"][0]["explanation"].take()
}

fn chain(explanation: &Value) -> Vec<String> {
    let link = |link: &Value| {
        let effects: Vec<&str> = link["effects"].as_array().unwrap().iter().filter_map(Value::as_str).collect();
        format!("{} {}", link["step"], effects.join("; "))
    };
    explanation["chain"].as_array().unwrap().iter().map(link).collect()
}

#[test]
fn the_collision_of_1c_is_traced_to_12a_and_6a() {
    let folder = Folder::with(&[("s.scenario", COLLISION)]);
    assert_eq!(
        chain(&explanation(&folder, "hl3-1c s.scenario")),
        [
            "5 train 2 appears on VSS12",
            "6 #8A on VSS12: O -> A, under train 1 and train 2",
            "7 #10B on VSS12: A -> U",
            "8 #12A on VSS12: U -> O",
            "15 #6A on VSS12: O -> F, under train 2",
            "16 train 1 appears on VSS11",
            "17 MA 1 now covers VSS12, which is F",
            "18 train 1 runs into train 2 on VSS12",
        ]
    );
    let text = folder.run("replay hl3-1c s.scenario").says("9-14  move(1) 6 times").stdout;
    assert!(text.starts_with("At step 18, train 1 runs into train 2 on VSS12."), "{text}");
    assert!(!folder.run("replay hl3-1c s.scenario --verbose").stdout.contains("6 times"));
}

#[test]
fn only_the_reads_that_decide_a_value_are_followed() {
    let folder =
        Folder::with(&[("m.rail", RELAYS), ("key", "turn; noise; arm; trip"), ("lamp", "noise; arm; turn; trip")]);
    assert_eq!(chain(&explanation(&folder, "m.rail key")), ["1 key = true", "3 armed = true", "4 alarm = true"]);
    assert_eq!(chain(&explanation(&folder, "m.rail lamp")), ["1 lamp = 1", "2 armed = true", "4 alarm = true"]);
}

#[test]
fn each_member_of_a_set_has_its_own_history() {
    let model = "var seen: set 1..3\naction see(n: 1..3) { seen += {n} }\ninvariant apart: not ({1, 3} <= seen)";
    let folder = Folder::with(&[("m.rail", model), ("s", "see(1); see(2); see(3)")]);
    assert_eq!(chain(&explanation(&folder, "m.rail s")), ["1 seen = {1}", "3 seen = {1, 2, 3}"]);
}

#[test]
fn the_lemma_that_stays_broken_marks_where_it_first_went_wrong() {
    let model = "var n: 0..9\naction up when n < 9 { n += 1 }\ninvariant low: n < 6
        lemma never_true: n > 0\nlemma mended: n != 1\n/// It stays small.\nlemma small: n < 4";
    let folder = Folder::with(&[("m.rail", model)]);
    let report = folder.run("check m.rail --format json").exits(1).json();
    assert_eq!(
        property(&report, "low")["explanation"]["first_wrong"],
        serde_json::json!({"step": 4, "lemmas": ["small"]})
    );
    folder.run("check m.rail").says("The lemma `small` breaks: \"It stays small.\"");
}

#[test]
fn a_trace_does_not_repeat_the_alarms_of_other_properties() {
    let model = "var n: 0..3\naction up when n < 3 { n += 1 }\ninvariant early: n < 1\ninvariant late: n < 3";
    let folder = Folder::with(&[("m.rail", model)]);
    let text = folder.run("check m.rail --html page.html").exits(1).stdout;
    assert_eq!(folder.read("page.html").matches("class=\"alarm\">early is violated").count(), 1);
    assert_eq!((text.matches("! early is violated").count(), text.matches("! late is violated").count()), (1, 1));
}

#[test]
fn a_plain_check_fits_one_screen_and_verbose_leaves_nothing_out() {
    let (folder, command) = (Folder::new(), "check hl3 --layout tiny -D MAX_SPAN=1");
    let brief = within(&folder, 80, command).exits(0).says("Model hl3 (built in)").says("changed: MAX_SPAN=1\n");
    let brief = brief.says("layout tiny (built in): 2 TTDs, 3 VSS, 1,500 m").stdout;
    assert!(brief.lines().count() < 24 && !brief.contains("GHOSTS"), "{brief}");
    let plain = within(&folder, 110, "check hl3 --layout tiny").stdout;
    assert!(plain.lines().count() < 24 && !plain.contains(" more."), "every assumption has room in\n{plain}");
    let full = within(&folder, 500, &format!("{command} --verbose")).says("GHOSTS=false").stdout;
    let report = folder.run(&format!("{command} --format json")).json();
    assert!(report["assumptions"].as_array().unwrap().iter().all(|sentence| full.contains(sentence.as_str().unwrap())));
}

#[test]
fn an_edited_copy_is_told_from_the_built_in_model() {
    let folder = Folder::new();
    folder.run("init .").exits(0);
    let check = |model: &str| folder.run(&format!("check {model} -D N=2")).exits(0);
    assert!(!check("two-phase-commit").says("Model two-phase-commit (built in)").stdout.contains("warning"));
    assert!(!check("models/two-phase-commit.rail").stdout.contains("edited"));
    let path = "models/two-phase-commit.rail";
    folder.write(path, folder.read(path) + "invariant added: true\n");
    check("two-phase-commit").says("warning: models/two-phase-commit.rail in this folder differs from the built-in");
    let own = check(path).says("Model models/two-phase-commit.rail\n  edited: models/two-phase-commit.rail");
    assert!(!own.stdout.contains("warning"));
}

#[test]
fn a_long_line_is_shown_through_a_named_window_that_fits() {
    let folder = Folder::with(&[("s.scenario", &munich_collision())]);
    for columns in [40, 80, 132] {
        let text = within(&folder, columns, "replay hl3-1c s.scenario").exits(1).says("of 61").stdout;
        let last_heading = text.lines().rfind(|line| line.trim_start().starts_with("T0")).unwrap();
        assert!(last_heading.contains("T02_9"), "{text}");
    }
    within(&folder, 80, "replay hl3-1c s.scenario").says("train 3 runs into train 2 on T02_9");
}

#[test]
fn the_simulator_folds_a_run_of_events_and_keeps_their_numbers() {
    let ran = Folder::new().feed("simulate hl3 --layout munich", "enter(1)\nshow all\n").exits(0);
    let (before, _) = ran.stdout.split_once("] grant(1, T01_2..T27_1)").expect(&ran.stdout);
    let (_, last) = before.rsplit_once('[').unwrap().1.split_once('-').unwrap();
    let line = format!("[{last}] grant(1, T27_1)");
    ran.says(&line).says("T15_1 ");
}

#[test]
fn a_train_that_runs_through_the_vehicle_ahead_or_past_its_authority_is_named() {
    let model = r##"type Cell = 1..6
        var at: [1..2] Cell = [t: 1..2 | 3]
        var limit: Cell = 4
        var rammed: bool
        action run(t: 1..2) when at[t] < 6 { at[t] += 1; rammed = t == 2 }
        invariant in_order: rammed implies at[2] <= at[1]
        invariant authorised: at[1] <= limit
        view {
            for t: 1..2 row "tram {t}"(c: Cell) as position = c == at[t]
            row permit(c: Cell) as authority = c <= limit
        }"##;
    let text = Folder::with(&[("m.rail", model)]).run("check m.rail").exits(1);
    text.says("in 1 step: tram 2 runs into tram 1 on cell 3.")
        .says("in 2 steps: tram 1 runs onto cell 5, outside permit.");
}

#[test]
fn a_collision_within_one_section_names_both_vehicles() {
    let scenario = "set SCRIPTED = true\nenter(1); split(1, 2); start_mission(2); grant(2, VSS21); move(2)";
    let explanation = explanation(&Folder::with(&[("s.scenario", scenario)]), "hl3 s.scenario");
    assert_eq!(explanation["headline"], "train 2 runs into train 1 on VSS11");
}

#[test]
fn an_untouched_copy_from_an_earlier_release_is_not_called_edited() {
    let ran =
        crate::support::railcheck("check releases/0.1.0/models/hl3.rail --max-depth 1").says("Model releases/0.1.0");
    assert!(!ran.stdout.contains("edited"), "{}", ran.stdout);
}

#[test]
fn the_key_of_the_tutorial_covers_every_row_and_sign_of_the_view() {
    let read = |path: &str| std::fs::read_to_string(crate::support::root().join(path)).unwrap();
    let (tutorial, views) =
        (read("docs/tutorial.md"), read("models/hl3/trackside-view.rail") + &read("models/hl3/vehicle-view.rail"));
    let rows: Vec<&str> = views.split(" row ").skip(1).collect();
    assert!(rows.len() >= 7);
    for row in rows {
        let (name, body) = row.split_once('(').unwrap();
        let name = format!("| `{}` |", name.trim_matches('"').replace("{t}", "1"));
        let entry = tutorial.lines().find(|line| line.starts_with(&name)).expect(&name);
        let mut signs = body.split('"').skip(1).step_by(2).filter(|sign| *sign != ".");
        assert_eq!(signs.find(|sign| !entry.contains(&format!("`{sign}`"))), None, "{name}");
    }
}
