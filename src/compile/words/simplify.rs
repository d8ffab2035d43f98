//! The constructors of graph nodes, with the algebra that keeps the graph small.

use super::graph::{Binary, Graph, Node, ONE, Op, Unary, ZERO, low_bits};

/// From this cost on, the right side of a short-circuit is made a choice, which may become a branch.
const WORTH_SKIPPING: u32 = 12;

/// How far a read looks back through earlier writes.
const LOOK_BACK: u32 = 200;

pub fn fold(operator: Binary, a: i64, b: i64) -> i64 {
    match operator {
        Binary::And => a & b,
        Binary::Or => a | b,
        Binary::Xor => a ^ b,
        Binary::Add => a.wrapping_add(b),
        Binary::Sub => a.wrapping_sub(b),
        Binary::Mul => a.wrapping_mul(b),
        Binary::Div => a.checked_div_euclid(b).unwrap_or(0),
        Binary::Rem => a.checked_rem_euclid(b).unwrap_or(0),
        Binary::Shl => a.wrapping_shl(b as u32),
        Binary::Shr => (a as u64).wrapping_shr(b as u32) as i64,
        Binary::Eq => (a == b).into(),
        Binary::Ne => (a != b).into(),
        Binary::Lt => (a < b).into(),
        Binary::Le => (a <= b).into(),
    }
}

impl Graph {
    pub fn binary(&mut self, operator: Binary, a: Node, b: Node) -> Node {
        use Binary::*;
        let commutes = matches!(operator, And | Or | Xor | Add | Mul | Eq | Ne);
        let swap = commutes && (self.value(a).is_some(), a) > (self.value(b).is_some(), b);
        let (a, b) = if swap { (b, a) } else { (a, b) };
        match (operator, self.value(a), self.value(b)) {
            (_, Some(a), Some(b)) => self.int(fold(operator, a, b)),
            (And | Or, ..) if a == b => a,
            (Xor | Sub | Ne | Lt, ..) if a == b => ZERO,
            (Eq | Le, ..) if a == b => ONE,
            (_, None, Some(constant)) => match self.with_constant(operator, a, constant) {
                Some(simpler) => simpler,
                None => self.intern(Op::Binary(operator, a, b)),
            },
            _ => self.intern(Op::Binary(operator, a, b)),
        }
    }

    /// `a operator constant`
    pub fn with(&mut self, operator: Binary, a: Node, constant: i64) -> Node {
        let b = self.int(constant);
        self.binary(operator, a, b)
    }

    fn constant_operation(&self, node: Node) -> Option<(Binary, Node, i64)> {
        let Op::Binary(operator, a, b) = self.op(node) else { return None };
        Some((operator, a, self.value(b)?))
    }

    fn with_constant(&mut self, operator: Binary, a: Node, k: i64) -> Option<Node> {
        use Binary::*;
        let bits = self.facts(a).bits;
        Some(match (operator, self.constant_operation(a)) {
            (Or | Xor | Add | Shl | Shr, _) if k == 0 => a,
            (Mul | Div, _) if k == 1 => a,
            (Sub, _) => self.with(Add, a, k.wrapping_neg()),
            (Or, _) if bits & !k as u64 == 0 => self.int(k),
            (And, _) if bits & !k as u64 == 0 => a,
            (And | Or | Xor | Add, Some((inner, x, j))) if inner == operator => {
                self.with(operator, x, fold(operator, j, k))
            }
            (And, _) => match self.demanded(a, k as u64, LOOK_BACK) {
                same if same == a => return None,
                simpler => self.with(And, simpler, k),
            },
            (Shr, Some((Shr, x, j))) if j + k < 64 => self.with(Shr, x, j + k),
            (Shr, Some((Shl, x, j))) if self.facts(x).bits.leading_zeros() >= j as u32 => {
                self.with(if j >= k { Shl } else { Shr }, x, (j - k).abs())
            }
            (Xor, _) if k == 1 => match self.op(a) {
                Op::Binary(Eq, x, y) => self.binary(Ne, x, y),
                Op::Binary(Ne, x, y) => self.binary(Eq, x, y),
                Op::Binary(Lt, x, y) => self.binary(Le, y, x),
                Op::Binary(Le, x, y) => self.binary(Lt, y, x),
                _ => return None,
            },
            (Eq | Ne, _) if bits == 1 && (k == 0 || k == 1) => {
                self.with(Xor, a, i64::from((operator == Eq) == (k == 0)))
            }
            (Eq | Ne, Some((Add, x, j))) => self.with(operator, x, k.wrapping_sub(j)),
            _ => return None,
        })
    }

