//! The HTML page, JUnit, and traces as ITF, CSV and Mermaid.

use std::collections::{BTreeMap, BTreeSet};

use serde::Deserialize;

use crate::support::{Folder, railcheck, root};

const MARKUP: &str = include_str!("fixtures/markup.rail");

const LAMPS: &str = r##"
enum Colour { red, amber, green }
var lamp: [0..1] Colour
var power: bool
rules lamps(c: 0..1) over lamp[c] {
    /// Power turns a lamp green.
    "#1A": red -> green when power
    "#2A": red -> amber when power and c == 1
    "#3A": amber -> red when not power
}
action on { power = true; settle lamps }
assumption "Bulbs never fail."
deterministic no_overlap: lamps
invariant bounded: lamp[0] != amber
"##;

fn markup_in(format: &str, extension: &str) -> String {
    let folder = Folder::with(&[("m.rail", MARKUP)]);
    folder.run(&format!("check m.rail --traces out --trace-format {format}")).exits(1);
    folder.read(&format!("out/b-dark-b.{extension}"))
}

#[test]
fn the_page_puts_verdicts_first_and_marks_overlaps_and_unused_rules() {
    let folder = Folder::with(&[("m.rail", LAMPS), ("on.scenario", "on\nexpect lamp[0] == red")]);
    for command in ["check m.rail", "overlaps m.rail", "replay m.rail on.scenario"] {
        folder.run(&format!("{command} --html page.html")).exits(1);
        let page = folder.read("page.html");
        let place = |text: &str| page.find(text).unwrap_or_else(|| panic!("{command}: no `{text}`"));
        assert!(
            place("tone violated") < place("id=\"trace-1\"") && place("id=\"trace-1\"") < place("Bulbs never fail.")
        );
        for text in [
            "\"rule overlaps\">#1A!",
            "\"rule overlaps unused\">#2A!",
            "\"rule unused\">#3A",
            "Power turns a lamp green.",
        ] {
            place(text);
        }
        assert!(!page.contains("unused\">#1A"));
        assert!(
            !page.contains("src=") && !page.contains("http:") && !page.contains("https:"),
            "it must need no other file"
        );
    }
    assert!(folder.read("page.html").contains("on.scenario:2"));
}

#[test]
fn a_search_that_did_not_count_rules_or_did_not_end_calls_none_dead() {
    let folder = Folder::with(&[("m.rail", LAMPS)]);
    folder.run("check m.rail --html page.html --swarm --runs 1").exits(1);
    assert!(!folder.read("page.html").contains("unused\">#"));
    folder.run("check m.rail --html page.html --max-depth 0").exits(3);
    assert!(folder.read("page.html").contains("not seen to fire") && !folder.read("page.html").contains("never fires"));
}

#[test]
fn users_text_stays_text_on_the_page() {
    let folder = Folder::with(&[("m.rail", MARKUP)]);
    folder.run("check m.rail --html page.html").exits(1);
    let page = folder.read("page.html");
    for markup in ["<b>", "<i>", "<u>", "<img", "<svg onload", "<!--", "<script>"] {
        assert!(!page.contains(markup), "{markup}");
    }
    assert_eq!((page.matches("</script>").count(), page.matches("</title>").count()), (2, 2));
    assert!(page.contains("&lt;b&gt;dark"));
}

#[test]
fn an_unwritable_page_is_refused_before_the_search() {
    assert_eq!(railcheck("check two-phase-commit --html no/such/folder.html").exits(2).says("cannot write").stdout, "");
    railcheck("check two-phase-commit --trace-format csv").exits(2).says("--traces");
}

