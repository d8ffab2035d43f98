//! The instruction sets that circuits run on, and the transposition of states into wires on each.

use std::array::from_fn;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InstructionSet {
    Avx512,
    Avx2,
    /// A loop in Rust, for any processor.
    Portable,
}

impl InstructionSet {
    pub fn best() -> Self {
        [Self::Avx512, Self::Avx2].into_iter().find(|set| set.is_available()).unwrap_or(Self::Portable)
    }

    pub fn is_available(self) -> bool {
        match self {
            #[cfg(all(target_arch = "x86_64", unix))]
            Self::Avx512 => is_x86_feature_detected!("avx512f"),
            #[cfg(all(target_arch = "x86_64", unix))]
            Self::Avx2 => is_x86_feature_detected!("avx2"),
            other => other == Self::Portable,
        }
    }

    /// The 64-bit words of one wire.
    pub const fn wire_words(self) -> usize {
        match self {
            Self::Avx2 => 4,
            Self::Avx512 | Self::Portable => 8,
        }
    }

    /// Turns one word of each lane's state into 64 wires, one for each bit of those words, or back.
    ///
    /// Word number `lane` of the column becomes bit `lane / wire_words` of word `lane % wire_words` in every wire.
    pub fn transpose(self, column: &mut [u64]) {
        assert!(self.is_available());
        match self {
            // SAFETY: the processor has the instruction set, as was just asserted.
            #[cfg(target_arch = "x86_64")]
            Self::Avx512 => unsafe { transpose_with_avx512(column) },
            // SAFETY: likewise.
            #[cfg(target_arch = "x86_64")]
            Self::Avx2 => unsafe { transpose_with_avx2(column) },
            _ => transpose::<{ Self::Portable.wire_words() }>(column),
        }
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512f")]
fn transpose_with_avx512(column: &mut [u64]) {
    transpose::<{ InstructionSet::Avx512.wire_words() }>(column);
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn transpose_with_avx2(column: &mut [u64]) {
    transpose::<{ InstructionSet::Avx2.wire_words() }>(column);
}

/// Transposes `N` matrices of 64 by 64 bits side by side, by swapping ever smaller squares across their diagonals
/// (Warren, "Hacker's Delight", section 7-3).
#[inline(always)]
fn transpose<const N: usize>(column: &mut [u64]) {
    let rows: &mut [[u64; N]; 64] = column.as_chunks_mut().0.try_into().expect("a column has 64 wires");
    swap_squares::<N, 16>(rows);
    swap_squares::<N, 4>(rows);
    swap_squares::<N, 1>(rows);
}

/// Two stages of a transposition: of the squares with a side of `2 * SIDE` bits, and then of `SIDE`.
#[inline(always)]
fn swap_squares<const N: usize, const SIDE: usize>(rows: &mut [[u64; N]; 64]) {
    for four in 0..16 {
        // Makes the compiler vectorise within wires. Across rounds it would use gathers, at a tenth of the speed.
        std::hint::black_box(());
        let at: [usize; 4] = from_fn(|row| four / SIDE * 4 * SIDE + four % SIDE + row * SIDE);
        let [a, c] = swap(2 * SIDE, rows[at[0]], rows[at[2]]);
        let [b, d] = swap(2 * SIDE, rows[at[1]], rows[at[3]]);
        [rows[at[0]], rows[at[1]]] = swap(SIDE, a, b);
        [rows[at[2]], rows[at[3]]] = swap(SIDE, c, d);
    }
}

#[inline(always)]
fn swap<const N: usize>(side: usize, upper: [u64; N], lower: [u64; N]) -> [[u64; N]; 2] {
    let mask = u64::MAX / ((1 << side) + 1);
    let moved: [u64; N] = from_fn(|word| (upper[word] >> side ^ lower[word]) & mask);
    [from_fn(|word| upper[word] ^ moved[word] << side), from_fn(|word| lower[word] ^ moved[word])]
}
