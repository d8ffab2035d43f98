//! Terms as text, and the indented lines that both targets are written in.

use std::collections::BTreeSet;

use super::code::{Class, Program, VariableId};
use super::term::{Node, Op, Term};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    Promela,
    /// Murphi tells truth values from numbers, and has neither constant arrays nor global temporaries.
    Murphi,
}

/// The column after which a long condition goes on in the next line.
const WIDTH: usize = 90;

pub struct Writer<'p> {
    pub program: &'p Program,
    dialect: Dialect,
    pub text: String,
    depth: usize,
    /// The largest magnitude of any number that a term written so far can reach.
    pub magnitude: u64,
    /// The variables that the text so far names.
    pub used: BTreeSet<VariableId>,
}

impl<'p> Writer<'p> {
    pub fn new(program: &'p Program, dialect: Dialect) -> Self {
        let magnitude = program.variables.iter().map(|v| v.lo.unsigned_abs().max(v.hi.unsigned_abs())).max();
        Self {
            program,
            dialect,
            text: String::new(),
            depth: 0,
            magnitude: magnitude.unwrap_or(0),
            used: BTreeSet::new(),
        }
    }

    /// A line that may be broken, though only after an operator: elsewhere SPIN would end the statement.
    pub fn code(&mut self, line: &str) {
        let (mut rest, depth) = (line, self.depth);
        while let Some(space) =
            rest.as_bytes().windows(2).skip(WIDTH).position(|pair| matches!(pair, b"& " | b"| " | b", "))
        {
            self.line(&rest[..WIDTH + space + 1]);
            rest = &rest[WIDTH + space + 2..];
            self.depth = depth + 2;
        }
        self.line(rest);
        self.depth = depth;
    }

    pub fn line(&mut self, line: &str) {
        if !line.is_empty() {
            self.text.extend(std::iter::repeat_n("  ", self.depth));
        }
        self.text.push_str(line);
        self.text.push('\n');
    }

    pub fn indent(&mut self) {
        self.depth += 1;
    }

    pub fn outdent(&mut self) {
        self.depth -= 1;
    }

    pub fn place(&mut self, id: VariableId, index: Option<&Term>) -> String {
        self.used.insert(id);
        let variable = &self.program[id];
        let (name, index) = (&variable.name, index.map(|index| self.number(index)));
        match (self.dialect, variable.class, index) {
            (Dialect::Murphi, Class::Constant, Some(index)) => format!("{name}({index})"),
            (Dialect::Murphi, Class::Transient, Some(index)) => format!("step.{name}[{index}]"),
            (Dialect::Murphi, Class::Transient, None) => format!("step.{name}"),
            (.., Some(index)) => format!("{name}[{index}]"),
            (.., None) => name.clone(),
        }
    }

    pub fn assignment(&mut self, id: VariableId, index: Option<&Term>, value: &Term) {
        let (place, value) = (self.place(id, index), self.number(value));
        self.code(&format!("{place} {} {value};", if self.dialect == Dialect::Murphi { ":=" } else { "=" }));
    }

    pub fn number(&mut self, term: &Term) -> String {
        let text = self.bare(term);
        if self.dialect == Dialect::Murphi && is_logical(term) { format!("(({text}) ? 1 : 0)") } else { text }
    }

    pub fn truth(&mut self, term: &Term) -> String {
        match term.constant() {
            Some(value) => (value != 0).to_string(),
            None if self.dialect == Dialect::Murphi && !is_logical(term) => format!("{} = 1", self.operand(term)),
            None => self.bare(term),
        }
    }

    /// A number that can stand beside any operator.
    fn operand(&mut self, term: &Term) -> String {
        let text = self.number(term);
        match &*term.node {
            Node::Number(value, _) if *value >= 0 => text,
            Node::Read(..) | Node::Choice(..) => text,
            _ if self.dialect == Dialect::Murphi && is_logical(term) => text,
            _ => format!("({text})"),
        }
    }

    /// A truth value that can stand beside `&&` and `||`.
    fn clause(&mut self, term: &Term) -> String {
        let text = self.truth(term);
        let binds_tighter = match &*term.node {
            Node::All(_) | Node::Any(_) => false,
            _ if self.dialect == Dialect::Murphi => false,
            Node::Binary(..) => is_logical(term),
            _ => true,
        };
        if binds_tighter { text } else { format!("({text})") }
    }

    fn bare(&mut self, term: &Term) -> String {
        self.magnitude = self.magnitude.max(term.lo.unsigned_abs()).max(term.hi.unsigned_abs());
        let dialect = self.dialect;
        let pick = |promela, murphi| if dialect == Dialect::Promela { promela } else { murphi };
        match &*term.node {
            Node::Number(value, name) => name.as_ref().map_or_else(|| value.to_string(), ToString::to_string),
            Node::Read(id, index) => self.place(*id, index.as_ref()),
            Node::Not(inner) => match &*inner.node {
                Node::Binary(Op::Eq, a, b) => format!("{} != {}", self.operand(a), self.operand(b)),
                _ if dialect == Dialect::Murphi && !is_logical(inner) => format!("{} = 0", self.operand(inner)),
                Node::Read(..) => format!("!{}", self.bare(inner)),
                _ => format!("!({})", self.bare(inner)),
            },
            Node::All(parts) => self.chain(parts, pick(" && ", " & ")),
            Node::Any(parts) => self.chain(parts, pick(" || ", " | ")),
            Node::Binary(Op::Add, a, b) if b.lo == b.hi && b.lo < 0 => format!("{} - {}", self.operand(a), -b.lo),
            Node::Binary(op, a, b) => {
                let symbol = match op {
                    Op::Eq => pick("== ", "= "),
                    Op::Lt => "< ",
                    Op::Le => "<= ",
                    Op::Add => "+ ",
                    Op::Sub => "- ",
                    Op::Mul => "* ",
                    Op::Div => "/ ",
                    Op::Rem => "% ",
                    Op::BitAnd => "& ",
                    Op::BitOr => "| ",
                    Op::Without => "& ~",
                    Op::ShiftLeft => "<< ",
                    Op::ShiftRight => ">> ",
                };
                format!("{} {symbol}{}", self.operand(a), self.operand(b))
            }
            Node::Choice(condition, a, b) => {
                format!("({} {} {} : {})", self.clause(condition), pick("->", "?"), self.operand(a), self.operand(b))
            }
        }
    }

    /// Long chains are grouped, since both targets' parsers recurse on each link.
    fn chain(&mut self, parts: &[Term], separator: &str) -> String {
        const GROUP: usize = 64;
        let links: Vec<String> = if parts.len() <= GROUP {
            parts.iter().map(|part| self.clause(part)).collect()
        } else {
            parts
                .chunks(parts.len().div_ceil(GROUP))
                .map(|group| format!("({})", self.chain(group, separator)))
                .collect()
        };
        links.join(separator)
    }
}

fn is_logical(term: &Term) -> bool {
    matches!(*term.node, Node::Not(_) | Node::All(_) | Node::Any(_) | Node::Binary(Op::Eq | Op::Lt | Op::Le, ..))
}
