//! Names that a user's file and a bundled model both declare.
//!
//! A model written against one release must keep its meaning when a bundled model that it imports gains names. So where
//! a user declares a name that the bundled model did not have in the first release, the user's declaration keeps the
//! name and the bundled one is renamed, to `bundled_NAME`. The bundled files go on saying `NAME`, and the checker asks
//! [`Homonyms::meant`] which of the two they mean. A name that the first release had stays an error.

use std::collections::{HashMap, HashSet};
use std::path::Path;
use std::sync::{Arc, OnceLock};

use super::ast::{Declaration, DeclarationKind, Item, Name, RuleItem, Stmt};
use super::declaration::parse_file;
use crate::input::{Origin, Source, bundled};

const FIRST_RELEASE: &str = "releases/0.1.0";

/// A kind of name. Two names of different kinds never clash.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Space {
    /// Parameters, constants, types, variables, functions, procedures and tables.
    Item,
    EnumValue,
    Action,
    Property,
    Lemma,
    Reduction,
    Row,
    Rule,
}

/// A loaded file that is a bundled one, or a copy of one, perhaps edited.
#[derive(Clone, Debug)]
struct Shipped {
    source: Arc<Source>,
    path: String,
    original: &'static [u8],
    is_unedited: bool,
    /// The user asked for this file itself. Other bundled files came in through it.
    is_entry: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Homonyms {
    sources: Vec<Arc<Source>>,
    shipped: Vec<Shipped>,
    /// What the entry files and their imports declared in the first release. Read only if a name clashes.
    released: OnceLock<HashSet<(Space, String)>>,
    renamed: HashMap<(Space, String), String>,
    /// Each name of the user's that displaced a bundled one, with what that is now called.
    pub displaced: Vec<(Name, String)>,
}

impl Homonyms {
    pub(super) fn note_file(&mut self, source: &Arc<Source>, importer: Option<&Arc<Source>>) {
        let has_place = |path: &str| match &source.origin {
            Origin::Bundled(own) => own == path,
            Origin::Disk(own) => own.ends_with(path),
            Origin::Memory(_) => false,
        };
        let mut files = bundled::files();
        files.retain(|(path, _)| path.ends_with(".rail"));
        let same_text = files.iter().find(|(_, contents)| *contents == source.text.as_bytes());
        if let Some((path, original)) = same_text.or_else(|| files.iter().find(|(path, _)| has_place(path))) {
            let is_entry = importer.and_then(|importer| self.shipped_as(importer)).is_none_or(|importer| {
                // An edited copy may import a further file, which the first release's copy does not lead to.
                !importer.is_unedited && matches!(source.origin, Origin::Bundled(_))
            });
            self.shipped.push(Shipped {
                source: Arc::clone(source),
                path: path.clone(),
                original,
                is_unedited: same_text.is_some(),
                is_entry,
            });
        }
        self.sources.push(Arc::clone(source));
    }

    fn shipped_as(&self, source: &Arc<Source>) -> Option<&Shipped> {
        self.shipped.iter().find(|shipped| Arc::ptr_eq(&shipped.source, source))
    }

    /// Whether a file is a bundled one, or a copy that has not been edited.
    pub fn is_shipped(&self, source: &Arc<Source>) -> bool {
        self.shipped_as(source).is_some_and(|shipped| shipped.is_unedited)
    }

    /// Whether this use of a name is the bundled model's own. One that a user has added to a copy is not.
    pub fn is_bundled(&self, name: &Name) -> bool {
        self.shipped_as(&name.span.source).is_some_and(|shipped| {
            shipped.is_unedited || has_word(&String::from_utf8_lossy(shipped.original), name.span.text())
        })
    }

    /// Whether a declaration is one that the bundled model has gained since the first release.
    pub fn is_new(&self, space: Space, declared: &Name) -> bool {
        self.is_bundled(declared)
            && !self.released.get_or_init(|| self.released_names()).contains(&(space, declared.span.text().to_owned()))
    }

    /// Whether the declaration `ours` gives up its name to `theirs`, which has the same.
    pub fn gives_way(&self, space: Space, ours: &Name, theirs: &Name) -> bool {
        !self.is_bundled(theirs) && self.is_new(space, ours)
    }

    /// Finds a free name for the bundled declaration that `users` displaces.
    pub fn displace(&mut self, space: Space, users: &Name) -> String {
        let mut free = match space {
            // A number such as "#7" stands for all labels that go on in letters, and must still reach this one.
            Space::Rule if users.text.ends_with(char::is_alphabetic) => format!("{}bundled", users.text),
            Space::Rule => format!("{} bundled", users.text),
            _ => format!("bundled_{}", users.text),
        };
        while self.sources.iter().any(|source| has_word(&source.text, &free)) {
            free.push('x');
        }
        if self.renamed.insert((space, users.text.clone()), free.clone()).is_none() {
            self.displaced.push((users.clone(), free.clone()));
        }
        free
    }

