//! The time and memory that a proof may take.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use crate::search::{Clock, Limit};

const BETWEEN_MEMORY_READINGS: Duration = Duration::from_millis(20);

pub struct Budget<'a> {
    clock: &'a Clock,
    /// The solver keeps no account of its memory, so the whole process is measured.
    most_resident_bytes: u64,
    /// When the memory was last read, and whether it has ever been over the limit.
    last_reading: Mutex<(Instant, bool)>,
}

impl<'a> Budget<'a> {
    /// Allows `memory` bytes more than the process holds now.
    pub fn new(clock: &'a Clock, memory: u64) -> Self {
        let most_resident_bytes = resident_bytes().saturating_add(memory);
        Self { clock, most_resident_bytes, last_reading: Mutex::new((Instant::now(), false)) }
    }

    pub fn check(&self) -> Result<(), Limit> {
        self.clock.limit().map_or(Ok(()), Err)?;
        let Ok(mut reading) = self.last_reading.try_lock() else { return Ok(()) };
        if !reading.1 && reading.0.elapsed() >= BETWEEN_MEMORY_READINGS {
            *reading = (Instant::now(), resident_bytes() > self.most_resident_bytes);
        }
        if reading.1 { Err(Limit::Memory) } else { Ok(()) }
    }
}

/// Zero where the system does not tell.
fn resident_bytes() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let kibibytes =
        status.lines().find_map(|line| line.strip_prefix("VmRSS:")?.split_whitespace().next()?.parse().ok());
    kibibytes.unwrap_or(0u64) << 10
}
