//! Files as users save them: text, tables, spreadsheets, the bundled files, and errors that point into them.

mod archive;
pub mod bundled;
pub mod disk;
mod error;
mod ledger;
mod release;
mod shelf;
mod source;
pub mod spreadsheet;
pub mod table;
pub mod text;
pub mod words;
pub mod xml;

pub use error::{Error, Result, suggestion};
pub use ledger::Ledger;
pub use release::{Edition, Reason, Release};
pub use shelf::Shelf;
pub use source::{CellNote, Fingerprint, Origin, Remarks, Source, Span};
