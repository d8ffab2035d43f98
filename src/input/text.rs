//! Bytes to text, whichever editor saved them.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use unicode_normalization::UnicodeNormalization;

use super::{Error, Result};

/// The largest model, table or scenario file.
pub const MAX_FILE_BYTES: u64 = 4 << 20;

pub fn read(path: &Path) -> Result<String> {
    read_up_to(path, MAX_FILE_BYTES)
}

pub fn read_up_to(path: &Path, max_bytes: u64) -> Result<String> {
    let name = path.display().to_string();
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(max_bytes + 1).read_to_end(&mut bytes))
        .map_err(|cause| Error::new(format!("cannot read `{name}`: {cause}")))?;
    if bytes.len() as u64 > max_bytes {
        return Err(Error::new(format!("`{name}` is larger than the limit of {} MiB", max_bytes >> 20)));
    }
    decode(&bytes, &name)
}

/// Decodes UTF-8, UTF-16 or Windows-1252, ends every line with `\n` alone, and composes accents (NFC).
pub fn decode(bytes: &[u8], name: &str) -> Result<String> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked_encoding(bytes), 0));
    let (text, damaged) = encoding.decode_without_bom_handling(&bytes[mark..]);
    if let Some(position) = text.find(|c| c == '\0' || (damaged && c == char::REPLACEMENT_CHARACTER)) {
        let line = text[..position].matches('\n').count() + 1;
        return Err(Error::new(format!("{name}:{line}: this is not text in UTF-8, UTF-16 or Windows-1252"))
            .hint("save the file as UTF-8 text (a spreadsheet as CSV)".to_owned()));
    }
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    Ok(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n").nfc().collect())
}

fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    // Mostly-ASCII text in UTF-16 has a zero in every other byte.
    let mostly_zero =
        |parity: usize| bytes.iter().skip(parity).step_by(2).filter(|b| **b == 0).count() * 4 > bytes.len();
    if mostly_zero(1) {
        UTF_16LE
    } else if mostly_zero(0) {
        UTF_16BE
    } else if std::str::from_utf8(bytes).is_ok() || is_damaged_utf8(bytes) {
        UTF_8
    } else {
        WINDOWS_1252
    }
}

/// Windows-1252 seldom makes a valid sequence of several bytes by chance, so a file with as many of those as of invalid
/// ones is UTF-8 that has come to harm.
fn is_damaged_utf8(bytes: &[u8]) -> bool {
    let valid: usize = bytes.utf8_chunks().map(|chunk| chunk.valid().chars().filter(|c| !c.is_ascii()).count()).sum();
    valid >= bytes.utf8_chunks().filter(|chunk| !chunk.invalid().is_empty()).count()
}

/// Users' text on one line, with no character that a terminal would obey.
pub fn printable(text: &str) -> String {
    let shown = |c: char| match c {
        '\t' | '\n' => ' ',
        c if c.is_control() => char::REPLACEMENT_CHARACTER,
        c => c,
    };
    text.chars().map(shown).collect()
}
