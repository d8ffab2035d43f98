//! How to search and prove, and the threads, ranks and clock that this sets up.

use std::cell::Cell;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::{Host, Silent, certificate, files};
use crate::input::{Error, Result};
use crate::interpret::EngineKind;
use crate::model::Model;
use crate::report::narrate;
use crate::search::cluster::Cluster;
use crate::search::{Checkpoints, Clock, Resources, memory, thread_pool};
use crate::store::StoreKind;
use crate::verdict::{Assessment, Method, Request, assess};

/// How long a swarm runs if nothing else ends it.
const SWARM_TIME: Duration = Duration::from_secs(60);

/// What is `None` was not asked for.
#[derive(Clone, Debug, Default)]
pub struct SearchSettings {
    pub request: Request,
    pub threads: Option<usize>,
    pub engine: Option<EngineKind>,
    pub store: Option<StoreKind>,
    pub memory: Option<u64>,
    pub scratch: Option<PathBuf>,
    pub max_depth: Option<u32>,
    pub time_limit: Option<Duration>,
    pub checkpoints: Checkpoints,
    pub audit_all: bool,
    pub deny_warnings: bool,
    /// Flags that were given without the one that they qualify.
    pub idle_flags: Vec<&'static str>,
}

impl SearchSettings {
    pub fn has_checkpoint(&self) -> bool {
        self.checkpoints.save_to.is_some() || self.checkpoints.resume_from.is_some()
    }

    /// The method, where an option that only a search has stands for a search.
    fn method(&self, ranks: usize) -> Result<Method> {
        let request = &self.request;
        let for_a_search = [
            (self.max_depth.is_some(), "`--max-depth`"),
            (self.store.is_some(), "`--store`"),
            (!request.no_reduce.is_empty(), "`--no-reduce`"),
            (self.audit_all, "`--audit`"),
            (request.swarm.is_some(), "`--swarm`"),
            (self.checkpoints.save_to.is_some(), "`--checkpoint`"),
            (self.checkpoints.resume_from.is_some(), "`--resume`"),
            (ranks > 1, "MPI"),
            (request.method == Method::Search, "`--method search`"),
        ];
        let search = for_a_search.into_iter().find_map(|(is_given, name)| is_given.then_some(name));
        let proof = request.certificate.as_ref().map(|_| "`--certificate`");
        match (search, proof.or((request.method == Method::Induction).then_some("`--method induction`"))) {
            (Some(search), Some(proof)) => {
                Err(Error::new(format!("{search} is for a search, and {proof} for a proof")))
            }
            (None, Some(_)) => Ok(Method::Induction),
            (None, None) if self.engine.is_none() && self.scratch.is_none() => Ok(Method::Auto),
            _ => Ok(Method::Search),
        }
    }
}

pub struct Machine<'a> {
    pub settings: &'a SearchSettings,
    request: Request,
    /// Silent on all ranks but the speaker.
    pub host: &'a dyn Host,
    pool: rayon::ThreadPool,
    cluster: Box<dyn Cluster>,
    memory: u64,
    interrupted: Arc<AtomicBool>,
    /// That of the latest check.
    deadline: Cell<Option<Instant>>,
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
    pub fn new(settings: &'a SearchSettings, survey: bool, wants_page: bool, host: &'a dyn Host) -> Result<Self> {
        let (cluster, interrupted) = host.start()?;
        if settings.request.swarm.is_some() && cluster.size() > 1 {
            return Err(Error::new("a swarm needs no MPI").hint("start one process for each `--shard I/N`".to_owned()));
        }
        settings.scratch.iter().try_for_each(|folder| files::check_folder(folder))?;
        settings.checkpoints.save_to.iter().try_for_each(|file| files::check_file(file))?;
        settings.request.certificate.iter().try_for_each(|folder| certificate::prepare(folder))?;
        let request = Request {
            survey,
            // A page tells which rules fire, but a checkpoint must not depend on the form of the report.
            count_rules: wants_page && !survey && !settings.has_checkpoint(),
            method: settings.method(cluster.size())?,
            engine: settings.engine.unwrap_or_default(),
            ..settings.request.clone()
        };
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        // Every rank must take part in this count, also one that was given its memory.
        let neighbours = cluster.ranks_on_this_host() as u64;
        Ok(Self {
            settings,
            request,
            host: if cluster.rank() == 0 { host } else { &Silent },
            pool: thread_pool(settings.threads.unwrap_or(cores))?,
            memory: settings.memory.unwrap_or_else(|| memory::default_budget() / neighbours),
            cluster,
            interrupted,
            deadline: Cell::new(None),
        })
    }

    pub fn clock(&self) -> Clock {
        Clock { deadline: self.deadline.get(), interrupted: Arc::clone(&self.interrupted) }
    }

    /// On any rank.
    pub fn is_interrupted(&self) -> bool {
        self.cluster.gather(self.interrupted.load(Ordering::Relaxed)).contains(&true)
    }

    /// Whether this process writes the results. In a cluster only one does.
    pub fn is_speaker(&self) -> bool {
        self.cluster.rank() == 0
    }

    /// In a cluster all wait for the speaker, since `mpirun` ends the job at the first rank that exits with a code other
    /// than 0.
    pub fn conclude(&self) {
        self.cluster.gather(());
        self.cluster.finish();
    }

    pub fn assess(&self, model: &Model) -> Result<Assessment> {
        self.assess_with(model, &self.request, None)
    }

    /// One of `count` rows.
    pub fn assess_row(&self, model: &Model, name: &str, index: usize, count: usize) -> Result<Assessment> {
        let own = self.request.certificate.as_ref().map(|folder| certificate::folder_of_row(folder, index, count));
        own.iter().try_for_each(|folder| certificate::prepare(folder))?;
        let row = format!("row {} of {count}, {name}", index + 1);
        self.assess_with(model, &Request { certificate: own, ..self.request.clone() }, Some(&row))
    }

    fn assess_with(&self, model: &Model, request: &Request, row: Option<&str>) -> Result<Assessment> {
        let settings = self.settings;
        let is_endless = request.swarm.as_ref().is_some_and(|swarm| swarm.runs.is_none());
        let time_limit = settings.time_limit.or(is_endless.then_some(SWARM_TIME));
        self.deadline.set(time_limit.and_then(|limit| Instant::now().checked_add(limit)));
        let resources = Resources {
            pool: &self.pool,
            cluster: &*self.cluster,
            store: settings.store.unwrap_or(StoreKind::Exact),
            memory: self.memory,
            scratch: settings.scratch.clone().unwrap_or_else(std::env::temp_dir),
            max_depth: settings.max_depth,
            clock: self.clock(),
            checkpoints: settings.checkpoints.clone(),
            audit_all: settings.audit_all,
            progress: &*self.host.progress(row),
        };
        resources.agree_on(model, &shared_options(request))?;
        assess(model, request, &resources)
    }
}
