//! The header of version 1, which release 0.1.0 wrote. It knows a model by the exact text of its files.
//!
//! Frozen: no change here may alter the bytes of a type or the value of a digest.

use bincode::{Decode, Encode};

use super::header::{self, Digests};
use crate::interpret::{Finding, Pair, Plan};
use crate::model::Model;
use crate::model::ir::Sweep;
use crate::search::{shards, tally};
use crate::store::{StoreKind, digest};

#[derive(Decode)]
pub struct Header {
    pub digests: [u64; 5],
    pub search: Search,
}

#[derive(Encode, Decode)]
pub struct Search {
    store: Store,
    shard_bytes: u64,
    depth: u32,
    states: u64,
    transitions: u64,
    through_level: u64,
    level_size: u64,
    level_left: u64,
    segment: u64,
    witnesses: Vec<Option<Witness>>,
    shards: Vec<Shard>,
}

#[derive(Encode, Decode)]
enum Store {
    Exact,
    Fingerprint { bits: u32 },
    Bitstate { hashes: u32 },
}

#[derive(Encode, Decode)]
struct Witness {
    depth: u32,
    key: u64,
    state: Vec<u64>,
}

#[derive(Encode, Decode)]
struct Shard {
    level_ends: Vec<(u32, u64)>,
    cursor: u64,
    states: u64,
}

impl Search {
    pub fn of(header: header::Header) -> Self {
        let tally::Tally { depth, states, transitions, through_level, level_size, level_left, segment, witnesses } =
            header.tally;
        let witness = |tally::Witness { depth, key, state }| Witness { depth, key, state };
        let shard = |(shards::Levels { ends, cursor }, states)| Shard { level_ends: ends, cursor, states };
        Self {
            store: match header.store {
                StoreKind::Exact => Store::Exact,
                StoreKind::Fingerprint { bits } => Store::Fingerprint { bits },
                StoreKind::Bitstate { hashes } => Store::Bitstate { hashes },
            },
            shard_bytes: header.shard_bytes,
            depth,
            states,
            transitions,
            through_level,
            level_size,
            level_left,
            segment,
            witnesses: witnesses.into_iter().map(|found| found.map(witness)).collect(),
            shards: header.shards.into_iter().map(shard).collect(),
        }
    }

    pub fn into_header(self, digests: Digests) -> header::Header {
        let Self { depth, states, transitions, through_level, level_size, level_left, segment, .. } = self;
        let witness = |Witness { depth, key, state }| tally::Witness { depth, key, state };
        let witnesses = self.witnesses.into_iter().map(|found| found.map(witness)).collect();
        let shard = |Shard { level_ends, cursor, states }| (shards::Levels { ends: level_ends, cursor }, states);
        header::Header {
            digests,
            store: match self.store {
                Store::Exact => StoreKind::Exact,
                Store::Fingerprint { bits } => StoreKind::Fingerprint { bits },
                Store::Bitstate { hashes } => StoreKind::Bitstate { hashes },
            },
            shard_bytes: self.shard_bytes,
            tally: tally::Tally {
                depth,
                states,
                transitions,
                through_level,
                level_size,
                level_left,
                segment,
                witnesses,
            },
            shards: self.shards.into_iter().map(shard).collect(),
        }
    }
}

fn model_digest(model: &Model) -> u64 {
    digest(model.sources.iter().map(|source| &source.text))
}

pub fn digests(model: &Model, plan: &Plan) -> Digests {
    let params = model.params.iter().map(|param| format!("{}={}", param.name, param.value));
    let tables = model.data.iter().map(|table| table.source.text.clone());
    [
        model_digest(model),
        digest(params.chain(tables)),
        digest(model.initial_states.iter().flatten().map(|word| word.to_le_bytes())),
        digest(plan.watch.findings().iter().map(|finding| spelt(*finding))),
        digest(plan.reductions.iter().map(|id| &model[*id].name)),
    ]
}

/// A finding as the digest spells it. A new kind of finding needs a new spelling, and an old one keeps its own.
fn spelt(finding: Finding) -> String {
    let pair = |Pair { table, first, second }| {
        format!("Pair {{ table: TableId({}), first: {first}, second: {second} }}", table.0)
    };
    match finding {
        Finding::Violated(id) => format!("Violated(PropertyId({}))", id.0),
        Finding::Goal(id) => format!("Goal(PropertyId({}))", id.0),
        Finding::Premise(id) => format!("Premise(PropertyId({}))", id.0),
        Finding::Condition(id, number) | Finding::Adverse(id, number) => {
            format!("Condition(PropertyId({}), {number})", id.0)
        }
        Finding::InnerPremise(id, number) => format!("InnerPremise(PropertyId({}), {number})", id.0),
        Finding::BrokenLemma(number) => format!("BrokenLemma({number})"),
        Finding::StateFault => "StateFault".to_owned(),
        Finding::NotCommuting(id) => format!("NotCommuting(PropertyId({}))", id.0),
        Finding::UnsoundReduction => "UnsoundReduction".to_owned(),
        Finding::Failed(id) => format!("Failed(PropertyId({}))", id.0),
        Finding::StepPremise(id) => format!("StepPremise(PropertyId({}))", id.0),
        Finding::StepFault => "StepFault".to_owned(),
        Finding::Endless(table) => format!("Endless(TableId({}))", table.0),
        Finding::Overlap(rules) => format!("Overlap({})", pair(rules)),
        Finding::OverlapMatters(rules) => format!("OverlapMatters({})", pair(rules)),
        Finding::Diverges(table) => format!("Diverges(TableId({}))", table.0),
        Finding::TooManyOrders(table) => format!("TooManyOrders(TableId({}))", table.0),
        Finding::SweepDiffers(table, sweep) => {
            let sweep = match sweep {
                Sweep::Simultaneous => "Simultaneous",
                Sweep::Ascending => "Ascending",
                Sweep::Descending => "Descending",
            };
            format!("SweepDiffers(TableId({}), {sweep})", table.0)
        }
        Finding::Fired(table, rule) => format!("Fired(TableId({}), {rule})", table.0),
        Finding::PriorityUsed(table, index) => format!("PriorityUsed(TableId({}), {index})", table.0),
        Finding::Enabled(action) => format!("Enabled(ActionId({}))", action.0),
    }
}
