//! Another SAT solver must confirm every obligation of a proof.

use std::process::Command;

use serde_json::Value;

use crate::support::Folder;

const SATISFIABLE: i32 = 10;
const UNSATISFIABLE: i32 = 20;

fn cadical(folder: &Folder, file: &str) -> i32 {
    Command::new("cadical").arg("-q").arg(folder.path(file)).output().unwrap().status.code().unwrap()
}

#[test]
fn cadical_confirms_the_proof_of_hl3() {
    let folder = Folder::new();
    folder.run("check hl3 --certificate proof").exits(0);
    let index: Value = serde_json::from_str(&folder.read("proof/index.json")).unwrap();
    assert_eq!(index["properties"].as_array().unwrap().len(), 5);
    let mut with_goals = 0;
    for obligation in index["obligations"].as_array().unwrap() {
        let file = format!("proof/{}", obligation["file"].as_str().unwrap());
        assert_eq!(cadical(&folder, &file), UNSATISFIABLE, "{obligation}");
        // The last clause says that some goal fails. The others must not contradict each other by themselves.
        let text = folder.read(&file);
        let (assumptions, goals) = text.trim_end().rsplit_once('\n').unwrap();
        if goals != "0" {
            folder.write("assumptions.cnf", format!("{assumptions}\n1 -1 0\n"));
            with_goals += usize::from(cadical(&folder, "assumptions.cnf") == SATISFIABLE);
        }
    }
    assert!(with_goals > 30, "{with_goals}");
}
