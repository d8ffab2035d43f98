//! What the text and the page say of proofs, and of the grounds of a verdict.

use crate::support::Folder;

/// `even` follows only from a lemma that says more: the step is always 2.
const COUNTER: &str = "var n: 0..9
    var step: 1..2 = 2
    action up when n < 8 { n += step }
    /// The counter is even.
    invariant even: n % 2 == 0
    view { row counter(c: 0..9) as position = c == n }
";

fn check(lemmas: &str, options: &str, code: i32) -> (Folder, String, String) {
    let folder = Folder::with(&[("m.rail", &format!("{COUNTER}{lemmas}"))]);
    let text = folder.run(&format!("check m.rail --html page.html --traces out {options}")).exits(code).stdout;
    let page = folder.read("page.html");
    (folder, text, page)
}

#[track_caller]
fn assert_both_say(text: &str, page: &str, parts: &[&str]) {
    let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
    let page = page.replace("<code>", "`").replace("</code>", "`");
    parts.iter().for_each(|part| assert!(text.contains(part) && page.contains(part), "no `{part}` in\n{text}"));
}

#[test]
fn a_holds_says_what_it_rests_on() {
    let (_, text, page) = check("", "--method search", 0);
    assert_both_say(&text, &page, &["rests on a complete search without reductions."]);
    let folder = Folder::new();
    let text = folder.run("check hl3 --layout tiny --html page.html").exits(0).stdout;
    assert_both_say(&text, &folder.read("page.html"), &["the reductions that ship with this model: symmetry, "]);
}

#[test]
fn a_proof_shows_its_lemmas_and_a_spare_one_casts_no_doubt() {
    let lemmas = "/// The step never changes.\nlemma steady: step == 2\nlemma spare: n < 4";
    let (_, text, page) = check(lemmas, "--method induction --verbose", 0);
    let parts = ["rests on a proof by induction", "1 lemma proved", "The step never changes.", "not needed: spare"];
    assert_both_say(&text, &page, &parts);
    assert!(!text.contains("fails") && !text.contains("Search"), "{text}");
}

#[test]
fn a_failed_step_is_drawn_before_and_after_and_is_called_no_violation() {
    let (folder, text, page) = check("", "--method induction", 3);
    let parts =
        ["up breaks the property `even`", "Before", "After up", "step = 1", "This is no counterexample", "Next: "];
    assert_both_say(&text, &page, &parts);
    assert_eq!((text.matches("counter  ").count(), page.matches("scope=\"row\">counter<").count()), (2, 2));
    assert!(!text.contains("violated") && !page.contains("is violated"), "{text}");
    assert_eq!(folder.path("out").read_dir().unwrap().count(), 0);
}

#[test]
fn a_false_lemma_comes_with_its_run() {
    let (_, text, page) = check("/// It stays small.\nlemma small: n < 4 and step == 2", "--method induction", 3);
    assert_both_say(&text, &page, &["the lemma `small` is false", "It stays small.", "What led to it", "n is 4"]);
}

#[test]
fn a_sweep_says_what_its_rows_rest_on() {
    let folder = Folder::new();
    let text = folder.run("sweep two-phase-commit --vary N=2..3 --html page.html").exits(0).stdout;
    assert_both_say(&text, &folder.read("page.html"), &["rests on a complete search without reductions."]);
}
