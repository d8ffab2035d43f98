//! A search saved between two rounds.
//!
//! In every version so far, the file holds:
//!
//! 1. `MAGIC`, the version (4 bytes) and the header's length (8 bytes), little-endian like all numbers here;
//! 2. the header in bincode, and its CRC-32;
//! 3. for each shard, its states in full and in the order of its log, and their CRC-32.
//!
//! The visited sets are not saved. They are filled again from the states, which is why a run can resume with other
//! threads, ranks or memory. Each version's header has types of its own, which must never change.

mod header;
mod read;
mod version_1;
mod version_2;
mod version_3;
mod write;

pub use read::{ModelMark, Saved};
pub use version_2::table_digest;
pub use write::save;

const MAGIC: &[u8; 20] = b"railcheck checkpoint";
