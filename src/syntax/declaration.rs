//! The grammar of a model file's declarations.

use std::sync::Arc;

use super::ast::{
    Binding, Column, Declaration, DeclarationKind, ExprKind, Initial, Item, Name, Parameter, Property, Row, Rule,
    RuleItem,
};
use super::hints;
use super::parser::Parser;
use crate::input::{Error, Result, Source, suggestion};

const ITEMS: [&str; 11] =
    ["param", "const", "type", "enum", "record", "var", "transient", "def", "proc", "table", "rules"];
const PROPERTIES: [&str; 10] = [
    "invariant",
    "reachable",
    "deterministic",
    "loop_free",
    "confluent",
    "commutes",
    "deadlock_free",
    "recoverable",
    "leads_to",
    "ltl",
];
const OTHERS: [&str; 15] = [
    "import",
    "release",
    "set",
    "action",
    "initially",
    "assumption",
    "amend",
    "view",
    "reduction",
    "abstraction",
    "preserved",
    "retired",
    "timer",
    "lemma",
    "end_state",
];

pub fn parse_file(source: &Arc<Source>) -> Result<Vec<Declaration>> {
    let mut parser = Parser::new(source)?;
    let mut declarations = Vec::new();
    while !parser.at_end() {
        let doc = parser.peek().doc.clone();
        declarations.push(Declaration { doc, kind: parser.declaration()? });
        parser.end_of_line()?;
    }
    Ok(declarations)
}

impl Parser {
    fn declaration(&mut self) -> Result<DeclarationKind> {
        let keyword = self.name().map_err(|_| self.expected("a declaration"))?;
        Ok(match keyword.text.as_str() {
            "import" => DeclarationKind::Import(self.text()?),
            "release" => DeclarationKind::Release(self.text()?),
            "set" => self.setting().map(|(name, value)| DeclarationKind::Set(name, value))?,
            "action" => DeclarationKind::Action {
                name: self.name()?,
                parameters: self.parameters()?,
                guard: self.after("when", Self::condition)?,
                body: self.block()?,
            },
            "initially" => DeclarationKind::Initially(self.expression()?),
            "end_state" => DeclarationKind::EndState(self.expression()?),
            "assumption" => DeclarationKind::Assumption(self.text()?.text, self.after("when", Self::expression)?),
            "amend" => {
                DeclarationKind::Amend(self.name()?, self.after("when", Self::condition)?, self.lines(Self::rule_item)?)
            }
            "lemma" => DeclarationKind::Lemma {
                name: self.name()?,
                when: self.after("when", Self::expression)?,
                condition: self.expect(":").and_then(|()| self.expression())?,
            },
            "view" => DeclarationKind::View(self.after("when", Self::condition)?, self.lines(Self::row)?),
            word @ ("reduction" | "abstraction") => DeclarationKind::Reduction {
                name: self.name()?,
                widens: word == "abstraction",
                when: self.after("when", Self::condition)?,
                body: self.block()?,
            },
            "preserved" => DeclarationKind::Preserved(self.comma_separated(Self::name)?),
            "retired" => DeclarationKind::Retired(self.comma_separated(Self::name)?),
            "timer" => DeclarationKind::Timer {
                action: self.name()?,
                parameters: self.parameters()?,
                seconds: self.expect("after").and_then(|()| self.expression())?,
                restart: self.after("restart", |parser| parser.expect("when").and_then(|()| parser.expression()))?,
            },
            word @ ("param" | "const") => self.constant(word == "param")?,
            word if ITEMS.contains(&word) => DeclarationKind::Named(self.name()?, self.item(word)?),
            word if PROPERTIES.contains(&word) => DeclarationKind::Property(
                self.name()?,
                self.after("(", |parser| parser.bracketed(")", Self::parameter))?,
                self.property(word)?,
            ),
            word => {
                let hint = hints::declaration(word)
                    .or_else(|| suggestion(word, ITEMS.iter().chain(&PROPERTIES).chain(&OTHERS)));
                return Err(Error::at(&keyword.span, format!("expected a declaration, found `{word}`")).hint(hint));
            }
        })
    }

    fn constant(&mut self, is_param: bool) -> Result<DeclarationKind> {
        let Binding { name, ty, value } = self.binding()?;
        let item = match &value.kind {
            _ if is_param => Item::Param(ty, value),
            ExprKind::Field(table, column) if self.eat_on_line("by") => match &table.kind {
                ExprKind::Name(table) => {
                    Item::Column { ty, table: table.clone(), column: column.clone(), key: self.name()? }
                }
                _ => return Err(Error::at(&table.span, "expected a table's name")),
            },
            _ => Item::Const(ty, value),
        };
        Ok(DeclarationKind::Named(name, item))
    }

