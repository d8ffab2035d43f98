//! The order in which the methods are tried. A method does nothing if no question is left for it.

use std::time::Duration;

use super::hunt::Hunter;
use super::inquiry::Inquiry;
use super::searches::Patience;
use super::{Assessment, Method, Request};
use crate::input::Result;
use crate::model::Model;
use crate::prove::OnBreach;
use crate::search::Resources;

/// A search that ends within a minute gives counts and shortest traces, so a proof does not take its place.
const SEARCH_TIME: Duration = Duration::from_secs(75);
/// On a short line the unreduced search confirms a result sooner than a proof does.
const CONFIRMATION_TIME: Duration = Duration::from_millis(1500);
/// Whoever has just broken a rule wants to see how, and not to wait for the verdicts on the other properties.
const AFTER_A_VIOLATION: Duration = Duration::from_secs(20);
/// Without lemmas an induction mostly fails at once. Finding that out first spares a long search an interruption.
const GLANCE_TIME: Duration = Duration::from_millis(100);

pub fn assess(model: &Model, request: &Request, resources: &Resources) -> Result<Assessment> {
    model.require_something_to_check()?;
    let mut inquiry = Inquiry::new(model, request, resources)?;
    match (request.method, &request.swarm) {
        (_, Some(swarm)) => inquiry.swarm(swarm)?,
        (Method::Search, None) => by_search(&mut inquiry)?,
        (Method::Induction, None) => by_induction(&mut inquiry, None)?,
        (Method::Auto, None) => automatically(&mut inquiry)?,
    }
    inquiry.conclude()
}

fn automatically(inquiry: &mut Inquiry) -> Result<()> {
    let has_lemmas = !inquiry.model.lemmas.is_empty();
    if !has_lemmas {
        inquiry.prove(Some(GLANCE_TIME), OnBreach::GoOn);
    }
    if !inquiry.proof_may_succeed() {
        return by_search(inquiry);
    }
    inquiry.search(Patience::UpTo(SEARCH_TIME))?;
    inquiry.confirm_without_reductions(Patience::UpTo(CONFIRMATION_TIME))?;
    by_induction(inquiry, (!has_lemmas).then_some(SEARCH_TIME))?;
    inquiry.search(Patience::WhileItMayFit)?;
    let patience = if inquiry.has_violation() { Patience::UpTo(AFTER_A_VIOLATION) } else { Patience::WhileItMayFit };
    inquiry.confirm_without_reductions(patience)
}

fn by_search(inquiry: &mut Inquiry) -> Result<()> {
    inquiry.search(Patience::Endless)?;
    inquiry.confirm_without_reductions(Patience::Endless)
}

fn by_induction(inquiry: &mut Inquiry, time: Option<Duration>) -> Result<()> {
    if !inquiry.has_work_for_a_proof() {
        return Ok(());
    }
    let plan = Hunter::plan(inquiry);
    let mut hunter = Hunter::new(inquiry, &plan);
    hunter.look_briefly(inquiry)?;
    inquiry.prove(time, OnBreach::GiveUp);
    // A lemma that fails often means a violation, and finding that is quicker than seeing the other lemmas fall.
    hunter.look_longer(inquiry)?;
    inquiry.prove(time, OnBreach::GoOn);
    Ok(())
}
