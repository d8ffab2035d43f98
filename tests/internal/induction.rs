//! No method may say `holds` where the unreduced search finds a violation.
//!
//! A check makes random runs before it proves, and those would hide a wrong proof. So the prover is called by itself here.

use std::collections::BTreeSet;
use std::path::Path;
use std::time::{Duration, Instant};

use rayon::prelude::*;

use super::random_models::model_text;
use crate::input::{Release, Shelf, Source};
use crate::interpret::Watch;
use crate::model::ir::PropertyId;
use crate::model::{Model, Overrides, PropertyKind, Setting};
use crate::prove::{Induction, OnBreach, Solved};
use crate::search::{Resources, thread_pool};
use crate::verdict::{Assessment, Method, Question, Request, Verdict, assess};
use crate::{run, syntax};

fn read(path: impl AsRef<Path>) -> std::sync::Arc<Source> {
    Shelf::default().read(path.as_ref()).unwrap()
}

/// Those of the properties that the prover says are never violated, faults or not. Now and then a random model has a hard
/// formula, so there is a time limit.
fn proved_within(model: &Model, properties: &[PropertyId], seconds: f64) -> Vec<PropertyId> {
    let mut questions = Vec::from_iter(properties.iter().map(|id| Question::about(model, *id)));
    questions.retain(|question| question.is_provable);
    let (watch, pool) = (&Watch::of_properties(model, properties), thread_pool(1).unwrap());
    let aims: Vec<_> = questions.iter().map(|question| question.deciding().to_vec()).collect();
    let mut resources = Resources::plain(&pool);
    resources.clock.deadline = Some(Instant::now() + Duration::from_secs_f64(seconds));
    let solved = &Solved::default();
    let task = |on_breach| Induction { model, aims: aims.clone(), watch, refuted: BTreeSet::new(), on_breach, solved };
    // As in a check, the second try builds on what the first has solved.
    task(OnBreach::GiveUp).prove(&resources);
    let proof = task(OnBreach::GoOn).prove(&resources);
    questions.retain(|question| question.deciding().iter().all(|finding| proof.excludes(*finding)));
    questions.into_iter().filter_map(|question| question.property).collect()
}

fn proved(model: &Model, properties: &[PropertyId]) -> Vec<PropertyId> {
    proved_within(model, properties, 3600.0)
}

fn check(model: &Model, request: &Request, max_depth: Option<u32>) -> Assessment {
    assess(model, request, &Resources { max_depth, ..Resources::plain(&thread_pool(1).unwrap()) }).unwrap()
}

fn unreduced(model: &Model, max_depth: Option<u32>) -> Assessment {
    check(model, &Request { method: Method::Search, no_reduce: vec!["all".into()], ..Request::default() }, max_depth)
}

fn with_trace(assessment: &Assessment) -> Vec<PropertyId> {
    assessment
        .judgements
        .iter()
        .filter(|judgement| judgement.trace.is_some())
        .map(|judgement| judgement.property)
        .collect()
}

/// How many properties were proved, and how many were refuted by the search.
fn compare(model: &Model, max_depth: Option<u32>, name: &str) -> (usize, usize) {
    let refuted = with_trace(&unreduced(model, max_depth));
    let proved = proved_within(model, &Vec::from_iter(model.property_ids()), max_depth.map_or(3600.0, |_| 0.3));
    assert_eq!(proved.iter().find(|id| refuted.contains(id)).map(|id| &model[*id].name), None, "{name}");
    (proved.len(), refuted.len())
}

fn in_parallel<T: Sync>(cases: &[T], one: impl Fn(&T) -> (usize, usize) + Sync) -> (usize, usize) {
    // Each case has a pool of its own, and a thread of a pool that waits for another takes on further cases.
    let alone = |case: &T| crate::search::on_deep_stack(|| Ok(one(case))).unwrap();
    cases.par_iter().with_max_len(1).map(alone).reduce(|| (0, 0), |a, b| (a.0 + b.0, a.1 + b.1))
}

