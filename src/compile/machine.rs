//! Routines as machine code for this processor.

use cranelift_codegen::Context;
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, ModuleReloc, default_libcall_names};
use rayon::prelude::*;

use super::codegen;
use super::program::Routine;

/// `fn(memory, cursor) -> cursor`
pub type Entry = unsafe extern "C" fn(*mut u64, *mut u64) -> *mut u64;

/// Executable code. Its entries may be called for as long as it lives.
pub struct Machine {
    pub entries: Vec<Entry>,
    module: Option<JITModule>,
    /// The constant tables, whose addresses stand in the code.
    _tables: Vec<Box<[i64]>>,
}

// SAFETY: the module owns its memory, and nothing ties it to the thread that made it.
unsafe impl Send for Machine {}
// SAFETY: after `new`, the module is touched only by `drop`, and the code and tables are never written.
unsafe impl Sync for Machine {}

impl Machine {
    pub fn new(routines: Vec<Routine>) -> Result<Self, String> {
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
        let compile = |routine: &Routine| {
            let mut context = Context::for_function(codegen::function(routine, &*isa));
            context.compile(&*isa, &mut ControlPlane::default()).map_err(|error| text(&error.inner))?;
            let code = context.take_compiled_code().ok_or("Cranelift gave no code")?;
            // Every call goes through an address in memory, so the code can stand anywhere.
            if code.buffer.relocs().is_empty() {
                Ok(code.code_buffer().to_vec())
            } else {
                Err("the code needs relocation".to_owned())
            }
        };
        let codes = routines.par_iter().with_max_len(1).map(compile).collect::<Result<Vec<Vec<u8>>, String>>()?;

        let signature = codegen::signature(&*isa);
        let mut module = JITModule::new(JITBuilder::with_isa(isa, default_libcall_names()));
        let mut ids = Vec::new();
        for code in &codes {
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
            _tables: routines.into_iter().flat_map(|routine| routine.graph.tables).collect(),
        })
    }
}

impl Drop for Machine {
    fn drop(&mut self) {
        if let Some(module) = self.module.take() {
            // SAFETY: workers borrow the machine, so none of its code is running or can be called again.
            unsafe { module.free_memory() };
        }
    }
}
