//! The grammar of statements.

use super::ast::{Expr, ExprKind, Operator, Stmt, Sweep};
use super::lexer::Kind;
use super::parser::Parser;
use crate::input::Result;

impl Parser {
    pub fn block(&mut self) -> Result<Vec<Stmt>> {
        self.lines(Self::statement)
    }

    pub fn statement(&mut self) -> Result<Stmt> {
        let doc = self.peek().doc.clone();
        if self.eat("let") {
            self.binding().map(Stmt::Let)
        } else if self.eat_keyword("var") {
            Ok(Stmt::Var(self.parameter()?, self.after("=", Self::expression)?))
        } else if self.eat("if") {
            self.branches()
        } else if self.eat("for") {
            Ok(Stmt::For(self.binder()?, self.block()?))
        } else if self.eat_keyword("reset") {
            self.expression().map(Stmt::Reset)
        } else if self.eat_keyword("settle") {
            Ok(Stmt::Settle(self.name()?, self.sweep()))
        } else if self.eat_keyword("assert") {
            let name = self.name()?;
            self.expect(":")?;
            Ok(Stmt::Assert { name, doc, condition: self.expression()? })
        } else if self.eat_keyword("message") {
            let (lost, from) = (self.eat_keyword("lost"), self.expression()?);
            self.expect("->")?;
            let to = self.expression()?;
            self.expect(":")?;
            Ok(Stmt::Message { lost, from, to, what: self.expression()? })
        } else {
            self.assignment_or_call()
        }
    }

    /// Whether a statement comes next, rather than the value that ends a block. Both can start with `if`.
    pub fn is_before_statement(&self) -> bool {
        let is_if = self.is("if");
        if self.is("let") || self.is("for") || self.is_local_variable() {
            return true;
        }
        // The value is the block's last item, so look for another one.
        let mut depth = 0;
        for distance in 0.. {
            let is_any = |words: &[&str]| words.iter().any(|word| self.is_ahead(distance, word));
            if self.ahead(distance).kind == Kind::End || (depth == 0 && is_any(&["}", ")", "]"])) {
                break;
            }
            let before = self.ahead(distance.max(1) - 1);
            let after_operand = match before.kind {
                Kind::Symbol => ["}", ")", "]"].contains(&before.span.text()),
                Kind::Word => !["and", "or", "implies", "not", "in", "if", "else"].contains(&before.span.text()),
                _ => true,
            };
            let goes_on = is_any(&["and", "or", "implies", "else"]) || (is_if && before.span.text() != "}");
            let starts_item = distance > 0 && self.ahead(distance).starts_line && after_operand && !goes_on;
            if depth == 0 && (starts_item || is_any(&[";", "=", "+=", "-="])) {
                return true;
            }
            depth += i32::from(is_any(&["{", "(", "["])) - i32::from(is_any(&["}", ")", "]"]));
        }
        false
    }

    pub fn is_local_variable(&self) -> bool {
        self.is("var") && self.is_name_ahead(1) && !self.ahead(1).starts_line
    }

    fn sweep(&mut self) -> Sweep {
        let words =
            [("ascending", Sweep::Ascending), ("descending", Sweep::Descending), ("simultaneous", Sweep::Simultaneous)];
        words.into_iter().find(|(word, _)| self.eat_on_line(word)).map_or(Sweep::Simultaneous, |(_, sweep)| sweep)
    }

    fn branches(&mut self) -> Result<Stmt> {
        let (condition, then) = (self.condition()?, self.block()?);
        let otherwise = self.after("else", |parser| {
            if parser.eat("if") { Ok(vec![parser.nested(Self::branches)?]) } else { parser.block() }
        })?;
        Ok(Stmt::If(condition, then, otherwise.unwrap_or_default()))
    }

    fn assignment_or_call(&mut self) -> Result<Stmt> {
        let target = self.expression()?;
        for (symbol, operator) in [("=", None), ("+=", Some(Operator::Add)), ("-=", Some(Operator::Sub))] {
            if self.eat(symbol) {
                return Ok(Stmt::Assign { target, operator, value: self.expression()? });
            }
        }
        match target {
            Expr { kind: ExprKind::Call(name, arguments), .. } => Ok(Stmt::Call(name, arguments)),
            Expr { kind: ExprKind::Name(name), .. } if self.peek().starts_line || self.is("}") || self.is(";") => {
                Ok(Stmt::Call(name, Vec::new()))
            }
            _ => Err(self.expected("`=`, `+=` or `-=`")),
        }
    }
}
