//! Hashing. Checkpoints and clusters depend on these functions, so they are the same on every build and processor.

use multiversion::multiversion;

use crate::model::layout::for_width;

const ODD: [u64; 3] = [0x9e37_79b9_7f4a_7c15, 0xbf58_476d_1ce4_e5b9, 0x94d0_49bb_1331_11eb];
const INVERSE: [u64; 3] = [inverse(ODD[0]), inverse(ODD[1]), inverse(ODD[2])];

const LANES: usize = 64;

/// A one-to-one mix of 64 bits (the finaliser of Steele, Lea and Flood's SplitMix).
#[inline]
pub fn scramble(x: u64) -> u64 {
    let x = (x ^ x >> 30).wrapping_mul(ODD[1]);
    let x = (x ^ x >> 27).wrapping_mul(ODD[2]);
    x ^ x >> 31
}

/// A checksum of some texts, to tell whether any has changed.
pub fn digest<T: AsRef<[u8]>>(parts: impl IntoIterator<Item = T>) -> u64 {
    parts
        .into_iter()
        .fold(0, |sum, part| part.as_ref().iter().fold(mix(sum, 256), |sum, byte| mix(sum, (*byte).into())))
}

/// Hashes a state to a key, which fills the top bits of a word. The key can stand in for the state's first word: that
/// can be computed again from the key and the later words.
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

    /// Appends states as bytes: little-endian, without the bytes that are always zero.
    pub fn to_bytes(self, states: &[u64], bytes: &mut Vec<u8>) {
        for_width!(self.words, self.each_to_bytes(states, bytes));
    }

    fn each_to_bytes<const W: usize>(self, states: &[u64], bytes: &mut Vec<u8>) {
        let (words, step, start) = (self.width::<W>(), self.state_bytes(), bytes.len());
        let end = start + states.len() / words * step;
        // Whole words are written, and the next state overwrites what is too much.
        bytes.resize(end + 8, 0);
        for (index, state) in states.chunks_exact(words).enumerate() {
            let place = bytes[start + index * step..][..8 * words].as_chunks_mut().0;
            place.iter_mut().zip(state).for_each(|(place, word)| *place = word.to_le_bytes());
        }
        bytes.truncate(end);
    }

    /// Undoes `to_bytes`: appends the states, and leaves `bytes` empty.
    pub fn drain_bytes(self, bytes: &mut Vec<u8>, states: &mut Vec<u64>) {
        for_width!(self.words, self.drain_each(bytes, states));
    }

    fn drain_each<const W: usize>(self, bytes: &mut Vec<u8>, states: &mut Vec<u64>) {
        let (words, step, start) = (self.width::<W>(), self.state_bytes(), states.len());
        states.resize(start + bytes.len() / step * words, 0);
        bytes.extend([0; 8]);
        for (index, state) in states[start..].chunks_exact_mut(words).enumerate() {
            let place = bytes[index * step..][..8 * words].as_chunks().0;
            state.iter_mut().zip(place).for_each(|(word, place)| *word = u64::from_le_bytes(*place));
            state[words - 1] &= u64::MAX >> (8 * (8 * words - step));
        }
        bytes.clear();
    }

    /// The bytes of a state in a log or a checkpoint.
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
        self.key_of_mixed(state[0] ^ mixed(&state[1..]))
    }

    #[inline(always)]
    fn key_of_mixed(&self, word: u64) -> u64 {
        let x = (word << (64 - self.key_bits)).wrapping_mul(ODD[0]);
        let fold = |x: u64| x ^ self.upper_half(x);
        fold(fold(x).wrapping_mul(ODD[1])).wrapping_mul(ODD[2])
    }

    /// Undoes `key_of_mixed`.
    #[inline(always)]
    fn mixed_of_key(&self, key: u64) -> u64 {
        let unfold = |x: u64| x ^ self.upper_half(x ^ self.upper_half(x));
        let x = unfold(unfold(key.wrapping_mul(INVERSE[2])).wrapping_mul(INVERSE[1]));
        x.wrapping_mul(INVERSE[0]) >> (64 - self.key_bits)
    }

    /// Replaces `keys` by the key of each state.
    pub fn keys(&self, states: &[u64], keys: &mut Vec<u64>) {
        keys_of(*self, states, keys);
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
    let rewritten = |first: u64, tail: u64| {
        if TO_KEYS { keyer.key_of_mixed(first ^ tail) } else { keyer.mixed_of_key(first) ^ tail }
    };
    let words = keyer.width::<W>();
    let in_blocks = if W == 0 { states.len() - states.len() % (LANES * words) } else { 0 };
    let (blocks, rest) = states.split_at_mut(in_blocks);
    for block in blocks.chunks_exact_mut(LANES * words) {
        let tails = mixed_tails(block, words);
        block.chunks_exact_mut(words).zip(tails).for_each(|(state, tail)| state[0] = rewritten(state[0], tail));
    }
    rest.chunks_exact_mut(words).for_each(|state| state[0] = rewritten(state[0], mixed(&state[1..])));
}

#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2+bmi2"))]
fn keys_of(keyer: Keyer, states: &[u64], keys: &mut Vec<u64>) {
    keys.clear();
    let blocks = states.chunks_exact(LANES * keyer.words);
    let rest = blocks.remainder();
    for block in blocks {
        let mut block_keys = mixed_tails(block, keyer.words);
        for (lane, key) in block_keys.iter_mut().enumerate() {
            *key = keyer.key_of_mixed(block[lane * keyer.words] ^ *key);
        }
        keys.extend_from_slice(&block_keys);
    }
    keys.extend(rest.chunks_exact(keyer.words).map(|state| keyer.key(state)));
}

#[inline(always)]
fn mix(sum: u64, word: u64) -> u64 {
    scramble(sum.wrapping_add(ODD[0]) ^ word)
}

#[inline(always)]
fn mixed(words: &[u64]) -> u64 {
    words.iter().fold(0, |sum, word| mix(sum, *word))
}

/// `mixed` of the later words of `LANES` states. Each is a long chain of multiplications, so they run side by side.
#[inline(always)]
fn mixed_tails(states: &[u64], words: usize) -> [u64; LANES] {
    let mut sums = [0u64; LANES];
    for word in 1..words {
        // Apart from the scattered loads, the second loop is one of vector instructions.
        for (sum, state) in sums.iter_mut().zip(states.chunks_exact(words)) {
            *sum = sum.wrapping_add(ODD[0]) ^ state[word];
        }
        sums.iter_mut().for_each(|sum| *sum = scramble(*sum));
    }
    sums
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
        for bits in 1..600 {
            let keyer = super::Keyer::new(bits);
            let mut states: Vec<u64> = (0..100 * keyer.words).map(|_| random.u64(..)).collect();
            states.chunks_mut(keyer.words).for_each(|state| state[keyer.words - 1] >>= 64 * keyer.words - bits);
            let (mut keyed, mut keys) = (states.clone(), Vec::new());
            keyer.key_all(&mut keyed);
            keyer.keys(&states, &mut keys);
            assert!(keyed.iter().step_by(keyer.words).eq(&keys), "{bits} bits");
            assert!(states.chunks(keyer.words).map(|state| keyer.key(state)).eq(keys), "{bits} bits");
            keyer.unkey_all(&mut keyed);
            assert_eq!(keyed, states, "{bits} bits");
        }
    }
}
