//! Names for the things in a network. Files repeat them, leave them out, and fill them with spaces and brackets.

use std::collections::{HashMap, HashSet};

use crate::input::text::printable;

/// Longer names are cut, since every VSS and route repeats them.
const LONGEST: usize = 100;

/// All that a file calls one thing, the most readable first: its name, its code, its id.
#[derive(Clone, Debug, Default)]
pub struct Names(Vec<String>);

impl Names {
    pub fn new<S: AsRef<str>>(names: impl IntoIterator<Item = S>) -> Self {
        names.into_iter().fold(Self::default(), |all, name| all.or(name.as_ref()))
    }

    /// Adds a name to fall back on.
    pub fn or(mut self, name: &str) -> Self {
        let name: String = printable(name).chars().take(LONGEST).collect();
        let name = name.split_whitespace().collect::<Vec<_>>().join(" ");
        self.0.extend((!key(&name).is_empty() && !self.0.contains(&name)).then_some(name));
        self
    }

    pub fn then(self, others: &Self) -> Self {
        others.0.iter().fold(self, |all, name| all.or(name))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether a person may mean this thing by `typed`.
    pub fn includes(&self, typed: &str) -> bool {
        let typed = key(typed);
        self.0.iter().any(|name| key(name) == typed)
    }
}

/// Things of one kind, each with a name that no other has or resembles.
pub struct Register {
    pub names: Vec<String>,
    aliases: Vec<Names>,
}

impl Register {
    /// Each thing gets the first of its names that no other thing has. Failing that, its last name gets a number.
    pub fn new(aliases: Vec<Names>, kind: &str) -> Self {
        let mut uses: HashMap<String, usize> = HashMap::new();
        for names in &aliases {
            let keys: HashSet<String> = names.0.iter().map(|name| key(name)).collect();
            keys.into_iter().for_each(|key| *uses.entry(key).or_default() += 1);
        }
        let (mut numbered, mut last_number) = (HashSet::new(), HashMap::new());
        let mut choose = |names: &Names| {
            names.0.iter().find(|name| uses[&key(name)] == 1).cloned().unwrap_or_else(|| {
                let stem = names.0.last().map_or(kind, String::as_str);
                let number: &mut usize = last_number.entry(key(stem)).or_default();
                loop {
                    *number += 1;
                    let name = format!("{stem}.{number}");
                    if !uses.contains_key(&key(&name)) && numbered.insert(key(&name)) {
                        return name;
                    }
                }
            })
        };
        Self { names: aliases.iter().map(&mut choose).collect(), aliases }
    }

    /// The one thing with this name, or else all that the file calls so.
    pub fn find(&self, typed: &str) -> Vec<usize> {
        let wanted = key(typed);
        let named = self.names.iter().position(|name| key(name) == wanted);
        let aliased = || (0..self.aliases.len()).filter(|index| self.aliases[*index].includes(typed)).collect();
        named.map_or_else(aliased, |index| vec![index])
    }
}

/// A name as one word that a shell leaves alone. It has no `-` and no `+`, so those can join the parts of a route's name.
pub fn word(name: &str) -> String {
    let parts = name.split(|c: char| !c.is_alphanumeric() && c != '.').filter(|part| !part.is_empty());
    parts.collect::<Vec<_>>().join("_").trim_matches(['.', '_']).to_owned()
}

/// The same for names that a reader could take for each other.
fn key(name: &str) -> String {
    word(name).replace('_', "").to_lowercase()
}
