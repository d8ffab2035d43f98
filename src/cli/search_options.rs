//! The arguments that shape a search, and the machine that they set up.

use std::cell::Cell;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use clap::ValueEnum;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::progress::Reporter;
use super::{output, resume};
use crate::input::{Error, Result};
use crate::interpret::EngineKind;
use crate::model::Model;
use crate::prove::withdraw_certificate;
use crate::report::narrate;
use crate::search::cluster::{self, Cluster};
use crate::search::swarm::Swarm;
use crate::search::{Checkpoints, Clock, Resources, memory, thread_pool};
use crate::store::StoreKind;
use crate::verdict::{Assessment, Method, Request, Verdict, assess};

/// How long a swarm runs if nothing else ends it.
const SWARM_TIME: Duration = Duration::from_secs(60);

const LEAST_MEMORY: u64 = 1 << 10;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Store {
    /// Every state in full; the only store that can show a property to hold
    Exact,
    /// A hash of each state
    Fingerprint,
    /// A few bits for each state, in a field the size of --memory
    Bitstate,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Search")]
pub struct SearchOptions {
    /// Judge only this property; may be repeated
    #[arg(long = "property", value_name = "NAME", value_delimiter = ',')]
    properties: Vec<String>,
    /// Search where that can finish and prove where it cannot, or insist on one of the two
    #[arg(long, default_value = "auto", value_parser = method_parser())]
    method: Method,
    /// Prove by induction, and write each obligation into this folder as DIMACS
    #[arg(long, value_name = "DIR")]
    certificate: Option<PathBuf>,
    /// Threads in each process [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    threads: Option<u16>,
    /// What runs the model in a search [default: jit]
    #[arg(long, value_enum)]
    engine: Option<EngineKind>,
    /// How a search keeps its states [default: exact]
    #[arg(long, value_enum)]
    store: Option<Store>,
    /// Bits set for each state by the bitstate store
    #[arg(long, value_name = "K", default_value = "3", value_parser = clap::value_parser!(u32).range(1..=32))]
    hashes: u32,
    /// Bits kept of each state by the fingerprint store
    #[arg(long, value_name = "BITS", default_value = "64", value_parser = clap::value_parser!(u32).range(28..=64))]
    fingerprint_bits: u32,
    /// Memory for stored states in each process, such as 500M or 2G [default: 80 % of what is available]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    memory: Option<u64>,
    /// Folder for the log of states [default: the system's temporary folder]
    #[arg(long, value_name = "DIR")]
    scratch: Option<PathBuf>,
    /// Look no further than N steps
    #[arg(long, value_name = "N")]
    max_depth: Option<u32>,
    /// Stop after this long, such as 30s, 10m or 2h
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    time_limit: Option<Duration>,
    /// Turn off one of the model's reductions, or `all`
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    no_reduce: Vec<String>,
    /// Let a verdict rest on reductions that were not shipped with this very model and property
    #[arg(long)]
    trust_reductions: bool,
    /// Audit the reductions on every state, not on a sample
    #[arg(long)]
    audit: bool,
    /// Show no progress
    #[arg(long, short)]
    quiet: bool,
}

#[derive(clap::Args, Default)]
#[command(next_help_heading = "Long runs")]
pub struct LongRunOptions {
    /// Save the search here at intervals, on SIGINT and SIGTERM, and when a limit stops it
    #[arg(long, value_name = "FILE")]
    checkpoint: Option<PathBuf>,
    /// The time between checkpoints
    #[arg(long, value_name = "TIME", default_value = "10m", value_parser = parse_duration)]
    checkpoint_every: Duration,
    /// Go on from a checkpoint
    #[arg(long, value_name = "FILE")]
    pub resume: Option<PathBuf>,
    /// Hunt for violations with many small random searches, until --time-limit [default: 1m]
    #[arg(long, conflicts_with_all = ["checkpoint", "resume", "store"])]
    swarm: bool,
    /// The seed of the swarm's first run [default: 1]
    #[arg(long, value_name = "N", requires = "swarm")]
    seed: Option<u64>,
    /// End the swarm after N runs, counted over all shards
    #[arg(long, value_name = "N", requires = "swarm")]
    runs: Option<u64>,
    /// Make every Nth run of the swarm, starting with run I; I counts from 0 or from 1
    #[arg(long, value_name = "I/N", requires = "swarm", value_parser = parse_shard)]
    shard: Option<(u64, u64)>,
}

fn method_parser() -> impl TypedValueParser<Value = Method> {
    PossibleValuesParser::new(["auto", "search", "induction"]).map(|name| match name.to_lowercase().as_str() {
        "search" => Method::Search,
        "induction" => Method::Induction,
        _ => Method::Auto,
    })
}

impl SearchOptions {
    /// Called before the model is read, so that no earlier proof seems to vouch for one that fails to load.
    pub fn withdraw_certificates(&self) {
        let Some(folder) = &self.certificate else { return };
        let rows = std::fs::read_dir(folder).into_iter().flatten().flatten();
        let rows = rows.filter(|entry| entry.file_name().to_string_lossy().starts_with("row-"));
        rows.map(|entry| entry.path()).chain([folder.clone()]).for_each(|folder| withdraw_certificate(&folder));
    }
}

impl LongRunOptions {
    pub fn has_checkpoint(&self) -> bool {
        self.checkpoint.is_some() || self.resume.is_some()
    }
}

fn parse_size(text: &str) -> std::result::Result<u64, String> {
    let upper = text.trim().to_uppercase();
    let number = upper.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    let unit = upper[number.len()..].trim_end_matches('B').trim_end_matches('I');
    let power = ["", "K", "M", "G", "T"].iter().position(|known| *known == unit);
    let bytes = number.trim().parse::<f64>().ok().zip(power).map(|(number, power)| number * 1024f64.powi(power as i32));
    let bytes = bytes.filter(|bytes| (LEAST_MEMORY as f64..1e15).contains(bytes));
    bytes.map(|bytes| bytes as u64).ok_or_else(|| "expected a size of at least 1K, such as 500M or 2G".to_owned())
}

pub fn parse_duration(text: &str) -> std::result::Result<Duration, String> {
    let seconds = text.parse::<f64>().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds
        .or_else(|| humantime::parse_duration(text).ok())
        .ok_or_else(|| "expected a time such as 30s, 10m or 2h".to_owned())
}

fn parse_shard(text: &str) -> std::result::Result<(u64, u64), String> {
    let numbers =
        text.split_once('/').and_then(|(index, count)| Some((index.parse::<u64>().ok()?, count.parse::<u64>().ok()?)));
    let shard =
        numbers.filter(|(index, count)| *count > 0 && index <= count).map(|(index, count)| (index % count, count));
    shard.ok_or_else(|| "expected I/N with I at most N, such as 3/16".to_owned())
}

/// The threads, ranks and signals that searches run with.
pub struct Machine<'a> {
    options: &'a SearchOptions,
    long_run: &'a LongRunOptions,
    pool: rayon::ThreadPool,
    cluster: Box<dyn Cluster>,
    memory: u64,
    interrupted: Arc<AtomicBool>,
    /// That of the latest check.
    deadline: Cell<Option<Instant>>,
    count_rules: bool,
    method: Method,
}

