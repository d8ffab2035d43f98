//! Work that was written or stored with one release keeps running with the next.

use serde_json::Value;

use crate::support::{Folder, Ran, railcheck, results, root, verdict};

const BRIEFLY: &str = "--layout tiny --no-reduce all --max-depth 4 --engine interpreter --format json";
const NEWEST: &str = env!("CARGO_PKG_VERSION");

fn release(ran: &Ran) -> String {
    ran.json()["judged"]["release"].as_str().unwrap().to_owned()
}

fn warnings(report: &Value) -> String {
    report["warnings"].to_string()
}

/// What `init` of that release wrote.
fn with_copy_of(release: &str) -> Folder {
    let folder = Folder::new();
    folder.shell(&format!("cp -r '{}' copy", root().join("releases").join(release).display())).exits(0);
    folder
}

#[test]
fn a_name_pins_its_release_on_the_command_line_and_in_an_import() {
    let folder = Folder::with(&[("m.rail", "import \"hl3@0.2\""), ("line.rail", "import \"hl3\"\nrelease \"0.1\"")]);
    for (model, meant) in [("hl3@0.2", "0.2.0"), ("hl3@0.1.0", "0.1.0"), ("m.rail", "0.2.0"), ("line.rail", "0.1.0")] {
        let ran = folder.run(&format!("check {model} {BRIEFLY}"));
        assert_eq!(release(&ran), meant);
        assert!(warnings(&ran.json()).contains("depart from the standard's text"), "{model}");
        let inputs = ran.json()["judged"]["inputs"].as_array().unwrap().clone();
        let mut built_in = inputs.iter().filter(|input| input["built_in"] == true);
        assert!(built_in.all(|input| input["file"].as_str().unwrap().starts_with(&format!("releases/{meant}/"))));
    }
    let report = folder.run("check hl3@0.2 --layout tiny --format json").exits(0).json();
    assert_eq!(report["states"], 1237);
    let newest = folder.run(&format!("check hl3 {BRIEFLY}"));
    assert_eq!((release(&newest).as_str(), warnings(&newest.json()).contains("depart")), (NEWEST, false));
}

#[test]
fn releases_are_never_mixed() {
    let folder = Folder::with(&[("m.rail", "import \"hl3@0.2\"\nimport \"hl3-further@0.1\"")]);
    folder.run("check m.rail").exits(2).says("never mixed");
    folder.run("check hl3@0.1 --layout tiny@0.2").exits(2).says("never mixed");
    folder.run("check hl3@0.1 --layout ashby").exits(2).says("release 0.1.0 has no built-in `ashby`");
    folder.run("check hl3@0.9").exits(2).says("no release `0.9`");
}

#[test]
fn a_model_that_loads_only_with_an_earlier_release_gets_that_and_every_output_says_so() {
    // Release 0.2.0 brought a parameter of this name.
    let folder = Folder::with(&[("m.rail", "import \"hl3\"\nparam SLOW_RADIO = 7\nreachable own: SLOW_RADIO == 7")]);
    let ran = folder.run(&format!("check m.rail {BRIEFLY} --html page.html"));
    assert_eq!((release(&ran).as_str(), verdict(&ran.json(), "own")), ("0.1.0", "holds"));
    let others =
        ["text", "junit"].map(|form| folder.run(&format!("check m.rail --max-depth 1 --format {form}")).stdout);
    for output in [&ran.stdout, &ran.stderr, &folder.read("page.html"), &others[0], &others[1]] {
        assert!(output.contains("release 0.1.0 were used") && output.contains("is declared twice"), "{output}");
    }
}

#[test]
fn a_model_that_loads_with_no_release_gets_the_error_of_the_newest() {
    for line in ["def location(): bool = true", "param TRAINS = 1", "action enter {}", "invariant collision_free: true"]
    {
        let folder = Folder::with(&[("m.rail", &format!("import \"hl3\"\n{line}"))]);
        assert!(!folder.run("check m.rail").exits(2).says("declared twice").stderr.contains("releases/"));
    }
}

#[test]
fn a_users_names_change_nothing_in_the_bundled_files() {
    let names = ["len", "head", "empty", "full", "push", "pop", "remove", "enabled", "sum"];
    let definitions: String = names.iter().map(|name| format!("def {name}(): 0..9 = 7\n")).collect();
    let folder = Folder::with(&[("m.rail", &format!("import \"hl3\"\n{definitions}"))]);
    let [own, plain] = ["m.rail", "hl3"].map(|model| folder.run(&format!("check {model} {BRIEFLY}")));
    assert_eq!((results(&own.json()), release(&own).as_str()), (results(&plain.json()), NEWEST));
}