fn files(folder: &str, extension: &str) -> Vec<std::path::PathBuf> {
    let entries = Path::new(env!("CARGO_MANIFEST_DIR")).join(folder).read_dir().unwrap();
    entries.map(|entry| entry.unwrap().path()).filter(|path| path.extension() == Some(extension.as_ref())).collect()
}

#[test]
fn no_property_of_the_corpus_is_both_proved_and_refuted() {
    let (proved, refuted) = in_parallel(&files("tests/corpus", "rail"), |path| {
        compare(&Model::load(&[read(path)], &Overrides::default()).unwrap(), None, &path.display().to_string())
    });
    assert!(proved > 40 && refuted > 30, "{proved} proved, {refuted} refuted");
}

#[test]
fn no_proof_of_a_small_random_model_is_refuted_by_the_complete_search() {
    let (proved, deep) = in_parallel(&Vec::from_iter(0..400), |seed| {
        let text = super::small_models::model_text(*seed);
        let model = Model::load(&[Source::in_memory("random", &text)], &Overrides::default()).unwrap();
        // A search stops once all is refuted, and otherwise visits every state.
        let truth = unreduced(&model, None);
        assert!(truth.complete || truth.judgements.iter().all(|judgement| judgement.trace.is_some()), "{text}");
        let proved = proved(&model, &Vec::from_iter(model.property_ids()));
        assert_eq!(proved.iter().find(|id| with_trace(&truth).contains(id)), None, "{text}");
        let traces = truth.judgements.iter().filter_map(|judgement| judgement.trace.as_ref());
        (proved.len(), traces.filter(|trace| trace.steps() >= 3).count())
    });
    assert!(proved > 500 && deep > 200, "{proved} proved, {deep} refuted in three steps or more");
}

/// These models are too large for a complete search, but use the whole language.
#[test]
fn no_property_of_a_random_model_is_both_proved_and_refuted() {
    let models = Vec::from_iter((0..80).map(model_text).filter(|(_, is_small)| *is_small));
    let (proved, refuted) = in_parallel(&models, |(text, _)| {
        let model = Model::load(&[Source::in_memory("random", text)], &Overrides::default()).unwrap();
        compare(&model, Some(1), text)
    });
    assert!(proved > 20 && refuted > 50, "{proved} proved, {refuted} refuted");
}

#[test]
fn no_removed_repair_and_no_known_hazard_of_hl3_is_proved_safe() {
    let (_, refuted) = in_parallel(&files("results/traces/hl3", "scenario"), |path| {
        let scenario = syntax::scenario::parse(&read(path), &Shelf::default()).unwrap();
        let overrides = run::scenario::overrides(&scenario, &Overrides::default());
        let model = Model::load(&[read("hl3"), read("hl3-further")], &overrides).unwrap();
        let violated = Vec::from_iter(scenario.checks.iter().filter_map(|name| model.property_named(&name.text).ok()));
        assert_eq!(proved(&model, &violated), [], "{}", path.display());
        (0, violated.len())
    });
    assert!(refuted > 30, "{refuted} refuted");
}

/// A copy of `hl3` in which one text is replaced.
fn edited(edit: &str, settings: &str, layout: &str) -> Model {
    let edit = edit.replace("\\n", "\n");
    let [file, old, new] = edit.split(" ||| ").collect::<Vec<_>>()[..] else { panic!("{edit}") };
    let folder = tempfile::tempdir().unwrap();
    for (path, contents) in Release::NEWEST
        .files()
        .map(|file| (file.path.clone(), file.contents))
        .filter(|(path, _)| !path.contains("scenarios"))
    {
        let (mut text, copy) = (String::from_utf8_lossy(contents).into_owned(), folder.path().join(&path));
        if path == format!("models/hl3/{file}") {
            assert!(text.contains(old), "{edit}");
            text = text.replacen(old, new, 1);
        }
        std::fs::create_dir_all(copy.parent().unwrap()).unwrap();
        std::fs::write(copy, text).unwrap();
    }
    let settings = settings.split_whitespace().map(|text| Setting::parse(text).unwrap()).collect();
    let overrides = Overrides { settings, tables: vec![("layout".into(), read(layout))], ..Overrides::default() };
    Model::load(&[read(folder.path().join("models/hl3.rail"))], &overrides).unwrap_or_else(|error| panic!("{error}"))
}

