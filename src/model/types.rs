//! Types, and the values of the two that remain after checking: scalars and sets.

use std::collections::BTreeSet;
use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;

use super::members::Members;
use crate::input::text::{position_as_typed, truth, whole_number};
use crate::input::{Span, suggestion};

#[derive(Debug)]
pub struct Enum {
    pub name: String,
    pub values: Vec<String>,
    /// For an enum drawn from a table, the row in which each value first stands.
    pub rows: Vec<Span>,
}

impl PartialEq for Enum {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name && self.values == other.values
    }
}

impl Eq for Enum {}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Kind {
    Bool,
    Int,
    Enum(Arc<Enum>),
    /// An index into the model's texts.
    Text,
}

/// Whole numbers from `lo` to `hi`, read as `kind`. An optional one stands for `none` by `lo - 1`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Scalar {
    pub kind: Kind,
    pub lo: i64,
    pub hi: i64,
    pub optional: bool,
}

impl Scalar {
    pub const BOOL: Self = Self { kind: Kind::Bool, lo: 0, hi: 1, optional: false };
    pub const TEXT: Self = Self { kind: Kind::Text, lo: 0, hi: i32::MAX as i64, optional: false };

    pub fn int(lo: i64, hi: i64) -> Self {
        Self { kind: Kind::Int, lo, hi, optional: false }
    }

    pub fn of_enum(names: &Arc<Enum>) -> Self {
        Self { kind: Kind::Enum(Arc::clone(names)), lo: 0, hi: names.values.len() as i64 - 1, optional: false }
    }

    pub fn with_range(&self, lo: i64, hi: i64) -> Self {
        Self { kind: self.kind.clone(), lo, hi, optional: false }
    }

    /// The lowest number that stands for a value, `none` included.
    pub fn lowest(&self) -> i64 {
        self.lo - i64::from(self.optional)
    }

    pub fn values(&self) -> RangeInclusive<i64> {
        self.lowest()..=self.hi
    }

    pub fn count(&self) -> usize {
        self.hi.abs_diff(self.lowest()) as usize + 1
    }

    /// The fewest bits that tell all values apart.
    pub fn bits(&self) -> u32 {
        u64::BITS - self.hi.abs_diff(self.lowest()).leading_zeros()
    }

    pub fn show(&self, value: i64) -> String {
        match &self.kind {
            _ if self.optional && value == self.lowest() => "none".to_owned(),
            Kind::Bool => (value != 0).to_string(),
            Kind::Enum(names) => match usize::try_from(value).ok().and_then(|index| names.values.get(index)) {
                Some(name) => name.clone(),
                None if value < 0 => format!("{} - {}", names.values[0], -value),
                None => format!("{} + {}", names.values[names.values.len() - 1], value + 1 - names.values.len() as i64),
            },
            Kind::Int | Kind::Text => value.to_string(),
        }
    }

    /// Like `show`, with an enum value's name passed through `spell`.
    pub fn spell(&self, value: i64, spell: impl Fn(&str) -> String) -> String {
        let is_name = matches!(self.kind, Kind::Enum(_)) && value >= self.lo;
        if is_name { spell(&self.show(value)) } else { self.show(value) }
    }

    /// The value that a person means by `text`. `Err` holds the cause and perhaps a hint.
    pub fn parse(&self, text: &str) -> Result<i64, (String, Option<String>)> {
        let value = match &self.kind {
            _ if self.optional && text == "none" => return Ok(self.lowest()),
            Kind::Bool => truth(text).map(i64::from),
            Kind::Enum(names) if text.starts_with('{') => {
                let members = |set: &str| {
                    BTreeSet::from_iter(set.split(['{', '}', ',']).map(|name| name.trim().trim_matches('`').to_owned()))
                };
                names.values.iter().position(|name| members(name) == members(text)).map(|index| index as i64)
            }
            Kind::Enum(names) => position_as_typed(text, names.values.iter()).map(|index| index as i64),
            Kind::Int | Kind::Text => whole_number(text),
        };
        let none = (self.optional && text.eq_ignore_ascii_case("none")).then(|| self.lowest());
        value.filter(|value| (self.lo..=self.hi).contains(value)).or(none).ok_or_else(|| {
            let named = matches!(self.kind, Kind::Bool | Kind::Enum(_));
            let hint = named.then(|| suggestion(text, self.values().map(|value| self.show(value)))).flatten();
            (format!("`{text}` is not a value of {self}"), hint)
        })
    }
}

impl fmt::Display for Scalar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.kind {
            Kind::Bool => f.write_str("bool"),
            Kind::Int => write!(f, "{}..{}", self.lo, self.hi),
            Kind::Enum(names) => f.write_str(&names.name),
            Kind::Text => f.write_str("text"),
        }?;
        f.write_str(if self.optional { "?" } else { "" })
    }
}

/// The type of an expression, a local or a field's element.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Leaf {
    Scalar(Scalar),
    /// Bit `i` stands for the member `lo + i`.
    Set(Scalar),
}

impl Leaf {
    pub const BOOL: Self = Self::Scalar(Scalar::BOOL);

    /// The scalar itself, or a set's members.
    pub fn domain(&self) -> &Scalar {
        match self {
            Self::Scalar(scalar) | Self::Set(scalar) => scalar,
        }
    }

    pub fn is_set(&self) -> bool {
        matches!(self, Self::Set(_))
    }

    pub fn bits(&self) -> u32 {
        match self {
            Self::Scalar(scalar) => scalar.bits(),
            Self::Set(members) => members.count() as u32,
        }
    }

    pub fn default_value(&self) -> Value {
        match self {
            Self::Scalar(scalar) => Value::Int(scalar.lowest()),
            Self::Set(_) => Value::Set(Members::EMPTY),
        }
    }

    pub fn show(&self, value: Value) -> String {
        let domain = self.domain();
        match value {
            Value::Int(value) => domain.show(value),
            Value::Set(set) => {
                let members: Vec<String> = set.iter().map(|bit| domain.show(domain.lo + bit as i64)).collect();
                format!("{{{}}}", members.join(", "))
            }
        }
    }
}

impl fmt::Display for Leaf {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", if self.is_set() { "set " } else { "" }, self.domain())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Value {
    Int(i64),
    Set(Members),
}

impl Value {
    /// The checker guarantees that a scalar is only asked of a scalar, and a set of a set.
    pub fn int(self) -> i64 {
        match self {
            Self::Int(value) => value,
            Self::Set(_) => unreachable!("a set where the checker promised a scalar"),
        }
    }

    pub fn set(self) -> Members {
        match self {
            Self::Set(set) => set,
            Self::Int(_) => unreachable!("a scalar where the checker promised a set"),
        }
    }
}
