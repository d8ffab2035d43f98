//! What the language says to newcomers, and how its queues and locals show.

use serde_json::{Value, json};

use crate::support::{Folder, Ran, property, railcheck};

/// The files of HL3 with what the trackside knows.
const TRACKSIDE: [&str; 6] = ["/layout.", "/terms.", "/timers.", "/inputs.", "/trackside.", "/repairs."];

const PRELUDE: &str = "enum Vote { yes, no }
var n: 0..3
var a: [0..1] bool
var vote: Vote
var q: queue[2] bool
action tick {}
";

fn check(lines: &str) -> Ran {
    Folder::with(&[("m.rail", &format!("{PRELUDE}{lines}"))]).run("check m.rail")
}

#[test]
fn what_a_newcomer_types_gets_a_useful_word() {
    let cases = [
        ("invariant i: a[0] => a[1]", "write `implies`"),
        ("invariant i: a[0] ==> a[1]", "write `implies`"),
        ("invariant i: (a[0] -> a[1])", "write `implies`"),
        ("invariant i: a[0] <=> a[1]", "compare with `==`"),
        ("invariant i: a[0] && a[1]", "write `and`"),
        ("invariant i: a[0] /\\ a[1]", "write `and`"),
        ("invariant i: a[0] \\/ a[1]", "write `or`"),
        ("invariant i: \\A p \\in S: a[p]", "write `forall x: T | condition`"),
        ("invariant i: {a[p] | p in {0, 1}} == {true}", "`{value: T | exists p in S | value == a[p]}`"),
        ("invariant i: forall v in Vote | v == yes", "`x: Vote` runs through a type"),
        ("invariant i: a[0] ? true : false", "if c { a } else { b }"),
        ("invariant i: tick", "`enabled(tick)`"),
        ("action go { n' = n + 1 }", "no primed variables"),
        ("action go { a[0]' = true }", "no primed variables"),
        ("assumption 'text'", "straight quotes"),
        ("action go { while n < 3 { n += 1 } }", "the language has no `while`"),
        ("action go { while (n < 3) { n += 1 } }", "`for x: T { ... }` repeats"),
        ("action go { match vote { yes => n = 1 } }", "the language has no `match`"),
        ("def f(): bool = match vote { yes => true }", "else if x == b"),
        ("def f(): bool { return true }", "the last expression"),
        ("action go { if a[0] { n = 1 } elif a[1] { n = 2 } }", "else if condition"),
        ("action go { if a[0] then n = 1 }", "write `if condition {"),
        ("action go { n = any }", "An action chooses by a parameter"),
        ("action go { vote = any }", "An action chooses by a parameter"),
        ("action go { n := 1 }", "assign with `=`"),
        ("action go { n++ }", "`x += 1`"),
        ("action go { for i in 0..1 { a[i] = true } }", "`x: 0..3` runs through a range"),
        ("action go { let k = 0; k += 1 }", "`var name: T = value`"),
        ("action go { var k = 0 }", "give the type first"),
        ("action go { q!true }", "`push(q, item)`"),
        ("action go { q += [true] }", "a queue changes by"),
        ("action go { a[0] = pop(q) }", "has no value"),
        ("action go { tick() }", "into a `proc`"),
        ("invariant i: q.length > 0", "`len(q)`"),
        ("invariant i: count(q) > 0", "`len(q)`"),
        ("var k: int", "a range, such as `0..255`"),
        ("chan c = [2] of { bit }", "queue[2] T"),
        ("/* remark */", "a comment starts with `//`"),
        ("#define N 3", "`const NAME = value`"),
    ];
    for (line, hint) in cases {
        check(line).exits(2).says(hint).says("m.rail:7:");
    }
}

