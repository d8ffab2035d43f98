//! Mistakes and excesses give a clear error and exit code 2.

use std::process::{Command, Stdio};

use crate::support::{Folder, PROGRAM, Ran, railcheck};

/// Checks a model within 1 GB of address space and 10 s of processor time.
fn capped(folder: &Folder) -> Ran {
    let script = format!("ulimit -v 1048576; ulimit -t 10; exec '{PROGRAM}' check m.rail --threads 2");
    Command::new("sh").args(["-c", &script]).current_dir(folder.path("")).output().unwrap().into()
}

#[test]
fn an_error_shows_file_line_caret_and_hint() {
    let folder =
        Folder::with(&[("m.rail", "enum Vote { working, prepared }\nvar vote: Vote\naction go { vote = prepard }\n")]);
    let expected = "\
error: `prepard` is not a value of Vote
 --> m.rail:3:20
  |
3 | action go { vote = prepard }
  |                    ^^^^^^^
  hint: did you mean `prepared`?
";
    assert_eq!(folder.run("check m.rail").exits(2).stderr, expected);
}

#[test]
fn each_mistake_names_its_cause() {
    let table = |rules: &str| format!("var x: 0..2\nrules t over x {{\n{rules}\n}}");
    let cases = [
        ("var x: 0..3 = 4".to_owned(), "4 is out of range for 0..3"),
        ("var x: 3..1".into(), "is empty"),
        ("var x: bool\nvar x: bool".into(), "declared twice"),
        ("var x: bool\ninvariant i: x == 1".into(), "expected bool, found a number"),
        ("var speed: bool\ninvariant i: sped".into(), "did you mean `speed`"),
        ("invarient i: true".into(), "did you mean `invariant`"),
        ("var x: bool\naction a when x = true {}".into(), "compare with `==`"),
        ("action a {\n".into(), "never closed"),
        ("assumption \"open".into(), "not closed"),
        ("def f(): bool = g()\ndef g(): bool = f()".into(), "f -> g -> f"),
        ("var x: 0..3\ntype T = 0..x".into(), "must be a constant"),
        ("action a(p: 0..1) { p = 1 }".into(), "cannot change"),
        ("var x: 0..3\naction a { x = none }".into(), "found `none`"),
        ("transient t: bool\nreachable r: t".into(), "only an invariant"),
        ("enum A { x }\nenum B { x }\nconst c = x".into(), "several enums"),
        ("var x: bool = any\ninitially false".into(), "no initial state"),
        ("invariant i: 1 < 2 < 3".into(), "do not chain"),
        ("import \"nowhere.rail\"".into(), "no such file"),
        ("import \"m.rail\"".into(), "import cycle"),
        ("const c = 1 / 0".into(), "divides by zero"),
        (table("\"a\": 0 -> 0"), "fire for ever"),
        (table("\"a\": 0 -> 1\n\"a\": 0 -> 2"), "two rules are labelled"),
        (table("\"a\": 0 -> 1\npriority \"a\" over \"b\""), "no rule is labelled"),
        (table("\"a\": 0 -> 1\n\"b\": 0 -> 2\npriority \"a\" over \"b\"\npriority \"b\" over \"a\""), "priority cycle"),
    ];
    for (model, cause) in cases {
        Folder::with(&[("m.rail", &model)]).run("check m.rail").exits(2).says(cause).says("m.rail:");
    }
}

