//! Operations on words, as gates on their bits.

use std::array::from_fn;

use super::netlist::{Bit, HIGH, LOW, Netlist};
use crate::compile::words::graph::{Binary, Facts, Unary};
use crate::compile::words::simplify::fold;

/// In two's complement, lowest bit first.
pub type Word = [Bit; 64];

/// A function is tabulated only if its operands have at most this many different bits.
const MAX_TABULATED: usize = 10;

pub fn constant(value: i64) -> Word {
    from_fn(|index| LOW.negated_if(value >> index & 1 == 1))
}

fn truth(bit: Bit) -> Word {
    from_fn(|index| if index == 0 { bit } else { LOW })
}

/// How many bits hold every value in a range, the sign included.
fn width(facts: Facts) -> usize {
    let magnitude = |value: i64| if value < 0 { !value } else { value };
    65 - (magnitude(facts.lo) | magnitude(facts.hi)).leading_zeros() as usize
}

/// The word without the bits that the facts imply, so that their gates are never run.
pub fn narrowed(word: &Word, facts: Facts) -> Word {
    let sign = width(facts) - 1;
    from_fn(|index| if facts.bits >> index & 1 == 0 { LOW } else { word[index.min(sign)] })
}

/// How many bits it takes until both words only repeat their sign.
fn common_width(a: &Word, b: &Word) -> usize {
    (0..63).rev().find(|index| a[*index] != a[63] || b[*index] != b[63]).map_or(1, |index| index + 2)
}

impl Netlist {
    pub fn select(&mut self, condition: Bit, then: &Word, otherwise: &Word) -> Word {
        from_fn(|index| self.choice(condition, then[index], otherwise[index]))
    }

    pub fn unary(&mut self, operator: Unary, a: &Word) -> Word {
        match operator {
            Unary::CountOnes => self.count_ones(a),
            Unary::TrailingZeros => self.zeros_before_one(a),
            Unary::LeadingZeros => self.zeros_before_one(&from_fn(|index| a[63 - index])),
            Unary::OnesBelow => self.ones_below(a),
        }
    }

    /// A tree of adders, each only as wide as its sum.
    fn count_ones(&mut self, bits: &[Bit]) -> Word {
        let [carry, rest @ ..] = bits else { return constant(0) };
        if rest.iter().all(|bit| *bit == LOW) {
            return truth(*carry);
        }
        let (low, high) = rest.split_at(rest.len() / 2);
        let (low, high) = (self.count_ones(low), self.count_ones(high));
        self.add(&low, &high, *carry)
    }

    fn zeros_before_one(&mut self, bits: &Word) -> Word {
        let (any, position) = self.priority_encoder(bits);
        let position = from_fn(|index| position.get(index).copied().unwrap_or(LOW));
        self.select(any, &position, &constant(64))
    }

    /// Whether any of a power of two of bits is set, and if so the position of the first.
    fn priority_encoder(&mut self, bits: &[Bit]) -> (Bit, Vec<Bit>) {
        if let [only] = bits {
            return (*only, Vec::new());
        }
        let (low, high) = bits.split_at(bits.len() / 2);
        let ((in_low, low), (in_high, high)) = (self.priority_encoder(low), self.priority_encoder(high));
        // If the upper half is always empty, the position matters only where it lies in the lower.
        let is_low = if in_high == LOW { HIGH } else { in_low };
        let position = low.into_iter().zip(high).map(|(low, high)| self.choice(is_low, low, high));
        let position = position.chain([!is_low]).collect();
        (self.or(in_low, in_high), position)
    }

    /// A thermometer code. The count is compared with each multiple of 8 and its last three bits with each remainder,
    /// which leaves one gate for each bit of the result.
    fn ones_below(&mut self, count: &Word) -> Word {
        let eights: Word = from_fn(|index| count[(index + 3).min(63)]);
        let rest: Word = from_fn(|index| if index < 3 { count[index] } else { LOW });
        let reaches: [Bit; 9] = from_fn(|eight| self.less(&constant(eight as i64 - 1), &eights));
        let exceeds: [Bit; 8] = from_fn(|remainder| self.less(&constant(remainder as i64), &rest));
        from_fn(|index| {
            let within = self.and(reaches[index / 8], exceeds[index % 8]);
            self.or(reaches[index / 8 + 1], within)
        })
    }

