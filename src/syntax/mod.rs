//! Text to syntax tree, with spans.

pub mod ast;
mod code;
mod declaration;
mod expression;
mod hints;
mod homonyms;
mod imports;
mod lexer;
mod parser;
mod released;
pub mod scenario;
mod statement;
pub mod temporal;

pub use code::code;
pub use expression::{parse_expression, parse_setting};
pub use homonyms::{Homonyms, Space};
pub use imports::{Program, load};
pub use lexer::{quote_name, quote_text};
pub use released::{as_released, release_of};
