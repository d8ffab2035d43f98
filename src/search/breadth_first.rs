//! The breadth-first search: level after level, each in [rounds](super::round).

use std::ops::Range;
use std::time::Instant;

use super::checkpoint::{self, Saved};
use super::compression::Compression;
use super::expander::Expanders;
use super::pace::Grace;
use super::paths::{Failure, Path, PathFinder};
use super::round::{Absorbed, Round, Worker};
use super::shards::{ReadBuffer, Shards};
use super::summary::Summary;
use super::tally::{Tally, Witness};
use super::traced::Traced;
use super::{Enough, Limit, Progress, Resources, audit};
use crate::input::{Error, Result};
use crate::interpret::{Engine, Finding, Plan};
use crate::model::Model;
use crate::store::{Coverage, Geometry, Keyer, Occupancy, StoreKind};

/// The candidates of a round should take about this many words for each shard. More of them meet in the same cache
/// lines of its table and fill a circuit's lanes better, but they take memory beside the store.
const ROUND_WORDS_PER_SHARD: u64 = 4096;
const BULK_WORDS_PER_SHARD: u64 = 8192;
const LONGEST_SEGMENT: u64 = 4096;

/// A round of fewer states than this is not worth waking other threads for.
const WORTH_THREADS: u64 = 48;

/// A search of this many states repays the time that an engine takes to prepare for large batches.
const WORTH_BULK: u64 = 30_000;

/// Reductions are audited on every state of the levels that lie within this many states.
const AUDITED_IN_FULL: u64 = 5_000;
/// After that on a sample, which thins out as the search grows: one state in so many.
const AUDIT_SAMPLE: std::ops::RangeInclusive<u64> = 512..=8192;

/// `Err` says why the search ends.
type Step = std::result::Result<(), Limit>;

pub struct Search<'a> {
    pub(super) model: &'a Model,
    pub(super) plan: &'a Plan,
    engine: &'a dyn Engine,
    pub(super) resources: &'a Resources<'a>,
    pub(super) shards: Shards,
    pub(super) tally: Tally,
    workers: Vec<Worker>,
    expanders: Expanders<'a>,
    compression: Compression,
    traced: Traced,
    /// The limit that came while a checkpoint was still being read.
    stopped_early: Option<Limit>,
}

/// The number of shards and the memory of each, and the memory of a rank.
fn geometry(model: &Model, resources: &Resources, saved: Option<&Saved>) -> Result<(Geometry, u64)> {
    let (cluster, threads) = (resources.cluster, resources.pool.current_num_threads());
    let all_threads: usize = cluster.gather(threads).into_iter().sum();
    let shard_bits = saved.map_or((4 * all_threads).next_power_of_two().ilog2().clamp(8, 20), Saved::shard_bits);
    let shards = 1 << shard_bits;
    if cluster.size() > shards {
        return Err(Error::new(format!("this search has {shards} shards, too few for {} ranks", cluster.size())));
    }
    let memory = cluster.least(Some(resources.memory)).unwrap_or(resources.memory);
    let shard_bytes = match resources.store {
        StoreKind::Bitstate { .. } => {
            saved.and_then(Saved::bit_field_bytes).unwrap_or((memory * cluster.size() as u64) as usize / shards)
        }
        // A growing shard holds its old table too, and each thread may be growing two.
        _ => memory as usize / (shards.div_ceil(cluster.size()) + 2 * threads),
    };
    let (keyer, kind) = (Keyer::new(model.layout.bits), resources.store);
    let plain = Geometry { keyer, kind, shard_bits, shard_bytes, is_compressed: false };
    Ok((
        Geometry { is_compressed: plain.is_compressible() && saved.is_some_and(Saved::was_compressed), ..plain },
        memory,
    ))
}

