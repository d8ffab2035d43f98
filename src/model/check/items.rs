//! Named declarations: constants, types, variables, functions and procedures.

use std::sync::Arc;

use super::convert::number;
use super::shape::{INT_RANGE, Record, Type, whole};
use super::{Checker, EnumValue, Global, all_different, limits};
use crate::input::{Error, Result, Span};
use crate::model::ir::{FunctionId, LocalId, ProcedureId};
use crate::model::shape::FieldShape;
use crate::model::{Enum, Field, Function, Kind, Leaf, Param, Procedure, Scalar, Storage, Usage, Value};
use crate::syntax::ast::{self, Initial, Item, Name, Parameter};

impl<'a> Checker<'a> {
    pub(super) fn item(&mut self, name: &Name, doc: &str, item: &'a Item) -> Result<Global> {
        match item {
            Item::Param(ty, default) => self.param(name, doc, ty.as_ref(), default),
            Item::Const(ty, value) => {
                let ty = ty.as_ref().map(|ty| self.ty(ty)).transpose()?;
                let (ty, values) = self.constant(value, ty.as_ref())?;
                self.named_constant(name, ty, &values)
            }
            Item::Column { ty, table, column, key } => {
                let (ty, values) = self.column_by_key(ty.as_ref(), table, column, key)?;
                self.named_constant(name, ty, &values)
            }
            Item::Alias(ty) => self.ty(ty).map(Global::Type),
            Item::Enum(values) => {
                all_different(values)?;
                self.new_enum(name, values.iter().map(|value| value.text.clone()).collect(), values, Vec::new())
            }
            Item::EnumFrom(table) => {
                self.values_in_table(name, table).and_then(|(values, rows)| self.new_enum(name, values, &[], rows))
            }
            Item::Record(fields) => self.record_type(name, fields),
            Item::Var { transient, ty, initial, when } => self.variable(name, *transient, ty, initial, when.as_ref()),
            Item::Def(parameters, result, body) => self.function(name, parameters, result, body),
            Item::Proc(parameters, body) => self.procedure(name, parameters, body),
            Item::Table(..) => self.data_table(name),
            Item::Rules { cell, over, items } => self.rule_table(name, cell.as_ref(), over, items),
        }
    }

    fn param(&mut self, name: &Name, doc: &str, ty: Option<&ast::Type>, default: &ast::Expr) -> Result<Global> {
        let ty = match ty {
            Some(ty) => self.domain(ty)?,
            None => match self.constant(default, None)?.0 {
                Type::Leaf(Leaf::Scalar(scalar)) if scalar.kind == Kind::Int => {
                    Scalar::int(*INT_RANGE.start(), *INT_RANGE.end())
                }
                Type::Leaf(Leaf::Scalar(scalar)) if scalar.kind != Kind::Text => whole(&scalar),
                _ => return Err(Error::at(&default.span, "a parameter is a number, a bool or an enum value")),
            },
        };
        let given = self.settings.get(name.text.as_str()).copied().unwrap_or(default);
        let overridden = self.overridden.contains(&name.text.as_str());
        let names_constant = matches!(&given.kind, ast::ExprKind::Name(word) if self.is_global(word));
        // A value from outside the model may be spelt as people type it, such as `on` or `Bounded`.
        let value = match ty.parse(given.span.text()) {
            Ok(value) if overridden && !names_constant => value,
            _ => self.constant_scalar(given, &ty)?,
        };
        limits::NAMED_THINGS.admit(self.model.params.len() as u64, &name.span)?;
        self.model.params.push(Param {
            name: name.text.clone(),
            doc: doc.to_owned(),
            ty: ty.clone(),
            value,
            overridden,
            is_retired: false,
            is_linked: false,
        });
        self.named_constant(name, Type::scalar(ty), &[Value::Int(value)])
    }

    fn named_constant(&mut self, name: &Name, ty: Type, values: &[Value]) -> Result<Global> {
        match &ty {
            Type::Leaf(Leaf::Scalar(scalar)) if !scalar.optional && scalar.kind != Kind::Bool => {
                Ok(Global::Value(number(values[0].int(), scalar, &name.span).into()))
            }
            Type::Leaf(_) => Ok(Global::Value(ty.constant(values, &name.span))),
            _ => {
                let first_field = self.add_fields(name, &ty, values, Storage::Constant, false)?;
                Ok(Global::Variable { ty, first_field })
            }
        }
    }

    fn new_enum(&mut self, name: &Name, values: Vec<String>, declared: &[Name], rows: Vec<Span>) -> Result<Global> {
        if values.is_empty() {
            return Err(Error::at(&name.span, format!("the enum `{}` has no values", name.text)));
        }
        limits::ELEMENTS.admit(values.len() as u64, &name.span)?;
        let owner = Arc::new(Enum { name: name.text.clone(), values, rows });
        for (value, text) in owner.values.iter().enumerate() {
            let entry =
                EnumValue { owner: Arc::clone(&owner), value: value as i64, declared: declared.get(value).cloned() };
            self.model.names.enum_values.entry(text.clone()).or_default().push(entry);
        }
        Ok(Global::Type(Type::scalar(Scalar::of_enum(&owner))))
    }

