//! Each reader on arbitrary bytes, followed by a little of the work that trusts its result. None may panic or hang.

use std::hint::black_box;
use std::io::{Cursor, Write};
use std::path::Path;
use std::sync::{Arc, LazyLock};

use crate::input::{Result, Shelf, Source, spreadsheet, text};
use crate::interpret::{EngineKind, Watch};
use crate::model::{Model, Overrides};
use crate::railway::monitor::Monitor;
use crate::railway::network::station::Station;
use crate::railway::network::{self, Choice};
use crate::report::{json, narrate, routes};
use crate::run::replay::Script;
use crate::search::{Checkpoints, Resources, on_deep_stack, thread_pool};
use crate::verdict::{Request, assess};

static POOL: LazyLock<rayon::ThreadPool> = LazyLock::new(|| thread_pool(1).expect("one thread starts"));

/// The model of the stored samples of each format.
fn sample_model() -> Result<Arc<Source>> {
    Shelf::default().read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/formats/version-1/model.rail"))
}

fn source(bytes: &[u8]) -> Result<Arc<Source>> {
    Ok(Source::in_memory("input", &text::decode(bytes, "input")?))
}

/// A refusal is a good end, if it can be shown and blames the input.
fn attempt(work: impl FnOnce() -> Result<()> + Send) {
    let refusal = on_deep_stack(work).err().map(|error| error.to_string());
    assert!(!refusal.as_ref().is_some_and(|text| text.starts_with("internal error")), "{refusal:?}");
}

fn search(model: &Model, resources: &Resources) -> Result<()> {
    let assessment = assess(model, &Request { engine: EngineKind::Interpreter, ..Request::default() }, resources)?;
    black_box((json::check(model, &assessment), narrate::traces(model, &assessment, None)));
    Ok(())
}

/// A model, and its first steps if it is small.
pub fn model(bytes: &[u8]) {
    attempt(|| {
        let model = Model::load(&[source(bytes)?], &Overrides::default())?;
        let is_small = model.event_count() as usize * model.initial_states.len() < 50 && model.layout.bits < 500;
        if is_small { search(&model, &Resources { max_depth: Some(1), ..Resources::plain(&POOL) }) } else { Ok(()) }
    });
}

/// A scenario, and its replay.
pub fn scenario(bytes: &[u8]) {
    attempt(|| {
        let scenario = crate::syntax::scenario::parse(&source(bytes)?, &Shelf::default())?;
        let overrides = crate::run::scenario::overrides(&scenario, &Overrides::default());
        let mut model = Model::load(&[sample_model()?], &overrides)?;
        black_box(Script::new(&mut model, &scenario)?.run(&model));
        Ok(())
    });
}

/// A checkpoint, and the search from it. The header's checksum is put right, so that the checks behind it are reached.
pub fn checkpoint(bytes: &[u8]) {
    const HEADER_START: usize = 32;
    let mut bytes = bytes.to_vec();
    let length = bytes.first_chunk::<HEADER_START>().and_then(|start| start.last_chunk());
    if let Some(length) = length.map(|length| u64::from_le_bytes(*length) as usize)
        && let Some((header, rest)) = bytes[HEADER_START..].split_at_mut_checked(length)
        && let Some(checksum) = rest.first_chunk_mut()
    {
        *checksum = crc32fast::hash(header).to_le_bytes();
    }
    let file = tempfile::NamedTempFile::new().and_then(|file| std::fs::write(&file, bytes).map(|()| file));
    let file = file.expect("the temporary folder can be written");
    let checkpoints = Checkpoints { resume_from: Some(file.path().to_owned()), ..Checkpoints::default() };
    attempt(|| {
        let model = Model::load(&[sample_model()?], &Overrides::default())?;
        // A forged checkpoint may name a witness that does not replay, so any refusal will do.
        black_box(search(&model, &Resources { checkpoints, ..Resources::plain(&POOL) }).is_ok());
        Ok(())
    });
}

