//! Values for up to 64 cells at once.
//!
//! A rule's condition, a comprehension or a quantifier is evaluated once, with one *lane* for each value of its
//! variable. A truth is then a word with one bit to a lane. Anything else that differs between lanes either has a
//! known shape, or is split into classes of lanes that agree; so every expression works, and the common ones are cheap.
//!
//! These lanes are the cells of one state. The lanes of a circuit are different states.

use std::collections::BTreeMap;

use super::builder::Builder;
use super::graph::{Binary, Node, ONE, Op, Unary, ZERO, low_bits};
use super::value::{FALSE, Outcome, Val};

impl Builder<'_> {
    pub fn all_lanes(&self) -> u64 {
        low_bits(self.lanes)
    }

    /// Evaluates something with its own lanes.
    pub fn in_lanes<T>(&mut self, lanes: usize, evaluate: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.lanes, lanes);
        let result = evaluate(self);
        self.lanes = outer;
        result
    }

    /// A truth as one bit to a lane.
    pub fn mask(&mut self, truth: &Val) -> Node {
        if let Val::Mask(mask) = truth {
            return *mask;
        }
        // By a word and an offset: the lanes whose truth is that the word's lowest `lane + offset` bits are clear.
        let (mut prefixes, mut pieces) = (BTreeMap::<(Node, i64), Vec<(u64, Node)>>::new(), Vec::new());
        for (lanes, truth) in self.classes(truth) {
            match self.as_clear_prefix(truth.node()).filter(|_| lanes.is_power_of_two()) {
                Some((word, bits)) => {
                    let offset = i64::from(bits) - i64::from(lanes.trailing_zeros());
                    prefixes.entry((word, offset)).or_default().push((lanes, truth.node()));
                }
                None => pieces.push(self.spread(truth.node(), lanes)),
            }
        }
        for ((word, offset), members) in prefixes {
            if let [(lanes, truth)] = members[..] {
                pieces.push(self.spread(truth, lanes));
                continue;
            }
            // "Nothing up to the target is in the way" holds for all targets before the first obstacle.
            let clear = self.graph.unary(Unary::TrailingZeros, word);
            let passing = self.graph.with(Binary::Add, clear, 1 - offset);
            let passing = self.graph.ones_below(passing, self.lanes);
            pieces.push(self.graph.masked(passing, members.iter().fold(0, |all, (lanes, _)| all | lanes)));
        }
        self.graph.or_all(pieces)
    }

    /// If the truth is that some of the lowest bits of a word are all clear: the word, and how many bits.
    fn as_clear_prefix(&self, truth: Node) -> Option<(Node, u32)> {
        let Op::Binary(Binary::Eq, tested, ZERO) = self.graph.op(truth) else { return None };
        let (word, mask) = self.graph.as_masked(tested);
        (mask == low_bits(mask.count_ones() as usize)).then_some((word, mask.count_ones()))
    }

    /// `lanes` if the truth is 1, and otherwise 0.
    fn spread(&mut self, truth: Node, lanes: u64) -> Node {
        if lanes.is_power_of_two() {
            return self.graph.with(Binary::Shl, truth, lanes.trailing_zeros().into());
        }
        let all = self.graph.binary(Binary::Sub, ZERO, truth);
        self.graph.masked(all, lanes)
    }

    pub fn classes(&mut self, value: &Val) -> Vec<(u64, Val)> {
        let mut each_lane = |planes: &[Node], first: i64, step: i64| {
            let lanes = (0..self.lanes).map(|lane| {
                let mut number = ZERO;
                for (weight, plane) in planes.iter().enumerate() {
                    let bit = self.graph.bits_of(*plane, lane, 1);
                    let bit = self.graph.with(Binary::Shl, bit, weight as i64);
                    number = self.graph.or(number, bit);
                }
                (1 << lane, Val::Int(self.graph.with(Binary::Add, number, first + step * lane as i64)))
            });
            merged(lanes.collect())
        };
        match value {
            Val::Mask(mask) => each_lane(&[*mask], 0, 0),
            Val::Counting(first) => each_lane(&[], *first, 1),
            Val::Planes { planes, lowest } => each_lane(planes, *lowest, 0),
            Val::Classes(classes) => classes.clone(),
            Val::Int(_) | Val::Set(_) => vec![(self.all_lanes(), value.clone())],
        }
    }

    /// Applies an operation on uniform values to any values, class by class.
    pub fn lift(&mut self, operands: &[Val], mut operation: impl FnMut(&mut Self, &[Val]) -> Outcome) -> Outcome {
        if operands.iter().all(Val::is_uniform) {
            return operation(self, operands);
        }
        let mut combined: Vec<(u64, Vec<Val>)> = vec![(self.all_lanes(), Vec::new())];
        for operand in operands {
            let classes = self.classes(operand);
            let refine = |(lanes, values): &(u64, Vec<Val>)| -> Vec<(u64, Vec<Val>)> {
                let meeting = classes.iter().filter(|(class, _)| class & lanes != 0);
                meeting
                    .map(|(class, value)| (class & lanes, [values.as_slice(), std::slice::from_ref(value)].concat()))
                    .collect()
            };
            combined = combined.iter().flat_map(refine).collect();
        }
        let (mut values, mut faults) = (Vec::new(), Vec::new());
        for (lanes, operands) in combined {
            self.exhausted();
            let outcome = operation(self, &operands);
            values.push((lanes, outcome.value));
            faults.push((lanes, outcome.fault));
        }
        Outcome { value: from_classes(values), fault: from_classes(faults) }
    }

    /// `a and b`. A uniform `a` may skip the work for `b`.
    pub fn both(&mut self, a: &Val, b: &Val) -> Val {
        match (a, b) {
            (Val::Int(ONE), other) | (other, Val::Int(ONE)) => other.clone(),
            (Val::Int(ZERO), _) | (_, Val::Int(ZERO)) => FALSE,
            (Val::Int(a), Val::Int(b)) => Val::Int(self.graph.select(*a, *b, ZERO)),
            (Val::Int(uniform), other) | (other, Val::Int(uniform)) => {
                let mask = self.mask(other);
                Val::Mask(self.graph.select(*uniform, mask, ZERO))
            }
            _ => {
                let (a, b) = (self.mask(a), self.mask(b));
                Val::Mask(self.graph.and(a, b))
            }
        }
    }

    pub fn either(&mut self, a: &Val, b: &Val) -> Val {
        match (a, b) {
            (Val::Int(ZERO), other) | (other, Val::Int(ZERO)) => other.clone(),
            (Val::Int(ONE), _) | (_, Val::Int(ONE)) => Val::Int(ONE),
            (Val::Int(a), Val::Int(b)) => Val::Int(self.graph.select(*a, ONE, *b)),
            _ => {
                let (a, b) = (self.mask(a), self.mask(b));
                Val::Mask(self.graph.or(a, b))
            }
        }
    }

    pub fn negated(&mut self, truth: &Val) -> Val {
        if let Val::Int(truth) = truth {
            return Val::Int(self.graph.not(*truth));
        }
        let (mask, all) = (self.mask(truth), self.all_lanes());
        Val::Mask(self.graph.with(Binary::Xor, mask, all as i64))
    }

    /// `if condition { then } else { otherwise }` for truths.
    pub fn blend(&mut self, condition: &Val, then: &Val, otherwise: &Val) -> Val {
        if let (Val::Int(condition), Val::Int(then), Val::Int(otherwise)) = (condition, then, otherwise) {
            return Val::Int(self.graph.select(*condition, *then, *otherwise));
        }
        let opposite = self.negated(condition);
        let (then, otherwise) = (self.both(condition, then), self.both(&opposite, otherwise));
        self.either(&then, &otherwise)
    }

    pub fn compare(&mut self, operator: Binary, a: &Val, b: &Val) -> Val {
        let uniform = |builder: &mut Self, sides: &[Val]| {
            Val::Int(builder.graph.binary(operator, sides[0].node(), sides[1].node())).into()
        };
        self.compare_shapes(operator, a, b).unwrap_or_else(|| self.lift(&[a.clone(), b.clone()], uniform).value)
    }

    /// A comparison of scalars in a few word operations, if their shapes allow it.
    pub fn compare_shapes(&mut self, operator: Binary, a: &Val, b: &Val) -> Option<Val> {
        let lanes = self.lanes;
        Some(match (operator, a, b) {
            (Binary::Eq, Val::Int(_), other) if !other.is_uniform() => self.compare_shapes(operator, b, a)?,
            (Binary::Lt | Binary::Le, Val::Int(_), Val::Counting(_)) => {
                let opposite = if operator == Binary::Lt { Binary::Le } else { Binary::Lt };
                self.compare_shapes(opposite, b, a).map(|truth| self.negated(&truth))?
            }
            (_, Val::Counting(first), Val::Int(bound)) => {
                let lane = self.graph.with(Binary::Add, *bound, i64::from(operator == Binary::Le) - first);
                Val::Mask(if operator == Binary::Eq {
                    self.graph.one_at(lane, lanes)
                } else {
                    self.graph.ones_below(lane, lanes)
                })
            }
            (Binary::Eq, Val::Planes { planes, lowest }, Val::Int(value)) => {
                let code = self.graph.with(Binary::Sub, *value, *lowest);
                let mut equal = Val::Int(self.graph.between(code, 0, low_bits(planes.len()) as i64));
                for (weight, plane) in planes.iter().enumerate() {
                    let bit = Val::Int(self.graph.bits_of(code, weight, 1));
                    let (set, clear) = (Val::Mask(*plane), self.negated(&Val::Mask(*plane)));
                    let agrees = self.blend(&bit, &set, &clear);
                    equal = self.both(&equal, &agrees);
                }
                equal
            }
            (Binary::Eq, Val::Mask(mask), Val::Int(_)) => {
                self.compare_shapes(operator, &Val::Planes { planes: vec![*mask], lowest: 0 }, b)?
            }
            (Binary::Eq, Val::Mask(_), Val::Mask(_)) => {
                let opposite = self.negated(b);
                self.blend(a, b, &opposite)
            }
            _ => return None,
        })
    }
}

fn merged(classes: Vec<(u64, Val)>) -> Vec<(u64, Val)> {
    let mut distinct: Vec<(u64, Val)> = Vec::new();
    for (lanes, value) in classes {
        match distinct.iter_mut().find(|(_, known)| *known == value) {
            Some((known_lanes, _)) => *known_lanes |= lanes,
            None => distinct.push((lanes, value)),
        }
    }
    distinct
}

fn from_classes(classes: Vec<(u64, Val)>) -> Val {
    let mut classes = merged(classes);
    if classes.len() == 1 { classes.remove(0).1 } else { Val::Classes(classes) }
}