impl<'a> Search<'a> {
    /// A search at its start, or where the checkpoint to resume from left it.
    pub fn new(model: &'a Model, plan: &'a Plan, engine: &'a dyn Engine, resources: &'a Resources<'a>) -> Result<Self> {
        let resume_from = resources.checkpoints.resume_from.as_deref();
        let saved = resume_from.map(|path| Saved::open(path, model, plan, resources)).transpose()?;
        let (geometry, memory) = geometry(model, resources, saved.as_ref())?;
        let (mut shards, flags) = (Shards::new(geometry, memory, resources), plan.watch.findings().len());
        let (tally, stopped_early) = match saved {
            Some(saved) => saved.restore(model, &mut shards, resources)?,
            None => (Tally { segment: 1, witnesses: vec![None; flags], ..Tally::default() }, None),
        };
        Ok(Self {
            model,
            plan,
            engine,
            resources,
            workers: (0..shards.tasks()).map(|_| Worker::new(&shards, flags)).collect(),
            shards,
            tally,
            expanders: Expanders::new(model, plan, engine, resources),
            compression: Compression::new(&geometry, memory),
            traced: Traced::new(model, &plan.watch),
            stopped_early,
        })
    }

    /// Searches until nothing is left, a limit is reached, or a level ends with enough found. Then rebuilds the path to
    /// each witness that needs a trace. A witness whose path the clock cuts short is [withheld](Summary::withhold).
    pub fn run(&mut self, enough: Enough) -> Summary {
        if let Some(limit) = self.stopped_early.clone() {
            return self.end_before_start(limit);
        }
        let mut warnings = Vec::new();
        // On the pool throughout, so that its threads stay awake between the phases of a round.
        let limit = self.resources.pool.install(|| self.levels(enough, &mut warnings).err());
        if limit.as_ref().is_some_and(|limit| *limit != Limit::Decided) && self.tally.states > 0 {
            warnings.extend(self.save());
        }
        warnings.dedup();
        let mut summary = Summary { warnings, ..self.close(limit) };
        if self.witness(Finding::UnsoundReduction).is_none() {
            let finder = path_finder(&self.shards, &self.expanders, self.resources);
            if let Some((limit, depth)) = self.traced.finish(&mut self.tally.witnesses, &finder) {
                summary.withhold(limit, depth);
            }
        }
        summary
    }

    /// Reports the checkpoint's counts. Not all its states were read, so there are no paths, and nothing is saved.
    fn end_before_start(&mut self, limit: Limit) -> Summary {
        let mut summary = self.close(Some(limit.clone()));
        if let Some(depth) = self.traced.keep_only_traced(&mut self.tally.witnesses) {
            summary.withhold(limit, depth);
        }
        summary.warnings.push("the search stopped while its checkpoint was being read, and wrote no other".to_owned());
        summary
    }

    /// Frees what only the rounds need, and sums up.
    fn close(&mut self, limit: Option<Limit>) -> Summary {
        let (cluster, tally) = (self.resources.cluster, &self.tally);
        self.workers = Vec::new();
        let occupancy: Occupancy = cluster.gather(self.shards.close()).into_iter().sum();
        let on_disk: u64 = self.shards.all().iter().map(|shard| shard.log.bytes_on_disk()).sum();
        let found_deeper = tally.states > tally.through_level && limit != Some(Limit::Depth);
        let is_level_done = tally.level_left == 0 && tally.states > 0;
        Summary {
            states: if found_deeper { tally.states } else { tally.through_level },
            transitions: tally.transitions,
            depth: tally.depth + u32::from(found_deeper),
            covered_depth: if is_level_done { Some(tally.depth) } else { tally.depth.checked_sub(1) },
            coverage: Coverage::estimate(&self.shards.geometry, occupancy, tally.states).filter(|_| limit.is_none()),
            scratch_bytes: cluster.gather(on_disk).into_iter().sum(),
            limit,
            occupancy,
            warnings: Vec::new(),
        }
    }

    pub fn witness(&self, finding: Finding) -> Option<&Witness> {
        self.tally.witnesses[self.plan.watch.flag(finding)?].as_ref()
    }

    /// For each witness, the states from an initial one to it.
    pub fn paths(&self, witnesses: &[Witness]) -> Result<Vec<Path>> {
        let path = |witness: &Witness| match self.traced.path_to(witness) {
            Some(path) => Ok(path.clone()),
            None => self.path_to(witness.depth, &witness.state).map_err(Failure::into_error),
        };
        witnesses.iter().map(path).collect()
    }

