//! The readers of networks, tables, workbooks and logs on damaged samples. The damage is seeded, so a failure repeats.
//!
//! The checks are those of the fuzzers: no panic, an error that can be shown, and routes that read back.

use std::io::{Cursor, Read};

use fastrand::Rng;

use crate::internals::readers;

const ROUNDS: u64 = 400;

/// Values that are likely to matter, to put in the place of others.
const VALUES: [&str; 20] = [
    "",
    "0",
    "-1",
    "1",
    "0.4",
    "1.250",
    "1e7",
    "NaN",
    "4294967295",
    "12+300",
    "2 km",
    "false",
    "incoming",
    "outgoing",
    "AB",
    "=x",
    "é.",
    "\u{202e}",
    "XFD1048576",
    "2026-03-01T10:00:00+",
];

fn sample(path: &str) -> Vec<u8> {
    std::fs::read(std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join(path)).unwrap()
}

fn unpacked(workbook: &[u8], name: &str) -> Vec<u8> {
    let (mut archive, mut bytes) = (zip::ZipArchive::new(Cursor::new(workbook)).unwrap(), Vec::new());
    archive.by_name(name).unwrap().read_to_end(&mut bytes).unwrap();
    bytes
}

/// Most changes keep the syntax whole, so that they reach the code behind the parser.
fn mutate(bytes: &[u8], rng: &mut Rng) -> Vec<u8> {
    let separator = if bytes.contains(&b'"') { b'"' } else { b',' };
    let split = |bytes: &[u8], at: u8| bytes.split(|byte| *byte == at).map(<[u8]>::to_vec).collect::<Vec<_>>();
    let (mut parts, mut lines) = (split(bytes, separator), split(bytes, b'\n'));
    let value = |rng: &mut Rng| (rng.usize(..parts.len()) | 1).min(parts.len() - 1);
    let (target, other, line) = (value(rng), value(rng), rng.usize(..lines.len()));
    match rng.u8(..10) {
        0..4 => parts[target] = VALUES[rng.usize(..VALUES.len())].into(),
        4..7 => parts[target] = parts[other].clone(),
        7 => {
            return {
                lines.insert(line, lines[line].clone());
                lines.join(&b'\n')
            };
        }
        8 if lines.len() > 1 => {
            return {
                lines.remove(line);
                lines.join(&b'\n')
            };
        }
        _ if parts[target].is_empty() => {}
        _ => {
            let at = rng.usize(..parts[target].len());
            parts[target][at] = rng.u8(..);
        }
    }
    parts.join(&separator)
}

fn survives(reader: fn(&[u8]), sample: &[u8]) {
    for seed in 0..ROUNDS {
        let mut rng = Rng::with_seed(seed);
        let damaged = (0..rng.u8(1..4)).fold(sample.to_vec(), |bytes, _| mutate(&bytes, &mut rng));
        let outcome = std::panic::catch_unwind(|| reader(&damaged));
        assert!(outcome.is_ok(), "seed {seed}:\n{}", String::from_utf8_lossy(&damaged));
    }
}

#[test]
fn damaged_networks_are_read_or_refused() {
    for path in
        ["models/layouts/ashby.railml", "tests/suite/fixtures/junction.railml", "tests/suite/fixtures/halt.railml"]
    {
        survives(readers::network, &sample(path));
    }
}

#[test]
fn damaged_tables_and_logs_are_read_or_refused() {
    survives(
        readers::layout,
        b"TTD,VSS,Start km,End km,\nWest,W1,12.300,13.200,\n,W2,13.200,13+900,\nEast,E1,13.9,14.5,\n",
    );
    survives(readers::layout, b"TTD,Length,\nWest,900.125,\nEast,1.3 km,\n");
    survives(readers::monitor, br#"{"time": "2026-03-01T10:00:00+01:00", "event": "enter", "train": "4711"}"#);
}

#[test]
fn damaged_workbooks_are_read_or_refused() {
    let (xlsx, ods) = (sample("tests/suite/fixtures/line.xlsx"), sample("tests/suite/fixtures/line.ods"));
    for bytes in [unpacked(&xlsx, "xl/worksheets/sheet2.xml"), unpacked(&ods, "content.xml"), xlsx, ods] {
        survives(readers::spreadsheet, &bytes);
    }
}