#[test]
fn itf_is_read_back_with_its_types() {
    #[derive(Debug, Deserialize, PartialEq)]
    #[serde(tag = "tag", content = "value")]
    enum Optional {
        Some(i64),
        None,
    }
    #[derive(Debug, Deserialize, PartialEq)]
    struct Train {
        front: Optional,
        doors: BTreeMap<String, bool>,
    }
    #[derive(Debug, Deserialize)]
    struct State {
        train: BTreeMap<i64, Train>,
        seen: BTreeSet<i64>,
        #[serde(rename = "N")]
        n: Option<i64>,
    }
    let model = "param N = 2
        enum Side { left, right }
        type Place = -1..1
        record Train { front: Place?, doors: [Side] bool }
        var train: [1..N] Train
        var seen: set 3..9
        transient scratch: bool
        action go { train[2].front = -1; train[2].doors[right] = true; seen = {3, 9} }
        action stay when seen != {} { }
        leads_to ends: seen != {} ~> seen == {}";
    let folder = Folder::with(&[("m.rail", model)]);
    folder.run("check m.rail --traces out --trace-format itf,scenario").exits(1);
    let trace = itf::trace_from_str::<State>(&folder.read("out/ends.itf.json")).unwrap();
    assert_eq!(
        (trace.vars, trace.params, trace.loop_index),
        (vec!["train".into(), "seen".into()], vec!["N".into()], Some(1))
    );
    let [start, next, _] = &trace.states[..] else { panic!("{:?}", trace.states) };
    assert_eq!((start.value.n, &start.value.train[&2].front), (Some(2), &Optional::None));
    assert_eq!(next.meta.other["action"], "go");
    assert_eq!(next.value.seen, BTreeSet::from([3, 9]));
    let doors = BTreeMap::from([("left".to_owned(), false), ("right".to_owned(), true)]);
    assert_eq!(next.value.train[&2], Train { front: Optional::Some(-1), doors });
    assert!(folder.path("out/ends.scenario").exists());

    let odd = itf::trace_from_str::<itf::Value>(&markup_in("itf", "itf.json")).unwrap();
    assert_eq!((odd.vars[1].as_str(), odd.states[1].meta.index), ("_#meta", Some(1)));
}

#[test]
fn replay_converts_a_scenario_of_hl3() {
    let (folder, scenario) = (Folder::new(), root().join("models/scenarios/hl3/2-splitting.scenario"));
    std::fs::copy(scenario, folder.path("s.scenario")).unwrap();
    let report =
        folder.run("replay hl3 s.scenario --traces out --trace-format csv,itf,mermaid --format json").exits(0).json();
    let steps = report["scenarios"][0]["trace"].as_array().unwrap();
    let mut reader = csv::Reader::from_path(folder.path("out/s.csv")).unwrap();
    let rows: Vec<BTreeMap<String, String>> = reader.deserialize().map(Result::unwrap).collect();
    assert_eq!(rows.len(), steps.len() + 1);
    for (row, step) in rows[1..].iter().zip(steps) {
        assert_eq!(
            (&step["action"], &step["rows"]["VSS"]),
            (&row["action"].as_str().into(), &row["row VSS"].as_str().into())
        );
    }
    assert_eq!(itf::trace_from_str::<itf::Value>(&folder.read("out/s.itf.json")).unwrap().states.len(), rows.len());
    assert_eq!(folder.read("out/s.mmd").matches("->>").count(), steps.len());
}

#[test]
fn no_cell_of_a_csv_is_a_formula() {
    let text = markup_in("csv", "csv");
    let records = csv::ReaderBuilder::new().has_headers(false).from_reader(text.as_bytes()).into_records();
    let cells: Vec<String> =
        records.flat_map(|record| record.unwrap().iter().map(str::to_owned).collect::<Vec<_>>()).collect();
    let risky: Vec<&str> = cells
        .iter()
        .flat_map(|cell| cell.split(';'))
        .filter(|cell| cell.trim().starts_with(['=', '+', '-', '@']))
        .collect();
    assert_eq!(risky, ["-2"], "only a number may start so");
    assert!(cells.iter().any(|cell| cell == "'@SUM(A1);'=2"));
}

