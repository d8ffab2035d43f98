//! Users' text as identifiers and comments that neither target can misread.

use std::collections::{HashMap, HashSet};

/// SPIN keeps names in buffers of a fixed size.
const LONGEST: usize = 48;

/// Hands out identifiers. Each starts with a prefix that no keyword and no name in SPIN's generated C has.
#[derive(Default)]
pub struct Names {
    taken: HashSet<String>,
    repeats: HashMap<String, usize>,
}

impl Names {
    pub fn fresh(&mut self, prefix: &str, text: &str) -> String {
        let words = text.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
        let mut stem = std::iter::once(prefix).chain(words).collect::<Vec<_>>().join("_");
        stem.truncate(LONGEST);
        if stem == prefix {
            stem.push_str("_unnamed");
        }
        let mut name = stem.clone();
        while !self.taken.insert(name.clone()) {
            let repeats = self.repeats.entry(stem.clone()).or_insert(1);
            *repeats += 1;
            name = format!("{stem}_{repeats}");
        }
        name
    }
}

/// Text that is safe in a comment or a string of either target, and in the C that they are turned into.
pub fn quotable(text: &str) -> String {
    let safe = |c: char| match c {
        '"' => '\'',
        '\\' | '%' | '*' => '_',
        c if c.is_control() || c.is_whitespace() => ' ',
        c => c,
    };
    text.chars().take(200).map(safe).collect::<String>().replace("??", "? ?").replace("??", "? ?")
}