    /// `None` if the operation would take too many gates.
    pub fn binary(&mut self, operator: Binary, a: &Word, b: &Word) -> Option<Word> {
        Some(match operator {
            Binary::And => from_fn(|index| self.and(a[index], b[index])),
            Binary::Or => from_fn(|index| self.or(a[index], b[index])),
            Binary::Xor => from_fn(|index| self.xor(a[index], b[index])),
            Binary::Add => self.add(a, b, LOW),
            Binary::Sub => self.add(a, &b.map(|bit| !bit), HIGH),
            Binary::Shl => self.shift(a, b, usize::checked_sub),
            Binary::Shr => self.shift(a, b, usize::checked_add),
            Binary::Eq => truth(!self.differ(a, b)),
            Binary::Ne => truth(self.differ(a, b)),
            Binary::Lt => truth(self.less(a, b)),
            Binary::Le => truth(!self.less(b, a)),
            Binary::Mul => self.tabulate(a, b, &i64::wrapping_mul).unwrap_or_else(|| self.multiply(a, b)),
            Binary::Div | Binary::Rem => self.tabulate(a, b, &|a, b| fold(operator, a, b))?,
        })
    }

    fn add(&mut self, a: &Word, b: &Word, mut carry: Bit) -> Word {
        let (mut sum, width) = (constant(0), (common_width(a, b) + 1).min(64));
        for index in 0..width {
            let differ = self.xor(a[index], b[index]);
            sum[index] = self.xor(differ, carry);
            carry = self.choice(differ, carry, a[index].min(b[index]));
        }
        from_fn(|index| sum[index.min(width - 1)])
    }

    /// Long multiplication. In two's complement, the sign of `b` counts negatively.
    fn multiply(&mut self, a: &Word, b: &Word) -> Word {
        let sign = common_width(b, b) - 1;
        (0..=sign).fold(constant(0), |sum, place| {
            let row: Word = from_fn(|index| index.checked_sub(place).map_or(LOW, |from| self.and(a[from], b[place])));
            if place == sign { self.add(&sum, &row.map(|bit| !bit), HIGH) } else { self.add(&sum, &row, LOW) }
        })
    }

    /// `origin` tells from which position a bit comes when the word is shifted by a distance.
    fn shift(&mut self, a: &Word, distance: &Word, origin: fn(usize, usize) -> Option<usize>) -> Word {
        (0..6).filter(|stage| distance[*stage] != LOW).fold(*a, |word, stage| {
            let moved = from_fn(|index| origin(index, 1 << stage).and_then(|from| word.get(from)).map_or(LOW, |b| *b));
            self.select(distance[stage], &moved, &word)
        })
    }

    fn differ(&mut self, a: &Word, b: &Word) -> Bit {
        let differences: Vec<Bit> = (0..common_width(a, b)).map(|index| self.xor(a[index], b[index])).collect();
        self.any(&differences)
    }

    fn less(&mut self, a: &Word, b: &Word) -> Bit {
        let sign = common_width(a, b) - 1;
        (0..=sign).fold(LOW, |less, index| {
            let (low, high) = if index == sign { (b[index], a[index]) } else { (a[index], b[index]) };
            let differ = self.xor(low, high);
            self.choice(differ, (!low).min(high), less)
        })
    }

    /// `table[index]`, for a table whose length is a power of two. `None` if it would take too many gates.
    pub fn look_up(&mut self, table: &[i64], index: &Word) -> Option<Word> {
        let bits = table.len().ilog2() as usize;
        if bits <= MAX_TABULATED {
            return self.choose(table.iter().map(|entry| constant(*entry)).collect(), &index[..bits]);
        }
        let index = from_fn(|bit| if bit < bits { index[bit] } else { LOW });
        self.tabulate(&index, &constant(0), &|index, _| table[index as usize])
    }

    /// The case whose number has these bits.
    fn choose(&mut self, mut cases: Vec<Word>, number: &[Bit]) -> Option<Word> {
        for bit in number {
            cases = cases.chunks(2).map(|pair| self.select(*bit, &pair[1], &pair[0])).collect();
        }
        cases.pop()
    }

    /// Any function of two words, as a tree of choices on their bits.
    fn tabulate(&mut self, a: &Word, b: &Word, function: &dyn Fn(i64, i64) -> i64) -> Option<Word> {
        let mut open: Vec<Bit> = a.iter().chain(b).map(|bit| bit.plain()).filter(|bit| *bit != LOW).collect();
        open.sort_unstable();
        open.dedup();
        if open.len() > MAX_TABULATED {
            return None;
        }
        let value = |word: &Word, case: usize| {
            let is_set = |bit: &Bit| open.binary_search(&bit.plain()).is_ok_and(|place| case >> place & 1 == 1);
            word.iter().rev().fold(0, |value: i64, bit| value << 1 | i64::from(is_set(bit) != bit.is_negated()))
        };
        let cases = (0..1 << open.len()).map(|case| constant(function(value(a, case), value(b, case)))).collect();
        self.choose(cases, &open)
    }
}
