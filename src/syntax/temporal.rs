//! The grammar of temporal formulas and of fairness.
//!
//! `always`, `eventually` and `until` are not reserved. They are operators only within an `ltl` declaration, and only
//! where an operand follows.

use super::ast::{Binder, Expr, ExprKind, Name, Operator, Property, Quantifier};
use super::lexer::Kind;
use super::parser::Parser;
use crate::input::{Error, Result, Span};

const TEMPORAL: [&str; 3] = ["always", "eventually", "until"];

/// From the loosest binding to the tightest.
const CONNECTIVES: [(&str, Operator); 3] =
    [("implies", Operator::Implies), ("or", Operator::Or), ("and", Operator::And)];

#[derive(Debug)]
pub enum Formula {
    /// A largest part without a temporal operator. It stays one expression, so `a and b` still skips `b`.
    Condition(Expr),
    Not(Box<Formula>),
    /// `and`, `or` or `implies`.
    Connected(Operator, Box<Formula>, Box<Formula>),
    Quantified(Quantifier, Binder, Box<Formula>),
    Always(Box<Formula>),
    Eventually(Box<Formula>),
    Until(Box<Formula>, Box<Formula>),
    /// One that may not mean what it seems to, with the place and the words of the warning.
    Doubtful(Span, String, Box<Formula>),
}

/// One entry after `fair` or `strong fair`.
#[derive(Debug)]
pub struct Fair {
    pub strong: bool,
    /// After `any`: the instances count as one.
    pub as_one: bool,
    pub action: Name,
    /// `None` for the whole action. An argument is `None` where `_` stands for every value.
    pub arguments: Option<Vec<Option<Expr>>>,
}

fn unbracketed(reach: Span, formula: Formula) -> Formula {
    let remark = format!("`always` reaches only to the first connective; you may mean `always ({})`", reach.quoted());
    Formula::Doubtful(reach, remark, formula.into())
}

impl Parser {
    pub fn formula(&mut self) -> Result<Formula> {
        self.connected(0)
    }

    /// `p ~> q`. A `forall` in front of it is about the whole, and so makes one demand for each value.
    pub fn leads_to(&mut self) -> Result<Property> {
        let is_quantified = self.is("forall");
        let whole = self.expression()?;
        let (goal, fair) = (self.expect("~>").and_then(|()| self.expression())?, self.fairness()?);
        if !is_quantified {
            return Ok(Property::LeadsTo { premise: whole, goal, fair });
        }
        let (mut premise, mut binders) = (whole.clone(), Vec::new());
        while !premise.span.text().starts_with('(')
            && let ExprKind::Quantified(Quantifier::Forall, binder, body) = premise.kind.clone()
        {
            binders.push(*binder);
            premise = *body;
        }
        let mut words = goal.span.text().split(|letter: char| !letter.is_alphanumeric() && letter != '_');
        let doubt = if words.any(|word| binders.iter().any(|binder| binder.name().text == word)) {
            None
        } else if binders.iter().any(|binder| matches!(binder, Binder::Member(..))) {
            // For an empty set, "each" would demand less than "all" did in earlier releases.
            (premise, binders) = (whole.clone(), Vec::new());
            Some("this is read as true of all at once; for each by itself, write `forall x: T | x in S and ... ~> ...`")
        } else {
            Some("this is demanded for each value by itself; if you mean all at once, put brackets around it")
        };
        let [premise, goal] = [premise, goal].map(|condition| Box::new(Formula::Condition(condition)));
        let owed = Formula::Connected(Operator::Implies, premise, Formula::Eventually(goal).into());
        let for_each = |body: Formula, binder| Formula::Quantified(Quantifier::Forall, binder, body.into());
        let mut formula = Formula::Always(binders.into_iter().rev().fold(owed, for_each).into());
        if let Some(remark) = doubt {
            formula = Formula::Doubtful(whole.span, remark.to_owned(), formula.into());
        }
        Ok(Property::Ltl { formula, fair, is_leads_to: true })
    }

    /// Any number of `fair` and `strong fair` lists.
    pub fn fairness(&mut self) -> Result<Vec<Fair>> {
        let mut entries = Vec::new();
        while self.is("fair") || self.is("strong") {
            let strong = self.eat("strong");
            self.expect("fair")?;
            loop {
                let names_action = self.is_name_ahead(1) && !self.ahead(1).starts_line && !self.is_ahead(1, "strong");
                let as_one = names_action && !self.is_ahead(1, "fair") && self.eat("any");
                let action = self.name()?;
                let argument = |parser: &mut Self| (!parser.eat("_")).then(|| parser.expression()).transpose();
                let arguments = self.eat_on_line("(").then(|| self.list(")", argument)).transpose()?;
                entries.push(Fair { strong, as_one, action, arguments });
                if !self.eat(",") || (self.is("strong") && self.is_ahead(1, "fair")) {
                    break;
                }
            }
        }
        Ok(entries)
    }