    fn record_type(&mut self, name: &Name, declared: &[(Parameter, Option<ast::Expr>)]) -> Result<Global> {
        all_different(declared.iter().map(|(field, _)| &field.name))?;
        let mut record = Record { name: name.text.clone(), fields: Vec::new(), defaults: Vec::new(), nesting: 0 };
        for (field, default) in declared {
            let ty = self.ty(&field.ty)?;
            self.spend(ty.part_count(), &field.name.span)?;
            record.defaults.extend(match default {
                Some(value) => self.constant(value, Some(&ty))?.1,
                None => ty.defaults(),
            });
            limits::ELEMENTS.admit(record.defaults.len() as u64, &name.span)?;
            record.nesting = record.nesting.max(1 + ty.nesting());
            limits::TYPE_NESTING.admit(record.nesting, &name.span)?;
            record.fields.push((field.name.text.clone(), ty));
        }
        if record.fields.is_empty() {
            return Err(Error::at(&name.span, format!("the record `{}` has no fields", name.text)));
        }
        Ok(Global::Type(Type::Record(record.into())))
    }

    fn variable(
        &mut self,
        name: &Name,
        transient: bool,
        ty: &ast::Type,
        initial: &Initial,
        when: Option<&ast::Expr>,
    ) -> Result<Global> {
        let ty = self.variable_type(name, ty)?;
        let values = match initial {
            Initial::Any if transient => return Err(Error::at(&name.span, "a transient cannot start as `any`")),
            Initial::Default | Initial::Any => ty.defaults(),
            Initial::Value(value) => self.constant(value, Some(&ty))?.1,
        };
        if !self.applies(when)? {
            let first_field = self.add_fields(name, &ty, &values, Storage::Constant, false)?;
            self.left_out.extend(first_field..self.model.fields.len());
            return Ok(Global::Variable { ty, first_field });
        }
        let storage = if transient { Storage::Transient } else { Storage::Stored };
        let first_field = self.add_fields(name, &ty, &values, storage, matches!(initial, Initial::Any))?;
        Ok(Global::Variable { ty, first_field })
    }

    pub(super) fn variable_type(&mut self, name: &Name, ty: &ast::Type) -> Result<Type> {
        let ty = self.ty(ty)?;
        if ty.fields().iter().any(|field| field.leaf.domain().kind == Kind::Text) {
            return Err(Error::at(&name.span, "a variable cannot hold text").hint("use an enum".to_owned()));
        }
        Ok(ty)
    }

    /// Returns the number of the first.
    pub(super) fn add_fields(
        &mut self,
        name: &Name,
        ty: &Type,
        values: &[Value],
        storage: Storage,
        any: bool,
    ) -> Result<usize> {
        self.spend(values.len(), &name.span)?;
        limits::TYPE_NESTING.admit(ty.nesting(), &name.span)?;
        limits::NAMED_THINGS.admit(self.model.fields.len() as u64, &name.span)?;
        let shapes = ty.fields();
        let mut initial = vec![Vec::new(); shapes.len()];
        ty.parts().iter().zip(values).for_each(|(part, value)| initial[part.field].push(*value));
        let first_field = self.model.fields.len();
        let mut first_slot = self.model.variables().map(|(_, field)| field.initial.len()).sum();
        for (shape, initial) in shapes.into_iter().zip(initial) {
            let (variable, elements) = (name.text.clone(), initial.len());
            let FieldShape { path, dimensions, leaf, kind } = shape;
            self.model.fields.push(Field { variable, path, dimensions, leaf, kind, storage, initial, any, first_slot });
            first_slot += elements;
        }
        if storage != Storage::Constant {
            // An element without bits still takes room in an unpacked state.
            let bits = |(_, field): (_, &Field)| field.initial.len() as u64 * u64::from(field.leaf.bits().max(1));
            limits::STATE_BITS.admit(self.model.variables().map(bits).sum(), &name.span)?;
        }
        Ok(first_field)
    }

    fn parameters(&mut self, parameters: &[Parameter]) -> Result<(Vec<Type>, Vec<LocalId>)> {
        all_different(parameters.iter().map(|parameter| &parameter.name))?;
        let types = parameters.iter().map(|parameter| self.ty(&parameter.ty)).collect::<Result<Vec<_>>>()?;
        let mut locals = Vec::new();
        for (parameter, ty) in parameters.iter().zip(&types) {
            locals.extend(self.declare(&parameter.name, ty)?);
        }
        Ok((types, locals))
    }

    fn function(
        &mut self,
        name: &Name,
        parameters: &[Parameter],
        result: &ast::Type,
        body: &ast::Expr,
    ) -> Result<Global> {
        let result = self.ty(result)?;
        let (parameters, locals) = self.parameters(parameters)?;
        let mut parts = Vec::new();
        for body in self.expect(body, &result)?.parts {
            let usage = Usage::of_expr(self.model, &body);
            limits::admit_usage(&usage, &name.span)?;
            self.spend(locals.len(), &name.span)?;
            parts.push(FunctionId(self.model.functions.len()));
            self.model.functions.push(Function { name: name.text.clone(), parameters: locals.clone(), body, usage });
        }
        Ok(Global::Def { parameters, result, parts })
    }

    fn procedure(&mut self, name: &Name, parameters: &[Parameter], body: &[ast::Stmt]) -> Result<Global> {
        let (parameters, locals) = self.parameters(parameters)?;
        let body = self.block(body)?;
        let usage = Usage::of_block(self.model, &body);
        limits::admit_usage(&usage, &name.span)?;
        self.model.procedures.push(Procedure { name: name.text.clone(), parameters: locals, body, usage });
        Ok(Global::Proc { parameters, id: ProcedureId(self.model.procedures.len() - 1) })
    }
}
