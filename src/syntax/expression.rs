//! The grammar of expressions and types.

use std::sync::Arc;

use super::ast::{Binder, Binding, Expr, ExprKind, Name, Operator, Parameter, Quantifier, Type, TypeKind};
use super::lexer::Kind;
use super::parser::Parser;
use crate::input::{Error, Result, Source, Span};

const NOT: u8 = 4;
const COMPARISON: u8 = 5;
const SUM: u8 = 6;
const UNARY: u8 = 8;

/// Each operator with its binding strength.
const OPERATORS: [(&str, Operator, u8); 17] = [
    ("implies", Operator::Implies, 1),
    ("or", Operator::Or, 2),
    ("and", Operator::And, 3),
    ("==", Operator::Eq, COMPARISON),
    ("!=", Operator::Ne, COMPARISON),
    ("<", Operator::Lt, COMPARISON),
    ("<=", Operator::Le, COMPARISON),
    (">", Operator::Gt, COMPARISON),
    (">=", Operator::Ge, COMPARISON),
    ("in", Operator::In, COMPARISON),
    ("not", Operator::NotIn, COMPARISON),
    ("+", Operator::Add, SUM),
    ("-", Operator::Sub, SUM),
    ("*", Operator::Mul, 7),
    ("/", Operator::Div, 7),
    ("%", Operator::Rem, 7),
    ("&", Operator::Intersect, 7),
];

/// Parses a source that holds one expression and nothing else.
pub fn parse_expression(source: &Arc<Source>) -> Result<Expr> {
    let mut parser = Parser::new(source)?;
    let expression = parser.expression()?;
    if parser.at_end() { Ok(expression) } else { Err(parser.expected("the end")) }
}

/// Parses a source that holds `NAME=VALUE` and nothing else.
pub fn parse_setting(source: &Arc<Source>) -> Result<(Name, Expr)> {
    let mut parser = Parser::new(source)?;
    let setting = parser.setting()?;
    if parser.at_end() { Ok(setting) } else { Err(parser.expected("the end")) }
}

impl Parser {
    pub fn setting(&mut self) -> Result<(Name, Expr)> {
        let name = self.name()?;
        self.expect("=")?;
        Ok((name, self.expression()?))
    }

    pub fn expression(&mut self) -> Result<Expr> {
        self.binding_at_least(0)
    }

    /// An expression that ends before any `and`, `or` or `implies`.
    pub fn comparison(&mut self) -> Result<Expr> {
        self.binding_at_least(COMPARISON)
    }

    /// An expression that a block may follow.
    pub fn condition(&mut self) -> Result<Expr> {
        self.nested(|parser| {
            parser.before_block = true;
            parser.expression()
        })
    }

    fn binding_at_least(&mut self, minimum: u8) -> Result<Expr> {
        self.nested(|parser| {
            let start = parser.peek().span.clone();
            let mut left = parser.prefixed()?;
            let mut compared = false;
            while let Some((operator, strength)) = parser.operator().filter(|(_, strength)| *strength >= minimum) {
                parser.deepen()?;
                let span = parser.advance();
                if strength == COMPARISON && std::mem::replace(&mut compared, true) {
                    return Err(Error::at(&span, "comparisons do not chain").hint("join them with `and`".to_owned()));
                }
                if operator == Operator::NotIn {
                    parser.expect("in")?;
                }
                let right = parser.binding_at_least(strength + u8::from(operator != Operator::Implies))?;
                left = Expr { kind: ExprKind::Binary(operator, left.into(), right.into()), span: parser.since(&start) };
            }
            Ok(left)
        })
    }

    fn operator(&self) -> Option<(Operator, u8)> {
        let applies = |text: &str, strength: u8| if strength < NOT { self.is(text) } else { self.continues_with(text) };
        OPERATORS.iter().find(|(text, _, strength)| applies(text, *strength)).map(|(_, op, strength)| (*op, *strength))
    }

    fn prefixed(&mut self) -> Result<Expr> {
        let start = self.peek().span.clone();
        let kind = if self.eat("not") {
            ExprKind::Not(self.binding_at_least(NOT)?.into())
        } else if self.eat("-") {
            match self.binding_at_least(UNARY)? {
                Expr { kind: ExprKind::Int(value), .. } => ExprKind::Int(-value),
                operand => {
                    let zero = Expr { kind: ExprKind::Int(0), span: start.clone() };
                    ExprKind::Binary(Operator::Sub, zero.into(), operand.into())
                }
            }
        } else if self.is("forall") || self.is("exists") {
            return self.quantified();
        } else if self.is_sum() {
            return self.sum();
        } else {
            return self.postfixed();
        };
        Ok(Expr { kind, span: self.since(&start) })
    }

