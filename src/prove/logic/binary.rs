//! Arithmetic on two's complement bits, least significant first, for numbers whose range is too wide for unary.

use super::{Circuit, Lit};

/// The bits, sign included, that hold every number from `lo` to `hi`.
pub fn width(lo: i64, hi: i64) -> usize {
    let magnitude = |value: i64| if value < 0 { !value } else { value };
    65 - magnitude(lo).max(magnitude(hi)).leading_zeros() as usize
}

pub fn constant(value: i64) -> Vec<Lit> {
    (0..width(value, value)).map(|bit| Lit::of(value >> bit & 1 == 1)).collect()
}

/// Cut off, or extended by the sign.
pub fn resized(bits: &[Lit], width: usize) -> Vec<Lit> {
    (0..width).map(|bit| bits[bit.min(bits.len() - 1)]).collect()
}

impl Circuit {
    /// `a + b`, or `a - b` if `subtract` is true, cut off at `width` bits.
    pub(super) fn add_bits(&mut self, a: &[Lit], b: &[Lit], subtract: Lit, width: usize) -> Vec<Lit> {
        let mut carry = subtract;
        let full_adder = |(a, b): (Lit, Lit)| {
            let b = self.xor(b, subtract);
            let differ = self.xor(a, b);
            let sum = self.xor(differ, carry);
            carry = self.mux(differ, carry, a);
            sum
        };
        resized(a, width).into_iter().zip(resized(b, width)).map(full_adder).collect()
    }

    pub(super) fn less_bits(&mut self, a: &[Lit], b: &[Lit]) -> Lit {
        let width = a.len().max(b.len()) + 1;
        self.add_bits(a, b, Lit::TRUE, width)[width - 1]
    }

    pub(super) fn equal_bits(&mut self, a: &[Lit], b: &[Lit]) -> Lit {
        let width = a.len().max(b.len());
        let differences: Vec<Lit> =
            resized(a, width).into_iter().zip(resized(b, width)).map(|(a, b)| self.xor(a, b)).collect();
        !self.any(differences)
    }

    pub(super) fn mux_bits(&mut self, condition: Lit, then: &[Lit], otherwise: &[Lit]) -> Vec<Lit> {
        let width = then.len().max(otherwise.len());
        let pairs = resized(then, width).into_iter().zip(resized(otherwise, width));
        pairs.map(|(then, otherwise)| self.mux(condition, then, otherwise)).collect()
    }

    pub(super) fn multiply_bits(&mut self, a: &[Lit], b: &[Lit], width: usize) -> Vec<Lit> {
        let (a, mut product) = (resized(a, width), vec![Lit::FALSE]);
        for (shift, factor) in resized(b, width).into_iter().enumerate() {
            let shifted = std::iter::repeat_n(Lit::FALSE, shift).chain(a[..width - shift].iter().copied());
            let addend: Vec<Lit> = shifted.map(|bit| self.and(bit, factor)).collect();
            product = self.add_bits(&product, &addend, Lit::FALSE, width);
        }
        product
    }

    /// The Euclidean quotient and remainder, by long division. They mean nothing if the divisor is zero.
    pub(super) fn divide_bits(&mut self, dividend: &[Lit], divisor: &[Lit]) -> [Vec<Lit>; 2] {
        let width = dividend.len().max(divisor.len()) + 2;
        let (is_negative, divisor_is_negative) = (dividend[dividend.len() - 1], divisor[divisor.len() - 1]);
        let size = self.add_bits(&[Lit::FALSE], divisor, divisor_is_negative, width);
        // For a < 0, divide the non-negative -a - 1 = !a instead: a = !q * size + (size + !r).
        let flipped: Vec<Lit> = dividend.iter().map(|bit| self.xor(*bit, is_negative)).collect();
        let (mut quotient, mut remainder) = (vec![Lit::FALSE; dividend.len() + 1], vec![Lit::FALSE; width]);
        for (position, bit) in flipped.into_iter().enumerate().rev() {
            remainder.insert(0, bit);
            remainder.truncate(width);
            let reduced = self.add_bits(&remainder, &size, Lit::TRUE, width);
            quotient[position] = !reduced[width - 1];
            remainder = self.mux_bits(quotient[position], &reduced, &remainder);
        }
        let [quotient, remainder] =
            [quotient, remainder].map(|bits| Vec::from_iter(bits.into_iter().map(|bit| self.xor(bit, is_negative))));
        let correction = self.mux_bits(is_negative, &size, &[Lit::FALSE]);
        [
            self.add_bits(&[Lit::FALSE], &quotient, divisor_is_negative, width),
            self.add_bits(&remainder, &correction, Lit::FALSE, width),
        ]
    }
}