    fn item(&mut self, keyword: &str) -> Result<Item> {
        Ok(match keyword {
            "type" => Item::Alias(self.expect("=").and_then(|()| self.ty())?),
            "enum" if self.eat("from") => Item::EnumFrom(self.name()?),
            "enum" => Item::Enum(self.braced_list(Self::name)?),
            "record" => Item::Record(self.braced_list(|p| Ok((p.parameter()?, p.after("=", Self::expression)?)))?),
            "var" | "transient" => {
                self.expect(":")?;
                Item::Var {
                    transient: keyword == "transient",
                    ty: self.ty()?,
                    initial: self.initial()?,
                    when: self.after("when", Self::expression)?,
                }
            }
            "def" => {
                let parameters = self.parameters()?;
                self.expect(":")?;
                Item::Def(parameters, self.ty()?, if self.eat("=") { self.expression()? } else { self.value_block()? })
            }
            "proc" => Item::Proc(self.parameters()?, self.block()?),
            "table" => Item::Table(self.expect("=").and_then(|()| self.text())?, self.braced_list(Self::column)?),
            _ => Item::Rules {
                cell: self.after("(", |parser| parser.bracketed(")", Self::parameter))?,
                over: self.expect("over").and_then(|()| self.condition())?,
                items: self.lines(Self::rule_item)?,
            },
        })
    }

    fn braced_list<T>(&mut self, item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        self.expect("{")?;
        self.list("}", item)
    }

    fn initial(&mut self) -> Result<Initial> {
        if !self.eat("=") {
            Ok(Initial::Default)
        } else if self.eat("any") {
            Ok(Initial::Any)
        } else {
            self.expression().map(Initial::Value)
        }
    }

    fn parameters(&mut self) -> Result<Vec<Parameter>> {
        Ok(self.after("(", |parser| parser.list(")", Self::parameter))?.unwrap_or_default())
    }

    fn column(&mut self) -> Result<Column> {
        let name = self.name()?;
        self.expect(":")?;
        Ok(Column { name, unique: self.eat_keyword("unique"), grouped: self.eat_keyword("grouped"), ty: self.ty()? })
    }

    fn rule_item(&mut self) -> Result<RuleItem> {
        let doc = self.peek().doc.clone();
        if self.eat("priority") {
            let higher = self.comma_separated(Self::text)?;
            self.expect("over")?;
            let lower = self.comma_separated(Self::text)?;
            return Ok(RuleItem::Priority { higher, lower, when: self.after("when", Self::expression)? });
        }
        if self.eat("on_change") {
            return self.block().map(RuleItem::OnChange);
        }
        let rows =
            self.after("for", |parser| Ok((parser.name()?, parser.expect("in").and_then(|()| parser.name())?)))?;
        let label = self.text().map_err(|_| self.expected("a rule's label in quotes, `priority` or `on_change`"))?;
        if rows.is_none() && self.eat("requires") {
            return Ok(RuleItem::Requires { label, doc, condition: self.expression()? });
        }
        Ok(RuleItem::Rule(Box::new(Rule {
            doc,
            rows,
            label,
            from: self.expect(":").and_then(|()| self.expression())?,
            to: self.expect("->").and_then(|()| self.expression())?,
            guard: self.after("when", Self::expression)?,
            rank: self.after("rank", Self::expression)?,
            effect: self.after("do", Self::block)?.unwrap_or_default(),
        })))
    }

    fn property(&mut self, keyword: &str) -> Result<Property> {
        if keyword == "deadlock_free" {
            return Ok(Property::DeadlockFree);
        }
        self.expect(":")?;
        Ok(match keyword {
            "invariant" => Property::Invariant(self.expression()?),
            "reachable" => Property::Reachable(self.expression()?),
            "recoverable" => Property::Recoverable(self.expression()?),
            "deterministic" => Property::Deterministic(self.name()?),
            "loop_free" => Property::LoopFree(self.name()?),
            "confluent" => Property::Confluent(self.name()?),
            "commutes" => Property::Commutes {
                first: self.name()?,
                second: self.expect(",").and_then(|()| self.name())?,
                on: self.after("on", Self::name)?,
            },
            "ltl" => Property::Ltl { formula: self.formula()?, fair: self.fairness()?, is_leads_to: false },
            _ => self.leads_to()?,
        })
    }

    fn row(&mut self) -> Result<Row> {
        let doc = self.peek().doc.clone();
        let each = self.after("for", Self::parameter)?;
        self.expect("row")?;
        let name: Name = self.name_or_text()?;
        Ok(Row {
            doc,
            each,
            name,
            column: self.after("(", |parser| parser.bracketed(")", Self::parameter))?,
            group: self.after("by", Self::expression)?,
            role: self.after("as", Self::name)?,
            cell: self.expect("=").and_then(|()| self.expression())?,
        })
    }
}
