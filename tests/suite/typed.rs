//! Values and paths as people type them, and outputs that must not harm what is there.

use crate::support::{Folder, railcheck};

const MODEL: &str = "enum Mode { fast, slow, Slow }
param LIT = false
param MODE: Mode = slow
var x: bool
action flip(to: bool) when x != to { x = to }
invariant dark: not LIT
";

#[test]
fn truth_values_and_names_are_taken_in_any_usual_spelling() {
    let folder = Folder::with(&[("m.rail", MODEL), ("s.scenario", "Flip(ON); flip(no)\nexpect not x")]);
    for (words, code) in [(["on", "YES", "1", "True"], 1), (["Off", "no", "0", "FALSE"], 0)] {
        words.iter().for_each(|word| drop(folder.run(&format!("check m.rail -D lit={word}")).exits(code)));
    }
    let report = folder.run("check m.rail -D Mode=FAST --format JSON --property DARK").exits(0).json();
    assert_eq!(report["parameters"]["MODE"], "fast");
    assert_eq!(folder.run("check m.rail -D MODE=Slow --format json").json()["parameters"]["MODE"], "Slow");
    let report = folder.run("check m.rail --method INDUCTION --format json").exits(0).json();
    assert_eq!(report["properties"][0]["method"], "induction");
    folder.run("check m.rail -D MODE=SLOW").exits(2);
    folder.run("check m.rail -D LIT=2").exits(2);
    folder.run("replay m.rail s.scenario").exits(0);
    folder.run("sweep m.rail --vary lit=on,off -D LIT=no").exits(2).says("`LIT` is both set and varied");
    railcheck("check HL3 -D trains=1 -D Splits=off --layout Tiny").exits(0).says("SPLITS=false");
}

#[test]
fn a_backslash_in_a_path_is_a_slash() {
    let folder = Folder::with(&[("work/m.rail", "import \"parts\\new.rail\""), ("work/parts/new.rail", MODEL)]);
    folder.run("check .\\work\\m.rail").exits(0);
    folder.write("logs/a.jsonl", r#"{"time": 0, "event": "flip", "to": "yes"}"#);
    folder.run("monitor work\\m.rail logs\\a.jsonl").exits(0).says("flip(true)");
}

#[test]
fn a_file_that_was_read_is_never_replaced_whatever_its_name() {
    let folder = Folder::with(&[("model.txt", "import \"part.html\""), ("part.html", MODEL)]);
    for command in [
        "check model.txt --html part.html",
        "export model.txt --to promela --output ./model.txt",
        "simulate model.txt --save part.html",
    ] {
        folder.run(command).exits(2).says("it is an input");
    }
    assert_eq!(folder.read("part.html"), MODEL);

    folder.write("out/lit.scenario", "flip(true)\n");
    folder.write("out/unlit.scenario", "flip(true)\n");
    folder.write("unlit.rail", "var y: bool\naction go { y = true }\ninvariant unlit: not y");
    folder.run("check model.txt unlit.rail --from out/unlit.scenario --traces out").exits(1);
    assert!(folder.read("out/unlit.scenario") == "flip(true)\n" && folder.read("out/unlit-2.scenario").contains("go"));
    folder.feed("simulate model.txt --from out/lit.scenario --save out/lit.scenario", "flip(false)\n").exits(0);
    assert_eq!(folder.read("out/lit.scenario").matches("flip").count(), 2);
}

#[test]
fn a_full_disk_leaves_no_half_file() {
    let folder = Folder::with(&[("m.rail", MODEL)]);
    folder.shell("ulimit -f 4; \"$PROGRAM\" check m.rail --html page.html").exits(2).says("cannot write");
    folder.shell("ulimit -f 4; \"$PROGRAM\" init work").exits(2).says("cannot write");
    assert_eq!(folder.shell("find . -type f").stdout, "./m.rail\n");
    folder.run("init work").exits(0);
}

#[test]
fn a_scenario_that_is_no_start_names_the_failure_in_the_way() {
    let folder = Folder::with(&[("m.rail", MODEL), ("s.scenario", "expect x\nflip(true)\nflip(true)\n")]);
    folder.run("check m.rail --from s.scenario").exits(2).says("s.scenario:1");
    folder.run("simulate m.rail --from s.scenario").exits(2).says("s.scenario:3").says("not enabled");
}

#[test]
fn an_error_on_a_very_long_line_shows_the_part_around_it() {
    let line = format!("invariant i: true {}and sped and true", " ".repeat(5000));
    let ran = Folder::with(&[("m.rail", &line)]).run("check m.rail").exits(2).says("m.rail:1:5023");
    let lines: Vec<&str> = ran.stderr.lines().collect();
    assert!(ran.stderr.len() < 600 && lines[3].find("sped") == lines[4].find("^^^^"), "{}", ran.stderr);
}
