//! What is to be compiled, and when to give up.

use crate::interpret::Plan;
use crate::model::Model;

/// Tells whether a time limit or a signal has ended the run. It is asked many times a second, from any thread.
pub type Stop<'m> = Box<dyn Fn() -> bool + Send + Sync + 'm>;

pub struct Job<'m> {
    pub model: &'m Model,
    pub plan: &'m Plan,
    pub stop: Stop<'m>,
}

impl Job<'_> {
    pub fn is_stopped(&self) -> bool {
        (self.stop)()
    }
}
