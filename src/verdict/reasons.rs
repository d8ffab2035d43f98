//! Why a verdict is what it is, as data. `report/wording.rs` has the words.

use crate::model::Event;
use crate::model::ir::{ActionId, PropertyId, ReductionId};
use crate::search::Limit;

/// What stands beside one property's verdict.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Remark {
    // It holds, but says less than it seems to.
    PremiseNeverReached,
    PremiseNotSeen,
    TableNeverSettled,
    EndlessSettleLeftOut,
    ViolatedWithinScenario {
        step: usize,
    },
    /// The formula would hold with `false` in place of the condition with this number.
    PartNeverMatters(usize),
    NeedsUnfairEvent(Event),
    VacuityNotChecked,
    // It is unknown.
    NeedsFaultyCondition,
    FoundUnderAbstraction,
    TooManyOrders,
    HiddenByEndlessSettle,
    HiddenByFault,
    UntrustedReductions,
    NeedsSearch,
    ProofStopped(Limit),
    UnboundedSettle(ActionId),
    NotInductive,
    ProductTooLarge,
    LivenessStopped(Limit),
    // Its trace is not shown.
    TraceLeftOut {
        steps: usize,
        limit: Limit,
    },
}

/// What casts doubt on a whole check.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Warning {
    NoProperty,
    NeverFired(Vec<ActionId>),
    /// With its name.
    IdleParameter(String),
    IdleFlag(&'static str),
    /// `--deny-warnings` keeps the whole from holding.
    Denied,
    NothingToCertify,
    /// With the cause.
    JitCannotRun(String),
    LivenessNeedsOneRank,
    LivenessStopped(Limit),
    SurveyUnderReductions,
    ReductionsLoseRuns(Vec<ReductionId>),
    /// With the state that failed, unless a reduction faults.
    FailedAudit(Vec<ReductionId>, Option<String>),
}

/// What happened on the way to the verdicts, and casts no doubt on them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Note {
    ReductionUnused(ReductionId, PropertyId, Objection),
    /// A trace found under an abstraction did not replay, so a search was made with a milder one, or with none.
    SearchedAgain {
        states: u64,
        abstraction: Option<ReductionId>,
    },
}

/// Why a property rules a reduction out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Objection {
    NeedsEachEvent,
    NeedsExactSteps,
    NotPreserved,
}

/// What to try next, when a verdict is unknown.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Advice {
    MoreTime,
    MoreMemory,
    SearchUnreduced,
    TrustReductions,
    LetProofRunOn,
    MendLemma,
    AddLemma,
    AddFirstLemmas,
    TryInduction,
    RaiseDepth,
    SmallerInstance,
    LossyStore,
    TrySearch,
    ExactStore,
}