#[test]
fn mermaid_draws_messages_losses_and_loops_and_obeys_no_text() {
    let model = r#"var n: 0..2
        action send when n == 0 { message "A" -> "B": "hello"; n = 1 }
        action again when n > 0 { message lost "B" -> "A": n; n = 3 - n }
        leads_to ends: n == 1 ~> n == 0"#;
    let folder = Folder::with(&[("m.rail", model)]);
    folder.run("check m.rail --traces out --trace-format mermaid").exits(1);
    let diagram = folder.read("out/ends.mmd");
    let expected = [
        "participant P0 as A",
        "participant P1 as B",
        "P0->>P1: 1. hello",
        "loop for ever",
        "P1--xP0: 2. 1 (lost)",
        "P1--xP0: 3. 2 (lost)",
        "end",
    ];
    assert_eq!(diagram.lines().map(str::trim).skip(2).take(7).collect::<Vec<_>>(), expected);

    let odd = markup_in("mermaid", "mmd").replace("<br/>", "");
    assert!(!odd.contains(['<', '%', '$', '"']) && odd.matches(';').count() == odd.matches('#').count(), "{odd}");
}

/// Each test's name and the element in it, after checking the counts that the suites state.
fn junit_cases(xml: &str) -> Vec<(String, String)> {
    let document = roxmltree::Document::parse(xml).unwrap();
    let within = |node: roxmltree::Node, tag: &str| {
        node.descendants().filter(|child| child.has_tag_name(tag)).count().to_string()
    };
    for suite in document.descendants().filter(|node| node.tag_name().name().starts_with("testsuite")) {
        assert_eq!(suite.attribute("tests").unwrap(), within(suite, "testcase"));
        assert_eq!(suite.attribute("failures").unwrap(), within(suite, "failure"));
    }
    let case = |case: roxmltree::Node| {
        let inside = case.first_element_child().map_or("", |child| child.tag_name().name());
        (case.attribute("name").unwrap().to_owned(), inside.to_owned())
    };
    document.descendants().filter(|node| node.has_tag_name("testcase")).map(case).collect()
}

#[test]
fn junit_has_a_test_for_each_property_overlap_and_scenario() {
    let folder = Folder::with(&[("m.rail", LAMPS), ("odd.rail", MARKUP), ("good", "on"), ("bad\u{1}", "expect power")]);
    let cases = |command: &str, code: i32| {
        let cases = junit_cases(&folder.run(&format!("{command} --format junit")).exits(code).stdout);
        cases.iter().map(|(name, inside)| format!("{name}:{inside}")).collect::<Vec<_>>()
    };
    assert_eq!(cases("check m.rail", 1), ["no_overlap:failure", "bounded:"]);
    assert_eq!(cases("check m.rail --max-depth 0", 3), ["no_overlap:skipped", "bounded:skipped"]);
    assert_eq!(cases("overlaps m.rail", 1)[1..], ["#1A and #2A do not overlap:failure"]);
    assert_eq!(cases("replay m.rail good bad\u{1}", 1), ["good:", "bad\u{fffd}:failure"]);
    assert_eq!(cases("check odd.rail", 1), ["\"><b>dark</b>:failure"]);
}

#[test]
fn a_sweep_gives_a_page_junit_and_traces_that_replay() {
    let folder = Folder::new();
    let ran = folder.run("sweep etcs-level1 --vary BRAKING=1..2 --html page.html --traces out --format junit").exits(1);
    let failed: Vec<usize> = (0..6).filter(|index| junit_cases(&ran.stdout)[*index].1 == "failure").collect();
    assert_eq!(failed, [4]);
    ran.says("etcs-level1.rail (BRAKING=2)");
    let page = folder.read("page.html");
    for text in ["2 rows: 1 violated, 1 holds", "href=\"#trace-1\">violated (11)", "is violated with BRAKING=2"] {
        assert!(page.contains(text), "{text}");
    }
    folder.run("replay etcs-level1 out/one_train_per_block-BRAKING-2.scenario").exits(1).says("is violated");
}