    /// A node that agrees with `node` in the bits of `mask`, and may be simpler. Looks at most `depth` nodes deep.
    fn demanded(&mut self, node: Node, mask: u64, depth: u32) -> Node {
        if self.facts(node).bits & mask == 0 {
            return ZERO;
        }
        let Some(depth) = depth.checked_sub(1) else { return node };
        let misses = |graph: &Self, side: Node| graph.facts(side).bits & mask == 0;
        match (self.op(node), self.constant_operation(node)) {
            (_, Some((Binary::And, a, k))) if mask & !k as u64 == 0 => self.demanded(a, mask, depth),
            (_, Some((Binary::Or, _, k))) if mask & !k as u64 == 0 => self.int(k),
            (Op::Binary(Binary::Or | Binary::Xor, a, b), _) if misses(self, b) => self.demanded(a, mask, depth),
            (Op::Binary(Binary::Or | Binary::Xor, a, b), _) if misses(self, a) => self.demanded(b, mask, depth),
            (_, Some((Binary::Shr, a, k))) => match self.demanded(a, mask << k, depth) {
                same if same == a => node,
                simpler => self.with(Binary::Shr, simpler, k),
            },
            (Op::Patched { old, changed, .. }, _) if changed & mask == 0 => self.demanded(old, mask, depth),
            _ => node,
        }
    }

    pub fn unary(&mut self, operator: Unary, a: Node) -> Node {
        match (operator, self.value(a)) {
            (_, None) => self.intern(Op::Unary(operator, a)),
            (Unary::CountOnes, Some(a)) => self.int(a.count_ones().into()),
            (Unary::TrailingZeros, Some(a)) => self.int(a.trailing_zeros().into()),
            (Unary::LeadingZeros, Some(a)) => self.int(a.leading_zeros().into()),
            (Unary::OnesBelow, Some(a)) => self.word(low_bits(a.clamp(0, 64) as usize)),
        }
    }

    pub fn and(&mut self, a: Node, b: Node) -> Node {
        self.binary(Binary::And, a, b)
    }

    /// As `and`, with a constant mask moved outward. Sets that differ only in such a mask then share the rest.
    pub fn intersection(&mut self, a: Node, b: Node) -> Node {
        let ((a, a_mask), (b, b_mask)) = (self.as_masked(a), self.as_masked(b));
        let both = self.and(a, b);
        self.masked(both, a_mask & b_mask)
    }

    /// The node as another and a constant mask on that, which may have all bits set.
    pub fn as_masked(&self, node: Node) -> (Node, u64) {
        match self.constant_operation(node) {
            Some((Binary::And, inner, mask)) => (inner, mask as u64),
            _ => (node, u64::MAX),
        }
    }

    pub fn or(&mut self, a: Node, b: Node) -> Node {
        self.binary(Binary::Or, a, b)
    }

    pub fn or_all(&mut self, nodes: impl IntoIterator<Item = Node>) -> Node {
        nodes.into_iter().fold(ZERO, |all, node| self.or(all, node))
    }

    pub fn and_not(&mut self, a: Node, b: Node) -> Node {
        let others = self.with(Binary::Xor, b, -1);
        self.and(a, others)
    }

    /// The negation of a node that is 0 or 1.
    pub fn not(&mut self, a: Node) -> Node {
        self.with(Binary::Xor, a, 1)
    }

    pub fn nonzero(&mut self, a: Node) -> Node {
        self.with(Binary::Ne, a, 0)
    }

    pub fn masked(&mut self, a: Node, mask: u64) -> Node {
        self.with(Binary::And, a, mask as i64)
    }

