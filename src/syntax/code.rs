//! A model's code: its tokens, without all that cannot change its states and steps.
//!
//! Left out are comments, white space, lemmas, and each `def` that nothing else uses. A line break stays only where it
//! may end a statement. Imports are replaced by what they import, so it does not matter where a file lies.
//!
//! Checkpoints of version 2 hold a digest of this, so the result for a given model must never change.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use super::lexer::{Kind, Token, tokens};
use crate::input::{Shelf, Source};

/// Stands between two statements, for a line break or a semicolon.
const BREAK: &str = ";";

/// No statement ends or starts with one of these.
const INFIX: [&str; 30] = [
    "==", "!=", "<=", ">=", "+=", "-=", "->", "~>", "..", "=", "<", ">", "+", "*", "/", "%", "&", "|", ",", ":", ".",
    "and", "or", "implies", "in", "else", "when", "do", ";", "",
];
/// No statement ends with one of these.
const OPENING: [&str; 10] = ["(", "[", "{", "-", "not", "if", "forall", "exists", "let", "for"];
/// No statement starts with one of these.
const CLOSING: [&str; 4] = [")", "]", "}", "?"];

/// The tokens from one break outside all brackets to the next: a declaration, or a clause of one.
type Item = Vec<String>;

/// `sources` are those of a model that was loaded, in their order.
pub fn code(sources: &[Arc<Source>], shelf: &Shelf) -> Vec<String> {
    let (mut items, mut taken) = (Vec::new(), vec![false; sources.len()]);
    (0..sources.len()).for_each(|file| take(file, sources, shelf, &mut taken, &mut items));
    items.retain(
        |item| !matches!(&item[..], [lemma, _, third, ..] if lemma == "lemma" && (third == ":" || third == "when")),
    );
    drop_unused_definitions(&mut items);
    items.join(&BREAK.to_owned())
}

/// Adds the items of a file, unless that has been done.
fn take(file: usize, sources: &[Arc<Source>], shelf: &Shelf, taken: &mut [bool], items: &mut Vec<Item>) {
    if std::mem::replace(&mut taken[file], true) {
        return;
    }
    let tokens = tokens(&sources[file]).expect("the model was loaded from this text");
    for (first, item) in split(&tokens) {
        match (&item[..], &tokens[first + 1].kind) {
            ([import, _], Kind::Text(name)) if import == "import" => {
                let imported = shelf.locate(&sources[file].origin, Path::new(name)).ok();
                match imported
                    .and_then(|origin| sources.iter().position(|source| source.origin.identity() == origin.identity()))
                {
                    Some(imported) => take(imported, sources, shelf, taken, items),
                    None => items.push(item),
                }
            }
            ([release, _], Kind::Text(_)) if release == "release" => {}
            _ => items.push(item),
        }
    }
}

/// A file's items, each with the position of its first token.
fn split(tokens: &[Token]) -> Vec<(usize, Item)> {
    let (mut items, mut depth, mut previous) = (Vec::<(usize, Item)>::new(), 0usize, "");
    let mut after_semicolon = false;
    for (position, token) in tokens.iter().enumerate().filter(|(_, token)| token.kind != Kind::End) {
        let text = token.span.text();
        if text == BREAK {
            after_semicolon = true;
            continue;
        }
        let may_end = !INFIX.contains(&previous) && !OPENING.contains(&previous);
        // Within braces a statement may be a set.
        let may_start = !INFIX.contains(&text) && !CLOSING.contains(&text) && (text != "{" || depth > 0);
        let is_break = std::mem::take(&mut after_semicolon) && text != "}" || token.starts_line && may_end && may_start;
        match items.last_mut().filter(|_| !is_break || depth > 0) {
            Some((_, item)) => item.extend(is_break.then_some(BREAK).into_iter().chain([text]).map(str::to_owned)),
            None => items.push((position, vec![text.to_owned()])),
        }
        depth = (depth + usize::from(["(", "[", "{"].contains(&text)))
            .saturating_sub(usize::from([")", "]", "}"].contains(&text)));
        previous = text;
    }
    items
}

fn defined_name(item: &Item) -> Option<&str> {
    match &item[..] {
        [def, name, third, ..]
            if def == "def" && ["(", ":"].contains(&third.as_str()) && name.starts_with(char::is_alphabetic) =>
        {
            Some(name)
        }
        _ => None,
    }
}

/// Lemmas often bring definitions of their own.
fn drop_unused_definitions(items: &mut Vec<Item>) {
    loop {
        let mentions = items.iter().flat_map(|item| &item[if defined_name(item).is_some() { 2 } else { 0 }..]);
        let mentioned: HashSet<String> = mentions.map(|token| token.trim_matches('`').to_owned()).collect();
        let before = items.len();
        items.retain(|item| defined_name(item).is_none_or(|name| mentioned.contains(name)));
        if items.len() == before {
            return;
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::input::Source;

    fn code(text: &str) -> Vec<String> {
        super::code(&[Source::in_memory("m", text)], &Default::default())
    }

    #[test]
    fn only_what_can_change_a_step_counts() {
        let plain = code("var x: 0..3\nvar y: bool\naction a when x < 3 and y { x += 1; y = false }");
        for same in [
            "// A model.\n\n/// Counts.\nvar x : 0 .. 3; var y: bool // flag\naction a when x<3 and y {x+=1;y=false;}\n",
            "var x: 0..3\nvar y: bool\naction a\n  when x < 3\n  and y\n{\n  x +=\n  1\n  y = false\n}",
            "var x: 0..3\ndef low(): bool = x < 4\nlemma l: low()\n  or y\nvar y: bool\naction a when x < 3 and y { x += 1; y = false }",
        ] {
            assert_eq!(code(same), plain, "{same}");
        }
        for (one, other) in [
            ("def f(): int { let a = 2\n-1 }\nvar x = f()", "def f(): int { let a = 2 -1 }\nvar x = f()"),
            ("def f(): bool = true\ninvariant i: `f`()", "def f(): bool = false\ninvariant i: `f`()"),
            ("action a when\nlemma { x = 1 }", "action a when\nlemma { x = 2 }"),
            ("assumption \"a b\"", "assumption \"a  b\""),
        ] {
            assert_ne!(code(one), code(other), "{one}");
        }
    }
}
