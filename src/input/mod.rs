//! Files as users save them: text, tables, spreadsheets, the bundled files, and errors that point into them.

pub mod bundled;
pub mod disk;
mod error;
mod release;
mod shelf;
mod source;
pub mod spreadsheet;
pub mod table;
pub mod text;
pub mod words;

pub use error::{Error, Result, suggestion};
pub use release::{Edition, Reason, Release};
pub use shelf::Shelf;
pub use source::{Fingerprint, Origin, Remarks, Source, Span};
