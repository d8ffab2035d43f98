//! The manual's examples.

use std::path::{Path, PathBuf};

use crate::support::{Folder, Ran, files, root};

fn pages() -> Vec<PathBuf> {
    [vec![root().join("README.md")], files("docs", "md")].concat()
}

/// Each fenced block, with its language.
fn blocks(page: &Path) -> Vec<(String, String)> {
    let text = std::fs::read_to_string(page).unwrap();
    let fenced = text.split("\n```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap());
    fenced.map(|(language, body)| (language.to_owned(), format!("{body}\n"))).collect()
}

/// Any verdict will do, but no complaint about the input.
fn shell(folder: &Folder, script: &str) -> Ran {
    let wrapper = r#"railcheck() { "$PROGRAM" "$@" || [[ $? == [13] ]]; }"#;
    folder.shell(&format!("set -e; {wrapper}\n{script}")).exits(0)
}

#[test]
fn the_commands_run_and_print_what_the_manual_shows() {
    let (mut commands, mut outputs) = (0, 0);
    for page in pages() {
        let (folder, blocks) = (Folder::new(), blocks(&page));
        if !blocks.iter().any(|(_, body)| body.starts_with("railcheck init .")) {
            folder.run("init .").exits(0);
        }
        for (index, (_, script)) in blocks.iter().enumerate().filter(|(_, (language, _))| language == "sh") {
            let printed = shell(&folder, script).stdout;
            commands += 1;
            if let Some((_, shown)) = blocks.get(index + 1).filter(|(language, _)| language == "text") {
                let missing = shown.split("...\n").find(|part| !printed.contains(part));
                assert_eq!(missing, None, "{}: not in the output of\n{script}\n{printed}", page.display());
                outputs += 1;
            }
        }
    }
    assert!(commands > 15 && outputs > 3);
}

#[test]
fn the_models_compile() {
    let models: Vec<_> = pages().iter().flat_map(|page| blocks(page)).filter(|(kind, _)| kind == "rail").collect();
    assert!(models.len() >= 2);
    for (_, model) in models {
        shell(&Folder::with(&[("m.rail", &model)]), "railcheck check m.rail --max-depth 3");
    }
}

#[test]
fn every_link_leads_to_a_file() {
    for page in pages() {
        let text = std::fs::read_to_string(&page).unwrap();
        for target in text.split("](").skip(1).map(|rest| rest.split([')', '#']).next().unwrap()) {
            let exists = target.starts_with("https://") || page.parent().unwrap().join(target).exists();
            assert!(exists, "{} links to {target}", page.display());
        }
    }
}

#[test]
fn a_folder_imports_only_from_those_above_it_in_the_architecture() {
    let page = std::fs::read_to_string(root().join("docs/architecture.md")).unwrap();
    let order: Vec<&str> = page
        .lines()
        .take_while(|line| !line.starts_with("## "))
        .filter_map(|line| Some(line.strip_prefix("| `")?.split_once("/` |")?.0))
        .skip(1)
        .collect();
    let folders = root().join("src").read_dir().unwrap().filter(|entry| entry.as_ref().unwrap().path().is_dir());
    assert_eq!(order.len() + ["internals"].len(), folders.count());
    for (position, name) in order.iter().enumerate() {
        let mut paths = vec![root().join("src").join(name)];
        while let Some(path) = paths.pop() {
            if path.is_dir() {
                paths.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
                continue;
            }
            let text = std::fs::read_to_string(&path).unwrap();
            let below = order[position + 1..].iter().find(|below| text.contains(&format!("crate::{below}::")));
            assert_eq!(below, None, "{}", path.display());
        }
    }
}

#[test]
fn the_engine_names_nothing_of_a_bundled_model() {
    let engine = ["syntax", "model", "interpret", "compile", "store", "search", "prove", "run", "verdict"];
    let mut paths = Vec::from(engine.map(|folder| root().join("src").join(folder)));
    while let Some(path) = paths.pop() {
        if path.is_dir() {
            paths.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
            continue;
        }
        let text = std::fs::read_to_string(&path).unwrap();
        let code = text.lines().filter(|line| !line.trim_start().starts_with("//")).collect::<String>();
        let names =
            ["railway", "_BORDERS", "length_m", "TRAINS", "\"layout\"", "\"train\"", "vss", "Vss", "ttd", "hl3"];
        assert_eq!(names.iter().find(|name| code.contains(*name)), None, "{}", path.display());
    }
}

#[test]
fn the_readme_shows_the_example_that_the_library_runs_as_a_test() {
    let library = std::fs::read_to_string(root().join("src/lib.rs")).unwrap().replace("//! ", "").replace("//!", "");
    let examples =
        Vec::from_iter(blocks(&root().join("README.md")).into_iter().filter(|(language, _)| language == "rust"));
    assert!(!examples.is_empty() && examples.iter().all(|(_, example)| library.contains(example)));
}
