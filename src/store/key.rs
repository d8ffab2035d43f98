//! Hashing. Checkpoints and clusters depend on these functions, so they are the same on every build and processor.

use multiversion::multiversion;

use crate::model::layout::for_width;

const ODD: [u64; 3] = [0x9e37_79b9_7f4a_7c15, 0xbf58_476d_1ce4_e5b9, 0x94d0_49bb_1331_11eb];
const INVERSE: [u64; 3] = [inverse(ODD[0]), inverse(ODD[1]), inverse(ODD[2])];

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
        let x = ((state[0] ^ mixed(&state[1..])) << (64 - self.key_bits)).wrapping_mul(ODD[0]);
        let fold = |x: u64| x ^ self.upper_half(x);
        fold(fold(x).wrapping_mul(ODD[1])).wrapping_mul(ODD[2])
    }

    /// The first word of the state that has this key and these later words.
    #[inline(always)]
    fn first_word(&self, key: u64, tail: &[u64]) -> u64 {
        let unfold = |x: u64| x ^ self.upper_half(x ^ self.upper_half(x));
        let x = unfold(unfold(key.wrapping_mul(INVERSE[2])).wrapping_mul(INVERSE[1]));
        x.wrapping_mul(INVERSE[0]) >> (64 - self.key_bits) ^ mixed(tail)
    }

    /// Puts states into the form that a store takes: each with its key in place of its first word.
    pub fn key_all(&self, states: &mut [u64]) {
        for_width!(self.words, self.key_each(states));
    }

    fn key_each<const W: usize>(&self, states: &mut [u64]) {
        rewrite::<W, true>(*self, states);
    }

    /// Undoes `key_all`.
    pub fn unkey_all(&self, states: &mut [u64]) {
        for_width!(self.words, self.unkey_each(states));
    }

    fn unkey_each<const W: usize>(&self, states: &mut [u64]) {
        rewrite::<W, false>(*self, states);
    }

    /// Moves the upper half of a key's bits onto the lower.
    #[inline(always)]
    fn upper_half(&self, x: u64) -> u64 {
        (x >> (self.key_bits / 2)) & (u64::MAX << (64 - self.key_bits))
    }
}

#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2+bmi2"))]
fn rewrite<const W: usize, const TO_KEYS: bool>(keyer: Keyer, states: &mut [u64]) {
    for state in states.chunks_exact_mut(keyer.width::<W>()) {
        state[0] = if TO_KEYS { keyer.key(state) } else { keyer.first_word(state[0], &state[1..]) };
    }
}

#[inline(always)]
fn mixed(words: &[u64]) -> u64 {
    words.iter().fold(0, |sum, word| scramble(sum.wrapping_add(ODD[0]) ^ word))
}

/// Modulo 2^64, by Newton's method, which doubles the correct bits in each round.
const fn inverse(odd: u64) -> u64 {
    let mut guess = odd;
    while odd.wrapping_mul(guess) != 1 {
        guess = guess.wrapping_mul(2u64.wrapping_sub(odd.wrapping_mul(guess)));
    }
    guess
}

#[cfg(test)]
mod tests {
    /// The exact store relies on this: it keeps the key, and not the first word.
    #[test]
    fn a_key_gives_back_the_first_word_at_every_width() {
        let mut random = fastrand::Rng::with_seed(1);
        for bits in (1..200).flat_map(|bits| [bits; 100]) {
            let keyer = super::Keyer::new(bits);
            let mut state: Vec<u64> = (0..keyer.words).map(|_| random.u64(..)).collect();
            state[keyer.words - 1] >>= 64 * keyer.words - bits;
            assert_eq!(keyer.first_word(keyer.key(&state), &state[1..]), state[0], "{bits} bits");
        }
    }
}
