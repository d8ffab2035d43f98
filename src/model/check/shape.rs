//! Checking types.

use super::{Checker, Global, limits};
use crate::input::{Error, Result, Span};
pub use crate::model::shape::{Record, Term, Type};
use crate::model::{Kind, Leaf, MAX_MEMBERS, Scalar};
use crate::syntax::ast::{self, TypeKind};

/// The range of an integer parameter without a type, and the widest that a type may have.
pub const INT_RANGE: std::ops::RangeInclusive<i64> = -(1 << 31)..=1 << 31;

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
            TypeKind::Queue(capacity, item) => {
                let places = self.constant_scalar(capacity, &Scalar::int(*INT_RANGE.start(), *INT_RANGE.end()))?;
                if places < 1 {
                    return Err(Error::at(&capacity.span, "a queue needs room for at least one item")
                        .hint("for a rendezvous, let one action change both sender and receiver".to_owned()));
                }
                limits::QUEUE_CAPACITY.admit(places as u64, &capacity.span)?;
                let queue = Type::Queue(places as usize, self.ty(item)?.into());
                limits::ELEMENTS.admit(queue.part_count() as u64, &ty.span)?;
                limits::TYPE_NESTING.admit(queue.nesting(), &ty.span)?;
                queue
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
    // A table with too many rows is at fault, not the model that makes a set of them.
    if let Kind::Enum(names) = &members.kind
        && let Some(row) = names.rows.get(MAX_MEMBERS).filter(|_| members.count() > MAX_MEMBERS)
    {
        let cause =
            format!("the table has {} values of {}, past the limit of {MAX_MEMBERS}", names.rows.len(), names.name);
        return Err(Error::at(row, cause).hint("a set holds no more than that; split the table".to_owned()));
    }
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
