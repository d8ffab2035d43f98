//! An engine within the bounds of a search.

use super::Resources;
use crate::compile;
use crate::interpret::{Engine, EngineKind, Plan};
use crate::model::Model;

impl Resources<'_> {
    /// An engine, and the reason if it is the interpreter although the JIT was asked for. Compiling it, and building
    /// its circuits later, end early at the time limit or at a signal.
    pub fn engine<'m>(
        &self,
        model: &'m Model,
        plan: &'m Plan,
        kind: EngineKind,
    ) -> (Box<dyn Engine + 'm>, Option<String>) {
        let clock = self.clock.clone();
        compile::engine_until(model, plan, kind, self.pool, move || clock.limit().is_some())
    }
}
