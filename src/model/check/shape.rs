//! Types as the user writes them, and how arrays and records come apart into leaves.

use std::fmt;
use std::sync::Arc;

use super::{Checker, Global, limits};
use crate::input::{Error, Result, Span};
use crate::model::ir::{Expr, ExprKind};
use crate::model::{Kind, Leaf, Scalar, Value};
use crate::syntax::ast::{self, TypeKind};

/// The range of an integer parameter without a type, and the widest that a type may have.
pub const INT_RANGE: std::ops::RangeInclusive<i64> = -(1 << 31)..=1 << 31;

#[derive(Clone, Debug, PartialEq)]
pub enum Type {
    Leaf(Leaf),
    Array(Scalar, Box<Type>),
    Record(Arc<Record>),
}

#[derive(Debug, PartialEq)]
pub struct Record {
    pub name: String,
    pub fields: Vec<(String, Type)>,
    /// One value for each part.
    pub defaults: Vec<Value>,
    pub nesting: u64,
}

/// A checked expression of any type: one expression for each part, element after element and field after field.
#[derive(Clone, Debug)]
pub struct Term {
    pub ty: Type,
    pub parts: Vec<Expr>,
}

impl From<Expr> for Term {
    fn from(expr: Expr) -> Self {
        Self { ty: Type::Leaf(expr.ty.clone()), parts: vec![expr] }
    }
}

/// One scalar or set within a value.
pub struct Part {
    /// Which of the type's fields holds it.
    pub field: usize,
    pub indices: Vec<i64>,
    pub leaf: Leaf,
}

/// One of the flat arrays that hold a type's parts.
pub struct FieldShape {
    pub path: Vec<Option<String>>,
    pub dimensions: Vec<Scalar>,
    pub leaf: Leaf,
}

impl Type {
    pub const BOOL: Self = Self::Leaf(Leaf::BOOL);

    pub fn scalar(scalar: Scalar) -> Self {
        Self::Leaf(Leaf::Scalar(scalar))
    }

    /// The type inside all arrays.
    pub fn innermost(&self) -> &Self {
        match self {
            Self::Array(_, element) => element.innermost(),
            other => other,
        }
    }

    /// How many arrays and records lie within each other.
    pub fn nesting(&self) -> u64 {
        match self {
            Self::Leaf(_) => 0,
            Self::Array(_, element) => 1 + element.nesting(),
            Self::Record(record) => record.nesting,
        }
    }

    pub fn part_count(&self) -> usize {
        match self {
            Self::Leaf(_) => 1,
            Self::Array(index, element) => index.count().saturating_mul(element.part_count()),
            Self::Record(record) => record.defaults.len(),
        }
    }

    pub fn fields(&self) -> Vec<FieldShape> {
        let under = |step: Option<String>, dimension: Option<&Scalar>, inner: &Self| -> Vec<FieldShape> {
            let mut fields = inner.fields();
            for field in &mut fields {
                field.path.insert(0, step.clone());
                field.dimensions.splice(..0, dimension.cloned());
            }
            fields
        };
        match self {
            Self::Leaf(leaf) => vec![FieldShape { path: Vec::new(), dimensions: Vec::new(), leaf: leaf.clone() }],
            Self::Array(index, element) => under(None, Some(index), element),
            Self::Record(record) => {
                record.fields.iter().flat_map(|(name, ty)| under(Some(name.clone()), None, ty)).collect()
            }
        }
    }

    pub fn parts(&self) -> Vec<Part> {
        let mut parts = Vec::new();
        self.add_parts(0, &mut Vec::new(), &mut parts);
        parts
    }

    /// Returns the number of the field after this type's last.
    fn add_parts(&self, field: usize, indices: &mut Vec<i64>, parts: &mut Vec<Part>) -> usize {
        match self {
            Self::Leaf(leaf) => {
                parts.push(Part { field, indices: indices.clone(), leaf: leaf.clone() });
                field + 1
            }
            Self::Array(index, element) => index.values().fold(field, |_, value| {
                indices.push(value);
                let next = element.add_parts(field, indices, parts);
                indices.pop();
                next
            }),
            Self::Record(record) => {
                record.fields.iter().fold(field, |field, (_, ty)| ty.add_parts(field, indices, parts))
            }
        }
    }

