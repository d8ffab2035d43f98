//! The cursor over tokens that the grammar's parts share.

use std::sync::Arc;

use super::ast::Name;
use super::hints;
use super::lexer::{self, Kind, RESERVED, Token};
use crate::input::{Error, Result, Source, Span};

/// How deep brackets, blocks and chains of operators may nest.
const MAX_NESTING: usize = 500;

pub struct Parser {
    tokens: Vec<Token>,
    position: usize,
    depth: usize,
    /// Inside round, square or set brackets, where a line's end means nothing.
    pub in_brackets: bool,
    /// A `{` here may open a block, so `name {}` is no record.
    pub before_block: bool,
}

impl Parser {
    pub fn new(source: &Arc<Source>) -> Result<Self> {
        Ok(Self { tokens: lexer::tokens(source)?, position: 0, depth: 0, in_brackets: false, before_block: false })
    }

    pub fn peek(&self) -> &Token {
        self.ahead(0)
    }

    pub fn ahead(&self, distance: usize) -> &Token {
        &self.tokens[(self.position + distance).min(self.tokens.len() - 1)]
    }

    pub fn advance(&mut self) -> Span {
        let span = self.peek().span.clone();
        self.position = (self.position + 1).min(self.tokens.len() - 1);
        span
    }

    /// From `start` to the last token taken.
    pub fn since(&self, start: &Span) -> Span {
        start.to(&self.tokens[self.position.saturating_sub(1)].span)
    }

    pub fn at_end(&self) -> bool {
        self.peek().kind == Kind::End
    }

    pub fn is_ahead(&self, distance: usize, text: &str) -> bool {
        let token = self.ahead(distance);
        matches!(token.kind, Kind::Word | Kind::Symbol) && token.span.text() == text
    }

    pub fn is(&self, text: &str) -> bool {
        self.is_ahead(0, text)
    }

    /// Whether `text` comes next and belongs to what is being read, not to the next line's statement.
    pub fn continues_with(&self, text: &str) -> bool {
        self.is(text) && (self.in_brackets || !self.peek().starts_line)
    }

    /// Takes a keyword that is followed on its line by a word or text, and so is not itself used as a name.
    pub fn eat_keyword(&mut self, keyword: &str) -> bool {
        let next = self.ahead(1);
        next.kind != Kind::Symbol && !next.starts_line && self.eat(keyword)
    }

    pub fn eat(&mut self, text: &str) -> bool {
        let found = self.is(text);
        if found {
            self.advance();
        }
        found
    }

    pub fn eat_on_line(&mut self, text: &str) -> bool {
        self.continues_with(text) && self.eat(text)
    }

    pub fn expect(&mut self, text: &str) -> Result<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    /// The tokens before the next one on its line, nearest first.
    fn earlier_on_line(&self) -> impl Iterator<Item = &Token> {
        let start = self.tokens[..=self.position].iter().rposition(|token| token.starts_line).unwrap_or(0);
        self.tokens[start..self.position].iter().rev()
    }

    pub fn expected(&self, what: &str) -> Error {
        let earlier: Vec<&Token> = self.earlier_on_line().collect();
        hints::unexpected(what, self.peek(), &earlier)
    }

    pub fn is_name_ahead(&self, distance: usize) -> bool {
        let token = self.ahead(distance);
        matches!(token.kind, Kind::Quoted(_)) || (token.kind == Kind::Word && !RESERVED.contains(&token.span.text()))
    }

    pub fn name(&mut self) -> Result<Name> {
        let text = match &self.peek().kind {
            Kind::Quoted(text) => text.clone(),
            _ if self.is_name_ahead(0) => self.peek().span.text().to_owned(),
            _ => return Err(self.expected("a name")),
        };
        Ok(Name { text, span: self.advance() })
    }

    pub fn text(&mut self) -> Result<Name> {
        match self.peek().kind.clone() {
            Kind::Text(text) => Ok(Name { text, span: self.advance() }),
            _ => Err(self.expected("a text in quotes")),
        }
    }

    pub fn name_or_text(&mut self) -> Result<Name> {
        if matches!(self.peek().kind, Kind::Text(_)) { self.text() } else { self.name() }
    }

    /// Counts one more level of nesting, until the enclosing `nested` returns.
    pub fn deepen(&mut self) -> Result<()> {
        self.depth += 1;
        if self.depth > MAX_NESTING {
            return Err(Error::at(&self.peek().span, format!("nesting goes past the limit of {MAX_NESTING} levels")));
        }
        Ok(())
    }

    /// Reads one level deeper, and restores the depth and the context afterwards.
    pub fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let saved = (self.depth, self.in_brackets, self.before_block);
        self.deepen()?;
        let value = read(self)?;
        (self.depth, self.in_brackets, self.before_block) = saved;
        Ok(value)
    }

    /// Reads up to and including `close`; the opening bracket has been taken.
    pub fn bracketed<T>(&mut self, close: &str, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.nested(|parser| {
            (parser.in_brackets, parser.before_block) = (true, false);
            let value = read(parser)?;
            parser.expect(close)?;
            Ok(value)
        })
    }

    /// Items separated by commas or line ends, up to and including `close`.
    pub fn list<T>(&mut self, close: &str, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        self.bracketed(close, |parser| {
            let mut items = Vec::new();
            while !parser.is(close) {
                items.push(item(parser)?);
                if !parser.eat(",") && !parser.is(close) && (close != "}" || !parser.peek().starts_line) {
                    return Err(parser.expected(&format!("`,` or `{close}`")));
                }
            }
            Ok(items)
        })
    }

    pub fn comma_separated<T>(&mut self, item: impl Fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// `{`, then one item to a line, then `}`.
    pub fn lines<T>(&mut self, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let open = self.peek().span.clone();
        self.expect("{")?;
        self.nested(|parser| {
            (parser.in_brackets, parser.before_block) = (false, false);
            let mut items = Vec::new();
            while !parser.eat("}") {
                if parser.at_end() {
                    return Err(Error::at(&open, "this `{` is never closed"));
                }
                items.push(item(parser)?);
                parser.end_of_line()?;
            }
            Ok(items)
        })
    }

    pub fn end_of_line(&mut self) -> Result<()> {
        if self.eat(";") || self.peek().starts_line || self.is("}") {
            return Ok(());
        }
        Err(self.expected("the end of the line"))
    }
}