#[test]
fn past_a_limit_the_refusal_is_quick_and_clear() {
    let doubling = |first: &str, next: fn(usize) -> String| {
        (1..60).map(next).fold(format!("var x: bool\n{first}\n"), |text, line| text + &line + "\n")
    };
    let cases = [
        format!("invariant i: {}true{}", "(".repeat(100_000), ")".repeat(100_000)),
        format!("var x: 0..1\ninvariant i: 0 < x{}", " + x".repeat(200_000)),
        format!("invariant i: {}true", "not ".repeat(100_000)),
        format!("var x: bool\naction a {{ {} }}", "if x { ".repeat(100_000)),
        format!("var x: {}bool", "[bool] ".repeat(100_000)),
        format!("// {}", "x".repeat(5 << 20)),
        "var x: set 0..256".into(),
        "var x: [0..9999] 0..255".into(),
        "var x: [0..999999] [0..999999] bool".into(),
        "var x: set 0..99 = any".into(),
        "action a(x: 0..99999, y: 0..99999) {}".into(),
        "invariant i: forall a: 0..99999, b: 0..99999 | a != b".into(),
        "const c = forall a: 0..2000000000 | a >= 0".into(),
        "var x: 0..2000000000\ninvariant i: x * x * x > 0".into(),
        doubling("def f0(): bool = x", |n| format!("def f{n}(): bool = f{0}() == f{0}()", n - 1)),
        doubling("proc p0() { x = not x }", |n| format!("proc p{n}() {{ p{0}(); p{0}() }}", n - 1)),
        doubling("record R0 { a: bool }", |n| format!("record R{n} {{ a: R{0}, b: R{0} }}", n - 1)),
        (0..50_000).map(|n| format!("const c{n} = c{}\n", n + 1)).collect(),
        (1..50_000)
            .map(|n| format!("def f{n}(): bool = not f{}()\n", n - 1))
            .fold("def f0(): bool = true\n".to_owned(), |text, line| text + &line),
        (1..50_000)
            .map(|n| format!("type T{n} = [0..0] T{}\n", n - 1))
            .fold("type T0 = bool\n".to_owned(), |text, line| text + &line),
        (0..100_000).map(|n| format!("var v{n}: bool\n")).collect(),
        (0..100_000).map(|n| format!("action a{n} {{}}\n")).collect(),
    ];
    for model in cases {
        let ran = capped(&Folder::with(&[("m.rail", &model)]));
        assert!(
            ran.code == 2 && ran.stderr.contains("limit") && ran.stderr.len() < 2000,
            "{}: {} {:.400}",
            &model[..model.len().min(60)],
            ran.code,
            ran.stderr
        );
    }
    let folder = Folder::with(&[("m.rail", "import \"0.rail\"")]);
    (0..99).for_each(|n| folder.write(&format!("{n}.rail"), format!("import \"{}.rail\"", n + 1)));
    capped(&folder).exits(2).says("limit of 32 files");
}

#[test]
fn a_model_just_within_the_limits_runs() {
    let nested =
        format!("var x: bool\naction a {{ x = not x }}\ninvariant i: {}x or not x{}", "(".repeat(200), ")".repeat(200));
    let chain: String = (1..900).map(|n| format!("def f{n}(): bool = not f{}()\n", n - 1)).collect();
    capped(&Folder::with(&[("m.rail", &format!("{nested}\ndef f0(): bool = x\n{chain}invariant j: f899() != x"))]))
        .exits(0);
    let wide = "var bits: [0..1999] 0..255\naction a(i: 0..1999) when bits[0] == 0 and i < 3 { bits[i] = 1 }";
    capped(&Folder::with(&[("m.rail", wide)])).exits(0).says("8 states");
}

#[test]
fn a_wrong_name_or_value_on_the_command_line_suggests_the_right_one() {
    railcheck("check hl3 -D TRAIN=1").exits(2).says("did you mean `TRAINS`");
    railcheck("check hl3 -D TIMERS=promt").exits(2).says("did you mean `prompt`");
    railcheck("check hl3 -D TRAINS=9").exits(2).says("out of range for 1..4");
    railcheck("check hl3 -D TRAINS").exits(2).says("expected `=`");
    railcheck("check hl3 --property colision_free").exits(2).says("did you mean `collision_free`");
    railcheck("check hl3 --table layuot=small.csv").exits(2).says("did you mean `layout`");
    railcheck("check hl3 --no-reduce symetry").exits(2).says("did you mean `symmetry`");
    railcheck("check hl3 --store bitstat").exits(2).says("bitstate");
    railcheck("check hl3 --memory lots").exits(2).says("such as 500M");
    railcheck("check hl3 --threads 0").exits(2);
    railcheck("check hl3-1x").exits(2).says("did you mean `hl3-1a`");
}