#[test]
fn every_edit_of_hl3_gets_the_verdicts_of_the_unreduced_search() {
    let edits = include_str!("../edits/hl3.txt").lines().filter(|line| !line.is_empty() && !line.starts_with("# "));
    let edits: Vec<(usize, &str)> = edits.enumerate().collect();
    assert!(edits.len() >= 40);
    let (hidden, broken) = in_parallel(&edits, |(number, edit)| {
        // The first hides the collision of a table without this repair, and the others take a longer line to show.
        let settings = if *number == 0 { "REPAIR_RECONNECTION=false" } else { "" };
        let model = edited(edit, settings, if *number < 3 { "small" } else { "tiny" });
        let verdicts =
            |assessment: &Assessment| Vec::from_iter(assessment.judgements.iter().map(|j| (j.property, j.verdict)));
        let truth = unreduced(&model, None);
        assert_eq!(verdicts(&check(&model, &Request::default(), None)), verdicts(&truth), "{edit}");
        let mut refuted = with_trace(&truth);
        refuted.retain(|id| !matches!(model[*id].kind, PropertyKind::NoFault));
        assert_eq!(proved(&model, &refuted), [], "{edit}");
        let trusting = check(&model, &Request { trust_reductions: true, ..Request::default() }, None);
        ((verdicts(&trusting) != verdicts(&truth)).into(), (truth.verdict() == Verdict::Violated).into())
    });
    assert!(
        hidden >= 2 && broken >= 15 && edits.len() - broken >= 10,
        "{hidden} hidden by reductions, {broken} broken"
    );
}

/// The loop in `work` is long enough to be cut, and only its later rounds, or what precedes it, do harm.
#[test]
fn a_cut_loop_hides_nothing() {
    let is_proved = |before: &str, round: &str, after: &str| {
        let text = format!(
            "type Cell = 0..99
             var lit: [Cell] bool
             var asked: set Cell
             var level: 0..3
             transient rounds: 0..3
             rules lamps(c: Cell) over lit[c] {{ \"on\": false -> true when c in asked and level <= 3 }}
             action ask(c: Cell) {{ asked += {{c}} }}
             action work {{ {before}; for c in asked {{ {round}; settle lamps }}; {after} }}
             invariant low: level <= 1"
        );
        let model = Model::load(&[Source::in_memory("loop", &text)], &Overrides::default()).unwrap();
        proved(&model, &["low", "no_fault"].map(|name| model.property_named(name).unwrap())).len() == 2
    };
    let (nothing, count) = ("rounds = rounds", "rounds = min(rounds + 1, 3)");
    assert!(is_proved(nothing, "level = 1 - level", nothing));
    assert!(is_proved("level = 0", count, nothing));
    // It is true, but shows that the loop is cut: the invariant does not hold between the rounds.
    assert!(!is_proved(nothing, "level = 2", "level = 0"));
    assert!(!is_proved(nothing, &format!("{count}; if rounds == 3 {{ level = 2 }}"), nothing));
    assert!(!is_proved(nothing, count, "if rounds == 3 { level = 2 }"));
    assert!(!is_proved(nothing, "rounds += 1", nothing));
    assert!(!is_proved(nothing, "if c == 77 { level = 2 }", nothing));
    assert!(!is_proved("if asked != {} { level = 2 }", nothing, nothing));
    assert!(!is_proved("if asked != {} { level = 2 }", "if level < 2 { level = 1 - level }", nothing));
    assert!(!is_proved(nothing, nothing, "if asked == {} { level = 2 }"));
}
