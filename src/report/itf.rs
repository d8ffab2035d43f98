//! A trace in the Informal Trace Format (Apalache's ADR-015), which Quint reads and writes too.

use serde_json::{Value as Json, json};

use super::json::object;
use super::{NamedTrace, narrate};
use crate::model::{Kind, Leaf, Model, Scalar, Type, Value};

/// Apalache's own reader takes only a part of the format.
#[derive(Clone, Copy, PartialEq)]
pub enum Dialect {
    /// With parameters in the first state, and optional values as variants.
    Full,
    /// No parameters and no variants, so an optional value is a set of at most one. Record types in square brackets.
    Apalache,
}

/// Keys that start with `#` belong to the format.
fn key(name: &str) -> String {
    if name.trim_start_matches('_').starts_with('#') { format!("_{name}") } else { name.to_owned() }
}

impl Dialect {
    /// Quint gives `None` an empty tuple, which the `itf` crate cannot read without knowing the type; with no value at
    /// all it can.
    fn scalar(self, ty: &Scalar, value: i64) -> Json {
        let plain = (value >= ty.lo).then(|| match ty.kind {
            Kind::Bool => (value != 0).into(),
            Kind::Int => json!({"#bigint": value.to_string()}),
            Kind::Enum(_) | Kind::Text => ty.show(value).into(),
        });
        match plain {
            Some(plain) if !ty.optional => plain,
            _ if self == Self::Apalache => json!({"#set": plain.into_iter().collect::<Json>()}),
            Some(plain) => json!({"tag": "Some", "value": plain}),
            None => json!({"tag": "None"}),
        }
    }

    fn value(self, ty: &Type, values: &[Value]) -> Json {
        let pieces = ty.split(values);
        match ty {
            Type::Leaf(Leaf::Scalar(scalar)) => self.scalar(scalar, values[0].int()),
            Type::Leaf(Leaf::Set(domain)) => {
                let set = values[0].set();
                json!({"#set": set.iter().map(|bit| self.scalar(domain, domain.lo + bit as i64)).collect::<Json>()})
            }
            Type::Array(keys, element) => {
                let entry = |(index, piece)| json!([self.scalar(keys, index), self.value(element, piece)]);
                json!({"#map": keys.values().zip(pieces).map(entry).collect::<Json>()})
            }
            Type::Record(record) => {
                object(record.fields.iter().zip(pieces).map(|((name, ty), piece)| (key(name), self.value(ty, piece))))
            }
            Type::Queue(_, item) => {
                pieces[1..=values[0].int() as usize].iter().map(|piece| self.value(item, piece)).collect()
            }
        }
    }

    fn scalar_type(self, ty: &Scalar) -> String {
        let plain = match ty.kind {
            Kind::Bool => "Bool",
            Kind::Int => "Int",
            Kind::Enum(_) | Kind::Text => "Str",
        };
        match self {
            _ if !ty.optional => plain.to_owned(),
            Self::Full => format!("None(UNIT) | Some({plain})"),
            Self::Apalache => format!("Set({plain})"),
        }
    }

    /// In the notation of Apalache's type system (ADR-002).
    fn type_name(self, ty: &Type) -> String {
        match ty {
            Type::Leaf(Leaf::Scalar(scalar)) => self.scalar_type(scalar),
            Type::Leaf(Leaf::Set(members)) => format!("Set({})", self.scalar_type(members)),
            Type::Array(keys, element) => {
                let values = self.type_name(element);
                let is_variant = values.starts_with("None(");
                format!("({} -> {})", self.scalar_type(keys), if is_variant { format!("({values})") } else { values })
            }
            Type::Queue(_, item) => format!("Seq({})", self.type_name(item)),
            Type::Record(record) => {
                let fields = record.fields.iter().map(|(name, ty)| format!("{}: {}", key(name), self.type_name(ty)));
                let fields = fields.collect::<Vec<_>>().join(", ");
                if self == Self::Full { format!("{{ {fields} }}") } else { format!("[{fields}]") }
            }
        }
    }
}

pub fn write(model: &Model, named: &NamedTrace, dialect: Dialect) -> String {
    let variables = model.whole_variables();
    let variables = || variables.iter().map(|variable| (key(&model[variable.field].variable), variable));
    let params = || model.params.iter().filter(|_| dialect == Dialect::Full);
    let states = named.trace.frames().iter().enumerate().map(|(index, frame)| {
        // Readers expect nothing but strings beside the index.
        let mut meta = json!({"index": index});
        if let Some(event) = frame.event {
            meta["action"] = model.event_name(event).into();
        }
        if let alarms @ [_, ..] = &narrate::alarms(model, frame)[..] {
            meta["alarms"] = alarms.join("\n").into();
        }
        let params =
            params().filter(|_| index == 0).map(|param| (key(&param.name), dialect.scalar(&param.ty, param.value)));
        let values =
            variables().map(|(name, variable)| (name, dialect.value(&variable.ty, &variable.values(&frame.state))));
        object([("#meta".to_owned(), meta)].into_iter().chain(params).chain(values))
    });
    let mut trace = json!({
        "#meta": {
            "format": "ITF",
            "format-description": "https://apalache-mc.org/docs/adr/015adr-trace.html",
            "source": model.sources[0].origin.to_string(),
            "description": named.title,
            "varTypes": object(variables().map(|(name, variable)| (name, dialect.type_name(&variable.ty)))),
        },
        "params": params().map(|param| key(&param.name)).collect::<Json>(),
        "vars": variables().map(|(name, _)| name).collect::<Json>(),
        "states": states.collect::<Json>(),
    });
    if let Some(start) = named.trace.cycle_from {
        trace["loop"] = start.into();
    }
    format!("{trace:#}\n")
}