    /// `count` bits of `word` from bit `start`.
    pub fn bits_of(&mut self, word: Node, start: usize, count: usize) -> Node {
        let shifted = self.with(Binary::Shr, word, start as i64);
        self.masked(shifted, low_bits(count))
    }

    /// `then` if the condition is 1, and `otherwise` if it is 0.
    pub fn select(&mut self, condition: Node, then: Node, otherwise: Node) -> Node {
        let is_cheap_truth = |node: Node| self.facts(node).bits <= 1 && self.facts(node).cost < WORTH_SKIPPING;
        match self.value(condition) {
            Some(0) => otherwise,
            Some(_) => then,
            None if then == otherwise => then,
            None if otherwise == ZERO && is_cheap_truth(then) => self.and(condition, then),
            None if then == ONE && is_cheap_truth(otherwise) => self.or(condition, otherwise),
            None if then == ZERO && otherwise == ONE => self.not(condition),
            None => match self.op(condition) {
                Op::Binary(Binary::Xor, inner, ONE) => self.select(inner, otherwise, then),
                _ => self.intern(Op::Select(condition, then, otherwise)),
            },
        }
    }

    /// The node, with the promise that it lies in `lo..=hi` wherever it can be computed.
    pub fn within(&mut self, a: Node, lo: i64, hi: i64) -> Node {
        let facts = self.facts(a);
        // Ranges that do not meet can only lie on a path that is never taken.
        let says_nothing = (lo <= facts.lo && facts.hi <= hi) || facts.hi < lo || hi < facts.lo;
        if says_nothing { a } else { self.intern(Op::Within(a, lo, hi)) }
    }

    pub fn patched(&mut self, old: Node, new: Node, changed: u64) -> Node {
        if changed == 0 {
            old
        } else if self.value(new).is_some() {
            new
        } else {
            self.intern(Op::Patched { old, new, changed })
        }
    }

    /// 1 if `lo <= a <= hi`.
    pub fn between(&mut self, a: Node, lo: i64, hi: i64) -> Node {
        let lo = self.int(lo);
        let (above, below) = (self.binary(Binary::Le, lo, a), self.with(Binary::Le, a, hi));
        self.and(above, below)
    }

    /// A word whose lowest `count` bits are set, for any number `count`, up to `width` bits.
    pub fn ones_below(&mut self, count: Node, width: usize) -> Node {
        let ones = self.unary(Unary::OnesBelow, count);
        self.masked(ones, low_bits(width))
    }

    /// A word with only bit `position` set, or none if that is not below `width`.
    pub fn one_at(&mut self, position: Node, width: usize) -> Node {
        let fits = self.between(position, 0, 63);
        let bit = self.binary(Binary::Shl, fits, position);
        self.masked(bit, low_bits(width))
    }

    /// `entries[index]`; any of them if the index is out of range.
    pub fn lookup(&mut self, entries: &[i64], index: Node) -> Node {
        if let Some(index) = self.value(index) {
            return self.int(entries[index.clamp(0, entries.len() as i64 - 1) as usize]);
        }
        let mut table = entries.to_vec();
        table.resize(entries.len().next_power_of_two(), entries[0]);
        let position = self.tables.iter().position(|known| **known == *table).unwrap_or_else(|| {
            self.tables.push(table.into());
            self.tables.len() - 1
        });
        self.intern(Op::Lookup(position as u32, index))
    }

    /// `choices[index]`; any of them if the index is out of range.
    pub fn choose(&mut self, choices: &[Node], index: Node) -> Node {
        if let Some(entries) = choices.iter().map(|choice| self.value(*choice)).collect::<Option<Vec<i64>>>() {
            return self.lookup(&entries, index);
        }
        self.choose_from(choices, index, 0)
    }

    fn choose_from(&mut self, choices: &[Node], index: Node, first: i64) -> Node {
        if let [only] = choices {
            return *only;
        }
        let (low, high) = choices.split_at(choices.len() / 2);
        let is_low = self.with(Binary::Lt, index, first + low.len() as i64);
        let (low, high) =
            (self.choose_from(low, index, first), self.choose_from(high, index, first + low.len() as i64));
        self.select(is_low, low, high)
    }
}
