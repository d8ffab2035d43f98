//! The grammar of `.scenario` files.

use std::sync::Arc;

use super::ast::{Expr, Name};
use super::lexer::Kind;
use super::parser::Parser;
use crate::input::{Error, Origin, Release, Result, Shelf, Source, Span};

/// The format version that is written, and the newest that is read.
pub const VERSION: i64 = 2;

#[derive(Debug)]
pub struct Scenario {
    pub source: Arc<Source>,
    pub settings: Vec<(Name, Expr)>,
    pub tables: Vec<(Name, Arc<Source>)>,
    pub start: Option<Expr>,
    /// Properties to judge besides those that always are.
    pub checks: Vec<Name>,
    pub lines: Vec<Line>,
}

#[derive(Debug)]
pub enum Line {
    Event(Event),
    ExpectRow { row: Name, cells: Name },
    Expect(Expr),
    ExpectBlocked(Event),
    ExpectViolated(Name),
    Loop(Span),
}

#[derive(Debug)]
pub struct Event {
    pub action: Name,
    /// Each argument as the user spelt it, such as `1`, `confirmed` or `VSS 1-a`.
    pub arguments: Vec<Name>,
    pub span: Span,
}

pub fn parse(source: &Arc<Source>, shelf: &Shelf) -> Result<Scenario> {
    let mut scenario = Scenario {
        source: Arc::clone(source),
        settings: Vec::new(),
        tables: Vec::new(),
        start: None,
        checks: Vec::new(),
        lines: Vec::new(),
    };
    let mut parser = Parser::new(source)?;
    while !parser.at_end() {
        let start = parser.peek().span.clone();
        if parser.is_at_release() {
            parser.advance();
            let name = parser.text()?;
            Release::named(&name.text).map_err(|error| error.or_at(&name.span))?;
        } else if !parser.heading(&mut scenario, shelf)? {
            if parser.eat_keyword("check") {
                scenario.checks.extend(parser.comma_separated(Parser::name)?);
            } else {
                scenario.lines.push(parser.scenario_line()?);
            }
        } else if !scenario.lines.is_empty() {
            return Err(Error::at(&start, format!("`{}` must come before the first event", start.text())));
        }
        parser.end_of_line()?;
    }
    Ok(scenario)
}

/// The release that a scenario belongs to: the one that it names, or the last that wrote its format.
pub fn stored_release(source: &Arc<Source>) -> Option<Release> {
    let (mut parser, mut of_format) = (Parser::new(source).ok()?, None);
    while !parser.at_end() {
        let (is_release, is_version) = (parser.is_at_release(), parser.is("version"));
        parser.advance();
        if is_release {
            return Release::named(&parser.text().ok()?.text).ok();
        } else if is_version && parser.peek().kind == Kind::Int(1) && !parser.peek().starts_line {
            of_format = Some(Release::V0_2);
        }
    }
    of_format
}

/// Parses a source that holds one event and nothing else.
pub fn parse_event(source: &Arc<Source>) -> Result<Event> {
    let mut parser = Parser::new(source)?;
    let event = parser.event()?;
    if parser.at_end() { Ok(event) } else { Err(parser.expected("the end")) }
}

impl Parser {
    fn is_at_release(&self) -> bool {
        self.is("release") && matches!(self.ahead(1).kind, Kind::Text(_))
    }

    /// Reads a line that sets the scenario up, if one comes next.
    fn heading(&mut self, scenario: &mut Scenario, shelf: &Shelf) -> Result<bool> {
        if self.eat_keyword("version") {
            if !matches!(self.peek().kind, Kind::Int(1..=VERSION)) {
                return Err(
                    self.expected(&format!("scenario version {VERSION} or an earlier one, which this railcheck reads"))
                );
            }
            self.advance();
        } else if self.eat_keyword("set") {
            scenario.settings.push(self.setting()?);
        } else if self.eat_keyword("table") {
            let name = self.name()?;
            self.expect("=")?;
            let (inline, text) = (self.eat("inline"), self.text()?);
            let table = if inline {
                Source::new(Origin::Memory(format!("{} (table in {})", name.text, scenario.source.origin)), text.text)
            } else {
                shelf.read_beside(&scenario.source.origin, &text.text).map_err(|error| error.or_at(&text.span))?
            };
            scenario.tables.push((name, table));
        } else if self.eat_keyword("start") {
            scenario.start = Some(self.expression()?);
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    fn scenario_line(&mut self) -> Result<Line> {
        if self.is("loop") && !self.is_ahead(1, "(") {
            return Ok(Line::Loop(self.advance()));
        }
        if !self.eat("expect") {
            return self.event().map(Line::Event);
        }
        let names_something = self.is_name_ahead(1) || matches!(self.ahead(1).kind, Kind::Text(_));
        if names_something && self.eat_keyword("row") {
            Ok(Line::ExpectRow { row: self.name_or_text()?, cells: self.text()? })
        } else if names_something && self.eat_keyword("blocked") {
            self.event().map(Line::ExpectBlocked)
        } else if names_something && self.eat_keyword("violated") {
            self.name().map(Line::ExpectViolated)
        } else {
            self.expression().map(Line::Expect)
        }
    }

    fn event(&mut self) -> Result<Event> {
        let action = self.name().map_err(|_| self.expected("an event"))?;
        let arguments = if self.eat_on_line("(") { self.list(")", Self::argument)? } else { Vec::new() };
        Ok(Event { span: self.since(&action.span), action, arguments })
    }

    /// Everything up to the next comma or bracket, so that most odd names need no backticks.
    fn argument(&mut self) -> Result<Name> {
        if matches!(self.peek().kind, Kind::Quoted(_) | Kind::Text(_)) {
            return self.name_or_text();
        }
        let ends = |parser: &Self| parser.is(",") || parser.is(")") || parser.at_end();
        if ends(self) {
            return Err(self.expected("a value"));
        }
        let start = self.advance();
        // The commas of a set do not end it.
        while start.text() == "{" && !self.is("}") && !self.at_end() && !self.peek().starts_line {
            self.advance();
        }
        while !ends(self) && !self.peek().starts_line {
            self.advance();
        }
        let span = self.since(&start);
        Ok(Name { text: span.text().to_owned(), span })
    }
}
