//! How much a lossy store has probably missed.

use super::{Geometry, Occupancy, StoreKind};

/// These count the states that were mistaken for visited ones. They cannot count states that lie only behind those.
#[derive(Clone, Copy, Debug)]
pub struct Coverage {
    pub expected_missed: f64,
    /// The share of the states met that were kept.
    pub share: f64,
    /// The chance that at least one state was missed.
    pub chance_of_miss: f64,
}

const STEPS: u32 = 10_000;

impl Coverage {
    /// `None` for the exact store.
    pub fn estimate(geometry: &Geometry, occupancy: Occupancy, stored: u64) -> Option<Self> {
        let stored = stored as f64;
        // The chance that a new state looks visited, after so many have been met.
        let mistaken: Box<dyn Fn(f64) -> f64> = match geometry.kind {
            StoreKind::Exact => return None,
            StoreKind::Fingerprint { bits }
                if geometry.keyer.state_bits <= bits as usize && bits >= geometry.keyer.key_bits =>
            {
                Box::new(|_| 0.0)
            }
            StoreKind::Fingerprint { bits } => Box::new(move |met| -(-met / f64::from(bits).exp2()).exp_m1()),
            StoreKind::Bitstate { hashes } => Box::new(move |met| {
                (-(-met * f64::from(hashes) / occupancy.places as f64).exp_m1()).powi(hashes as i32)
            }),
        };
        let (step, mut missed) = (stored / f64::from(STEPS), 0.0);
        for done in 0..STEPS {
            let chance = mistaken(step * (f64::from(done) + 0.5) + missed).min(1.0 - 1e-4);
            missed += step * chance / (1.0 - chance);
        }
        Some(Self {
            expected_missed: missed,
            share: stored / (stored + missed).max(1.0),
            chance_of_miss: -(-missed).exp_m1(),
        })
    }
}
