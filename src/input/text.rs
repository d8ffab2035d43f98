//! Bytes to text, whichever editor saved them.

use std::path::Path;
use std::sync::OnceLock;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use unicode_normalization::UnicodeNormalization;

use super::{Error, Result, disk};

/// The largest model, table or scenario.
pub const MAX_FILE_BYTES: u64 = 4 << 20;

/// What `--encoding` names. It holds for every file of the process, since models name further files themselves.
static CODE_PAGE: OnceLock<&'static Encoding> = OnceLock::new();

/// The encoding with a label such as `windows-1250`, `cp1250`, `1250` or `latin2`.
pub fn encoding_named(label: &str) -> Option<&'static Encoding> {
    let spellings = [label.to_owned(), format!("windows-{label}"), label.replace('_', "-"), label.replace('-', "")];
    spellings.iter().find_map(|label| Encoding::for_label_no_replacement(label.as_bytes()))
}

/// Sets the encoding of all files that are not recognisably Unicode.
pub fn set_code_page(encoding: &'static Encoding) {
    CODE_PAGE.get_or_init(|| encoding);
}

pub fn read_up_to(path: &Path, max_bytes: u64) -> Result<String> {
    decode(&disk::read(path, |_| max_bytes)?, &path.display().to_string())
}

/// Decodes a text, ends every line with `\n` alone, and composes accents (NFC).
pub fn decode(bytes: &[u8], name: &str) -> Result<String> {
    decode_with_note(bytes, name).map(|(text, _)| text)
}

/// Like `decode`, with a note for the user if the encoding is a guess.
pub fn decode_with_note(bytes: &[u8], name: &str) -> Result<(String, Option<String>)> {
    let known = Encoding::for_bom(bytes).or_else(|| Some((unmarked_encoding(bytes)?, 0)));
    let (encoding, mark) = known.unwrap_or((WINDOWS_1252, 0));
    let (text, damaged) = encoding.decode_without_bom_handling(&bytes[mark..]);
    if let Some(position) = text.find(|c| c == '\0' || (damaged && c == char::REPLACEMENT_CHARACTER)) {
        let line = text[..position].matches('\n').count() + 1;
        let hint = if damaged { "save the file as UTF-8, or name its `--encoding`" } else { "save the file as UTF-8" };
        return Err(Error::new(format!("{name}:{line}: this is not text in {}", encoding.name())).hint(hint.to_owned()));
    }
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    let text = if text.is_ascii() { text } else { text.nfc().collect() };
    let note = known.is_none().then(|| {
        let mut words = text.split(|c: char| c.is_ascii() && !c.is_ascii_alphanumeric());
        let sample: String = words.find(|word| !word.is_ascii()).unwrap_or_default().chars().take(30).collect();
        format!(
            "{name} is not Unicode, and was read as Windows-1252, which gives `{sample}`; if that is wrong, name its \
             code page, as in `--encoding windows-1250`"
        )
    });
    Ok((text, note))
}

/// The encoding of a file without a byte order mark. `None` means some code page: their bytes do not tell them apart.
fn unmarked_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    // Mostly-ASCII text in UTF-16 has a zero in every other byte.
    let mostly_zero =
        |parity: usize| bytes.iter().skip(parity).step_by(2).filter(|b| **b == 0).count() * 4 > bytes.len();
    if mostly_zero(1) {
        Some(UTF_16LE)
    } else if mostly_zero(0) {
        Some(UTF_16BE)
    } else if std::str::from_utf8(bytes).is_ok() {
        Some(UTF_8)
    } else {
        let named = CODE_PAGE.get().copied().or_else(|| declared_in_xml(bytes));
        named.or_else(|| is_mostly_utf8(bytes).then_some(UTF_8))
    }
}

/// The code page in `<?xml version="1.0" encoding="ISO-8859-2"?>`. Editors leave a declaration of Unicode standing when
/// they save in a code page, so that one tells nothing.
fn declared_in_xml(bytes: &[u8]) -> Option<&'static Encoding> {
    let start = bytes.trim_ascii_start().strip_prefix(b"<?xml")?.utf8_chunks().next()?.valid();
    let label = start.split_once("?>")?.0.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    encoding_named(label).filter(|encoding| encoding.output_encoding() != UTF_8)
}

/// Whether valid UTF-8 sequences of several bytes are at least as many as invalid ones. A code page seldom makes a
/// valid one by chance, so such a file is UTF-8 with stray bytes.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let valid: usize = bytes.utf8_chunks().map(|chunk| chunk.valid().chars().filter(|c| !c.is_ascii()).count()).sum();
    valid >= bytes.utf8_chunks().filter(|chunk| !chunk.invalid().is_empty()).count()
}

pub fn is_xml(text: &str) -> bool {
    text.trim_start().starts_with('<')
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

/// The position of the name that a person means by `typed`: the same one, or else the only one that differs in letter
/// case alone.
pub fn position_as_typed<S: AsRef<str>>(typed: &str, names: impl Iterator<Item = S> + Clone) -> Option<usize> {
    names.clone().position(|name| name.as_ref() == typed).or_else(|| {
        let lower = typed.to_lowercase();
        let mut alike = names.enumerate().filter(|(_, name)| name.as_ref().to_lowercase() == lower);
        alike.next().filter(|_| alike.next().is_none()).map(|(position, _)| position)
    })
}

/// `true`, `on`, `yes` or `1`, or their opposites, in any letter case.
pub fn truth(typed: &str) -> Option<bool> {
    match typed.to_ascii_lowercase().as_str() {
        "true" | "on" | "yes" | "1" => Some(true),
        "false" | "off" | "no" | "0" => Some(false),
        _ => None,
    }
}

/// A whole number, also if it is written as `7.0`. `7.000` is left alone, since it may mean 7000.
pub fn whole_number(typed: &str) -> Option<i64> {
    typed.strip_suffix(".0").or_else(|| typed.strip_suffix(".00")).unwrap_or(typed).parse().ok()
}