/// Lines for the monitor.
pub fn monitor(bytes: &[u8]) {
    static MODEL: LazyLock<Model> = LazyLock::new(|| super::workloads::bundled("hl3-monitor", &[]));
    attempt(|| {
        let nothing = Watch::default();
        let mut monitor = Monitor::new(&MODEL, &nothing);
        for line in bytes.split(|byte| *byte == b'\n') {
            black_box(text::decode(line, "line").and_then(|line| monitor.feed(&line)).err().map(|e| e.to_string()));
        }
        Ok(())
    });
}

/// A table of TTDs or VSS, or a railML track.
pub fn layout(bytes: &[u8]) {
    attempt(|| {
        let source = source(bytes)?;
        let choice = Choice { with_ends: text::is_xml(&source.text), ..Choice::default() };
        network::line_of(&source, &choice)?.layout(500).map(drop)
    });
}

/// A railML network and its routes. Each route must be found again by its name, and its layout must read back.
pub fn network(bytes: &[u8]) {
    attempt(|| {
        let source = source(bytes)?;
        let station = Station::read(&source, &Choice::default())?;
        black_box(routes::to_json(&station));
        for route in station.routes.iter().take(4) {
            let alone = Station::read(&source, &Choice { route: Some(route.name.clone()), ..Choice::default() });
            let found =
                alone.map(|alone| (alone.routes[0].metres, alone.routes[0].ttds.len())).map_err(|e| e.to_string());
            assert_eq!(found, Ok((route.metres, route.ttds.len())), "{}", route.name);
            let Ok(layout) = station.line(route).and_then(|line| line.to_layout(&source, &Choice::default())) else {
                continue;
            };
            let ttds =
                network::line_of(&layout, &Choice::default()).map(|line| line.metres()).map_err(|e| e.to_string());
            let is_in_range = route.ttds.iter().all(|ttd| ttd.metres <= network::line::MAX_METRES);
            assert!(!is_in_range || ttds == Ok(route.ttds.iter().map(|ttd| ttd.metres).sum()), "{ttds:?}");
        }
        Ok(())
    });
}

/// A workbook, and the line in it. Few changes to an archive get past its checksums, so other bytes are taken as the XML
/// of a sheet, and packed as `.xlsx` or `.ods`.
pub fn spreadsheet(bytes: &[u8]) {
    let is_ods = bytes.windows(6).any(|word| word == b"office");
    let packed = match bytes {
        _ if spreadsheet::is_workbook(bytes) => bytes.to_vec(),
        _ if is_ods => {
            archive(&[("mimetype", ODS_TYPE), ("META-INF/manifest.xml", b"<manifest/>"), ("content.xml", bytes)])
        }
        _ => archive(&[
            ("_rels/.rels", XLSX_ROOT),
            ("xl/workbook.xml", XLSX_BOOK),
            ("xl/_rels/workbook.xml.rels", XLSX_PARTS),
            ("xl/worksheets/sheet1.xml", bytes),
        ]),
    };
    attempt(|| {
        let sheet = spreadsheet::sheet(&packed, Path::new("input"), None, network::is_line_table)?;
        network::layout_of(&sheet, &Choice::default()).map(drop)
    });
}

const ODS_TYPE: &[u8] = b"application/vnd.oasis.opendocument.spreadsheet";
const XLSX_ROOT: &[u8] = br#"<Relationships><Relationship Id="r" Target="xl/workbook.xml"
    Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument"/></Relationships>"#;
const XLSX_BOOK: &[u8] = br#"<workbook xmlns:r="http://schemas.openxmlformats.org/officeDocument/2006/relationships">
    <sheets><sheet name="line" sheetId="1" r:id="r"/></sheets></workbook>"#;
const XLSX_PARTS: &[u8] = br#"<Relationships><Relationship Id="r" Target="worksheets/sheet1.xml"
    Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet"/></Relationships>"#;

fn archive(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let stored = zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    for (name, contents) in files {
        writer.start_file(*name, stored).expect("memory can be written");
        writer.write_all(contents).expect("memory can be written");
    }
    writer.finish().expect("memory can be written").into_inner()
}
