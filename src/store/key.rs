//! Hashing. Checkpoints and clusters depend on these functions, so they are the same on every build and processor.

const ODD: [u64; 3] = [0x9e37_79b9_7f4a_7c15, 0xbf58_476d_1ce4_e5b9, 0x94d0_49bb_1331_11eb];

/// A one-to-one mix of 64 bits (the finaliser of Steele, Lea and Flood's SplitMix).
#[inline]
pub fn scramble(x: u64) -> u64 {
    let x = (x ^ x >> 30).wrapping_mul(ODD[1]);
    let x = (x ^ x >> 27).wrapping_mul(ODD[2]);
    x ^ x >> 31
}

/// A checksum of some texts, to tell whether any has changed.
pub fn digest<T: AsRef<[u8]>>(parts: impl IntoIterator<Item = T>) -> u64 {
    let add = |sum: u64, value: u64| scramble(sum.wrapping_add(ODD[0]) ^ value);
    parts
        .into_iter()
        .fold(0, |sum, part| part.as_ref().iter().fold(add(sum, 256), |sum, byte| add(sum, (*byte).into())))
}

/// Turns a state into a key: a hash in a word's top bits that, with the state's later words, gives back its first.
#[derive(Clone, Copy, Debug)]
pub struct Keyer {
    pub state_bits: usize,
    pub words: usize,
    /// How many of the key's top bits are in use.
    pub key_bits: u32,
}

impl Keyer {
    pub fn new(state_bits: usize) -> Self {
        Self { state_bits, words: state_bits.div_ceil(64).max(1), key_bits: state_bits.clamp(32, 64) as u32 }
    }

    /// The bytes of a state in a log.
    pub fn state_bytes(&self) -> usize {
        self.state_bits.div_ceil(8).max(1)
    }

    /// The words of a state, as a constant unless `W` is 0.
    #[inline(always)]
    pub fn width<const W: usize>(&self) -> usize {
        if W == 0 { self.words } else { W }
    }

    #[inline(always)]
    pub fn key(&self, state: &[u64]) -> u64 {
        let unused = 64 - self.key_bits;
        let rest = state[1..].iter().fold(0u64, |sum, word| scramble(sum.wrapping_add(ODD[0]) ^ word));
        let fold = |x: u64| x ^ (x >> (self.key_bits / 2)) & (u64::MAX << unused);
        let x = ((state[0] ^ rest) << unused).wrapping_mul(ODD[0]);
        fold(fold(x).wrapping_mul(ODD[1])).wrapping_mul(ODD[2])
    }
}
