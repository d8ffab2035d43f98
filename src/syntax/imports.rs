//! A model's files, with their imports followed.

use std::collections::HashSet;
use std::sync::Arc;

use super::ast::{Declaration, DeclarationKind, Name};
use super::declaration::parse_file;
use crate::input::{Error, Origin, Release, Result, Shelf, Source, bundled};

const MAX_IMPORT_DEPTH: usize = 32;
const MAX_TOTAL_BYTES: usize = 8 << 20;

/// The declarations of all files; those of an imported file stand where it is first imported.
#[derive(Debug, Default)]
pub struct Program {
    pub declarations: Vec<Declaration>,
    pub sources: Vec<Arc<Source>>,
    /// Files that added nothing, since they are copies of `sources`.
    pub copies: Vec<Arc<Source>>,
}

pub fn load(roots: &[Arc<Source>], shelf: &Shelf) -> Result<Program> {
    let mut loader = Loader { shelf, program: Program::default(), loaded: HashSet::new(), open: Vec::new() };
    roots.iter().try_for_each(|root| loader.add(root))?;
    Ok(loader.program)
}

/// What to say in place of a syntax error, if the file is a model for another checker.
fn other_language(source: &Arc<Source>) -> Option<Error> {
    let language = match source.origin.to_string().to_lowercase().rsplit_once('.')?.1 {
        "pml" | "prom" | "promela" => "Promela",
        "tla" => "TLA+",
        "m" | "murphi" => "Murphi",
        _ => return None,
    };
    let message =
        format!("`{}` seems to be a {language} model, and railcheck reads only its own language", source.origin);
    let hint = "docs/from-promela-and-tla.md in the manual sets the constructs side by side";
    Some(Error::at(&source.span(0, 0), message).hint(hint.to_owned()))
}

/// Obeys a `release` line.
fn require_release(name: &Name, shelf: &Shelf) -> Result<()> {
    let required = Release::named(&name.text).and_then(|release| shelf.require(release, "this line"));
    required.map_err(|error| error.or_at(&name.span))
}

struct Loader<'s> {
    shelf: &'s Shelf,
    program: Program,
    loaded: HashSet<Origin>,
    /// The chain of files whose imports are being followed.
    open: Vec<Origin>,
}

impl Loader<'_> {
    fn add(&mut self, source: &Arc<Source>) -> Result<()> {
        let identity = source.origin.identity();
        if self.open.contains(&identity) {
            return Err(Error::new(format!("import cycle: `{}` imports itself", source.origin)));
        }
        if !self.loaded.insert(identity.clone()) {
            return Ok(());
        } else if self.is_copy_of_a_loaded_file(source) {
            self.program.copies.push(Arc::clone(source));
            return self.add_files_beside(source);
        }
        if self.open.len() >= MAX_IMPORT_DEPTH {
            return Err(Error::new(format!("imports nest past the limit of {MAX_IMPORT_DEPTH} files")));
        }
        self.program.sources.push(Arc::clone(source));
        if self.program.sources.iter().map(|source| source.text.len()).sum::<usize>() > MAX_TOTAL_BYTES {
            return Err(Error::new(format!("the model's files exceed the limit of {} MiB", MAX_TOTAL_BYTES >> 20)));
        }
        self.open.push(identity);
        let mut settings = Vec::new();
        for declaration in parse_file(source).map_err(|error| other_language(source).unwrap_or(error))? {
            match &declaration.kind {
                DeclarationKind::Import(name) => {
                    let imported = self.shelf.read_beside(&source.origin, &name.text);
                    imported.and_then(|file| self.add(&file)).map_err(|error| error.or_at(&name.span))?;
                }
                DeclarationKind::Release(name) => require_release(name, self.shelf)?,
                DeclarationKind::Set(..) => settings.push(declaration),
                _ => self.program.declarations.push(declaration),
            }
        }
        // The last setting of a parameter wins, so a file's own come after those of its imports.
        self.program.declarations.append(&mut settings);
        self.open.pop();
        Ok(())
    }

    /// An unedited copy of a bundled file is the same file.
    fn is_copy_of_a_loaded_file(&self, source: &Source) -> bool {
        matches!(source.origin, Origin::Disk(_))
            && bundled::originals(source).any(|file| self.loaded.contains(&Origin::Bundled(file)))
    }

    /// A copy adds nothing itself, but the files on disk that it imports may have been edited.
    fn add_files_beside(&mut self, copy: &Arc<Source>) -> Result<()> {
        for declaration in parse_file(copy)? {
            match &declaration.kind {
                DeclarationKind::Release(name) => require_release(name, self.shelf)?,
                DeclarationKind::Import(name) => {
                    if let Ok(Origin::Disk(_)) = self.shelf.locate(&copy.origin, name.text.as_ref()) {
                        let imported = self.shelf.read_beside(&copy.origin, &name.text);
                        imported.and_then(|file| self.add(&file)).map_err(|error| error.or_at(&name.span))?;
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }
}
