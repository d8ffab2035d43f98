//! Parsing XML within limits.

use std::sync::Arc;

use roxmltree::{Document, ParsingOptions};

use super::{Error, Result, Source};

/// The XML parser recurses on nested elements. railML needs about ten levels.
const MAX_NESTING: usize = 200;

pub fn parse(source: &Arc<Source>) -> Result<Document<'_>> {
    if let Some(offset) = too_deep(&source.text) {
        return Err(Error::at(&source.span(offset, offset), format!("elements are nested over {MAX_NESTING} deep")));
    }
    // An entity can swell a file without bound, or name another file.
    if let Some(offset) = source.text.find("<!ENTITY") {
        return Err(Error::at(&source.span(offset, offset), "cannot read the XML: its DTD declares an entity"));
    }
    Document::parse_with_options(&source.text, ParsingOptions { allow_dtd: true, ..Default::default() }).map_err(
        |cause| {
            let is_cut_off =
                matches!(cause, roxmltree::Error::UnexpectedEndOfStream | roxmltree::Error::UnclosedRootNode);
            let line: usize = source.text.split_inclusive('\n').take(cause.pos().row as usize - 1).map(str::len).sum();
            let column: usize =
                source.text[line..].chars().take(cause.pos().col as usize - 1).map(char::len_utf8).sum();
            let offset = if is_cut_off { source.text.trim_end().len() } else { line + column };
            Error::at(&source.span(offset, offset), format!("cannot read the XML: {cause}"))
        },
    )
}

/// The source with spaces in place of a declaration that does not stand at the very start. XML forbids that, but real
/// files have it. All else keeps its place.
pub fn without_late_declaration(source: &Arc<Source>) -> Arc<Source> {
    let rest = source.text.trim_start();
    let start = source.text.len() - rest.len();
    let Some(length) = rest.find("?>").filter(|_| start > 0 && rest.starts_with("<?xml ")) else {
        return Arc::clone(source);
    };
    let (head, tail) = source.text.split_at(start + length + "?>".len());
    let blanks: String = head.chars().map(|c| if c == '\n' { c } else { ' ' }).collect();
    Source::new(source.origin.clone(), blanks + tail)
}

/// Where the nesting passes its limit.
fn too_deep(text: &str) -> Option<usize> {
    let (mut depth, mut at) = (0usize, 0);
    while let Some(start) = text[at..].find('<').map(|found| at + found) {
        let rest = &text[start..];
        let opaque =
            [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>")].into_iter().find(|(open, _)| rest.starts_with(open));
        if let Some((open, close)) = opaque {
            at = start + open.len() + rest[open.len()..].find(close)?;
            continue;
        }
        let mut quote = None;
        let end = rest.find(|c| {
            quote = if quote == Some(c) { None } else { quote.or(matches!(c, '"' | '\'').then_some(c)) };
            quote.is_none() && c == '>'
        })?;
        depth = if rest.starts_with("</") {
            depth.saturating_sub(1)
        } else {
            depth + usize::from(!rest[..end].ends_with('/') && !rest.starts_with("<!"))
        };
        if depth > MAX_NESTING {
            return Some(start);
        }
        at = start + end;
    }
    None
}