    /// The way to each part, such as `[1].front`.
    pub fn paths(&self) -> Vec<String> {
        let under = |step: String, inner: &Self| inner.paths().into_iter().map(move |rest| format!("{step}{rest}"));
        match self {
            Self::Leaf(_) => vec![String::new()],
            Self::Array(index, element) => {
                index.values().flat_map(|value| under(format!("[{}]", index.show(value)), element)).collect()
            }
            Self::Record(record) => record.fields.iter().flat_map(|(name, ty)| under(format!(".{name}"), ty)).collect(),
        }
    }

    pub fn defaults(&self) -> Vec<Value> {
        match self {
            Self::Leaf(leaf) => vec![leaf.default_value()],
            Self::Array(index, element) => element.defaults().repeat(index.count()),
            Self::Record(record) => record.defaults.clone(),
        }
    }

    pub fn constant(&self, values: &[Value], span: &Span) -> Term {
        let part =
            |(part, value): (Part, &Value)| Expr { kind: ExprKind::Const(*value), ty: part.leaf, span: span.clone() };
        Term { ty: self.clone(), parts: self.parts().into_iter().zip(values).map(part).collect() }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Leaf(leaf) => leaf.fmt(f),
            Self::Array(index, element) => write!(f, "[{index}] {element}"),
            Self::Record(record) => f.write_str(&record.name),
        }
    }
}

impl Checker<'_> {
    pub(super) fn ty(&mut self, ty: &ast::Type) -> Result<Type> {
        Ok(match &ty.kind {
            TypeKind::Named(name) if name.text == "bool" => Type::BOOL,
            TypeKind::Named(name) if name.text == "text" => Type::scalar(Scalar::TEXT),
            TypeKind::Named(name) => match self.global(name)? {
                Global::Type(ty) => ty,
                _ => return Err(Error::at(&name.span, format!("`{}` is not a type", name.text))),
            },
            TypeKind::Range(low, high) => {
                let any = Scalar::int(*INT_RANGE.start(), *INT_RANGE.end());
                let (lo, hi) = (self.constant_scalar(low, &any)?, self.constant_scalar(high, &any)?);
                if lo > hi {
                    return Err(Error::at(&ty.span, format!("the range {lo}..{hi} is empty")));
                }
                Type::scalar(Scalar::int(lo, hi))
            }
            TypeKind::Optional(inner) => Type::scalar(Scalar { optional: true, ..self.domain(inner)? }),
            TypeKind::Set(members) => Type::Leaf(set_of(self.domain(members)?, &members.span)?),
            TypeKind::Array(index, element) => {
                let array = Type::Array(self.domain(index)?, self.ty(element)?.into());
                limits::ELEMENTS.admit(array.part_count() as u64, &ty.span)?;
                limits::TYPE_NESTING.admit(array.nesting(), &ty.span)?;
                array
            }
        })
    }

    /// A type whose values can be listed, perhaps an optional one.
    pub(super) fn scalar_type(&mut self, ty: &ast::Type) -> Result<Scalar> {
        match self.ty(ty)? {
            Type::Leaf(Leaf::Scalar(scalar)) if scalar.kind != Kind::Text => Ok(scalar),
            other => Err(Error::at(&ty.span, format!("expected a range, an enum or bool, found {other}"))),
        }
    }

    /// A type that can index an array or fill a set.
    pub(super) fn domain(&mut self, ty: &ast::Type) -> Result<Scalar> {
        match self.scalar_type(ty)? {
            scalar if scalar.optional => Err(Error::at(&ty.span, "an optional type cannot stand here")),
            scalar => Ok(scalar),
        }
    }
}

pub fn set_of(members: Scalar, span: &Span) -> Result<Leaf> {
    limits::SET_MEMBERS.admit(members.count() as u64, span)?;
    Ok(Leaf::Set(members))
}

/// For an enum or bool, all its values; other scalars stay as they are.
pub fn whole(scalar: &Scalar) -> Scalar {
    match &scalar.kind {
        Kind::Enum(names) => Scalar::of_enum(names),
        Kind::Bool => Scalar::BOOL,
        Kind::Int | Kind::Text => scalar.with_range(scalar.lo, scalar.hi),
    }
}
