//! What to write instead, for those who come from another language.

use super::lexer::{Kind, RESERVED, Token};
use crate::input::Error;

const LOOP: &str = "`for x: T { ... }` repeats within a step, and an action with a `when` repeats from step to step";
const CHOICE: &str = "write `if x == a { ... } else if x == b { ... } else { ... }`";
const BRACES: &str = "write `if condition { ... } else if condition { ... } else { ... }`";

/// The error for finding `found` where `what` should stand. `earlier` has the tokens before it on its line, nearest first.
pub fn unexpected(what: &str, found: &Token, earlier: &[&Token]) -> Error {
    let shown = if found.kind == Kind::End { "the end".to_owned() } else { format!("`{}`", found.span.text()) };
    let error = Error::at(&found.span, format!("expected {what}, found {shown}"));
    let followers = std::iter::once(found).chain(earlier.iter().copied());
    for (token, next) in earlier.iter().zip(followers).filter(|(token, _)| token.kind == Kind::Word) {
        let (word, following) = (token.span.text(), next.span.text());
        let Some(hint) = construct(word).map(str::to_owned) else { continue };
        // The word may be the user's own name, but no name is followed by an operand.
        let is_operator =
            next.kind == Kind::Symbol || (RESERVED.contains(&following) && !["not", "true"].contains(&following));
        if !is_operator {
            return Error::at(&token.span, format!("the language has no `{word}`")).hint(hint);
        } else if following == "(" || following == "{" {
            return error.hint(hint);
        }
    }
    let hint = symbols(found).or_else(|| symbols(earlier.first()?)).or_else(|| single(what, found));
    error.hint(hint.map(str::to_owned))
}

fn construct(word: &str) -> Option<&'static str> {
    Some(match word {
        "while" | "loop" | "repeat" => LOOP,
        "match" | "switch" | "case" | "CASE" => CHOICE,
        "elif" | "elsif" | "elseif" | "IF" => BRACES,
        "return" => "the last expression of a `def` is its value",
        "goto" => "keep the place in a variable, and write one action for each place",
        "atomic" | "d_step" => "every action is atomic",
        "UNCHANGED" => "what an action does not assign stays as it is",
        "ENABLED" => "write `enabled(action)`",
        "mut" => "a local that can change is declared as `var name: T = value`",
        _ => return None,
    })
}

/// A hint for the run of signs that this token is part of, such as `=>`.
fn symbols(token: &Token) -> Option<&'static str> {
    if token.kind != Kind::Symbol {
        return None;
    }
    let is_sign = |c: char| "=<>-+&|:!*/".contains(c);
    let (text, at) = (&token.span.source.text, token.span.range().start);
    let (start, end) =
        (text[..at].trim_end_matches(is_sign).len(), text.len() - text[at..].trim_start_matches(is_sign).len());
    Some(match &text[start..end] {
        "=>" | "==>" | "->" | "-->" => "write `implies`",
        "<=>" | "<->" | "===" => "compare with `==`",
        "&&" => "write `and`",
        "||" => "write `or`",
        ":=" => "assign with `=`",
        "++" | "--" => "write `x += 1` or `x -= 1`",
        "*=" | "/=" | "|=" | "&=" => "only `+=` and `-=` exist, and `!=` means not equal",
        "<>" => "`!=` means not equal",
        "=<" => "write `<=`",
        "<<" => "write a queue or an array as `[a, b]`; there are no shifts",
        "::" => "each choice is an action of its own, with its guard after `when`; an enum's value is `Enum.value`",
        "/*" | "/**" => "a comment starts with `//` and ends with its line",
        _ => return None,
    })
}

fn single(what: &str, found: &Token) -> Option<&'static str> {
    Some(match found.span.text() {
        "=" if what == "`:`" => "give the type first: `name: T = value`",
        "=" => "compare with `==`",
        "!" if what == "an expression" => "write `not`",
        "!" => "write `not` to negate, and `push(q, item)` to send",
        "?" => "write `if c { a } else { b }` to choose, and `head(q)` and `pop(q)` to receive",
        "&" => "write `and`",
        "|" => "write `or`",
        ":" if what == "`|`" => "a `|` stands before the body: `forall x: T | condition`",
        ".." => "`x: 0..3` runs through a range, and `{0..3}` is a set",
        "then" | "THEN" | "elif" | "elsif" | "elseif" => BRACES,
        "do" if what == "an expression" => LOOP,
        "for" if what == "an expression" => "a block that gives a value can hold a loop after it has declared a `var`",
        _ => return None,
    })
}

/// A hint for a word that starts a declaration in another language.
pub fn declaration(word: &str) -> Option<String> {
    let hint = match word {
        "int" | "byte" | "bit" | "bool" | "short" | "VARIABLE" | "VARIABLES" => "write `var name: T = value`",
        "chan" | "channel" | "queue" => "write `var name: queue[2] T`",
        "proctype" | "active" | "process" | "Next" => "write each step as `action name(p: T) when condition { ... }`",
        "init" | "Init" => "a `var` gives its own initial value, and `initially condition` narrows `= any`",
        "mtype" => "write `enum Name { a, b }`",
        "typedef" | "struct" => "write `record Name { field: T }`",
        "inline" | "procedure" | "macro" => "write `proc name(a: T) { ... }`",
        "fn" | "func" | "function" | "define" => "write `def name(a: T): U = value`",
        "CONSTANT" | "CONSTANTS" => "write `param NAME = value`",
        "EXTENDS" | "include" | "use" => "write `import \"file.rail\"`",
        "assert" | "property" | "never" | "THEOREM" => "write `invariant name: condition`",
        _ => return None,
    };
    Some(hint.to_owned())
}