#[test]
fn each_misuse_of_a_queue_a_sum_or_a_local_names_its_cause() {
    let cases = [
        ("var r: queue[0] bool", "at least one item"),
        ("var r: queue[257] bool", "the capacity of a queue"),
        ("var r: queue[2] text", "cannot hold text"),
        ("var r: queue[1] bool = [true, false]", "2 items do not fit into queue[1] bool"),
        ("var r: queue[3] bool\naction go { r = q }", "expected queue[3] bool, found queue[2] bool"),
        ("action go { push(q, 1) }", "expected bool, found a number"),
        ("action go { push(q) }", "write `push(q, item)`"),
        ("action go { pop(a) }", "expected a queue"),
        ("action go { for item in q { item = true } }", "cannot change"),
        ("invariant i: {item in q | item} == {}", "not from a queue"),
        ("ltl l: forall item in q | eventually item", "cannot run through a queue"),
        ("invariant i: sum p: 0..1 | a[p] < 2", "to count, write"),
        ("invariant i: sum p: 0..99999 | p > 0", "goes past the limit"),
        ("invariant i: enabled(tock)", "did you mean `tick`"),
        ("invariant i: enabled(tick(1))", "takes 0 argument(s)"),
        ("action go when not enabled(go) {}", "depends on itself"),
        ("def f(): bool = enabled(go)\naction go when f() {}", "depends on itself"),
        ("def f(): bool { var k: bool; n = 1; k }", "only its own `var`s"),
        ("proc p { n = 1 }\ndef f(): bool { var k: bool; p(); k }", "only its own `var`s"),
        ("def f(): bool { var k: bool; k = true }", "expected an expression"),
        ("def f(): bool { var k: bool; for i: 0..9999 { k = k != a[0] }; k }", "goes past the limit"),
        ("action go { var k: 0..3 = 1; let b: 0..k = 0 }", "must be a constant"),
        ("action go { var k: 0..3 = 1; reset k }", "cannot be reset"),
        ("action go { if a[0] { var k: bool }; a[1] = k }", "unknown name `k`"),
        ("transient t: bool\nlemma l: t", "cannot read a transient"),
        ("lemma l: true\nlemma l when false: true", "declared twice"),
    ];
    for (lines, cause) in cases {
        check(lines).exits(2).says(cause).says("m.rail:");
    }
}

#[test]
fn an_unknown_term_gets_the_near_ones() {
    let model = "import \"hl3\"\namend vss_rules { \"#4A\" requires ttd_free(v) }";
    let ran = Folder::with(&[("m.rail", model)]).run("check m.rail").exits(2).says("`ttd_occupied`");
    assert!(ran.stderr.contains("`ttd_in_rear_free`") && !ran.stderr.contains("ttd_becomes_free"), "{ran:?}");
}

#[test]
fn comparing_with_a_value_outside_the_type_gets_a_warning() {
    for condition in ["n != 5", "not (-1 == n)", "n < 4", "n not in {4}", "n != LIMIT"] {
        check(&format!("const LIMIT = 4\ninvariant i: {condition}")).exits(0).says("m.rail:8: `n` has the type 0..3");
    }
    for condition in ["n <= 3", "n < LIMIT", "n + 1 > 0", "LIMIT != 5"] {
        let ran = check(&format!("const LIMIT = 4\ninvariant i: {condition}")).exits(0);
        assert!(!ran.stdout.contains("warning"), "{ran:?}");
    }
}

const LINK: &str = "param N = 2
enum Kind { data, `not-ack` }
record Packet { kind: Kind, bit: (0..1)? }
var link: [0..1] queue[N] Packet
var seen: set Kind
action send(kind: Kind) when not full(link[1]) {
    var packet: Packet = Packet { kind: kind }
    if kind == data { packet.bit = 1 }
    push(link[1], packet)
}
view { row link(side: 0..1) = link[side] }
invariant calm: link[1] != [Packet { kind: `not-ack` }, Packet { bit: 1 }]
";

