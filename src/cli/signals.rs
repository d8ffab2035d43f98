//! What signals do to a run: the first ends it in good order, and a later Ctrl-C at once.

use std::io;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

use crate::job::Exit;

/// Signals this close together count as one. `timeout` and job schedulers signal both the process and its group.
const ECHO: Duration = Duration::from_millis(500);

/// Gives a flag that the first signal sets.
pub fn watch() -> io::Result<Arc<AtomicBool>> {
    let interrupted = Arc::new(AtomicBool::new(false));
    let mut signals = Signals::new([SIGINT, SIGTERM])?;
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register(signal, Arc::clone(&interrupted))?;
    }
    std::thread::Builder::new().spawn(move || {
        let mut first = None;
        for signal in signals.forever() {
            if is_impatient(signal, first.get_or_insert_with(Instant::now).elapsed()) {
                signal_hook::low_level::exit(Exit::Unknown as i32);
            }
        }
    })?;
    Ok(interrupted)
}

fn is_impatient(signal: i32, since_first: Duration) -> bool {
    signal == SIGINT && since_first > ECHO
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_signal_that_arrives_twice_counts_once() {
        let after = Duration::from_millis;
        assert!(
            !is_impatient(SIGINT, after(10))
                && !is_impatient(SIGTERM, after(2000))
                && is_impatient(SIGINT, after(2000))
        );
    }
}