    /// A formula whose connectives bind at least as tightly as `CONNECTIVES[level]`.
    fn connected(&mut self, level: usize) -> Result<Formula> {
        let Some(&(word, operator)) = CONNECTIVES.get(level) else { return self.until() };
        self.nested(|parser| {
            let start = parser.peek().span.clone();
            let after_always = parser.is("always").then(|| parser.ahead(1).span.clone());
            let mut left = parser.connected(level + 1)?;
            while parser.eat(word) {
                parser.deepen()?;
                let right = parser.connected(level + usize::from(operator != Operator::Implies))?;
                left = match (left, right) {
                    (Formula::Condition(a), Formula::Condition(b)) => {
                        parser.joined_condition(ExprKind::Binary(operator, a.into(), b.into()), &start)
                    }
                    (a, b) => {
                        let is_doubtful = matches!(&a, Formula::Always(body) if matches!(**body, Formula::Condition(_)))
                            && (operator == Operator::Implies || matches!(b, Formula::Condition(_)));
                        let joined = Formula::Connected(operator, a.into(), b.into());
                        match after_always.as_ref().filter(|first| is_doubtful && first.text() != "(") {
                            Some(first) => unbracketed(parser.since(first), joined),
                            None => joined,
                        }
                    }
                };
            }
            Ok(left)
        })
    }

    fn until(&mut self) -> Result<Formula> {
        let left = self.unary_formula()?;
        if !self.eat("until") {
            return Ok(left);
        }
        Ok(Formula::Until(left.into(), self.nested(Self::until)?.into()))
    }

    fn unary_formula(&mut self) -> Result<Formula> {
        let start = self.peek().span.clone();
        if self.is_temporal_ahead(0) && self.eat("always") {
            Ok(Formula::Always(self.nested(Self::unary_formula)?.into()))
        } else if self.is_temporal_ahead(0) && self.eat("eventually") {
            Ok(Formula::Eventually(self.nested(Self::unary_formula)?.into()))
        } else if self.eat("not") {
            Ok(match self.nested(Self::unary_formula)? {
                Formula::Condition(operand) => self.joined_condition(ExprKind::Not(operand.into()), &start),
                operand => Formula::Not(operand.into()),
            })
        } else if self.is("forall") || self.is("exists") {
            self.nested(Self::quantified_formula)
        } else if self.opens_temporal_brackets() {
            self.advance();
            self.bracketed(")", Self::formula)
        } else if let Some(word) = self.word_for_promela_operator() {
            Err(Error::at(&start, "temporal operators are words here").hint(format!("write `{word}`")))
        } else {
            self.comparison().map(Formula::Condition)
        }
    }

    fn quantified_formula(&mut self) -> Result<Formula> {
        let quantifier = if self.is("forall") { Quantifier::Forall } else { Quantifier::Exists };
        let start = self.advance();
        let binders = self.comma_separated(|parser| parser.deepen().and_then(|()| parser.binder()))?;
        self.expect("|")?;
        let body = self.formula()?;
        Ok(binders.into_iter().rev().fold(body, |body, binder| match body {
            Formula::Condition(body) => {
                self.joined_condition(ExprKind::Quantified(quantifier, binder.into(), body.into()), &start)
            }
            body => Formula::Quantified(quantifier, binder, body.into()),
        }))
    }

    fn joined_condition(&self, kind: ExprKind, start: &Span) -> Formula {
        Formula::Condition(Expr { kind, span: self.since(start) })
    }

    fn word_for_promela_operator(&self) -> Option<&'static str> {
        let spellings = [("[", "]", "always"), ("<", ">", "eventually")];
        spellings.into_iter().find(|(first, second, _)| self.is(first) && self.is_ahead(1, second)).map(|found| found.2)
    }

    /// Whether the token at `distance` is a temporal operator, rather than a name with the same spelling.
    fn is_temporal_ahead(&self, distance: usize) -> bool {
        let next = distance + 1;
        let starts_operand = self.is_name_ahead(next)
            || matches!(self.ahead(next).kind, Kind::Int(_) | Kind::Text(_))
            || ["(", "{", "-", "true", "false", "none", "if", "forall", "exists"]
                .iter()
                .any(|s| self.is_ahead(next, s))
            || (self.is_ahead(next, "not") && !self.is_ahead(next + 1, "in"));
        starts_operand && TEMPORAL.iter().any(|word| self.is_ahead(distance, word))
    }

    /// Whether a `(` comes next that holds a formula, as in `(always p)`, rather than a value, as in `(a + b) == c`.
    fn opens_temporal_brackets(&self) -> bool {
        let (mut open, mut distance) = (usize::from(self.is("(")), 1);
        while open > 0 && self.ahead(distance).kind != Kind::End {
            if self.is_temporal_ahead(distance) {
                return true;
            }
            open = open + usize::from(self.is_ahead(distance, "(")) - usize::from(self.is_ahead(distance, ")"));
            distance += 1;
        }
        false
    }
}
