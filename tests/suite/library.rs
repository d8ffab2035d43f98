//! The public Rust interface.

use std::time::Duration;

use railcheck::{Checker, Method, Verdict};

use crate::support::{Folder, root};

#[test]
fn a_program_chooses_the_method_and_the_properties() {
    let checker =
        Checker::open("hl3").table("layout", "small").property_file("hl3-further").property("free_means_clear");
    for method in [Method::Search, Method::Induction] {
        let report = checker.clone().method(method).run().unwrap();
        assert_eq!((report.outcome(), report.properties()), (Verdict::Holds, vec!["free_means_clear"]));
        assert_eq!(report.method("free_means_clear"), Some(method));
    }
    assert!(checker.method(Method::Induction).max_depth(3).run().is_err());
}

#[test]
fn a_program_sets_limits() {
    let search = Checker::open("hl3").table("layout", "munich").method(Method::Search);
    for (checker, cause) in
        [(search.clone().time_limit(Duration::from_millis(300)), "time"), (search.memory(1 << 20), "memory")]
    {
        let report = checker.run().unwrap();
        assert_eq!((report.outcome(), report.method("collision_free")), (Verdict::Unknown, None));
        assert!(report.to_json().contains(&format!("\"stopped_by\":\"{cause}\"")));
    }
}

#[test]
fn a_program_reads_the_states_and_rules_of_a_trace() {
    let report = Checker::open("hl3-1c").table("layout", "small").property("collision_free").run().unwrap();
    let steps = report.steps("collision_free").unwrap();
    assert_eq!(
        Some(Vec::from_iter(steps.iter().filter_map(|step| step.event().map(str::to_owned)))),
        report.trace("collision_free")
    );
    assert_eq!((steps[0].value("vss[VSS11]"), steps[1].value("vss[VSS11]")), (Some("F"), Some("O")));
    assert_eq!((steps[1].rules().collect(), steps[1].row("VSS")), (vec![("#2A", "VSS11")], Some("OF FF")));
}

#[test]
fn a_program_replays_a_scenario() {
    let scenario = root().join("models/scenarios/hl3-repairs/reconnection.scenario");
    let replay = Checker::open("hl3").replay(&scenario).unwrap();
    assert!(replay.failures().is_empty() && replay.steps().len() > 5);
    let replay = Checker::open("hl3").set("REPAIR_RECONNECTION", false).replay(&scenario).unwrap();
    assert!(replay.failures()[0].contains("reconnection.scenario:"));
}

#[test]
fn a_program_reaches_stations_sweeps_scenarios_checkpoints_and_certificates() {
    let folder = Folder::with(&[("up.scenario", "up\nup")]);
    let counter =
        Checker::from_text("param TOP = 2\nvar x: 0..9\naction up when x < TOP { x += 1 }\ninvariant low: x < 4");
    let sweep = counter.clone().vary("TOP", "3..4").run().unwrap();
    let rows = Vec::from_iter(sweep.rows().into_iter().map(|row| (row.name, row.report.outcome())));
    assert_eq!(rows, [("TOP=3".to_owned(), Verdict::Holds), ("TOP=4".to_owned(), Verdict::Violated)]);
    assert_eq!((sweep.verdict("low"), sweep.trace("low").unwrap().len()), (Some(Verdict::Violated), 4));

    let counter = counter.set("TOP", 3);
    assert_eq!(counter.clone().start_from(folder.path("up.scenario")).run().unwrap().states(), 2);
    assert_eq!(
        counter.clone().max_depth(1).checkpoint(folder.path("saved")).run().unwrap().outcome(),
        Verdict::Unknown
    );
    assert_eq!(counter.clone().resume(folder.path("saved")).run().unwrap().states(), 4);
    assert!(counter.clone().set("TOP", 2).resume(folder.path("saved")).run().is_err());
    counter.certificate(folder.path("proof")).run().unwrap();
    assert!(folder.read("proof/index.json").contains("\"low\": \"holds\""));

    let station = Checker::open("hl3").set("TRAINS", 1).layout("ashby").vss_length(2000);
    let routes = station.run().unwrap();
    assert!(routes.rows().len() > 1 && routes.outcome() == Verdict::Holds);
    assert_eq!(station.route("west-east").run().unwrap().rows().len(), 1);
}
