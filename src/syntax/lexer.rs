//! Text to tokens.

use std::sync::Arc;

use crate::input::{Error, Result, Source, Span};

#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    Word,
    /// A name in backticks, which is never a keyword.
    Quoted(String),
    Int(i64),
    Text(String),
    Symbol,
    End,
}

#[derive(Clone, Debug)]
pub struct Token {
    pub kind: Kind,
    pub span: Span,
    pub starts_line: bool,
    /// The doc comment above the token.
    pub doc: String,
}

/// Words that can never be a name. All other keywords count only where a declaration or statement starts.
pub const RESERVED: [&str; 16] = [
    "and", "or", "not", "implies", "in", "if", "else", "forall", "exists", "true", "false", "none", "when", "let",
    "for", "do",
];

const SYMBOLS: [&str; 31] = [
    "==", "!=", "<=", ">=", "+=", "-=", "->", "~>", "..", "=", "<", ">", "+", "-", "*", "/", "%", "&", "|", "(", ")",
    "[", "]", "{", "}", ",", ":", ";", ".", "?", "!",
];

fn in_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

pub fn tokens(source: &Arc<Source>) -> Result<Vec<Token>> {
    let text = source.text.as_str();
    let mut tokens = Vec::new();
    let (mut start, mut starts_line, mut doc) = (0, true, Vec::new());
    while let Some(first) = text[start..].chars().next() {
        let rest = &text[start..];
        if first.is_whitespace() || matches!(first, '\u{200b}' | '\u{feff}') {
            starts_line |= first == '\n';
            start += first.len_utf8();
        } else if rest.starts_with("//") {
            let comment = rest.split('\n').next().unwrap_or(rest);
            doc.extend(comment.strip_prefix("///").filter(|_| starts_line).map(str::trim));
            start += comment.len();
        } else {
            let (kind, length) = token(&text[..start], rest, first)
                .map_err(|e| e.or_at(&source.span(start, start + first.len_utf8())))?;
            tokens.push(Token { kind, span: source.span(start, start + length), starts_line, doc: doc.join(" ") });
            (start, starts_line) = (start + length, false);
            doc.clear();
        }
    }
    let end = text.trim_end().len();
    tokens.push(Token { kind: Kind::End, span: source.span(end, end), starts_line: true, doc: String::new() });
    Ok(tokens)
}

fn token(before: &str, rest: &str, first: char) -> Result<(Kind, usize)> {
    if in_word(first) {
        let word = rest.split(|c| !in_word(c)).next().unwrap_or(rest);
        if !first.is_ascii_digit() || !word.chars().all(|c| c.is_ascii_digit() || c == '_') {
            return Ok((Kind::Word, word.len()));
        }
        let value = word.replace('_', "").parse().map_err(|_| Error::new("this number is too large"))?;
        return Ok((Kind::Int(value), word.len()));
    }
    match first {
        '"' => delimited(rest, '"').map(|(text, length)| (Kind::Text(text), length)),
        '`' => delimited(rest, '`').map(|(text, length)| (Kind::Quoted(text), length)),
        _ => match SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol)) {
            Some(symbol) => Ok((Kind::Symbol, symbol.len())),
            None => {
                let shown = if first.is_ascii_graphic() { first.to_string() } else { first.escape_debug().to_string() };
                let hint = character_hint(before, rest).map(str::to_owned);
                Err(Error::new(format!("unexpected character `{}`", shown)).hint(hint))
            }
        },
    }
}

/// What the writer of a character from another notation probably meant.
fn character_hint(before: &str, rest: &str) -> Option<&'static str> {
    let starts = |prefixes: &[&str]| prefixes.iter().any(|prefix| rest.starts_with(prefix));
    Some(match () {
        () if starts(&["'", "′", "’"]) && before.ends_with(|c| in_word(c) || c == ']' || c == ')') => {
            "there are no primed variables: an action assigns, as in `x = x + 1`, and all else stays as it is"
        }
        () if starts(&["“", "”", "„", "'"]) => "texts stand in straight quotes: \"...\"",
        () if starts(&["∧"]) || (starts(&["\\"]) && before.ends_with('/')) => "write `and`",
        () if starts(&["∨", "\\/"]) => "write `or`",
        () if starts(&["¬", "~"]) => "write `not`",
        () if starts(&["⇒", "→"]) => "write `implies`",
        () if starts(&["∀", "\\A"]) => "write `forall x: T | condition`",
        () if starts(&["∃", "\\E"]) => "write `exists x: T | condition`",
        () if starts(&["∉", "\\notin"]) => "write `not in`",
        () if starts(&["∈", "\\in "]) => "write `in`",
        () if starts(&["≠", "≤", "≥"]) => "write `!=`, `<=` or `>=`",
        () if starts(&["#define"]) => "write `const NAME = value`, or `def name(): T = value`",
        () if starts(&["#include"]) => "write `import \"file.rail\"`",
        () if starts(&["#", "\\*"]) => "a comment starts with `//`",
        () if starts(&["∪", "∩", "\\"]) => {
            "on sets, `+` is union, `-` difference, `&` intersection and `<=` subset"
        }
        () => return None,
    })
}

fn delimited(rest: &str, quote: char) -> Result<(String, usize)> {
    let mut text = String::new();
    let mut characters = rest.char_indices().skip(1);
    while let Some((offset, c)) = characters.next() {
        match c {
            '\n' => break,
            '\\' => match characters.next() {
                Some((_, 'n')) => text.push('\n'),
                Some((_, escaped @ ('\\' | '"' | '`'))) => text.push(escaped),
                Some((_, '\n')) | None => break,
                Some((_, other)) => text.extend(['\\', other]),
            },
            c if c == quote => return Ok((text, offset + 1)),
            c => text.push(c),
        }
    }
    Err(Error::new(format!("this {quote} is not closed on its line")))
}

fn quoted(text: &str, quote: char) -> String {
    let escaped = text.replace('\\', "\\\\").replace('\n', "\\n").replace(quote, &format!("\\{quote}"));
    format!("{quote}{escaped}{quote}")
}

/// A name as source text, in backticks if it needs them.
pub fn quote_name(name: &str) -> String {
    let number = name.chars().all(|c| c.is_ascii_digit() || c == '_');
    let plain_number = name.parse::<u32>().is_ok_and(|value| value.to_string() == name);
    let plain = name.chars().all(in_word) && !RESERVED.contains(&name) && (plain_number || !number);
    if plain { name.to_owned() } else { quoted(name, '`') }
}

/// A text as source text.
pub fn quote_text(text: &str) -> String {
    quoted(text, '"')
}