#[test]
fn a_queue_shows_as_a_queue_and_a_local_not_at_all() {
    let folder = Folder::with(&[("m.rail", LINK)]);
    let report = folder.run("check m.rail --format json --traces out --trace-format csv,scenario").exits(1).json();
    let (found, shown) =
        (property(&report, "calm"), "[Packet { kind: not-ack, bit: none }, Packet { kind: data, bit: 1 }]");
    assert_eq!(found["initial_state"], json!({"link[0]": "[]", "link[1]": "[]", "seen": "{}"}));
    assert_eq!(found["trace"][1]["changes"], json!({"link[1]": shown}));
    assert_eq!(found["trace"][1]["rows"]["link"], format!("[] {shown}"));
    assert!(folder.read("out/calm.csv").contains(shown) && !folder.read("out/calm.csv").contains("packet"));
    folder.feed("simulate m.rail", "send(data)\neval link[1]\n").says("[Packet { kind: data, bit: 1 }]");
    folder.write(
        "s.scenario",
        "send(data)\nexpect head(link[1]).bit == 1 and enabled(send)\nsend(data)\nexpect not enabled(send(data))",
    );
    folder.run("replay m.rail s.scenario").exits(0);
}

#[test]
fn itf_gives_the_type_of_each_variable() {
    let folder = Folder::with(&[("m.rail", LINK)]);
    folder.run("check m.rail --traces out --trace-format itf,apalache").exits(1);
    let read = |name: &str| serde_json::from_str::<Value>(&folder.read(name)).unwrap();
    let (full, strict) = (read("out/calm.itf.json"), read("out/calm.apalache.itf.json"));
    let types = json!({"link": "(Int -> Seq({ kind: Str, bit: None(UNIT) | Some(Int) }))", "seen": "Set(Str)"});
    assert_eq!(full["#meta"]["varTypes"], types);
    assert_eq!(full["states"][1]["link"]["#map"][1][1], json!([{"kind": "not-ack", "bit": {"tag": "None"}}]));
    assert_eq!(itf::trace_from_str::<itf::Value>(&folder.read("out/calm.itf.json")).unwrap().params, ["N"]);

    // Apalache refuses a state with any other key than the typed variables.
    assert_eq!(strict["#meta"]["varTypes"]["link"], "(Int -> Seq([kind: Str, bit: Set(Int)]))");
    for state in strict["states"].as_array().unwrap() {
        assert_eq!(state.as_object().unwrap().keys().collect::<Vec<_>>(), ["#meta", "link", "seen"]);
    }
    assert_eq!(strict["states"][2]["link"]["#map"][1][1][1]["bit"], json!({"#set": [{"#bigint": "1"}]}));
}

#[test]
fn a_lemma_changes_no_export() {
    let export = |model: &str| Folder::with(&[("m.rail", model)]).run("export m.rail --to promela").exits(0).stdout;
    let lemma = "lemma l: forall side: 0..1 | if side == 0 { var k: bool = true; k } else { len(link[side]) < 2 }";
    assert_eq!(export(&format!("{LINK}{lemma}")), export(LINK));
}

#[test]
fn models_lists_the_terms_of_the_rules_with_their_comments() {
    let ran = railcheck("models hl3").exits(0).says("def located_on(t: Train, v: Vss): bool\n        The VSS is in");
    assert!(!ran.stdout.contains("proc update_sections") && !railcheck("models").stdout.contains("located_on"));
    for model in ["hl3", "hl3-1a"] {
        let report = railcheck(&format!("models {model} --format json")).json();
        let terms = report["models"][0]["terms"].as_array().unwrap();
        let signature = |name: &str| &terms.iter().find(|term| term["name"] == name).unwrap()["signature"];
        assert_eq!(signature("ttd_of"), "const ttd_of: [Vss] Ttd");
        assert_eq!(signature("reporter"), "transient reporter: Train?");
        let is_bare =
            |term: &&Value| term["doc"] == "" && TRACKSIDE.iter().any(|file| term["file"].to_string().contains(file));
        assert_eq!(terms.iter().find(is_bare), None);
    }
}

#[test]
fn a_model_without_action_or_property_is_refused() {
    let folder =
        Folder::with(&[("empty.rail", "// Nothing.\n"), ("counted.rail", "var b: bool\naction go { b = true }")]);
    folder.run("check empty.rail").exits(2).says("nothing to check");
    folder.run("check models/hl3/rules-1c.rail").exits(2).says("nothing to check");
    folder.run("check counted.rail").exits(0).says("no property");
}