#[test]
fn a_copy_belongs_to_the_release_that_made_it() {
    for made_by in ["0.1.0", "0.2.0"] {
        let folder = with_copy_of(made_by);
        let ran = folder.run("check copy/models/hl3.rail --layout tiny --method search --format json").exits(0);
        assert_eq!((release(&ran).as_str(), ran.json()["states"].as_u64()), (made_by, Some(1237)));
        // Its reductions are still trusted, and its properties are still the same file as the built-in ones.
        assert!(ran.json()["confirmed_by_states"].is_null());
        folder.run(&format!("check hl3 copy/properties/hl3.rail {BRIEFLY}")).exits(3);
    }
    let folder = Folder::new();
    folder.run("init copy").exits(0);
    assert!(folder.read("copy/models/hl3.rail").ends_with(&format!("release \"{NEWEST}\"\n")));
    assert!(!folder.run("check copy/models/hl3.rail --max-depth 1").stdout.contains("edited"));
}

#[test]
fn the_samples_of_the_second_release_still_work() {
    let sample = |name: &str| format!("tests/formats/version-2/{name}");
    let variant = sample("amends-hl3.rail");
    for (checkpoint, command, states) in [
        ("hl3-tiny", "hl3 --layout tiny", 1237),
        ("hl3-munich", "hl3 --layout munich -D TRAINS=1 --no-reduce all --max-depth 3", 433),
        ("amends-hl3", &format!("{variant} --layout tiny"), 1232),
    ] {
        let ran = railcheck(&format!("check {command} --resume {}.checkpoint --format json", sample(checkpoint)));
        assert_eq!((ran.json()["states"].as_u64(), release(&ran).as_str()), (Some(states), "0.2.0"), "{checkpoint}");
    }
    railcheck(&format!("check {variant} --layout tiny")).exits(0);
    for (model, trace, finding) in [
        ("hl3-1c", "hl3-1c-collision", "`collision_free` is violated"),
        ("hl3-1c", "hl3-1c-overlap", "`deterministic` is violated"),
        ("hl3", "hl3-reconnection", "`collision_free` is violated"),
    ] {
        railcheck(&format!("replay {model} {}.scenario", sample(trace))).exits(1).says(finding).says("release 0.2.0");
    }
}

#[test]
fn a_trace_names_its_release_and_is_replayed_with_it() {
    let folder = Folder::new();
    folder.run("check hl3-1c@0.1 --layout small --property collision_free --traces out").exits(1);
    assert!(folder.read("out/collision_free.scenario").contains("version 2\nrelease \"0.1.0\"\n"));
    let ran = folder.run("replay hl3-1c out/collision_free.scenario --format json").exits(1);
    assert_eq!(ran.json()["scenarios"][0]["judged"]["release"], "0.1.0");
}

#[test]
fn a_path_that_does_not_exist_is_said_to_be_built_in() {
    let folder = Folder::new();
    for form in ["text", "json", "junit"] {
        let ran =
            folder.run(&format!("check models/hl3.rail --layout tiny.csv --format {form} --html page.html")).exits(0);
        for output in [&ran.stdout, &ran.stderr, &folder.read("page.html")] {
            assert!(output.matches("there is no file").count() == 2, "{output}");
        }
    }
    assert!(!folder.run("check hl3 --layout tiny").exits(0).stdout.contains("there is no file"));
}

#[test]
fn a_copy_of_an_earlier_release_is_never_passed_off_as_the_newest() {
    let folder = with_copy_of("0.2.0");
    folder.write("own.rail", format!("release \"{NEWEST}\"\ninvariant own: true"));
    let mixed = folder.run(&format!("check copy/models/hl3.rail own.rail {BRIEFLY}")).json();
    assert!(warnings(&mixed).contains("release 0.2.0 depart"));
    let ran = folder.run(&format!("check hl3 copy/properties/hl3.rail {BRIEFLY}"));
    assert!(
        release(&ran) == "0.2.0" && ran.json()["judged"]["inputs"].to_string().contains("copy/properties/hl3.rail")
    );
    let csv = folder.run("sweep copy/models/hl3.rail --vary layout=tiny,small.csv -D TRAINS=1 --format csv").exits(0);
    csv.says("release 0.2.0 depart").says("there is no file `small.csv`");
}

#[test]
fn a_scenario_whose_release_does_not_load_says_why_another_was_used() {
    let folder = Folder::with(&[("s.scenario", "release \"0.2\"\nset RESTARTS = true\nrestart")]);
    folder.run("replay hl3 s.scenario").exits(0).says("because those of 0.2.0 give an error").says("`RESTARTS`");
}
