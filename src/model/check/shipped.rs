//! What a user's names may not do to a bundled file: change what its own names mean.

use std::sync::Arc;

use super::{Checker, EnumValue};
use crate::input::{Origin, Source, bundled};
use crate::syntax::ast::Name;

/// A loaded file that is a bundled one, or a copy of one.
#[derive(Debug)]
pub struct Shipped {
    source: Arc<Source>,
    /// For an edited copy, which is known by its place: the text of the original.
    edited_from: Option<&'static str>,
}

impl Shipped {
    pub fn of(source: &Arc<Source>, release: crate::input::Release) -> Option<Self> {
        let edited_from = match &source.origin {
            _ if bundled::originals(source).next().is_some() => None,
            Origin::Disk(path) => {
                Some(str::from_utf8(release.files().find(|f| path.ends_with(&f.path))?.contents).ok()?)
            }
            _ => return None,
        };
        Some(Self { source: Arc::clone(source), edited_from })
    }
}

impl Checker<'_> {
    fn shipped_as(&self, source: &Arc<Source>) -> Option<&Shipped> {
        self.model.names.shipped.iter().find(|shipped| Arc::ptr_eq(&shipped.source, source))
    }

    /// Whether a file is a bundled one, or a copy that has not been edited.
    pub(super) fn is_shipped(&self, source: &Arc<Source>) -> bool {
        self.shipped_as(source).is_some_and(|shipped| shipped.edited_from.is_none())
    }

    /// Whether this use of a name is the bundled model's own. One that a user has added to a copy is not.
    pub(super) fn is_bundled(&self, name: &Name) -> bool {
        let is_in = |text: &str| text.split(|c: char| !c.is_alphanumeric() && c != '_').any(|word| word == name.text);
        self.shipped_as(&name.span.source).is_some_and(|shipped| shipped.edited_from.is_none_or(is_in))
    }

    /// Whether a name in an expression is an item. An item hides an enum value of the same name, except that a user's
    /// item hides none from the bundled file that declares it.
    pub(super) fn names_an_item(&self, name: &Name) -> bool {
        let Some(item) = self.model.names.declared.get(&name.text) else { return false };
        let Some(values) = self.model.names.enum_values.get(&name.text) else { return true };
        let mut declared = values.iter().filter_map(|value| value.declared.as_ref());
        !(self.is_bundled(name) && !self.is_bundled(item) && declared.any(|value| self.is_bundled(value)))
    }
}

/// The enum values that a name can mean where no type decides. A name in a table hides none of the model's own.
pub(super) fn visible_values(known: &[EnumValue]) -> Vec<&EnumValue> {
    let has_declared = known.iter().any(|value| value.declared.is_some());
    known.iter().filter(|value| value.declared.is_some() || !has_declared).collect()
}
