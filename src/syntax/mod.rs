//! Text to syntax tree, with spans.

pub mod ast;
mod code;
mod declaration;
mod expression;
mod hints;
mod imports;
mod lexer;
mod parser;
pub mod scenario;
mod statement;
pub mod temporal;

pub use code::code;
pub use expression::{parse_expression, parse_setting};
pub use imports::{Program, load};
pub use lexer::{quote_name, quote_text};
