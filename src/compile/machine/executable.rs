//! Routines as machine code for this processor.

use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use cranelift_codegen::Context;
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::isa::{OwnedTargetIsa, TargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, ModuleReloc, default_libcall_names};
use rayon::prelude::*;

use super::codegen;
use crate::compile::words::job::Job;
use crate::compile::words::routine::Routine;

/// Cranelift cannot be interrupted, and takes seconds for the largest routines. One with more nodes than this is
/// compiled on a thread of its own, which is left behind if the run ends first.
const SLOW_ROUTINE_NODES: usize = 5_000;
const POLL: Duration = Duration::from_millis(20);
/// `codegen` recurses through the graph. Only the pages that are used take memory.
const STACK_BYTES: usize = if cfg!(debug_assertions) { 256 << 20 } else { 32 << 20 };

const STOPPED: &str = "compiling was stopped";

/// `fn(memory, cursor) -> cursor`
pub type Entry = unsafe extern "C" fn(*mut u64, *mut u64) -> *mut u64;

/// Executable code. Its entries may be called for as long as it lives.
pub struct Executable {
    pub entries: Vec<Entry>,
    module: Option<JITModule>,
    /// The constant tables, whose addresses stand in the code.
    _tables: Vec<Box<[i64]>>,
}

// SAFETY: the module owns its memory, and nothing ties it to the thread that made it.
unsafe impl Send for Executable {}
// SAFETY: after `new`, the module is touched only by `drop`, and the code and tables are never written.
unsafe impl Sync for Executable {}

impl Executable {
    pub fn new(routines: Vec<Routine>, job: &Job) -> Result<Self, String> {
        let text = |error: &dyn std::fmt::Display| error.to_string();
        let mut flags = settings::builder();
        // The graph has already shared and folded what Cranelift's optimiser would.
        let verify = if cfg!(debug_assertions) { "true" } else { "false" };
        for (name, value) in [
            ("opt_level", "none"),
            ("enable_verifier", verify),
            ("is_pic", "false"),
            ("unwind_info", "false"),
            ("enable_probestack", "true"),
            ("probestack_strategy", "inline"),
        ] {
            flags.set(name, value).map_err(|error| text(&error))?;
        }
        let isa = cranelift_native::builder()?.finish(settings::Flags::new(flags)).map_err(|error| text(&error))?;
        if isa.pointer_bits() != 64 {
            return Err("the JIT needs a 64-bit processor".to_owned());
        }
        let compile = |routine| compile_unless_stopped(routine, &isa, job);
        let compiled = routines.into_par_iter().with_max_len(1).map(compile).collect::<Result<Vec<_>, String>>()?;

        let signature = codegen::signature(&*isa);
        let mut module = JITModule::new(JITBuilder::with_isa(isa, default_libcall_names()));
        let mut ids = Vec::new();
        for Compiled { code, .. } in &compiled {
            let id = module.declare_anonymous_function(&signature).map_err(|error| text(&error))?;
            module.define_function_bytes(id, 64, code, &[] as &[ModuleReloc]).map_err(|error| text(&error))?;
            ids.push(id);
        }
        module.finalize_definitions().map_err(|error| text(&error))?;
        // SAFETY: each function was compiled with `codegen::signature`, which is `Entry`'s.
        let entry = |id| unsafe { std::mem::transmute::<*const u8, Entry>(module.get_finalized_function(id)) };
        let entries = ids.into_iter().map(entry).collect();
        Ok(Self {
            entries,
            module: Some(module),
            _tables: compiled.into_iter().flat_map(|routine| routine.tables).collect(),
        })
    }
}

struct Compiled {
    code: Vec<u8>,
    tables: Vec<Box<[i64]>>,
}

fn compile(routine: Routine, isa: &dyn TargetIsa) -> Result<Compiled, String> {
    let mut context = Context::for_function(codegen::function(&routine, isa));
    context.compile(isa, &mut ControlPlane::default()).map_err(|error| error.inner.to_string())?;
    let code = context.take_compiled_code().ok_or("Cranelift gave no code")?;
    // Every call goes through an address in memory, so the code can stand anywhere.
    if !code.buffer.relocs().is_empty() {
        return Err("the code needs relocation".to_owned());
    }
    Ok(Compiled { code: code.code_buffer().to_vec(), tables: routine.graph.tables })
}

fn compile_unless_stopped(routine: Routine, isa: &OwnedTargetIsa, job: &Job) -> Result<Compiled, String> {
    if job.is_stopped() {
        return Err(STOPPED.to_owned());
    } else if routine.graph.len() <= SLOW_ROUTINE_NODES {
        return compile(routine, &**isa);
    }
    let ((sender, receiver), isa) = (mpsc::channel(), Arc::clone(isa));
    let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
    thread.spawn(move || drop(sender.send(compile(routine, &*isa)))).map_err(|error| error.to_string())?;
    loop {
        match receiver.recv_timeout(POLL) {
            Ok(result) => return result,
            Err(RecvTimeoutError::Timeout) if job.is_stopped() => return Err(STOPPED.to_owned()),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return Err("Cranelift failed".to_owned()),
        }
    }
}

impl Drop for Executable {
    fn drop(&mut self) {
        if let Some(module) = self.module.take() {
            // SAFETY: workers borrow the executable, so none of its code is running or can be called again.
            unsafe { module.free_memory() };
        }
    }
}
