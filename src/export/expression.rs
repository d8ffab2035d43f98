//! An expression as one term: calls inlined, quantifiers unrolled, and a second term that says when it faults.

use super::lower::Lowering;
use super::sets::{self, Words};
use super::term::{Op, Term};
use crate::input::Result;
use crate::model::Value;
use crate::model::ir::{Binary, Binder, Expr, ExprKind, LocalId, Quantifier};

const LARGEST_TERM: u64 = 1_000_000;

pub struct Inlined {
    /// Safe to evaluate only where `fault` is false.
    pub words: Words,
    pub fault: Term,
}

impl Inlined {
    fn sound(words: Words) -> Self {
        Self { words, fault: false.into() }
    }

    pub fn size(&self) -> u64 {
        self.words.iter().fold(self.fault.size, |size, word| size.saturating_add(word.size))
    }

    /// True where a condition is false and does not fault.
    pub fn fails(&self) -> Term {
        self.fault.not().and(&self.words[0].not())
    }

    /// True where a condition is true and does not fault.
    pub fn holds(&self) -> Term {
        self.fault.not().and(&self.words[0])
    }
}

impl Lowering<'_> {
    pub fn inline(&mut self, expr: &Expr) -> Result<Inlined> {
        self.spend(1)?;
        let known = self.facts.0.len();
        let mut inlined = self.inline_node(expr)?;
        self.facts.0.truncate(known);
        // Substitution can double a term at each step, which costs nothing until the term is written out.
        self.spend(if inlined.size() > LARGEST_TERM { u64::MAX } else { 0 })?;
        let bounded = inlined.words.iter().zip(sets::bounds(&expr.ty));
        inlined.words = bounded.map(|(word, (lo, hi))| self.facts.narrow(word.within(lo, hi))).collect();
        Ok(inlined)
    }

    fn inline_node(&mut self, expr: &Expr) -> Result<Inlined> {
        let model = self.model;
        match &expr.kind {
            ExprKind::Binary(operator @ (Binary::And | Binary::Or | Binary::Implies), left, right) => {
                let Inlined { words, fault } = self.inline(left)?;
                let goes_on = if *operator == Binary::Or { words[0].not() } else { words[0].clone() };
                let right = self.inline_where(&goes_on, right)?;
                let value = match operator {
                    Binary::And => words[0].and(&right.words[0]),
                    Binary::Or => words[0].or(&right.words[0]),
                    _ => words[0].not().or(&right.words[0]),
                };
                Ok(Inlined { words: vec![value], fault: fault.or(&goes_on.and(&right.fault)) })
            }
            ExprKind::If(condition, then, otherwise) => {
                let Inlined { words, fault } = self.inline(condition)?;
                let (a, b) = (self.inline_where(&words[0], then)?, self.inline_where(&words[0].not(), otherwise)?);
                Ok(Inlined {
                    fault: fault.or(&words[0].choose(&a.fault, &b.fault)),
                    words: a.words.iter().zip(&b.words).map(|(a, b)| words[0].choose(a, b)).collect(),
                })
            }
            ExprKind::Let(local, value, body) => self.inline_bound(&[*local], std::slice::from_ref(value), body),
            ExprKind::Call(function, arguments) => {
                self.inline_bound(&model[*function].parameters, arguments, &model[*function].body)
            }
            ExprKind::Quantified(quantifier, binder, body) => {
                let (cases, fault) = self.unroll(binder, body)?;
                let value = match quantifier {
                    Quantifier::Forall => Term::all(cases.iter().map(|(member, holds)| member.not().or(holds))),
                    Quantifier::Exists => Term::any(cases.iter().map(|(member, holds)| member.and(holds))),
                };
                Ok(Inlined { words: vec![value], fault })
            }
            ExprKind::Comprehension(binder, body) => {
                let (cases, fault) = self.unroll(binder, body)?;
                let mut flags = vec![Term::from(false); expr.ty.domain().count()];
                for (value, (member, holds)) in binder.domain.values().zip(cases) {
                    flags[(value - expr.ty.domain().lo) as usize] = member.and(&holds);
                }
                Ok(Inlined { words: sets::from_flags(&flags), fault })
            }
            _ => {
                let (operands, fault) = self.inline_all(expr.children())?;
                let result = self.operate(expr, &operands);
                Ok(Inlined { fault: fault.or(&result.fault), ..result })
            }
        }
    }

    /// An expression that is evaluated only where `condition` is true.
    fn inline_where(&mut self, condition: &Term, expr: &Expr) -> Result<Inlined> {
        if condition.is(false) {
            return Ok(Inlined::sound(sets::bounds(&expr.ty).into_iter().map(|(lo, _)| lo.into()).collect()));
        }
        let known = self.facts.0.len();
        self.facts.assume(condition, true);
        let inlined = self.inline(expr);
        self.facts.0.truncate(known);
        inlined
    }

    fn inline_all<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>) -> Result<(Vec<Words>, Term)> {
        let all = exprs.into_iter().map(|expr| self.inline(expr)).collect::<Result<Vec<_>>>()?;
        let fault = Term::any(all.iter().map(|inlined| inlined.fault.clone()));
        Ok((all.into_iter().map(|inlined| inlined.words).collect(), fault))
    }

    fn inline_bound(&mut self, locals: &[LocalId], values: &[Expr], body: &Expr) -> Result<Inlined> {
        let (values, fault) = self.inline_all(values)?;
        self.locals.extend(locals.iter().copied().zip(values));
        self.facts.assume(&fault, false);
        let body = self.inline(body)?;
        Ok(Inlined { fault: fault.or(&body.fault), ..body })
    }

    /// For each value of a binder, whether it takes part and whether the body holds; and when any of it faults.
    fn unroll(&mut self, binder: &Binder, body: &Expr) -> Result<(Vec<(Term, Term)>, Term)> {
        let (within, fault) = self.inline_all(&binder.within)?;
        let (mut cases, mut faults) = (Vec::new(), vec![fault]);
        for value in binder.domain.values() {
            let member = self.takes_part(binder, within.first(), &value.into());
            let bound = self.constant(&self.model[binder.local].ty, Value::Int(value));
            self.locals.insert(binder.local, bound);
            let mut body = self.inline_where(&member, body)?;
            self.spend(1)?;
            faults.push(member.and(&body.fault));
            cases.push((member, body.words.remove(0)));
        }
        Ok((cases, Term::any(faults)))
    }

    pub fn takes_part(&self, binder: &Binder, within: Option<&Words>, value: &Term) -> Term {
        within.map_or(true.into(), |set| sets::contains(set, binder.domain.count(), &value.plus(-binder.domain.lo)))
    }

    /// An operation that always evaluates all its operands.
    pub fn operate(&mut self, expr: &Expr, operands: &[Words]) -> Inlined {
        let domain = expr.ty.domain();
        let scalar = |index: usize| &operands[index][0];
        let one = |term: Term| Inlined::sound(vec![term]);
        match &expr.kind {
            ExprKind::Const(value) => Inlined::sound(self.constant(&expr.ty, *value)),
            ExprKind::Local(local) => Inlined::sound(self.locals[local].clone()),
            ExprKind::Read(place) => {
                let position = self.position(place.field, &operands.concat());
                Inlined::sound(self.read(place.field, position))
            }
            ExprKind::Not(_) => one(scalar(0).not()),
            ExprKind::Binary(operator, ..) => binary(*operator, &operands[0], &operands[1]),
            ExprKind::Checked(_) => Inlined {
                words: vec![scalar(0).within(domain.lowest(), domain.hi)],
                fault: scalar(0).lt(&domain.lowest().into()).or(&Term::from(domain.hi).lt(scalar(0))),
            },
            ExprKind::Member(_, set) => {
                let members = set.ty.domain();
                one(sets::contains(&operands[1], members.count(), &scalar(0).plus(-members.lo)))
            }
            ExprKind::Singleton(_) => Inlined::sound(sets::singleton(domain.count(), &scalar(0).plus(-domain.lo))),
            ExprKind::Range(..) => {
                let (first, last) = (scalar(0), scalar(1));
                let leaves = first.lt(&domain.lo.into()).or(&Term::from(domain.hi).lt(last));
                let words = sets::range(domain.count(), &first.plus(-domain.lo), &last.plus(-domain.lo));
                Inlined { words, fault: leaves.and(&first.le(last)) }
            }
            ExprKind::Count(set) => one(Term::joined(Op::Add, &sets::flags(&operands[0], set.ty.domain().count()))),
            ExprKind::Min(set) | ExprKind::Max(set) => {
                let members = set.ty.domain();
                let position = sets::extreme(&operands[0], members.count(), matches!(expr.kind, ExprKind::Min(_)));
                Inlined { words: vec![position.plus(members.lo)], fault: sets::is_empty(&operands[0]) }
            }
            ExprKind::If(..)
            | ExprKind::Let(..)
            | ExprKind::Call(..)
            | ExprKind::Comprehension(..)
            | ExprKind::Quantified(..) => unreachable!("it does not evaluate each operand once"),
        }
    }
}

fn binary(operator: Binary, left: &[Term], right: &[Term]) -> Inlined {
    let (a, b) = (&left[0], &right[0]);
    let each = |op: Op| left.iter().zip(right).map(|(a, b)| a.apply(op, b)).collect::<Words>();
    let words = match operator {
        Binary::Eq => vec![Term::all(each(Op::Eq))],
        Binary::Lt => each(Op::Lt),
        Binary::Le => each(Op::Le),
        Binary::Add => each(Op::Add),
        Binary::Sub => each(Op::Sub),
        Binary::Mul => each(Op::Mul),
        Binary::Div => vec![a.div_euclid(b)],
        Binary::Rem => vec![a.rem_euclid(b)],
        Binary::Least => vec![a.least(b)],
        Binary::Greatest => vec![a.greatest(b)],
        Binary::Union => each(Op::BitOr),
        Binary::Intersection => each(Op::BitAnd),
        Binary::Difference => each(Op::Without),
        Binary::And | Binary::Or | Binary::Implies => unreachable!("it may skip its right side"),
    };
    let divides = matches!(operator, Binary::Div | Binary::Rem);
    Inlined { words, fault: if divides { b.equals(&0.into()) } else { false.into() } }
}
