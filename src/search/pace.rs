//! Two ways to read the clock: cheaply within a hot loop, and with a moment of grace.

use std::sync::OnceLock;
use std::time::{Duration, Instant};

use super::{Clock, Limit};

/// Reads the clock at every call while calls are slow, and at ever fewer of them while they are quick.
pub struct Poller {
    clock: Clock,
    last_read: Instant,
    stride: u32,
    calls_left: u32,
}

impl Poller {
    const QUICK: Duration = Duration::from_micros(200);
    const LONGEST_STRIDE: u32 = 32;

    pub fn new(clock: &Clock) -> Self {
        Self { clock: clock.clone(), last_read: Instant::now(), stride: 1, calls_left: 1 }
    }

    #[inline]
    pub fn poll(&mut self) -> Result<(), Limit> {
        self.calls_left -= 1;
        if self.calls_left == 0 { self.read() } else { Ok(()) }
    }

    fn read(&mut self) -> Result<(), Limit> {
        let (before, limit) = (std::mem::replace(&mut self.last_read, Instant::now()), self.clock.limit());
        let is_quick = self.last_read - before < Self::QUICK && limit.is_none();
        self.stride = if is_quick { (2 * self.stride).min(Self::LONGEST_STRIDE) } else { 1 };
        self.calls_left = self.stride;
        limit.map_or(Ok(()), Err)
    }
}

/// A clock for work on a counterexample. A search that was stopped should still show what it found, so this one
/// reports a limit only a moment after it first sees it.
pub struct Grace {
    clock: Clock,
    length: Duration,
    first_seen: OnceLock<Instant>,
}

impl Grace {
    // Together these stay within a second.
    pub const TO_REBUILD: Duration = Duration::from_millis(250);
    pub const TO_REPLAY: Duration = Duration::from_millis(450);
    pub const TO_WRITE: Duration = Duration::from_millis(150);

    pub fn new(clock: &Clock, length: Duration) -> Self {
        Self { clock: clock.clone(), length, first_seen: OnceLock::new() }
    }

    pub fn limit(&self) -> Option<Limit> {
        self.clock.limit().filter(|_| self.first_seen.get_or_init(Instant::now).elapsed() >= self.length)
    }
}
