//! Names, fields and indices.

use super::convert::{mismatch, number};
use super::shape::{Term, Type};
use super::{Checker, Global, Wanted, limits, mistakes};
use crate::input::{Error, Result, Span, suggestion};
use crate::model::ir::{Binary, Expr, ExprKind, FieldId, Place};
use crate::model::{Kind, Leaf, Scalar, Storage, find_named};
use crate::syntax::ast::{self, Name};

/// Part of a variable: the fields from `first_field` on, with their first indices given.
#[derive(Clone)]
pub struct Location {
    pub ty: Type,
    pub first_field: usize,
    pub indices: Vec<Expr>,
}

#[derive(Clone)]
pub enum Access {
    Location(Location),
    Value(Term),
}

impl Access {
    pub fn ty(&self) -> &Type {
        let (Self::Location(Location { ty, .. }) | Self::Value(Term { ty, .. })) = self;
        ty
    }
}

impl Checker<'_> {
    pub(super) fn access(&mut self, expr: &ast::Expr, hint: Option<&Type>) -> Result<Access> {
        match &expr.kind {
            ast::ExprKind::Name(name) => self.name(name, hint),
            ast::ExprKind::Field(record, field) => self.field(record, field),
            ast::ExprKind::Index(array, index) => self.index(array, index, &expr.span),
            _ => self.term(expr, hint).map(Access::Value),
        }
    }

    /// Something that a statement may change.
    pub(super) fn target(&mut self, expr: &ast::Expr) -> Result<Location> {
        match (self.access(expr, None)?, &self.own_fields) {
            (Access::Location(at), Some(own)) if own.contains(&at.first_field) => Ok(at),
            (Access::Location(_), Some(_)) => Err(self.outside_value_block(&expr.span)),
            (Access::Location(at), None) if self.left_out.contains(&at.first_field) => Ok(at),
            (Access::Location(at), None) if self.model.fields[at.first_field].storage != Storage::Constant => Ok(at),
            _ => {
                let is_local = matches!(&expr.kind, ast::ExprKind::Name(name) if self.local(&name.text).is_some());
                let hint = is_local.then(|| "a local that can change is declared as `var name: T = value`".to_owned());
                Err(Error::at(&expr.span, format!("`{}` is not a variable and cannot change", expr.span.quoted()))
                    .hint(hint))
            }
        }
    }

    pub(super) fn places(&mut self, location: &Location, span: &Span) -> Result<Vec<Place>> {
        self.spend(location.ty.part_count(), span)?;
        let mut places = Vec::new();
        for part in location.ty.parts() {
            let mut indices = location.indices.iter().map(|index| self.copy(index)).collect::<Result<Vec<_>>>()?;
            let field = FieldId(location.first_field + part.field);
            let inner = self.model[field].dimensions[indices.len()..].iter().zip(part.indices);
            indices.extend(inner.map(|(dimension, index)| number(index, dimension, span)));
            places.push(Place { field, indices });
        }
        Ok(places)
    }

    pub(super) fn read(&mut self, access: Access, span: &Span) -> Result<Term> {
        match access {
            Access::Value(mut term) => {
                term.parts.iter_mut().for_each(|part| part.span = span.clone());
                Ok(term)
            }
            Access::Location(location) => {
                let parts = self.places(&location, span)?.into_iter().map(|place| {
                    let ty = self.model[place.field].leaf.clone();
                    self.node(ExprKind::Read(place), ty, span)
                });
                Ok(Term { parts: parts.collect(), ty: location.ty })
            }
        }
    }

    pub(super) fn local(&self, name: &str) -> Option<&Access> {
        self.scope.iter().rev().find(|(known, _)| known == name).map(|(_, access)| access)
    }

    fn name(&mut self, name: &Name, hint: Option<&Type>) -> Result<Access> {
        if let Some(access) = self.local(&name.text).cloned() {
            if let Access::Value(term) = &access {
                self.spend(term.parts.iter().map(limits::nodes).sum(), &name.span)?;
            }
            return Ok(access);
        }
        if self.names_an_item(name) {
            match self.global(name)? {
                Global::Value(term) => return Ok(Access::Value(term)),
                // Where the value of an enum is expected, a set of something else cannot be meant.
                Global::Variable { ty, .. }
                    if matches!(&ty, Type::Leaf(Leaf::Set(members)) if !matches!(&members.kind, Kind::Enum(of) if of.values.contains(&name.text)))
                        && self.is_expected_value(name, hint) => {}
                Global::Variable { ty, first_field } => {
                    return Ok(Access::Location(Location { ty, first_field, indices: Vec::new() }));
                }
                Global::Def { .. } => return self.call(name, &[], &name.span, hint).map(Access::Value),
                _ if self.model.names.enum_values.contains_key(&name.text) => {}
                other => {
                    let hint = matches!(other, Global::Type(_)).then(|| {
                        format!("`x: {0}` runs through a type, and `all({0})` is the set of its values", name.text)
                    });
                    return Err(Error::at(&name.span, format!("`{}` is not a value", name.text)).hint(hint));
                }
            }
        }
        self.enum_value(name, hint).map(|value| Access::Value(value.into()))
    }

    fn is_expected_value(&self, name: &Name, hint: Option<&Type>) -> bool {
        let Some(Type::Leaf(Leaf::Scalar(Scalar { kind: Kind::Enum(names), .. }))) = hint else { return false };
        names.values.contains(&name.text)
    }

    pub(super) fn enum_value(&self, name: &Name, hint: Option<&Type>) -> Result<Expr> {
        let wanted = match hint.map(Type::innermost) {
            Some(Type::Leaf(Leaf::Scalar(Scalar { kind: Kind::Enum(names), .. }))) => Some(names),
            _ => None,
        };
        let known = self.model.names.enum_values.get(&name.text).map_or(&[][..], Vec::as_slice);
        let candidates: Vec<_> = match known.iter().find(|value| Some(&value.owner) == wanted) {
            Some(value) => vec![value],
            None => super::shipped::visible_values(known),
        };
        match (candidates.as_slice(), wanted) {
            ([only], _) => Ok(number(only.value, &Scalar::of_enum(&only.owner), &name.span)),
            (_, Some(names)) => {
                let error = Error::at(&name.span, format!("`{}` is not a value of {}", name.text, names.name));
                Err(error.hint(mistakes::foreign_name(&name.text).or_else(|| suggestion(&name.text, &names.values))))
            }
            ([], None) => Err(self.unknown_name(name, Wanted::Anything)),
            ([first, ..], None) => Err(Error::at(&name.span, format!("`{}` is a value of several enums", name.text))
                .hint(format!("write `{}.{}`", first.owner.name, name.text))),
        }
    }

    /// The type that an expression names, if it is a type's name.
    pub(super) fn named_type(&mut self, expr: &ast::Expr) -> Result<Option<Type>> {
        match &expr.kind {
            ast::ExprKind::Name(name) if self.local(&name.text).is_none() && self.is_global(name) => {
                Ok(if let Global::Type(ty) = self.global(name)? { Some(ty) } else { None })
            }
            _ => Ok(None),
        }
    }

    fn field(&mut self, record: &ast::Expr, field: &Name) -> Result<Access> {
        if let Some(ty) = self.named_type(record)? {
            let value = self.enum_value(field, Some(&ty))?;
            return self.convert(value.into(), &ty, &field.span).map(Access::Value);
        }
        let access = self.access(record, None)?;
        let Type::Record(shape) = access.ty().clone() else {
            let hint = matches!(access.ty(), Type::Queue(..))
                .then(|| "write `len(q)`, `head(q)`, `push(q, item)` or `pop(q)`".to_owned());
            return Err(mismatch("a record", access.ty(), &record.span).hint(hint));
        };
        let position = find_named("field", &field.text, shape.fields.iter().map(|(name, _)| name));
        let (before, rest) = shape.fields.split_at(position.map_err(|error| error.or_at(&field.span))?);
        let ty = rest[0].1.clone();
        Ok(match access {
            Access::Location(location) => {
                let skipped: usize = before.iter().map(|(_, ty)| ty.fields().len()).sum();
                Access::Location(Location { ty, first_field: location.first_field + skipped, ..location })
            }
            Access::Value(term) => {
                let skipped = before.iter().map(|(_, ty)| ty.part_count()).sum();
                Access::Value(Term { parts: term.parts.into_iter().skip(skipped).take(ty.part_count()).collect(), ty })
            }
        })
    }

    fn index(&mut self, array: &ast::Expr, index: &ast::Expr, span: &Span) -> Result<Access> {
        let access = self.access(array, None)?;
        match access.ty().clone() {
            Type::Array(domain, _) => {
                let index = self.expect_scalar(index, &domain)?;
                self.element(access, index, span)
            }
            Type::Queue(..) => self.indexed_item(access, array, index, span),
            other => Err(mismatch("an array", &other, &array.span)),
        }
    }

    /// An element of an array, at an index that lies in it.
    pub(super) fn element(&mut self, access: Access, index: Expr, span: &Span) -> Result<Access> {
        let Type::Array(domain, element) = access.ty().clone() else {
            return Err(mismatch("an array", access.ty(), span));
        };
        match access {
            Access::Location(mut location) => {
                location.indices.push(index);
                Ok(Access::Location(Location { ty: *element, ..location }))
            }
            Access::Value(term) => {
                let mut parts = Vec::new();
                for (offset, part) in element.parts().into_iter().enumerate() {
                    let choices: Vec<&Expr> = term.parts.iter().skip(offset).step_by(element.part_count()).collect();
                    let index = self.copy(&index)?;
                    let choose =
                        |checker: &mut Self, index: Expr| checker.choice(&index, domain.lo, &choices, &part.leaf, span);
                    parts.push(self.sharing(index, choose)?);
                }
                Ok(Access::Value(Term { ty: *element, parts }))
            }
        }
    }

    /// `choices[index - lo]` as a binary tree of conditionals, for an array that is a value and lies in no field.
    pub(super) fn choice(&mut self, index: &Expr, lo: i64, choices: &[&Expr], ty: &Leaf, span: &Span) -> Result<Expr> {
        if let [only] = choices {
            return self.copy(only);
        }
        let (low, high) = choices.split_at(choices.len() / 2);
        let middle = lo + low.len() as i64;
        let is_low = self.test(Binary::Lt, index.clone(), number(middle, index.ty.domain(), span), span);
        let (low, high) = (self.choice(index, lo, low, ty, span)?, self.choice(index, middle, high, ty, span)?);
        Ok(self.node(ExprKind::If(is_low.into(), low.into(), high.into()), ty.clone(), span))
    }
}
