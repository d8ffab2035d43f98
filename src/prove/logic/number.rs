//! Whole numbers that depend on unknowns.
//!
//! A number with a short range is written in unary, as one literal "at least k" for each k: the order encoding of Tamura,
//! Taga, Kitagawa and Banbara ("Compiling finite linear CSP into SAT", 2009). "Cell v lies between the rear and the
//! front" is then an `and` of two literals, adding a constant costs nothing, and a solver follows a chain of comparisons
//! without guessing bits. A number with a long range is written in binary.

use std::ops::RangeInclusive;
use std::rc::Rc;

use super::binary::{self, resized, width};
use super::{Assignment, Circuit, Lit};

/// The longest range in unary. It holds the difference of two members of the largest set.
const MOST_UNARY: u64 = 520;
/// A sum in unary takes a gate for each pair of values.
const MOST_PAIRS: u64 = 70_000;
/// A range this short, such as an enum's, also gets a literal for each value, since its values are told apart by `==`.
const MOST_ONE_HOT: u64 = 8;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Number {
    Constant(i64),
    /// 1 if the literal is true, and otherwise 0.
    Flag(Lit),
    Unary(Rc<Unary>),
    Binary(Rc<Binary>),
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Unary {
    lo: i64,
    /// For `lo + 1` and each value above it.
    at_least: Vec<Lit>,
    /// For `lo` and each value above it, or empty.
    exactly: Vec<Lit>,
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Binary {
    lo: i64,
    hi: i64,
    bits: Vec<Lit>,
}

impl From<Lit> for Number {
    fn from(lit: Lit) -> Self {
        lit.constant().map_or(Self::Flag(lit), |value| Self::Constant(value.into()))
    }
}

impl Number {
    pub fn lo(&self) -> i64 {
        match self {
            Self::Constant(value) => *value,
            Self::Flag(_) => 0,
            Self::Unary(unary) => unary.lo,
            Self::Binary(binary) => binary.lo,
        }
    }

    pub fn hi(&self) -> i64 {
        match self {
            Self::Constant(value) => *value,
            Self::Flag(_) => 1,
            Self::Unary(unary) => unary.lo + unary.at_least.len() as i64,
            Self::Binary(binary) => binary.hi,
        }
    }

    fn count(&self) -> u64 {
        self.hi().abs_diff(self.lo()) + 1
    }

    fn is_binary(&self) -> bool {
        matches!(self, Self::Binary(_))
    }

    pub fn value(&self, assignment: &Assignment) -> i64 {
        match self {
            Self::Constant(value) => *value,
            Self::Flag(lit) => assignment.of(*lit).into(),
            Self::Unary(unary) => unary.lo + unary.at_least.iter().filter(|lit| assignment.of(**lit)).count() as i64,
            Self::Binary(binary) => {
                let bits = resized(&binary.bits, 64).into_iter().rev();
                bits.fold(0, |value, bit| value << 1 | i64::from(assignment.of(bit)))
            }
        }
    }
}

impl Circuit {
    /// A number that may be anything in the range, provided that the literal which comes with it is true.
    pub fn unknown_number(&mut self, range: RangeInclusive<i64>) -> (Number, Lit) {
        let (lo, hi) = range.into_inner();
        if hi.abs_diff(lo) >= MOST_UNARY {
            let bits: Vec<Lit> = (0..width(lo, hi)).map(|_| self.input()).collect();
            let outside = [self.less_bits(&bits, &binary::constant(lo)), self.less_bits(&binary::constant(hi), &bits)];
            return (Number::Binary(Binary { lo, hi, bits }.into()), !self.any(outside));
        }
        let at_least: Vec<Lit> = (lo..hi).map(|_| self.input()).collect();
        let ordered: Vec<Lit> = at_least.windows(2).map(|pair| self.or(pair[0], !pair[1])).collect();
        (self.unary(lo, hi, |_, k| at_least[(k - lo - 1) as usize]), self.all(ordered))
    }

    /// The number from `lo` to `hi` for which `at_least` gives the literal of each value above `lo`.
    pub fn unary(&mut self, lo: i64, hi: i64, mut at_least: impl FnMut(&mut Self, i64) -> Lit) -> Number {
        let mut at_least: Vec<Lit> = (lo + 1..=hi).map(|k| at_least(self, k)).collect();
        let certain = at_least.iter().take_while(|lit| **lit == Lit::TRUE).count();
        at_least.drain(..certain);
        at_least.truncate(at_least.iter().rposition(|lit| *lit != Lit::FALSE).map_or(0, |last| last + 1));
        match (lo + certain as i64, &at_least[..]) {
            (lo, []) => Number::Constant(lo),
            (0, [only]) => Number::Flag(*only),
            (lo, _) => Number::Unary(Unary { lo, at_least, exactly: Vec::new() }.into()),
        }
    }

    /// The same number. If its range is short, `exactly` gives the literal of each value.
    pub fn with_one_hot(&mut self, number: Number, mut exactly: impl FnMut(&mut Self, i64) -> Lit) -> Number {
        match &number {
            Number::Unary(unary) if (3..=MOST_ONE_HOT).contains(&number.count()) => {
                let exactly = (number.lo()..=number.hi()).map(|k| exactly(self, k)).collect();
                Number::Unary(Unary { lo: unary.lo, at_least: unary.at_least.clone(), exactly }.into())
            }
            _ => number,
        }
    }

    fn number_of_bits(&mut self, lo: i64, hi: i64, bits: &[Lit]) -> Number {
        let number = Number::Binary(Binary { lo, hi, bits: resized(bits, width(lo, hi)) }.into());
        if number.count() > MOST_UNARY { number } else { self.unary(lo, hi, |circuit, k| circuit.at_least(&number, k)) }
    }

    fn bits(&mut self, number: &Number) -> Vec<Lit> {
        match number {
            Number::Binary(binary) => binary.bits.clone(),
            _ => (0..width(number.lo(), number.hi()))
                .map(|bit| self.lookup(number, number.lo()..=number.hi(), |value| Lit::of(value >> bit & 1 == 1)))
                .collect(),
        }
    }

    pub fn at_least(&mut self, number: &Number, k: i64) -> Lit {
        match number {
            _ if k > number.hi() => Lit::FALSE,
            Number::Flag(lit) if k == 1 => *lit,
            Number::Unary(unary) if k > unary.lo => unary.at_least[(k - unary.lo - 1) as usize],
            Number::Binary(binary) if k > binary.lo => !self.less_bits(&binary.bits, &binary::constant(k)),
            _ => Lit::TRUE,
        }
    }

    pub fn within(&mut self, number: &Number, lo: i64, hi: i64) -> Lit {
        match number {
            Number::Unary(unary) if lo == hi && !unary.exactly.is_empty() => {
                usize::try_from(lo - unary.lo).ok().and_then(|k| unary.exactly.get(k)).copied().unwrap_or(Lit::FALSE)
            }
            _ => {
                let (not_below, above) = (self.at_least(number, lo), self.at_least(number, hi + 1));
                self.and(not_below, !above)
            }
        }
    }

    /// The entry of a table at `index`; false if that lies outside `range`.
    pub fn lookup(&mut self, index: &Number, range: RangeInclusive<i64>, mut entry: impl FnMut(i64) -> Lit) -> Lit {
        let values = index.lo().max(*range.start())..=index.hi().min(*range.end());
        let entries: Vec<(i64, Lit)> = values.map(|value| (value, entry(value))).collect();
        // Neighbours with the same entry share a case, so that a table in rising order costs no gate at all.
        let case = |run: &[(i64, Lit)]| {
            let chosen = self.within(index, run[0].0, run[run.len() - 1].0);
            self.and(chosen, run[0].1)
        };
        let runs = entries.chunk_by(|a, b| a.1 == b.1).filter(|run| run[0].1 != Lit::FALSE);
        let cases: Vec<Lit> = runs.map(case).collect();
        self.any(cases)
    }

    /// The option at `index`, where the first option has the number `first`.
    pub fn select_number(&mut self, index: &Number, first: i64, options: &[&Number]) -> Number {
        let (range, option) = (first..=first + options.len() as i64 - 1, |value: i64| (value - first) as usize);
        let (lo, hi) = options.iter().fold((i64::MAX, i64::MIN), |(lo, hi), n| (lo.min(n.lo()), hi.max(n.hi())));
        if hi.abs_diff(lo) >= MOST_UNARY {
            let options: Vec<Vec<Lit>> = options.iter().map(|n| resized(&self.bits(n), width(lo, hi))).collect();
            let bit = |bit: usize| self.lookup(index, range.clone(), |value| options[option(value)][bit]);
            let bits: Vec<Lit> = (0..width(lo, hi)).map(bit).collect();
            return self.number_of_bits(lo, hi, &bits);
        }
        let within = |circuit: &mut Self, from: i64, to: i64| {
            let entries: Vec<Lit> = options.iter().map(|number| circuit.within(number, from, to)).collect();
            circuit.lookup(index, range.clone(), |value| entries[option(value)])
        };
        let number = self.unary(lo, hi, |circuit, k| within(circuit, k, hi));
        self.with_one_hot(number, |circuit, k| within(circuit, k, k))
    }

    pub fn mux_number(&mut self, condition: Lit, then: &Number, otherwise: &Number) -> Number {
        let (lo, hi) = (then.lo().min(otherwise.lo()), then.hi().max(otherwise.hi()));
        if hi.abs_diff(lo) >= MOST_UNARY {
            let (then, otherwise) = (self.bits(then), self.bits(otherwise));
            let bits = self.mux_bits(condition, &then, &otherwise);
            return self.number_of_bits(lo, hi, &bits);
        }
        let number = self.unary(lo, hi, |circuit, k| {
            let (then, otherwise) = (circuit.at_least(then, k), circuit.at_least(otherwise, k));
            circuit.mux(condition, then, otherwise)
        });
        self.with_one_hot(number, |circuit, k| {
            let (then, otherwise) = (circuit.within(then, k, k), circuit.within(otherwise, k, k));
            circuit.mux(condition, then, otherwise)
        })
    }

    /// The same number, for use where it is known to lie in the range.
    pub fn narrowed(&mut self, number: Number, range: RangeInclusive<i64>) -> Number {
        let [lo, hi] = [number.lo(), number.hi()].map(|end| end.clamp(*range.start(), *range.end()));
        match &number {
            _ if (lo, hi) == (number.lo(), number.hi()) => number,
            Number::Binary(binary) => self.number_of_bits(lo, hi, &binary.bits),
            _ => {
                let narrowed = self.unary(lo, hi, |circuit, k| circuit.at_least(&number, k));
                self.with_one_hot(narrowed, |circuit, k| circuit.within(&number, k, k))
            }
        }
    }

    pub fn at_most(&mut self, a: &Number, b: &Number) -> Lit {
        match (a, b) {
            (Number::Constant(a), _) => self.at_least(b, *a),
            (_, Number::Constant(b)) => !self.at_least(a, b + 1),
            _ if a.is_binary() || b.is_binary() => {
                let (a, b) = (self.bits(a), self.bits(b));
                !self.less_bits(&b, &a)
            }
            _ => {
                let follows = |k: i64| {
                    let (a, b) = (self.at_least(a, k), self.at_least(b, k));
                    self.or(!a, b)
                };
                let thresholds: Vec<Lit> = (a.lo()..=a.hi()).map(follows).collect();
                self.all(thresholds)
            }
        }
    }

    pub fn equal(&mut self, a: &Number, b: &Number) -> Lit {
        match (a, b) {
            _ if a == b => Lit::TRUE,
            (Number::Constant(value), other) | (other, Number::Constant(value)) => self.within(other, *value, *value),
            _ if a.is_binary() || b.is_binary() => {
                let (a, b) = (self.bits(a), self.bits(b));
                self.equal_bits(&a, &b)
            }
            _ => {
                let both = [self.at_most(a, b), self.at_most(b, a)];
                self.all(both)
            }
        }
    }

    /// The lesser of two numbers, or the greater.
    pub fn extreme(&mut self, a: &Number, b: &Number, greater: bool) -> Number {
        if a.is_binary() || b.is_binary() {
            let a_is_less = self.at_most(a, b);
            return self.mux_number(if greater { !a_is_less } else { a_is_less }, a, b);
        }
        let pick = if greater { i64::max } else { i64::min };
        self.unary(pick(a.lo(), b.lo()), pick(a.hi(), b.hi()), |circuit, k| {
            let (a, b) = (circuit.at_least(a, k), circuit.at_least(b, k));
            if greater { circuit.or(a, b) } else { circuit.and(a, b) }
        })
    }

    /// `a + b`, or `a - b`.
    pub fn sum(&mut self, a: &Number, b: &Number, subtract: bool) -> Number {
        let (least, most) = if subtract { (-b.hi(), -b.lo()) } else { (b.lo(), b.hi()) };
        let (lo, hi) = (a.lo() + least, a.hi() + most);
        if hi.abs_diff(lo) >= MOST_UNARY || a.count() * b.count() > MOST_PAIRS {
            let (a, b) = (self.bits(a), self.bits(b));
            let bits = self.add_bits(&a, &b, Lit::of(subtract), width(lo, hi));
            return self.number_of_bits(lo, hi, &bits);
        }
        self.unary(lo, hi, |circuit, k| {
            let share = |part: i64| {
                let of_b = if subtract { !circuit.at_least(b, 1 - part) } else { circuit.at_least(b, part) };
                let of_a = circuit.at_least(a, k - part);
                circuit.and(of_a, of_b)
            };
            let ways: Vec<Lit> = (least.max(k - a.hi())..=most.min(k - a.lo())).map(share).collect();
            circuit.any(ways)
        })
    }

    /// `a * b`, which is known to lie in `range`.
    pub fn product(&mut self, a: &Number, b: &Number, range: RangeInclusive<i64>) -> Number {
        self.tabulated(a, b, |a, b| a.wrapping_mul(b)).unwrap_or_else(|| {
            let ((lo, hi), a, b) = (range.into_inner(), self.bits(a), self.bits(b));
            let bits = self.multiply_bits(&a, &b, width(lo, hi));
            self.number_of_bits(lo, hi, &bits)
        })
    }

    /// The Euclidean quotient or remainder, which is known to lie in `range` unless `b` is zero.
    pub fn division(&mut self, a: &Number, b: &Number, remainder: bool, range: RangeInclusive<i64>) -> Number {
        let divide = if remainder { i64::checked_rem_euclid } else { i64::checked_div_euclid };
        self.tabulated(a, b, |a, b| divide(a, b).unwrap_or(0)).unwrap_or_else(|| {
            let (a, b) = (self.bits(a), self.bits(b));
            let bits = &self.divide_bits(&a, &b)[usize::from(remainder)];
            self.number_of_bits(*range.start(), *range.end(), bits)
        })
    }

    /// An operation on a unary number and a constant, by a table of its results.
    fn tabulated(&mut self, a: &Number, b: &Number, operation: impl Fn(i64, i64) -> i64) -> Option<Number> {
        let (index, results): (&Number, Vec<i64>) = match (a, b) {
            _ if a.is_binary() || b.is_binary() => return None,
            (_, Number::Constant(b)) => (a, (a.lo()..=a.hi()).map(|a| operation(a, *b)).collect()),
            (Number::Constant(a), _) => (b, (b.lo()..=b.hi()).map(|b| operation(*a, b)).collect()),
            _ => return None,
        };
        let results: Vec<Number> = results.into_iter().map(Number::Constant).collect();
        Some(self.select_number(index, index.lo(), &results.iter().collect::<Vec<_>>()))
    }
}
