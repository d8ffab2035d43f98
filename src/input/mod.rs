//! Files as users save them: decoding, CSV tables, the bundled files, and errors that point into them.

pub mod bundled;
mod error;
mod source;
pub mod table;
pub mod text;

pub use error::{Error, Result, suggestion};
pub use source::{Origin, Source, Span};