#[test]
fn an_unwritable_path_is_found_before_the_search() {
    for flag in ["--traces", "--checkpoint", "--html", "--scratch"] {
        // This search would take days.
        railcheck(&format!("check two-phase-commit -D N=20 --time-limit 20s {flag} Cargo.toml/below"))
            .exits(2)
            .says("cannot write");
    }
}

#[test]
fn a_closed_pipe_ends_quietly() {
    for arguments in ["models", "check tests/corpus/overlap.rail", "completions bash"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let ran = Ran::from(
            crate::support::command(crate::support::root(), &crate::support::words(arguments))
                .stdout(writer)
                .stderr(Stdio::piped())
                .output()
                .unwrap(),
        );
        assert!(ran.stderr.is_empty() && (0..=1).contains(&ran.code), "{ran:?}");
    }
}

#[test]
fn init_copies_working_files_and_overwrites_nothing() {
    let folder = Folder::new();
    folder.run("init work").exits(0);
    folder.run("check work/models/hl3.rail -D TRAINS=1").exits(0);
    folder.write("work/models/hl3.rail", "// mine");
    folder.run("init work").exits(2).says("nothing was written");
    assert_eq!(folder.read("work/models/hl3.rail"), "// mine");
}

#[test]
fn control_characters_in_a_file_never_reach_the_terminal() {
    let folder = Folder::with(&[
        ("m.rail", "enum E { `a\x1b[2J` }\nvar e: E\n/// \x1b[31m\ninvariant i: false"),
        ("bad.rail", "\x1b[2J"),
    ]);
    for ran in [folder.run("check m.rail").exits(1), folder.run("check bad.rail").exits(2)] {
        assert!(!(ran.stdout + &ran.stderr).contains('\x1b'));
    }
}

#[test]
fn no_output_replaces_an_input() {
    let files = [("m.rail", "var x: bool\naction flip { x = not x }"), ("t.csv", "ttd,length_m\nA,100\n")];
    let folder = Folder::with(&files);
    for command in [
        "check m.rail --html m.rail",
        "check m.rail --checkpoint m.rail",
        "export m.rail --to promela --output m.rail",
        "layout t.csv --output ./t.csv",
    ] {
        folder.run(command).exits(2).says("cannot write");
    }
    files.iter().for_each(|(name, text)| assert_eq!(folder.read(name), *text));
}

#[test]
fn what_is_probably_a_slip_is_named() {
    let rules: String = (1..=200).map(|to| format!("\"r{to}\": 0 -> {to} when true\n")).collect();
    let folder = Folder::with(&[
        ("total.csv", "ttd,length_m\nWest,900\nEast,450\nTotal,1350\n"),
        ("empty.rail", ""),
        ("empty.scenario", ""),
        ("rivals.rail", &format!("var s: 0..200\nrules t over s {{\n{rules}}}")),
    ]);
    folder.write("stray.csv", [&b"ttd,length_m\n"[..], "Süd,100\n".as_bytes(), b"N\xff,100\n"].concat());
    folder.run("layout total.csv").exits(0).says("they are totals");
    folder.run("layout stray.csv").exits(2).says("stray.csv:3");
    folder.run("check empty.rail").exits(2).says("no action and no property");
    folder.run("replay hl3 empty.scenario").exits(2).says("no event and no expectation");
    folder.run("check rivals.rail").exits(2).says("limit of 64");
    folder.run("check hl3 --layout smal").exits(2).says("did you mean `small`");
    folder.run("check hl3 --layout total.csv --max-depth 1").exits(3).says("they are totals");
    folder.run("sweep two-phase-commit --vary N=1..2 -D N=3").exits(2).says("both set and varied");
}