    fn quantified(&mut self) -> Result<Expr> {
        let quantifier = if self.is("forall") { Quantifier::Forall } else { Quantifier::Exists };
        let start = self.advance();
        self.bound(&start, 0, |binder, body| ExprKind::Quantified(quantifier, binder, body))
    }

    /// `sum` is a name like any other unless a binder follows it.
    fn is_sum(&self) -> bool {
        let has_binder = self.is_name_ahead(1) && (self.is_ahead(2, ":") || self.is_ahead(2, "in"));
        self.is("sum") && has_binder && !self.ahead(1).starts_line
    }

    /// The body stops before a comparison, so that `sum x: T | a[x] <= 3` compares the sum.
    fn sum(&mut self) -> Result<Expr> {
        let start = self.advance();
        self.bound(&start, SUM, ExprKind::Sum)
    }

    /// `binder, binder | body`, as one node for each binder.
    fn bound(&mut self, start: &Span, strength: u8, node: impl Fn(Box<Binder>, Box<Expr>) -> ExprKind) -> Result<Expr> {
        let binders = self.comma_separated(|parser| parser.deepen().and_then(|()| parser.binder()))?;
        self.expect("|")?;
        let body = self.binding_at_least(strength)?;
        let span = self.since(start);
        let wrap = |body: Expr, binder: Binder| Expr { kind: node(binder.into(), body.into()), span: span.clone() };
        Ok(binders.into_iter().rev().fold(body, wrap))
    }

    fn postfixed(&mut self) -> Result<Expr> {
        let start = self.peek().span.clone();
        let mut expression = Expr { kind: self.primary()?, span: self.since(&start) };
        loop {
            let kind = if self.eat_on_line("[") {
                ExprKind::Index(expression.into(), self.bracketed("]", Self::expression)?.into())
            } else if self.eat_on_line(".") {
                ExprKind::Field(expression.into(), self.name()?)
            } else {
                return Ok(expression);
            };
            self.deepen()?;
            expression = Expr { kind, span: self.since(&start) };
        }
    }

    fn primary(&mut self) -> Result<ExprKind> {
        let literal = match &self.peek().kind {
            Kind::Int(value) => Some(ExprKind::Int(*value)),
            Kind::Text(text) => Some(ExprKind::Text(text.clone())),
            _ if self.is("true") || self.is("false") => Some(ExprKind::Bool(self.is("true"))),
            _ => self.is("none").then_some(ExprKind::None),
        };
        if let Some(literal) = literal {
            self.advance();
            Ok(literal)
        } else if self.eat("(") {
            Ok(self.bracketed(")", Self::expression)?.kind)
        } else if self.eat("{") {
            self.set()
        } else if self.eat("[") {
            self.array()
        } else if self.eat("if") {
            let (condition, then) = (self.condition()?, self.value_block()?);
            self.expect("else")?;
            let otherwise = if self.is("if") { self.binding_at_least(UNARY)? } else { self.value_block()? };
            Ok(ExprKind::If(condition.into(), then.into(), otherwise.into()))
        } else if self.is_name_ahead(0) {
            self.named()
        } else {
            Err(self.expected("an expression"))
        }
    }

    fn named(&mut self) -> Result<ExprKind> {
        let name = self.name()?;
        if self.eat_on_line("(") {
            return Ok(ExprKind::Call(name, self.list(")", Self::expression)?));
        }
        let has_field = self.is_name_ahead(1) && self.is_ahead(2, ":");
        if (has_field || (self.is_ahead(1, "}") && !self.before_block)) && self.eat_on_line("{") {
            let field =
                |parser: &mut Self| Ok((parser.name()?, parser.expect(":").and_then(|()| parser.expression())?));
            return Ok(ExprKind::Record(name, self.list("}", field)?));
        }
        Ok(ExprKind::Name(name))
    }

    fn set(&mut self) -> Result<ExprKind> {
        if self.is_name_ahead(0) && (self.is_ahead(1, ":") || self.is_ahead(1, "in")) {
            return self.bracketed("}", |parser| {
                let binder = parser.binder()?;
                parser.expect("|")?;
                Ok(ExprKind::Comprehension(binder.into(), parser.expression()?.into()))
            });
        }
        let member = |parser: &mut Self| {
            let low = parser.expression()?;
            parser.refuse_image_of_set(&low)?;
            Ok((low, parser.after("..", Self::expression)?))
        };
        Ok(ExprKind::Set(self.list("}", member)?))
    }