    /// The name of the declaration that a use refers to.
    pub fn meant<'n>(&'n self, space: Space, used: &'n Name) -> &'n str {
        if self.renamed.is_empty() {
            return &used.text;
        }
        self.renamed.get(&(space, used.text.clone())).filter(|_| self.is_bundled(used)).unwrap_or(&used.text)
    }

    /// Renames the bundled declarations that give way. Properties and rows are left to the checker, since one
    /// declaration of those can make many names.
    pub(super) fn separate(&mut self, declarations: &mut [Declaration]) {
        if self.shipped.is_empty() {
            return;
        }
        let mut by_name: HashMap<(Space, String), Vec<&mut Name>> = HashMap::new();
        let mut order = Vec::new();
        for (space, name) in declarations.iter_mut().flat_map(declared_names) {
            if !matches!(space, Space::EnumValue | Space::Property | Space::Row) {
                order.push((space, name.text.clone()));
                by_name.entry((space, name.text.clone())).or_default().push(name);
            }
        }
        for key in order {
            let Some(mut names) = by_name.remove(&key).filter(|names| names.len() > 1) else { continue };
            let Some(users) = names.iter().find(|name| !self.is_bundled(name)).map(|name| Name::clone(name)) else {
                continue;
            };
            for name in &mut names {
                if self.is_new(key.0, name) {
                    name.text = self.displace(key.0, &users);
                }
            }
        }
    }

    /// Each name as it is written, so a family of properties or rows counts as one.
    fn released_names(&self) -> HashSet<(Space, String)> {
        let entries = self.shipped.iter().filter(|shipped| shipped.is_entry);
        let mut pending: Vec<Origin> =
            entries.map(|shipped| Origin::Bundled(format!("{FIRST_RELEASE}/{}", shipped.path))).collect();
        let (mut seen, mut names) = (HashSet::new(), HashSet::new());
        while let Some(origin) = pending.pop() {
            if !seen.insert(origin.clone()) {
                continue;
            }
            // A file that the release lacks declares nothing.
            for mut declaration in origin.read().and_then(|source| parse_file(&source)).unwrap_or_default() {
                if let DeclarationKind::Import(file) = &declaration.kind {
                    pending.extend(origin.resolve(Path::new(&file.text)));
                }
                let declared = declared_names(&mut declaration).into_iter();
                names.extend(declared.map(|(space, name)| (space, name.span.text().to_owned())));
            }
        }
        names
    }
}

/// Whether a user's file has the text that the first release had under this path.
pub(super) fn is_released_as(path: &str, source: &Source) -> bool {
    !matches!(source.origin, Origin::Bundled(_))
        && !source.text.is_empty()
        && Origin::Bundled(format!("{FIRST_RELEASE}/{path}")).read().is_ok_and(|released| released.text == source.text)
}

fn has_word(text: &str, word: &str) -> bool {
    let in_word = |c: char| c.is_alphanumeric() || c == '_';
    text.match_indices(word)
        .any(|(at, _)| !text[..at].ends_with(in_word) && !text[at + word.len()..].starts_with(in_word))
}

type Declared<'d> = Vec<(Space, &'d mut Name)>;

/// Every name that a declaration brings in.
fn declared_names(declaration: &mut Declaration) -> Declared<'_> {
    let mut names = Vec::new();
    match &mut declaration.kind {
        DeclarationKind::Named(name, item) => {
            names.push((Space::Item, name));
            match item {
                Item::Enum(values) => names.extend(values.iter_mut().map(|value| (Space::EnumValue, value))),
                Item::Proc(_, body) => add_assertions(body, &mut names),
                Item::Rules { items, .. } => add_rules(items, &mut names),
                _ => {}
            }
        }
        DeclarationKind::Action { name, body, .. } => {
            names.push((Space::Action, name));
            add_assertions(body, &mut names);
        }
        DeclarationKind::Amend(_, items) => add_rules(items, &mut names),
        DeclarationKind::Property(name, ..) => names.push((Space::Property, name)),
        DeclarationKind::Lemma { name, .. } => names.push((Space::Lemma, name)),
        DeclarationKind::Reduction { name, .. } => names.push((Space::Reduction, name)),
        DeclarationKind::View(_, rows) => names.extend(rows.iter_mut().map(|row| (Space::Row, &mut row.name))),
        _ => {}
    }
    names
}

fn add_rules<'d>(items: &'d mut [RuleItem], names: &mut Declared<'d>) {
    for item in items {
        match item {
            RuleItem::Rule(rule) => {
                names.push((Space::Rule, &mut rule.label));
                add_assertions(&mut rule.effect, names);
            }
            RuleItem::OnChange(body) => add_assertions(body, names),
            RuleItem::Priority { .. } | RuleItem::Requires { .. } => {}
        }
    }
}

fn add_assertions<'d>(block: &'d mut [Stmt], names: &mut Declared<'d>) {
    for statement in block {
        match statement {
            Stmt::Assert { name, .. } => names.push((Space::Property, name)),
            Stmt::If(_, then, otherwise) => {
                add_assertions(then, names);
                add_assertions(otherwise, names);
            }
            Stmt::For(_, body) => add_assertions(body, names),
            _ => {}
        }
    }
}
