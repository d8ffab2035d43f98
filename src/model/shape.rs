//! Types as the user writes them, and how arrays, records and queues come apart into leaves.

use std::fmt;
use std::sync::Arc;

use super::ir::{Expr, ExprKind};
use super::types::{Leaf, Scalar, Value};
use crate::input::Span;

#[derive(Clone, Debug, PartialEq)]
pub enum Type {
    Leaf(Leaf),
    Array(Scalar, Box<Type>),
    Record(Arc<Record>),
    /// A capacity and an item's type. Its parts are its length, then an array of items with the oldest first. The places
    /// past its length hold the item's default, so that each content has one encoding.
    Queue(usize, Box<Type>),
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
    pub kind: FieldKind,
}

/// What a field is to the user.
#[derive(Clone, Debug, PartialEq)]
pub enum FieldKind {
    Plain,
    /// The length of a queue of this type, which lies in no other queue. The fields of its items follow.
    QueueLength(Type),
    InQueue,
    /// Holds a local that can change. It has its default outside the local's block, and is never shown.
    Local,
}

impl Type {
    pub const BOOL: Self = Self::Leaf(Leaf::BOOL);

    pub fn scalar(scalar: Scalar) -> Self {
        Self::Leaf(Leaf::Scalar(scalar))
    }

    /// The type of a queue's length.
    pub fn length(capacity: usize) -> Self {
        Self::scalar(Scalar::int(0, capacity as i64))
    }

    /// The array that holds a queue's items.
    pub fn items(capacity: usize, item: &Self) -> Self {
        Self::Array(Scalar::int(0, capacity as i64 - 1), item.clone().into())
    }

    pub fn holds_queue(&self) -> bool {
        self.fields().iter().any(|field| field.kind != FieldKind::Plain)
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
            Self::Array(_, element) | Self::Queue(_, element) => 1 + element.nesting(),
            Self::Record(record) => record.nesting,
        }
    }

    pub fn part_count(&self) -> usize {
        match self {
            Self::Leaf(_) => 1,
            Self::Array(index, element) => index.count().saturating_mul(element.part_count()),
            Self::Record(record) => record.defaults.len(),
            Self::Queue(capacity, item) => capacity.saturating_mul(item.part_count()).saturating_add(1),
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
            Self::Leaf(leaf) => vec![FieldShape {
                path: Vec::new(),
                dimensions: Vec::new(),
                leaf: leaf.clone(),
                kind: FieldKind::Plain,
            }],
            Self::Array(index, element) => under(None, Some(index), element),
            Self::Record(record) => {
                record.fields.iter().flat_map(|(name, ty)| under(Some(name.clone()), None, ty)).collect()
            }
            Self::Queue(capacity, item) => {
                let mut fields = under(Some("length".to_owned()), None, &Self::length(*capacity));
                fields.extend(under(Some("items".to_owned()), None, &Self::items(*capacity, item)));
                fields.iter_mut().for_each(|field| field.kind = FieldKind::InQueue);
                fields[0].kind = FieldKind::QueueLength(self.clone());
                fields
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
            Self::Queue(capacity, item) => {
                let next = Self::length(*capacity).add_parts(field, indices, parts);
                Self::items(*capacity, item).add_parts(next, indices, parts)
            }
        }
    }

    /// The way to each scalar, set or whole queue, such as `[1].front`, with its type.
    pub fn paths(&self) -> Vec<(String, &Self)> {
        fn under(step: String, inner: &Type) -> impl Iterator<Item = (String, &Type)> {
            inner.paths().into_iter().map(move |(rest, ty)| (format!("{step}{rest}"), ty))
        }
        match self {
            Self::Leaf(_) | Self::Queue(..) => vec![(String::new(), self)],
            Self::Array(index, element) => {
                index.values().flat_map(|value| under(format!("[{}]", index.show(value)), element)).collect()
            }
            Self::Record(record) => record.fields.iter().flat_map(|(name, ty)| under(format!(".{name}"), ty)).collect(),
        }
    }

    /// Divides the parts of a value among its elements, its fields, or the length and all the places of a queue.
    pub fn split<'p, T>(&self, mut parts: &'p [T]) -> Vec<&'p [T]> {
        match self {
            Self::Leaf(_) => vec![parts],
            Self::Array(_, element) => parts.chunks(element.part_count()).collect(),
            Self::Queue(_, item) => [&parts[..1]].into_iter().chain(parts[1..].chunks(item.part_count())).collect(),
            Self::Record(record) => {
                record.fields.iter().filter_map(|(_, ty)| parts.split_off(..ty.part_count())).collect()
            }
        }
    }

    /// Whether each queue within a value holds defaults in its unused places.
    pub fn is_canonical(&self, values: &[Value]) -> bool {
        let pieces = self.split(values);
        match self {
            Self::Leaf(_) => true,
            Self::Array(_, element) => pieces.iter().all(|piece| element.is_canonical(piece)),
            Self::Record(record) => record.fields.iter().zip(pieces).all(|((_, ty), piece)| ty.is_canonical(piece)),
            Self::Queue(_, item) => {
                let (used, unused) = pieces[1..].split_at(values[0].int() as usize);
                used.iter().all(|piece| item.is_canonical(piece))
                    && unused.iter().all(|piece| *piece == item.defaults())
            }
        }
    }

    pub fn defaults(&self) -> Vec<Value> {
        match self {
            Self::Leaf(leaf) => vec![leaf.default_value()],
            Self::Array(index, element) => element.defaults().repeat(index.count()),
            Self::Record(record) => record.defaults.clone(),
            Self::Queue(capacity, item) => [vec![Value::Int(0)], item.defaults().repeat(*capacity)].concat(),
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
            Self::Queue(capacity, item) => write!(f, "queue[{capacity}] {item}"),
        }
    }
}