    /// A shortest path to a state of the level `depth`.
    pub(super) fn path_to(&self, depth: u32, state: &[u64]) -> std::result::Result<Path, Failure> {
        let witness = Witness { depth, key: 0, state: state.to_vec() };
        Ok(path_finder(&self.shards, &self.expanders, self.resources).paths(&[&witness])?.swap_remove(0))
    }

    /// Appends the states in a range of a shard's log. Shards are in the order of their states' keys.
    pub(super) fn read_states(&self, shard: usize, range: Range<u64>, states: &mut Vec<u64>) -> Step {
        self.shards.read(shard, range, &mut ReadBuffer::default(), states)
    }

    /// If the reductions failed their audit, a sentence that says which one, in which state, and why.
    pub fn audit_failure(&self) -> Option<String> {
        self.witness(Finding::UnsoundReduction).map(|witness| audit::explain(self.model, self.plan, witness))
    }

    fn levels(&mut self, enough: Enough, warnings: &mut Vec<String>) -> Step {
        let Resources { cluster, clock, checkpoints, .. } = self.resources;
        if self.tally.states == 0 {
            self.seed()?;
            warnings.extend(self.save());
        }
        let mut saved_at = Instant::now();
        loop {
            while self.tally.level_left > 0 {
                if self.traced.lacks_path(&self.tally.witnesses) && cluster.gather(self.traced.is_due(clock))[0] {
                    // What fails here is tried again at the end, and reported then.
                    let finder = path_finder(&self.shards, &self.expanders, self.resources);
                    let _ = self.traced.rebuild(&self.tally.witnesses, &finder);
                }
                self.round()?;
                self.show_progress();
                if checkpoints.save_to.is_some() && cluster.gather(saved_at.elapsed() >= checkpoints.every)[0] {
                    warnings.extend(self.save());
                    saved_at = Instant::now();
                }
            }
            let is_found = |finding: Finding| self.witness(finding).is_some();
            if self.tally.states == self.tally.through_level {
                return Ok(());
            } else if self.resources.max_depth.is_some_and(|most| self.tally.depth >= most) {
                return Err(Limit::Depth);
            } else if is_found(Finding::UnsoundReduction) || enough(&is_found, self.tally.states) {
                return Err(Limit::Decided);
            }
            self.tally.depth += 1;
            self.open_level();
        }
    }

    fn show_progress(&self) {
        let Tally { depth, states, transitions, level_size, level_left, .. } = self.tally;
        (self.resources.progress)(Progress {
            depth,
            states,
            transitions,
            level: (level_size - level_left, level_size),
            obligations: None,
        });
    }

    /// Writes a checkpoint if one is wanted. A failure is a warning: the search is worth more than its checkpoint.
    fn save(&self) -> Option<String> {
        let path = self.resources.checkpoints.save_to.as_ref()?;
        let cause = checkpoint::save(path, self.model, self.plan, &self.tally, &self.shards, self.resources).err()?;
        Some(format!("cannot write the checkpoint `{}`: {cause}; an earlier one is left as it was", path.display()))
    }

    /// Makes the initial states level 0.
    fn seed(&mut self) -> Step {
        let (resources, mut states) = (self.resources, self.model.initial_states.concat());
        let passes_audit = self.expanders.mine().reduce(&mut states, true);
        // The ranks must go on alike, and an audit that the clock cut short must not count.
        let may_be_cut = !self.plan.reductions.is_empty() && self.model.initial_states.len() > 1;
        resources.cluster.least(resources.clock.limit().filter(|_| may_be_cut)).map_or(Ok(()), Err)?;
        if !passes_audit && let Some(flag) = self.plan.watch.flag(Finding::UnsoundReduction) {
            Witness::offer(&mut self.tally.witnesses[flag], 0, 0, &self.model.initial_states[0]);
        }
        if resources.cluster.rank() == 0 {
            self.workers[0].post(&states, &self.shards);
        }
        let round =
            Round { resources, depth: 0, segment: 0, audit_sample: 1, in_parallel: false, in_bulk: false, wanted: &[] };
        let Absorbed { trouble, .. } = round.absorb(&mut self.workers[..1], &mut self.shards)?;
        self.tally.states = resources.cluster.gather(self.shards.states()).into_iter().sum();
        self.open_level();
        resources.cluster.least(trouble).map_or(Ok(()), Err)
    }

