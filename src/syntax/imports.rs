//! A model's files, with their imports followed.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use super::ast::{Declaration, DeclarationKind};
use super::declaration::parse_file;
use super::homonyms::{Homonyms, is_released_as};
use super::released::as_released;
use crate::input::{Error, Origin, Result, Source};

const MAX_IMPORT_DEPTH: usize = 32;
const MAX_TOTAL_BYTES: usize = 8 << 20;

/// The declarations of all files; those of an imported file stand where it is first imported.
#[derive(Debug, Default)]
pub struct Program {
    pub declarations: Vec<Declaration>,
    pub sources: Vec<Arc<Source>>,
    pub homonyms: Homonyms,
}

pub fn load(roots: &[Arc<Source>]) -> Result<Program> {
    let release = roots.first().and_then(|root| root.imports_from.clone());
    let mut loader = Loader { release, ..Loader::default() };
    for root in roots {
        loader.add(root, None)?;
    }
    let mut program = loader.program;
    program.homonyms.separate(&mut program.declarations);
    Ok(program)
}

#[derive(Default)]
struct Loader {
    program: Program,
    loaded: HashSet<Origin>,
    /// The chain of files whose imports are being followed.
    open: Vec<Origin>,
    /// The earlier release to take bundled files from.
    release: Option<String>,
}

impl Loader {
    fn add(&mut self, source: &Arc<Source>, importer: Option<&Arc<Source>>) -> Result<()> {
        let identity = source.origin.identity();
        if self.open.contains(&identity) {
            return Err(Error::new(format!("import cycle: `{}` imports itself", source.origin)));
        }
        // A copy of a bundled file, as `init` makes or made in an earlier release, is the same file.
        let is_copy = |known: &Arc<Source>| matches!(&known.origin, Origin::Bundled(path) if known.text == source.text || is_released_as(path, source));
        if !self.loaded.insert(identity.clone()) {
            return Ok(());
        } else if self.program.sources.iter().any(is_copy) {
            return self.add_files_beside(source);
        }
        if self.open.len() >= MAX_IMPORT_DEPTH {
            return Err(Error::new(format!("imports nest past the limit of {MAX_IMPORT_DEPTH} files")));
        }
        self.program.sources.push(Arc::clone(source));
        self.program.homonyms.note_file(source, importer);
        if self.program.sources.iter().map(|source| source.text.len()).sum::<usize>() > MAX_TOTAL_BYTES {
            return Err(Error::new(format!("the model's files exceed the limit of {} MiB", MAX_TOTAL_BYTES >> 20)));
        }
        self.open.push(identity);
        let mut settings = Vec::new();
        for declaration in parse_file(source)? {
            match &declaration.kind {
                DeclarationKind::Import(name) => {
                    let origin = source.origin.resolve(Path::new(&name.text));
                    let imported = origin.and_then(|origin| as_released(origin, self.release.as_deref()).read());
                    imported.and_then(|file| self.add(&file, Some(source))).map_err(|error| error.or_at(&name.span))?;
                }
                DeclarationKind::Set(..) => settings.push(declaration),
                _ => self.program.declarations.push(declaration),
            }
        }
        // The last setting of a parameter wins, so a file's own come after those of its imports.
        self.program.declarations.append(&mut settings);
        self.open.pop();
        Ok(())
    }

    /// A copy adds nothing itself, but the files on disk that it imports may have been edited.
    fn add_files_beside(&mut self, copy: &Arc<Source>) -> Result<()> {
        for declaration in parse_file(copy)? {
            if let DeclarationKind::Import(name) = &declaration.kind
                && let Ok(origin @ Origin::Disk(_)) = copy.origin.resolve(Path::new(&name.text))
            {
                origin.read().and_then(|file| self.add(&file, Some(copy))).map_err(|error| error.or_at(&name.span))?;
            }
        }
        Ok(())
    }
}
