//! A model that was written for release 0.1.0 keeps its meaning, whatever names the bundled models have gained.

use std::collections::BTreeSet;
use std::path::Path;

use serde_json::Value;

use crate::support::{Folder, root, verdict};

const OPTIONS: &str = "--layout tiny --no-reduce all --max-depth 5 --engine interpreter --format json";

const ITEMS: &[&str] =
    &["param", "const", "type", "enum", "record", "var", "transient", "def", "proc", "table", "rules"];
const PROPERTIES: &[&str] = &[
    "invariant",
    "reachable",
    "deterministic",
    "loop_free",
    "confluent",
    "commutes",
    "deadlock_free",
    "recoverable",
    "leads_to",
    "ltl",
    "assert",
];

/// The text of a model file and of all that it imports.
fn text_of(file: &Path) -> String {
    let text = std::fs::read_to_string(file).unwrap();
    let imports = text.lines().filter_map(|line| line.strip_prefix("import \"")?.strip_suffix('"'));
    imports.map(|import| text_of(&file.parent().unwrap().join(import))).chain([text.clone()]).collect()
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty())
}

/// The names that `hl3` has now and 0.1.0's had not, among those that `declared` finds in a line.
fn gained(declared: impl Fn(&str) -> Vec<&str>) -> BTreeSet<String> {
    let [now, then] = ["models/hl3.rail", "releases/0.1.0/models/hl3.rail"].map(|file| {
        let text = text_of(&root().join(file));
        let code = text.lines().map(str::trim).filter(|line| !line.starts_with("//"));
        code.flat_map(&declared).map(str::to_owned).collect::<BTreeSet<String>>()
    });
    &now - &then
}

fn gained_after(keywords: &[&str]) -> BTreeSet<String> {
    gained(|line| match line.split_once(' ') {
        Some((keyword, rest)) if keywords.contains(&keyword) => words(rest).take(1).collect(),
        _ => Vec::new(),
    })
}

fn gained_values() -> BTreeSet<String> {
    gained(|line| {
        line.strip_prefix("enum ")
            .and_then(|rest| rest.split_once('{'))
            .map_or(Vec::new(), |(_, values)| words(values).collect())
    })
}

fn each(names: &BTreeSet<String>, line: impl Fn(&str) -> String) -> String {
    assert!(!names.is_empty(), "nothing to try for `{}`", line("NAME"));
    names.iter().map(|name| line(name) + "\n").collect()
}

/// Checks `hl3` with these declarations, built in and as a copy, and compares it with `hl3` alone.
fn beside_hl3(declarations: &str) -> Value {
    let folder = Folder::new();
    folder.run("init copy").exits(0);
    let alone = folder.run(&format!("check hl3 {OPTIONS}")).json();
    folder.edit("copy/models/hl3/terms.rail", "\n", "\n// Edited.\n");
    let reports = ["hl3", "copy/models/hl3.rail"].map(|import| {
        folder.write("m.rail", format!("import \"{import}\"\n{declarations}"));
        let report = folder.run(&format!("check m.rail {OPTIONS}")).json();
        assert_eq!((&report["states"], &report["transitions"]), (&alone["states"], &alone["transitions"]));
        assert_eq!(verdict(&report, "collision_free"), verdict(&alone, "collision_free"));
        assert_eq!(verdict(&report, "own_meaning"), "holds");
        report
    });
    reports[0].clone()
}

#[test]
fn an_item_may_have_any_name_that_hl3_has_gained() {
    let mut names = &gained_after(ITEMS) | &gained_values();
    names.extend(
        ["len", "head", "empty", "full", "push", "pop", "remove", "enabled", "sum", "queue"].map(str::to_owned),
    );
    let total = names.iter().cloned().collect::<Vec<_>>().join(" + ");
    let claim = format!("reachable own_meaning: {total} == {}\n", 7 * names.len());
    beside_hl3(&(each(&names, |name| format!("def {name}(): 0..9 = 7")) + &claim));
    let report = beside_hl3(&(each(&names, |name| format!("param {name} = 7")) + &claim));
    assert!(report["warnings"].to_string().contains("of its own, which is called `bundled_"));
}

#[test]
fn an_enum_value_may_have_any_name_that_hl3_has_gained() {
    let names = &gained_after(ITEMS) | &gained_values();
    let positions = names.iter().enumerate().map(|(at, name)| format!("ord({name}) == {at}")).collect::<Vec<_>>();
    let values = each(&names, str::to_owned);
    beside_hl3(&format!("enum OwnValues {{\n{values}}}\nreachable own_meaning: {}", positions.join(" and ")));
}

#[test]
fn an_action_or_property_may_have_any_name_that_hl3_has_gained() {
    let lines = [
        each(&gained_after(&["action"]), |name| format!("action {name} when false {{}}")),
        each(&gained_after(&["lemma"]), |name| format!("lemma {name}: true")),
        gained_after(&["reduction", "abstraction"]).iter().map(|name| format!("reduction {name} {{}}\n")).collect(),
        gained_after(PROPERTIES).iter().map(|name| format!("reachable {name}: true\n")).collect(),
    ];
    let blocked = gained_after(&["action"]).iter().map(|name| format!(" and not enabled({name})")).collect::<String>();
    let report = beside_hl3(&format!("{}reachable own_meaning: true{blocked}", lines.concat()));
    gained_after(PROPERTIES).iter().for_each(|name| assert_eq!(verdict(&report, name), "holds"));
}

#[test]
fn a_row_or_rule_may_have_any_name_that_hl3_has_gained() {
    let labels = gained(|line| {
        line.strip_prefix('"').and_then(|rest| rest.split_once("\":")).map(|(label, _)| label).into_iter().collect()
    });
    let rows =
        gained(|line| line.split_once("row \"").and_then(|(_, rest)| rest.split('"').next()).into_iter().collect());
    let rules: String = labels.iter().map(|label| format!("\"{label}\": F -> U when false\n")).collect();
    let rows: String = rows.iter().map(|row| format!("row \"{}\" = 7\n", row.replace("{t}", "1"))).collect();
    beside_hl3(&format!("amend vss_rules {{\n{rules}}}\nview {{\n{rows}}}\nreachable own_meaning: true"));
}

#[test]
fn a_name_that_the_release_had_is_still_declared_twice() {
    for line in ["def location(): bool = true", "param TRAINS = 1", "action enter {}", "invariant collision_free: true"]
    {
        let folder = Folder::with(&[("m.rail", &format!("import \"hl3\"\n{line}"))]);
        folder.run("check m.rail").exits(2).says("declared twice");
    }
}

#[test]
fn a_copy_that_the_release_made_is_still_the_same_file() {
    let released = std::fs::read_to_string(root().join("releases/0.1.0/properties/hl3.rail")).unwrap();
    let report = Folder::with(&[("p.rail", &released)]).run(&format!("check hl3 p.rail {OPTIONS}")).json();
    assert_ne!(verdict(&report, "collision_free"), "violated");
}
