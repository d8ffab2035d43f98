//! Expressions to graph nodes, with calls inlined and constants folded.

use super::builder::Builder;
use super::fields::chunks;
use super::graph::{Binary, Node, ONE, Unary, ZERO};
use super::value::{FALSE, Outcome, Val};
use crate::model::ir::{self, Expr, ExprKind, FunctionId};
use crate::model::{Leaf, Scalar};

impl Builder<'_> {
    pub fn evaluate(&mut self, expr: &Expr) -> Outcome {
        if self.exhausted() {
            return self.constant(&expr.ty, expr.ty.default_value()).into();
        }
        match &expr.kind {
            ExprKind::Const(value) => self.constant(&expr.ty, *value).into(),
            ExprKind::Local(local) => self.locals[local].clone().into(),
            ExprKind::Binary(operator @ (ir::Binary::And | ir::Binary::Or | ir::Binary::Implies), left, right) => {
                self.short_circuit(*operator, left, right)
            }
            ExprKind::If(condition, then, otherwise) => self.conditional(&expr.ty, condition, then, otherwise),
            ExprKind::Let(local, value, body) => {
                let bound = self.evaluate(value);
                self.locals.insert(*local, bound.value);
                let body = self.evaluate(body);
                Outcome { fault: self.either(&bound.fault, &body.fault), ..body }
            }
            ExprKind::Comprehension(binder, body) => self.comprehension(expr, binder, body),
            ExprKind::Quantified(quantifier, binder, body) => self.quantified(expr, *quantifier, binder, body),
            _ => {
                let (operands, fault) = self.evaluate_all(expr.children());
                let own = self.strict(expr, operands);
                Outcome { fault: self.either(&fault, &own.fault), ..own }
            }
        }
    }

    /// The values, and the truth that any of them faults.
    pub fn evaluate_all<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>) -> (Vec<Val>, Val) {
        let (mut values, mut fault) = (Vec::new(), FALSE);
        for expr in exprs {
            let outcome = self.evaluate(expr);
            fault = self.either(&fault, &outcome.fault);
            values.push(outcome.value);
        }
        (values, fault)
    }

    fn short_circuit(&mut self, operator: ir::Binary, left: &Expr, right: &Expr) -> Outcome {
        let left = self.evaluate(left);
        let opposite = self.negated(&left.value);
        let (goes_on, stops) = if operator == ir::Binary::Or { (opposite, left.value) } else { (left.value, opposite) };
        let right = if goes_on == FALSE { FALSE.into() } else { self.evaluate(right) };
        let value = if operator == ir::Binary::And {
            self.both(&goes_on, &right.value)
        } else {
            self.either(&stops, &right.value)
        };
        let right_fault = self.both(&goes_on, &right.fault);
        Outcome { value, fault: self.either(&left.fault, &right_fault) }
    }

    fn conditional(&mut self, ty: &Leaf, condition: &Expr, then: &Expr, otherwise: &Expr) -> Outcome {
        let condition = self.evaluate(condition);
        let chosen = match condition.value {
            Val::Int(ZERO) => self.evaluate(otherwise),
            Val::Int(ONE) => self.evaluate(then),
            _ => {
                let (then, otherwise) = (self.evaluate(then), self.evaluate(otherwise));
                let value = if *ty == Leaf::BOOL {
                    self.blend(&condition.value, &then.value, &otherwise.value)
                } else {
                    let choose = |builder: &mut Self, v: &[Val]| {
                        builder.wordwise(&v[1], &v[2], |b, x, y| b.graph.select(v[0].node(), x, y)).into()
                    };
                    self.lift(&[condition.value.clone(), then.value, otherwise.value], choose).value
                };
                Outcome { value, fault: self.blend(&condition.value, &then.fault, &otherwise.fault) }
            }
        };
        Outcome { fault: self.either(&condition.fault, &chosen.fault), ..chosen }
    }

    /// Combines two uniform values of one type, word by word.
    pub fn wordwise(&mut self, a: &Val, b: &Val, mut combine: impl FnMut(&mut Self, Node, Node) -> Node) -> Val {
        let words: Vec<Node> = a.words().iter().zip(b.words()).map(|(a, b)| combine(self, *a, *b)).collect();
        if matches!(a, Val::Set(_)) { Val::Set(words) } else { Val::Int(words[0]) }
    }

    /// An expression whose operands are all evaluated.
    fn strict(&mut self, expr: &Expr, operands: Vec<Val>) -> Outcome {
        match &expr.kind {
            ExprKind::Read(place) => self.read(place.field, &operands).into(),
            ExprKind::Call(function, _) => self.call(*function, operands),
            ExprKind::Not(_) => self.negated(&operands[0]).into(),
            _ => self
                .by_shape(expr, &operands)
                .unwrap_or_else(|| self.lift(&operands, |builder, operands| builder.uniform(expr, operands))),
        }
    }

    fn call(&mut self, id: FunctionId, arguments: Vec<Val>) -> Outcome {
        let function = &self.model[id];
        let key = (id, arguments, self.frame.words.clone(), self.lanes);
        if let Some(outcome) = self.calls.get(&key) {
            return outcome.clone();
        }
        self.locals.extend(function.parameters.iter().copied().zip(key.1.iter().cloned()));
        let outcome = self.evaluate(&function.body);
        self.calls.insert(key, outcome.clone());
        outcome
    }

    /// The expression for all lanes in a few operations, if the shapes of its operands allow that.
    fn by_shape(&mut self, expr: &Expr, operands: &[Val]) -> Option<Outcome> {
        let domain = expr.ty.domain();
        let value = match (&expr.kind, operands) {
            (ExprKind::Binary(ir::Binary::Eq, ..), [a, b]) => self.compare_shapes(Binary::Eq, a, b)?,
            (ExprKind::Binary(ir::Binary::Lt, ..), [a, b]) => self.compare_shapes(Binary::Lt, a, b)?,
            (ExprKind::Binary(ir::Binary::Le, ..), [a, b]) => self.compare_shapes(Binary::Le, a, b)?,
            (ExprKind::Binary(ir::Binary::Add, ..), [Val::Counting(first), Val::Int(step)]) => {
                Val::Counting(first.checked_add(self.graph.value(*step)?)?)
            }
            (ExprKind::Binary(ir::Binary::Sub, ..), [Val::Counting(first), Val::Int(step)]) => {
                Val::Counting(first.checked_sub(self.graph.value(*step)?)?)
            }
            (ExprKind::Checked(_), [Val::Counting(first)]) => {
                let outside = (0..self.lanes).filter(|lane| !domain.values().contains(&(first + *lane as i64)));
                let outside = self.graph.word(outside.fold(0, |mask, lane| mask | 1 << lane));
                return Some(Outcome {
                    value: operands[0].clone(),
                    fault: if outside == ZERO { FALSE } else { Val::Mask(outside) },
                });
            }
            (ExprKind::Member(_, set), [Val::Counting(first), sets]) => {
                let mut members = ZERO;
                for (lanes, class) in self.classes(sets) {
                    let window = self.window(class.words(), first - set.ty.domain().lo, self.lanes);
                    let window = self.graph.masked(window, lanes);
                    members = self.graph.or(members, window);
                }
                Val::Mask(members)
            }
            _ => return None,
        };
        Some(value.into())
    }

    fn uniform(&mut self, expr: &Expr, operands: &[Val]) -> Outcome {
        let (domain, first) = (expr.ty.domain(), operands[0].node());
        match &expr.kind {
            ExprKind::Binary(operator, ..) => self.binary(*operator, &operands[0], &operands[1]),
            ExprKind::Checked(_) => {
                let (fits, lowest) =
                    (self.graph.between(first, domain.lowest(), domain.hi), self.graph.int(domain.lowest()));
                self.unless(fits, first, lowest, domain)
            }
            ExprKind::Member(_, set) => {
                let position = self.graph.with(Binary::Sub, first, set.ty.domain().lo);
                Val::Int(self.has_bit(operands[1].words(), position)).into()
            }
            ExprKind::Singleton(_) => {
                let words = chunks(domain.count()).map(|(start, bits)| {
                    let position = self.graph.with(Binary::Sub, first, domain.lo + start as i64);
                    self.graph.one_at(position, bits)
                });
                Val::Set(words.collect()).into()
            }
            ExprKind::Range(..) => self.range(first, operands[1].node(), domain),
            ExprKind::Count(_) => {
                let mut count = ZERO;
                for word in operands[0].words() {
                    let ones = self.graph.unary(Unary::CountOnes, *word);
                    count = self.graph.binary(Binary::Add, count, ones);
                }
                Val::Int(count).into()
            }
            ExprKind::Min(set) => self.extreme(operands[0].words(), true, set.ty.domain()),
            ExprKind::Max(set) => self.extreme(operands[0].words(), false, set.ty.domain()),
            _ => unreachable!("`evaluate` and `strict` handle the other expressions"),
        }
    }

    /// `value` if `is_valid`; otherwise a fault, and a stand-in that keeps the result within `domain`.
    fn unless(&mut self, is_valid: Node, value: Node, stand_in: Node, domain: &Scalar) -> Outcome {
        let value = self.graph.select(is_valid, value, stand_in);
        Outcome {
            value: Val::Int(self.graph.within(value, domain.lowest(), domain.hi)),
            fault: Val::Int(self.graph.not(is_valid)),
        }
    }

    pub fn has_bit(&mut self, words: &[Node], position: Node) -> Node {
        let exists = self.graph.between(position, 0, 64 * words.len() as i64 - 1);
        let index = self.graph.with(Binary::Shr, position, 6);
        let word = self.graph.choose(words, index);
        let shifted = match self.graph.value(position) {
            Some(position) => self.graph.with(Binary::Shr, word, position & 63),
            None => self.graph.binary(Binary::Shr, word, position),
        };
        self.graph.and(shifted, exists)
    }

    fn range(&mut self, low: Node, high: Node, domain: &Scalar) -> Outcome {
        let words = chunks(domain.count()).map(|(start, bits)| {
            let first = domain.lo + start as i64;
            let (before, through) =
                (self.graph.with(Binary::Sub, low, first), self.graph.with(Binary::Sub, high, first - 1));
            let (before, through) = (self.graph.ones_below(before, bits), self.graph.ones_below(through, bits));
            self.graph.and_not(through, before)
        });
        let (value, last) = (Val::Set(words.collect()), self.graph.int(domain.hi));
        let (too_low, too_high) =
            (self.graph.with(Binary::Lt, low, domain.lo), self.graph.binary(Binary::Lt, last, high));
        let (leaves, has_members) = (self.graph.or(too_low, too_high), self.graph.binary(Binary::Le, low, high));
        Outcome { value, fault: Val::Int(self.graph.and(leaves, has_members)) }
    }

    fn extreme(&mut self, words: &[Node], least: bool, domain: &Scalar) -> Outcome {
        let mut order: Vec<usize> = (0..words.len()).collect();
        if least {
            order.reverse();
        }
        let mut member = None;
        for index in order {
            let first = domain.lo + 64 * index as i64;
            let here = if least {
                let below = self.graph.unary(Unary::TrailingZeros, words[index]);
                self.graph.with(Binary::Add, below, first)
            } else {
                let (above, last) = (self.graph.unary(Unary::LeadingZeros, words[index]), self.graph.int(first + 63));
                self.graph.binary(Binary::Sub, last, above)
            };
            let is_here = self.graph.nonzero(words[index]);
            member = Some(member.map_or(here, |elsewhere| self.graph.select(is_here, here, elsewhere)));
        }
        let (any, lowest) = (self.graph.or_all(words.iter().copied()), self.graph.int(domain.lo));
        let has_members = self.graph.nonzero(any);
        self.unless(has_members, member.unwrap_or(lowest), lowest, domain)
    }

    fn binary(&mut self, operator: ir::Binary, left: &Val, right: &Val) -> Outcome {
        let (a, b) = (left.node(), right.node());
        let plain = match operator {
            ir::Binary::Eq if left.words().len() > 1 => {
                let differences = self.wordwise(left, right, |builder, a, b| builder.graph.binary(Binary::Xor, a, b));
                let any = self.graph.or_all(differences.words().iter().copied());
                return Val::Int(self.graph.with(Binary::Eq, any, 0)).into();
            }
            ir::Binary::Union => return self.wordwise(left, right, |builder, a, b| builder.graph.or(a, b)).into(),
            ir::Binary::Intersection => {
                return self.wordwise(left, right, |builder, a, b| builder.graph.intersection(a, b)).into();
            }
            ir::Binary::Difference => {
                let without = |builder: &mut Self, a, b| {
                    let others = builder.graph.with(Binary::Xor, b, -1);
                    builder.graph.intersection(a, others)
                };
                return self.wordwise(left, right, without).into();
            }
            ir::Binary::Least | ir::Binary::Greatest => {
                let (x, y, is_less) = (self.graph.facts(a), self.graph.facts(b), self.graph.binary(Binary::Lt, a, b));
                let least = operator == ir::Binary::Least;
                let (lo, hi) = if least { (x.lo.min(y.lo), x.hi.min(y.hi)) } else { (x.lo.max(y.lo), x.hi.max(y.hi)) };
                let chosen = if least { self.graph.select(is_less, a, b) } else { self.graph.select(is_less, b, a) };
                return Val::Int(self.graph.within(chosen, lo, hi)).into();
            }
            ir::Binary::Eq => Binary::Eq,
            ir::Binary::Lt => Binary::Lt,
            ir::Binary::Le => Binary::Le,
            ir::Binary::Add => Binary::Add,
            ir::Binary::Sub => Binary::Sub,
            ir::Binary::Mul => Binary::Mul,
            ir::Binary::Div => Binary::Div,
            ir::Binary::Rem => Binary::Rem,
            ir::Binary::And | ir::Binary::Or | ir::Binary::Implies => unreachable!("these short-circuit"),
        };
        let value = Val::Int(self.graph.binary(plain, a, b));
        if !matches!(plain, Binary::Div | Binary::Rem) {
            return value.into();
        }
        // Zero lies in the checker's range for a quotient or remainder whenever the divisor can be zero.
        let is_zero = self.graph.with(Binary::Eq, b, 0);
        Outcome { value: Val::Int(self.graph.select(is_zero, ZERO, value.node())), fault: Val::Int(is_zero) }
    }
}