    /// Makes the states found since the last level the present one.
    fn open_level(&mut self) {
        let tally = &mut self.tally;
        self.shards.open_level(tally.depth);
        tally.level_size = tally.states - tally.through_level;
        (tally.level_left, tally.through_level) = (tally.level_size, tally.states);
    }

    /// A round happens wholly or not at all, so the search can be saved whenever one returns.
    fn round(&mut self) -> Step {
        let (resources, tally) = (self.resources, &mut self.tally);
        if self.shards.geometry.is_compressible() {
            let considered = self.compression.consider(&mut self.shards, resources);
            resources.cluster.least(considered.err()).map_or(Ok(()), Err)?;
        }
        let mut wanted = vec![0; self.plan.watch.flag_words()];
        for (flag, witness) in tally.witnesses.iter().enumerate() {
            let is_open = witness.as_ref().is_none_or(|witness| witness.depth == tally.depth);
            wanted[flag / 64] |= u64::from(is_open) << (flag % 64);
        }
        let round = Round {
            resources,
            depth: tally.depth,
            segment: tally.segment,
            audit_sample: if resources.audit_all || tally.through_level <= AUDITED_IN_FULL {
                1
            } else {
                (tally.through_level / 256).clamp(*AUDIT_SAMPLE.start(), *AUDIT_SAMPLE.end())
            },
            in_parallel: tally.level_left >= WORTH_THREADS,
            in_bulk: tally.states >= WORTH_BULK && self.engine.prepare_for_bulk(),
            wanted: &wanted,
        };
        let workers = round.expand(&mut self.workers, &self.shards, &self.expanders)?;
        let Absorbed { candidates, trouble } = round.absorb(workers, &mut self.shards)?;

        let mut witnesses = vec![None; tally.witnesses.len()];
        workers.iter().for_each(|worker| Witness::merge(&mut witnesses, &worker.witnesses));
        let transitions: u64 = workers.iter().map(|worker| worker.transitions).sum();
        let counts = [self.shards.advance(round.segment), transitions, candidates, self.shards.states()];
        let (mut totals, mut troubles) = ([0; 4], Vec::new());
        for (counts, witnesses, trouble) in resources.cluster.gather((counts, witnesses, trouble)) {
            totals.iter_mut().zip(counts).for_each(|(total, count)| *total += count);
            Witness::merge(&mut tally.witnesses, &witnesses);
            troubles.extend(trouble);
        }
        let [expanded, transitions, candidates, states] = totals;
        (tally.level_left, tally.transitions) = (tally.level_left - expanded, tally.transitions + transitions);
        tally.states = states;

        let fitting = candidates_per_shard(&self.shards.geometry, round.in_bulk) * expanded / candidates.max(1);
        tally.segment = fitting.min(2 * tally.segment).clamp(1, LONGEST_SEGMENT);
        troubles.into_iter().min().map_or(Ok(()), Err)
    }
}

/// How many candidates a round should bring each shard.
fn candidates_per_shard(geometry: &Geometry, in_bulk: bool) -> u64 {
    let (room, words) =
        (if in_bulk { BULK_WORDS_PER_SHARD } else { ROUND_WORDS_PER_SHARD }, geometry.keyer.words as u64);
    // Compressed candidates take a word each in the outboxes, but an engine still gives them in full.
    let fitting = room / if geometry.is_compressed { words / 2 } else { words };
    // Room is reserved as if every candidate were new, which must not fill a small table. A lossy store's results
    // depend on its rounds, so those may not depend on the memory.
    let most = geometry.shard_bytes as u64 / (32 * geometry.stored().words as u64);
    if geometry.kind == StoreKind::Exact { fitting.min(most) } else { fitting }.max(1)
}

fn path_finder<'a, 'm>(
    shards: &'a Shards,
    expanders: &'a Expanders<'m>,
    resources: &'a Resources,
) -> PathFinder<'a, 'm> {
    PathFinder { shards, expanders, resources, clock: Grace::new(&resources.clock, Grace::TO_REBUILD) }
}
