//! Files as editors and spreadsheets really save them.

use crate::support::{Folder, Ran};

const MODEL: &str = "table layout = \"line.csv\" { ttd: grouped Ttd, vss: unique Vss, length_m: 1..99999 }
enum Vss from layout
enum Ttd from layout
const ttd_of = layout.ttd by vss
const length = layout.length_m by vss
var at: Vss
action go(to: Vss) { at = to } // für alle
view { row length(v: Vss) by ttd_of[v] = length[v]; row at = at }
";
const LAYOUT: &str = "ttd,vss,length_m\nSüd,1 a-b,1250\nSüd,Café,500\nNord,in,40\n";
const SCENARIO: &str = "go(1 a-b); go(Café); go(`in`)\nexpect ttd_of[Café] == Süd and ttd_of[at] == Nord\nexpect row length \"1250 500 40\"\n";

fn replay(files: [&[u8]; 3]) -> Ran {
    let folder = Folder::new();
    ["m.rail", "line.csv", "s.scenario"].into_iter().zip(files).for_each(|(name, bytes)| folder.write(name, bytes));
    folder.run("replay m.rail s.scenario")
}

fn with_layout(layout: &str) -> Ran {
    replay([MODEL, layout, SCENARIO].map(str::as_bytes))
}

#[test]
fn every_encoding_and_line_ending_gives_the_same_result() {
    let encodings: [fn(&str) -> Vec<u8>; 8] = [
        |text| format!("\u{feff}{text}").into(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect(),
        |text| text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.chars().map(|c| c as u8).collect(),
        |text| text.replace('\n', "\r\n").into(),
        |text| text.replace('\n', "\r").into(),
        |text| text.trim_end().into(),
    ];
    for encode in encodings {
        replay([&encode(MODEL), &encode(LAYOUT), &encode(SCENARIO)]).exits(0);
    }
}

#[test]
fn every_spreadsheet_form_gives_the_same_layout() {
    let forms = [
        LAYOUT.replace(',', "\t"),
        LAYOUT.replace(',', ";").replace("1250", "1250,0").replace("500", "499,6"),
        LAYOUT.replace(',', ";").replace("1250", "1.250,00"),
        LAYOUT.replace("1250", "\"1 250\""),
        format!("sep=;\n{}", LAYOUT.replace(',', ";")),
        format!("Line 7, eastbound\n\n{LAYOUT},,\n\n"),
        LAYOUT.replace("\nNord", "\n,,\nNord"),
        LAYOUT.replace("ttd,vss,length_m", " TTD , Vss ,Length (m)"),
        LAYOUT.replace("Süd,Café", ",Café"),
        LAYOUT.replace("Café", "Cafe\u{301}"),
        "note,length_m,vss,ttd\nx,1250,1 a-b,Süd\n\"y, z\",500,Café,Süd\n,40,in,Nord".to_owned(),
    ];
    for layout in forms {
        with_layout(&layout).exits(0);
    }
}

#[test]
fn a_wrong_or_ambiguous_table_is_an_error_with_its_row() {
    let cases = [
        (LAYOUT.replace("in,", "Café,"), "line.csv:4", "`Café` occurs twice; it is also on line 3"),
        (format!("{LAYOUT}Süd,x,5"), "line.csv:5", "`Süd` is in two pieces"),
        (LAYOUT.replace("500", "-500"), "line.csv:3", "negative"),
        (LAYOUT.replace("1250", "1.250"), "line.csv:2", "ambiguous"),
        (LAYOUT.replace("500", "500,5"), "line.csv:3", "more cells than the header"),
        (LAYOUT.replace("500", "long"), "line.csv:3", "not a number"),
        (LAYOUT.replace("Café", ""), "line.csv:3", "has no `vss`"),
        (LAYOUT.replace("length_m", "metres"), "line.csv:1", "no column `length_m`"),
        ("ttd,vss,length_m\n".to_owned(), "line.csv:1", "no rows"),
        ("\x7fELF\x02\x01\0".to_owned(), "line.csv:1", "not text"),
        ("PK\x03\x04\0\0".to_owned(), "line.csv", "as a workbook"),
    ];
    for (layout, place, cause) in cases {
        with_layout(&layout).exits(2).says(place).says(cause);
    }
}
