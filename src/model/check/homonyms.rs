//! Which declaration a name means, where a user's file and a bundled model share it. `syntax/homonyms.rs` has the rule.

use super::{Checker, EnumValue};
use crate::syntax::Space;
use crate::syntax::ast::Name;

impl Checker<'_> {
    pub(super) fn meant<'n>(&'n self, space: Space, name: &'n Name) -> &'n str {
        self.model.names.homonyms.meant(space, name)
    }

    pub(super) fn is_bundled(&self, name: &Name) -> bool {
        self.model.names.homonyms.is_bundled(name)
    }

    /// The name in the declaration of the item that `name` refers to.
    pub(super) fn declaration_of(&self, name: &Name) -> Option<&Name> {
        self.model.names.declared.get(self.meant(Space::Item, name))
    }

    fn is_users(&self, value: &EnumValue) -> bool {
        !value.declared.as_ref().is_some_and(|declared| self.is_bundled(declared))
    }

    fn is_new(&self, value: &EnumValue) -> bool {
        value.declared.as_ref().is_some_and(|declared| self.model.names.homonyms.is_new(Space::EnumValue, declared))
    }

    /// Whether a name in an expression is an item, rather than an enum value. An item hides an enum value of the same
    /// name, unless they stand on different sides and the bundled one is new: then each side sees its own.
    pub(super) fn names_an_item(&self, name: &Name) -> bool {
        let Some(item) = self.declaration_of(name) else { return false };
        let Some(values) = self.model.names.enum_values.get(&name.text) else { return true };
        match (self.is_bundled(name), self.is_bundled(item)) {
            (true, false) => !values.iter().any(|value| self.is_new(value)),
            (false, true) => {
                !(values.iter().any(|value| self.is_users(value))
                    && self.model.names.homonyms.is_new(Space::Item, item))
            }
            _ => true,
        }
    }

    /// The enum values that a name can mean where no type decides.
    pub(super) fn visible_values<'v>(&self, name: &Name, known: &'v [EnumValue]) -> Vec<&'v EnumValue> {
        let mut visible: Vec<&EnumValue> = known.iter().collect();
        if known.len() > 1 && known.iter().any(|value| self.is_new(value)) {
            if self.is_bundled(name) {
                visible.retain(|value| !self.is_users(value));
            } else if !known.iter().all(|value| self.is_new(value)) {
                visible.retain(|value| !self.is_new(value));
            }
        }
        // A name in a user's table never takes a name away from the model's own enums.
        if visible.iter().any(|value| value.declared.is_some()) {
            visible.retain(|value| value.declared.is_some());
        }
        visible
    }

    /// Whether a property or row of this name is there, and one of the two would give way to the other.
    pub(super) fn is_homonym(&self, space: Space, name: &Name) -> bool {
        let homonyms = &self.model.names.homonyms;
        let earlier = self.claimed.get(&(space, self.meant(space, name).to_owned()));
        earlier
            .is_some_and(|earlier| homonyms.gives_way(space, earlier, name) || homonyms.gives_way(space, name, earlier))
    }

    /// What a new property or row is called; `None` if its name is taken. An earlier one that gives way is renamed.
    pub(super) fn claim_name(&mut self, space: Space, name: &Name) -> Option<String> {
        let mut text = name.text.clone();
        if let Some(earlier) = self.claimed.get(&(space, text.clone())).cloned() {
            let homonyms = &mut self.model.names.homonyms;
            if homonyms.gives_way(space, name, &earlier) {
                text = homonyms.displace(space, &earlier);
            } else if homonyms.gives_way(space, &earlier, name) {
                let free = homonyms.displace(space, name);
                let held = match space {
                    Space::Row => self.model.view.iter_mut().map(|row| &mut row.name).find(|held| **held == text),
                    _ => self.model.properties.iter_mut().map(|known| &mut known.name).find(|held| **held == text),
                };
                held?.clone_from(&free);
                self.claimed.insert((space, free), earlier);
            } else {
                return None;
            }
        }
        self.claimed.insert((space, text.clone()), name.clone());
        Some(text)
    }

    /// Whoever writes `param` where `set` was meant must learn that the bundled model takes no notice.
    pub(super) fn warn_of_homonyms(&mut self) {
        for (users, renamed) in self.model.names.homonyms.displaced.clone() {
            let remark =
                format!("the bundled model has a `{}` of its own, which is called `{renamed}` here", users.text);
            self.warn(&users.span, &remark);
        }
    }
}
