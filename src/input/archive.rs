//! ZIP archives, unpacked within limits. The sizes that an archive declares may be false.

use std::io::{Cursor, Read};

use zip::ZipArchive;

/// The names and contents of the files that are wanted, or why they cannot be had.
pub fn unpack(bytes: &[u8], limit: u64, is_wanted: impl Fn(&str) -> bool) -> Result<Vec<(String, Vec<u8>)>, String> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(|cause| cause.to_string())?;
    let (mut room, mut files) = (limit, Vec::new());
    for index in 0..archive.len() {
        let entry = archive.by_index(index).map_err(|cause| cause.to_string())?;
        let (name, mut contents) = (String::from_utf8_lossy(entry.name_raw()).into_owned(), Vec::new());
        let mut entry = entry.take(room + 1);
        let size = if is_wanted(&name) {
            entry.read_to_end(&mut contents).map(|size| size as u64)
        } else {
            std::io::copy(&mut entry, &mut std::io::sink())
        };
        let size = size.map_err(|cause| cause.to_string())?;
        room = room.checked_sub(size).ok_or(format!("it unpacks to over the limit of {} MiB", limit >> 20))?;
        files.extend(is_wanted(&name).then_some((name, contents)));
    }
    Ok(files)
}

/// The document in an archive that is no workbook but packed XML, such as `.railmlx`. `None` for any other archive.
pub fn packed_xml(bytes: &[u8], limit: u64) -> Option<Result<Vec<u8>, String>> {
    let archive = ZipArchive::new(Cursor::new(bytes)).ok()?;
    let parts_of_workbooks = ["content.xml", "mimetype", "[Content_Types].xml", "_rels/.rels", "xl/workbook.xml"];
    if parts_of_workbooks.iter().any(|name| archive.index_for_name(name).is_some()) {
        return None;
    }
    let is_document = |name: &str| {
        !name.starts_with("__MACOSX/") && [".xml", ".railml"].iter().any(|end| name.to_lowercase().ends_with(end))
    };
    match unpack(bytes, limit, is_document) {
        Ok(files) if files.is_empty() => None,
        Ok(files) if files.len() > 1 => {
            Some(Err(format!("it holds {} XML files, so unpack it and name the one that you mean", files.len())))
        }
        unpacked => Some(unpacked.map(|mut files| files.remove(0).1)),
    }
}