/// The method, where an option that only a search has stands for a search.
fn method(options: &SearchOptions, long_run: &LongRunOptions, ranks: usize) -> Result<Method> {
    let for_a_search = [
        (options.max_depth.is_some(), "`--max-depth`"),
        (options.store.is_some(), "`--store`"),
        (!options.no_reduce.is_empty(), "`--no-reduce`"),
        (options.audit, "`--audit`"),
        (long_run.swarm, "`--swarm`"),
        (long_run.checkpoint.is_some(), "`--checkpoint`"),
        (long_run.resume.is_some(), "`--resume`"),
        (ranks > 1, "MPI"),
        (options.method == Method::Search, "`--method search`"),
    ];
    let search = for_a_search.into_iter().find_map(|(is_given, name)| is_given.then_some(name));
    let proof = options.certificate.as_ref().map(|_| "`--certificate`");
    match (search, proof.or((options.method == Method::Induction).then_some("`--method induction`"))) {
        (Some(search), Some(proof)) => Err(Error::new(format!("{search} is for a search, and {proof} for a proof"))),
        (None, Some(_)) => Ok(Method::Induction),
        (None, None) if options.engine.is_none() && options.scratch.is_none() => Ok(Method::Auto),
        _ => Ok(Method::Search),
    }
}

/// What every rank of a cluster must have been asked.
fn shared_options(request: &Request) -> [(&'static str, String); 6] {
    [
        ("the command", if request.survey { "`overlaps`" } else { "`check` or `sweep`" }.to_owned()),
        ("`--property`", format!("{:?}", request.properties)),
        ("`--no-reduce`", format!("{:?}", request.no_reduce)),
        ("`--trust-reductions`", request.trust_reductions.to_string()),
        ("`--html`", request.count_rules.to_string()),
        ("`--engine`", narrate::engine_name(request.engine).to_owned()),
    ]
}

impl<'a> Machine<'a> {
    pub fn new(options: &'a SearchOptions, long_run: &'a LongRunOptions) -> Result<Self> {
        let cluster = cluster::join()?;
        if long_run.swarm && cluster.size() > 1 {
            return Err(Error::new("a swarm needs no MPI").hint("start one process for each `--shard I/N`".to_owned()));
        }
        options.scratch.iter().try_for_each(|folder| output::check_folder(folder))?;
        long_run.checkpoint.iter().try_for_each(|file| output::check_file(file))?;
        options.certificate.iter().try_for_each(|folder| output::check_folder(folder))?;
        let method = method(options, long_run, cluster.size())?;
        let neighbours = cluster.ranks_on_this_host();
        let memory = options.memory.unwrap_or_else(|| memory::default_budget() / neighbours as u64);
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let pool = thread_pool(options.threads.map_or(cores, usize::from))?;
        let interrupted =
            super::signals::watch().map_err(|cause| Error::new(format!("cannot handle signals: {cause}")))?;
        Ok(Self {
            options,
            long_run,
            pool,
            cluster,
            memory,
            interrupted,
            deadline: Cell::new(None),
            count_rules: false,
            method,
        })
    }

    /// Also notes which rules fire, unless that would make a checkpoint depend on the form of the report.
    pub fn counting_rules(self, wanted: bool) -> Self {
        Self { count_rules: wanted && !self.long_run.has_checkpoint(), ..self }
    }

    pub fn clock(&self) -> Clock {
        Clock { deadline: self.deadline.get(), interrupted: Arc::clone(&self.interrupted) }
    }

    /// On any rank.
    pub fn is_interrupted(&self) -> bool {
        self.cluster.gather(self.interrupted.load(std::sync::atomic::Ordering::Relaxed)).contains(&true)
    }

    /// Whether this process writes the results. In a cluster only one does.
    pub fn is_speaker(&self) -> bool {
        self.cluster.rank() == 0
    }

    /// The verdict that this process exits with. In a cluster all wait for the speaker, since `mpirun` ends the job at
    /// the first rank that exits with a code other than 0.
    pub fn conclude(&self, verdict: Verdict) -> Verdict {
        self.cluster.gather(());
        self.cluster.finish();
        verdict
    }

    pub fn shows_progress(&self) -> bool {
        self.is_speaker() && !self.options.quiet
    }

    pub fn assess(&self, model: &Model, survey: bool) -> Result<Assessment> {
        self.assess_with(model, survey, Reporter::new(self.shows_progress()), self.options.certificate.clone())
    }

    /// One of `count` rows. The progress names it, and among several its certificate gets a folder such as `row-3`.
    pub fn assess_row(&self, model: &Model, name: &str, index: usize, count: usize) -> Result<Assessment> {
        let reporter = Reporter::new(self.shows_progress()).named(&format!("row {} of {count}, {name}", index + 1));
        let own = |folder: &PathBuf| if count > 1 { folder.join(format!("row-{}", index + 1)) } else { folder.clone() };
        let certificate = self.options.certificate.as_ref().map(own);
        certificate.iter().try_for_each(|folder| output::check_folder(folder))?;
        self.assess_with(model, false, reporter, certificate)
    }

    fn assess_with(
        &self,
        model: &Model,
        survey: bool,
        reporter: Reporter,
        certificate: Option<PathBuf>,
    ) -> Result<Assessment> {
        let (options, long_run) = (self.options, self.long_run);
        let swarm = long_run.swarm.then(|| Swarm {
            first_seed: long_run.seed.unwrap_or(1),
            runs: long_run.runs,
            shard: long_run.shard.unwrap_or((0, 1)),
        });
        let time_limit = options.time_limit.or((long_run.swarm && long_run.runs.is_none()).then_some(SWARM_TIME));
        self.deadline.set(time_limit.and_then(|limit| Instant::now().checked_add(limit)));
        let resources = Resources {
            pool: &self.pool,
            cluster: &*self.cluster,
            store: match options.store.unwrap_or(Store::Exact) {
                Store::Exact => StoreKind::Exact,
                Store::Fingerprint => StoreKind::Fingerprint { bits: options.fingerprint_bits },
                Store::Bitstate => StoreKind::Bitstate { hashes: options.hashes },
            },
            memory: self.memory,
            scratch: options.scratch.clone().unwrap_or_else(std::env::temp_dir),
            max_depth: options.max_depth,
            clock: self.clock(),
            checkpoints: Checkpoints {
                save_to: long_run.checkpoint.clone(),
                every: long_run.checkpoint_every,
                resume_from: long_run.resume.clone(),
            },
            audit_all: options.audit,
            progress: &|progress| reporter.show(progress),
        };
        let request = Request {
            properties: options.properties.clone(),
            survey,
            count_rules: self.count_rules,
            method: self.method,
            certificate,
            trust_reductions: options.trust_reductions,
            engine: options.engine.unwrap_or_default(),
            no_reduce: options.no_reduce.clone(),
            swarm,
        };
        resources.agree_on(model, &shared_options(&request))?;
        let mut assessment = assess(model, &request, &resources)?;
        assessment.summary.warnings.extend(long_run.resume.as_ref().and(resume::release_warning(model)));
        Ok(assessment)
    }
}
