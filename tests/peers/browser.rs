//! The HTML report in headless Chromium. `CHROMIUM` names the program if it is not `chromium` on the path.

use std::os::unix::fs::MetadataExt;
use std::process::Command;

use serde_json::{Value, json};

use crate::support::{Folder, Ran, root};

/// Loads page.html, presses keys in it, and gives what `probe.js` saw at the start and after each.
fn seen(folder: &Folder, keys: &[&str]) -> Vec<Value> {
    seen_at(folder, 1200, keys)
}

fn seen_at(folder: &Folder, width: u32, keys: &[&str]) -> Vec<Value> {
    let probe =
        format!("<script type=module>const KEYS = {};\n{}</script></body>", json!(keys), include_str!("probe.js"));
    folder.write("probed.html", folder.read("page.html").replace("</body>", &probe));
    let mut browser = Command::new(std::env::var_os("CHROMIUM").unwrap_or("chromium".into()));
    browser.args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]);
    browser.args(["--disable-background-networking", "--disable-component-update"]);
    browser.arg(format!("--window-size={width},900"));
    // Chromium refuses to start as root with its sandbox.
    browser.args((folder.path("probed.html").metadata().unwrap().uid() == 0).then_some("--no-sandbox"));
    browser.arg(format!("--user-data-dir={}", folder.path("profile").display()));
    browser.arg("--dump-dom").arg(format!("file://{}", folder.path("probed.html").display()));
    let page = Ran::from(browser.output().expect("Chromium must be installed")).exits(0).stdout;
    let (_, rest) = page.rsplit_once("data-seen=\"").expect("the probe ran");
    let bytes: Vec<u8> = rest[..rest.find('"').unwrap()].split(',').map(|byte| byte.parse().unwrap()).collect();
    serde_json::from_slice(&bytes).unwrap()
}

fn replayed(folder: &Folder, arguments: &str) -> Vec<Value> {
    let report = folder.run(&format!("replay {arguments} --html page.html --format json")).exits(0).json();
    report["scenarios"][0]["trace"].as_array().unwrap().clone()
}

#[track_caller]
fn assert_shows(view: &Value, step: &Value) {
    assert!(view["now"].as_str().unwrap().contains(step["action"].as_str().unwrap()), "{view}");
    for (name, cells) in step["rows"].as_object().unwrap() {
        // A row that stays empty through the whole trace is not drawn.
        let cells = cells.as_str().unwrap().replace(' ', "");
        assert_eq!(view["rows"][name].as_str().unwrap_or(&".".repeat(cells.len())), cells, "{name} in {view}");
    }
    let (fired, rules) = (view["fired"].as_array().unwrap(), step["rules"].as_array().unwrap());
    let is_shown =
        |rule: &Value| fired.iter().any(|line| line.as_str().unwrap().starts_with(rule["rule"].as_str().unwrap()));
    assert!(fired.len() <= rules.len() && rules.iter().all(is_shown), "{view}");
}

#[test]
fn the_keys_step_through_a_scenario_of_hl3() {
    let folder = Folder::new();
    std::fs::copy(root().join("models/scenarios/hl3/2-splitting.scenario"), folder.path("s.scenario")).unwrap();
    let steps = replayed(&folder, "hl3 s.scenario");
    let keys = [vec!["ArrowRight"; steps.len() + 1], vec!["ArrowLeft", "Home", "n", "End"]].concat();
    let views = seen(&folder, &keys);
    assert!(views[0]["now"].as_str().unwrap().starts_with("Step 0 of"));
    views[1..].iter().zip(&steps).for_each(|(view, step)| assert_shows(view, step));
    let [.., past_the_end, back, home, next_rule, end] = &views[..] else { unreachable!() };
    assert_eq!((past_the_end, home, end), (&views[steps.len()], &views[0], &views[steps.len()]));
    assert_eq!(back, &views[steps.len() - 1]);
    assert!(next_rule["fired"][0].as_str().unwrap().contains("The TTD is occupied"), "{next_rule}");
}

