//! The arguments that shape a search.

use std::path::PathBuf;
use std::time::Duration;

use clap::ValueEnum;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::interpret::EngineKind;
use crate::job::SearchSettings;
use crate::search::Checkpoints;
use crate::search::swarm::Swarm;
use crate::store::StoreKind;
use crate::verdict::{Method, Request};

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
    /// Judge only this property, or this family of properties; may be repeated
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
    /// Bits set for each state by the bitstate store [default: 3]
    #[arg(long, value_name = "K", value_parser = clap::value_parser!(u32).range(1..=32))]
    hashes: Option<u32>,
    /// Bits kept of each state by the fingerprint store [default: 64]
    #[arg(long, value_name = "BITS", value_parser = clap::value_parser!(u32).range(28..=64))]
    fingerprint_bits: Option<u32>,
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
    /// End with exit code 3 in place of 0 if there is any warning
    #[arg(long)]
    deny_warnings: bool,
    /// Show no progress
    #[arg(long, short)]
    pub quiet: bool,
}

#[derive(clap::Args, Default)]
#[command(next_help_heading = "Long runs")]
pub struct LongRunOptions {
    /// Save the search here at intervals, on SIGINT and SIGTERM, and when a limit stops it
    #[arg(long, value_name = "FILE")]
    checkpoint: Option<PathBuf>,
    /// The time between checkpoints [default: 10m]
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    checkpoint_every: Option<Duration>,
    /// Go on from a checkpoint
    #[arg(long, value_name = "FILE")]
    resume: Option<PathBuf>,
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
    pub fn settings(&self, long_run: &LongRunOptions) -> SearchSettings {
        let swarm = long_run.swarm.then(|| Swarm {
            first_seed: long_run.seed.unwrap_or(1),
            runs: long_run.runs,
            shard: long_run.shard.unwrap_or((0, 1)),
        });
        let idle_flags = [
            (self.hashes.is_some() && self.store != Some(Store::Bitstate), "--hashes"),
            (self.fingerprint_bits.is_some() && self.store != Some(Store::Fingerprint), "--fingerprint-bits"),
            (long_run.checkpoint_every.is_some() && long_run.checkpoint.is_none(), "--checkpoint-every"),
        ];
        SearchSettings {
            request: Request {
                properties: self.properties.clone(),
                method: self.method,
                certificate: self.certificate.clone(),
                trust_reductions: self.trust_reductions,
                no_reduce: self.no_reduce.clone(),
                swarm,
                ..Request::default()
            },
            threads: self.threads.map(usize::from),
            engine: self.engine,
            store: self.store.map(|store| match store {
                Store::Exact => StoreKind::Exact,
                Store::Fingerprint => StoreKind::Fingerprint { bits: self.fingerprint_bits.unwrap_or(64) },
                Store::Bitstate => StoreKind::Bitstate { hashes: self.hashes.unwrap_or(3) },
            }),
            memory: self.memory,
            scratch: self.scratch.clone(),
            max_depth: self.max_depth,
            time_limit: self.time_limit,
            checkpoints: Checkpoints {
                save_to: long_run.checkpoint.clone(),
                every: long_run.checkpoint_every.unwrap_or(Checkpoints::USUAL_INTERVAL),
                resume_from: long_run.resume.clone(),
            },
            audit_all: self.audit,
            deny_warnings: self.deny_warnings,
            idle_flags: idle_flags.into_iter().filter_map(|(is_idle, flag)| is_idle.then_some(flag)).collect(),
        }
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