    /// `{f(x) | x in S}`, as mathematics, TLA+ and Python have it.
    fn refuse_image_of_set(&self, member: &Expr) -> Result<()> {
        let has_binder = self.is_name_ahead(1) && (self.is_ahead(2, "in") || self.is_ahead(2, ":"));
        if !(has_binder && ["|", ":", "for"].iter().any(|word| self.is(word))) {
            return Ok(());
        }
        let (bound, value) = (self.ahead(1).span.text(), member.span.quoted());
        let binder = if self.is_ahead(2, "in") { format!("{bound} in S") } else { format!("{bound}: S") };
        Err(Error::at(
            &member.span,
            "a set is built by choosing among the values of a type, not by mapping another set",
        )
        .hint(format!("write `{{value: T | exists {binder} | value == {value}}}`")))
    }

    fn array(&mut self) -> Result<ExprKind> {
        if self.is_name_ahead(0) && self.is_ahead(1, ":") {
            return self.bracketed("]", |parser| {
                let index = parser.parameter()?;
                parser.expect("|")?;
                Ok(ExprKind::Tabulated(index.into(), parser.expression()?.into()))
            });
        }
        Ok(ExprKind::Array(self.list("]", Self::expression)?))
    }

    /// Reads something only if `word` introduces it.
    pub fn after<T>(&mut self, word: &str, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<Option<T>> {
        self.eat(word).then(|| read(self)).transpose()
    }

    /// `{ let ... value }`
    pub fn value_block(&mut self) -> Result<Expr> {
        self.expect("{")?;
        self.bracketed("}", |parser| {
            parser.in_brackets = false;
            parser.lets_and_value()
        })
    }

    fn lets_and_value(&mut self) -> Result<Expr> {
        let start = self.peek().span.clone();
        if self.is_local_variable() {
            let mut statements = Vec::new();
            while self.is_before_statement() {
                statements.push(self.statement()?);
                self.end_of_line()?;
            }
            let value = self.expression()?;
            return Ok(Expr { kind: ExprKind::Block(statements, value.into()), span: self.since(&start) });
        }
        if !self.eat("let") {
            return self.expression();
        }
        let binding = self.binding()?;
        self.end_of_line()?;
        let body = self.nested(Self::lets_and_value)?;
        Ok(Expr { kind: ExprKind::Let(binding.into(), body.into()), span: self.since(&start) })
    }

    pub fn binding(&mut self) -> Result<Binding> {
        let (name, ty) = (self.name()?, self.after(":", Self::ty)?);
        self.expect("=")?;
        Ok(Binding { name, ty, value: self.expression()? })
    }

    pub fn binder(&mut self) -> Result<Binder> {
        if !self.is_ahead(1, "in") {
            return self.parameter().map(Binder::Typed);
        }
        let name = self.name()?;
        self.advance();
        Ok(Binder::Member(name, self.condition()?))
    }

    pub fn parameter(&mut self) -> Result<Parameter> {
        let name = self.name()?;
        self.expect(":")?;
        Ok(Parameter { name, ty: self.ty()? })
    }

    pub fn ty(&mut self) -> Result<Type> {
        self.nested(|parser| {
            parser.before_block = true;
            let start = parser.peek().span.clone();
            let kind = if parser.eat("[") {
                TypeKind::Array(parser.bracketed("]", Self::ty)?.into(), parser.ty()?.into())
            } else if parser.eat("set") {
                TypeKind::Set(parser.ty()?.into())
            } else if parser.is("queue") && parser.is_ahead(1, "[") && !parser.ahead(1).starts_line {
                parser.advance();
                parser.advance();
                TypeKind::Queue(parser.bracketed("]", Self::expression)?.into(), parser.ty()?.into())
            } else if parser.is("(") && parser.is_ahead(2, "..") && parser.eat("(") {
                parser.bracketed(")", Self::ty)?.kind
            } else {
                parser.named_type_or_range()?
            };
            let ty = Type { kind, span: parser.since(&start) };
            Ok(if parser.eat("?") {
                Type { kind: TypeKind::Optional(ty.into()), span: parser.since(&start) }
            } else {
                ty
            })
        })
    }

    fn named_type_or_range(&mut self) -> Result<TypeKind> {
        let goes_on = ["..", "+", "-", "*", "/", "%", "(", "."].iter().any(|symbol| self.is_ahead(1, symbol));
        if self.is_name_ahead(0) && (!goes_on || self.ahead(1).starts_line) {
            return self.name().map(TypeKind::Named);
        }
        let low = self.binding_at_least(SUM)?;
        self.expect("..")?;
        Ok(TypeKind::Range(low.into(), self.binding_at_least(SUM)?.into()))
    }
}