#[test]
fn sixty_sections_and_two_hundred_steps_fit_the_window() {
    let model = r##"type Cell = 1..60
        enum Kind { F, O }
        var at: Cell
        var steps: 0..200
        action go when steps < 200 { steps += 1; at = steps * 59 / 200 + 1 }
        view {
            row line(c: Cell) by c / 4 as state = if c == at { O } else { F }
            row train(c: Cell) as position = if c in {at - 1, at} { "#" } else { "." }
        }"##;
    let folder = Folder::with(&[("m.rail", model), ("s.scenario", &"go\n".repeat(200))]);
    let steps = replayed(&folder, "m.rail s.scenario");
    let end = &seen(&folder, &["End"])[1];
    assert_shows(end, &steps[199]);
    assert_eq!((&end["overflows"], &end["bands"]), (&json!(false), &json!(1)));
    assert!(folder.read("page.html").len() < 300_000);
}

#[test]
fn users_text_makes_no_element_and_runs_no_script() {
    let folder = Folder::with(&[("m.rail", include_str!("../suite/fixtures/markup.rail"))]);
    folder.run("check m.rail --html page.html").exits(1);
    let end = &seen(&folder, &["End"])[1];
    assert_eq!((&end["foreign"], &end["title"]), (&json!(0), &json!("m.rail: railcheck check")));
    assert!(end["now"].as_str().unwrap().contains("<b>go</b>"));
    assert!(end["fired"][0].as_str().unwrap().contains("</script><!-- <img"));
}

#[test]
fn the_page_opens_on_the_collision_with_the_vehicles_in_order_and_zooms() {
    let scenario = format!(
        "set TRAINS = 3\ntable layout = \"munich\"\nenter(1); grant(1, T27_1)\n{}report(1, confirmed); split(1, 2)
        report(1, length_changed); expire_mute(1); report(1, confirmed); move(1); report(1, confirmed)
        enter(3); grant(3, T02_11)\n{}",
        "move(1)\n".repeat(12),
        "move(3)\n".repeat(12)
    );
    let folder = Folder::with(&[("s.scenario", &scenario)]);
    folder.run("replay hl3-1c s.scenario --html page.html").exits(1);
    for width in [1366, 500] {
        let [opened, whole, start] = &seen_at(&folder, width, &["0", "Home"])[..] else { unreachable!() };
        let number = |value: &Value| value.as_f64().unwrap();
        assert!(opened["now"].as_str().unwrap().starts_with("Step 35 of 35"), "{opened}");
        assert!(number(&opened["failingStepEnds"]) < 640.0 && number(&opened["diagramOffset"]).abs() < 2.0, "{opened}");
        assert_eq!((&opened["collision"], &opened["overflows"]), (&json!("train 2, T02_11: ?"), &json!(false)));
        let [ahead, struck, behind] = &opened["vehicles"].as_array().unwrap()[..] else { panic!("{opened}") };
        assert!(number(&behind[1]) <= number(&struck[0]) + 1.0 && number(&struck[1]) <= number(&ahead[0]) + 1.0);
        let columns = |view: &Value| view["headings"].as_array().unwrap().len();
        assert!(columns(opened) <= 10 && columns(whole) == 61 && columns(start) == 61);
    }
}

#[test]
fn no_label_of_a_sequence_diagram_is_broken_or_crosses_a_lifeline() {
    let folder = Folder::new();
    std::fs::copy(root().join("models/scenarios/etcs/session.scenario"), folder.path("s.scenario")).unwrap();
    replayed(&folder, "etcs-session s.scenario");
    for width in [1366, 500] {
        let view = &seen_at(&folder, width, &[])[0];
        assert!(view["labels"].as_u64() > Some(20) && view["misplacedLabels"] == 0, "{view}");
    }
}
