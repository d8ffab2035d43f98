//! Tables of TTDs and VSS as people keep them: units, chainage, workbooks and code pages.

use crate::support::{Folder, Ran, property, railcheck, root};

fn layout(table: &str) -> Ran {
    Folder::with(&[("t.csv", table)]).run("layout t.csv --vss-length 100000")
}

fn lengths(ran: &Ran) -> Vec<u64> {
    ran.stdout.lines().skip(1).map(|row| row.rsplit(',').next().unwrap().parse().unwrap()).collect()
}

fn check(table: &str, options: &str) -> Ran {
    Folder::with(&[("t.csv", table)]).run(&format!("check hl3 --layout t.csv -D TRAINS=1 {options}"))
}

fn workbooks() -> Folder {
    let folder = Folder::new();
    for name in ["line.xlsx", "line.ods", "lines.xlsx", "lines.ods"] {
        folder.write(name, std::fs::read(root().join("tests/suite/fixtures").join(name)).unwrap());
    }
    folder
}

#[test]
fn every_way_to_give_a_length_gives_the_same_metres() {
    for table in [
        "ttd,length_km\nWest,0.9\nTunnel,1.3",
        "TTD;Length in kilometres\nWest;0,900\nTunnel;1,300",
        "ttd,length_m\nWest,900 m\nTunnel,1.3 km",
        "Section,Length [km]\nWest,900m\nTunnel,1.300",
        "TTD,Start km,End km\nWest,12.300,13.200\nTunnel,13.200,14.500",
        "TTD;From;To;From km;To km\nWest;A;B;14,5;13,6\nTunnel;B;C;13,6;12,3",
        "TTD,Start (km),End\nWest,13.6,14.5\nTunnel,12.3,13.6",
        "TTD,Start chainage,End chainage\nWest,12+300,13+200\nTunnel,km 13.2,14500 m",
        "TTD,Start (m),End (m)\nWest,\"12,300\",\"13,200\"\nTunnel,\"13,200\",\"14,500\"",
        "TTD,Start m,End m\nWest,-400,500\nTunnel,500,1800",
        "ttd;length_m\nWest;900,0\nTunnel;1.300",
    ] {
        let ran = layout(table).exits(0);
        assert_eq!(lengths(&ran), [900, 1300], "{table}");
        assert!(!ran.stderr.contains("warning") && !ran.stderr.contains("assumed"), "{table}\n{}", ran.stderr);
    }
    assert_eq!(lengths(&layout("ttd,length_m\nWest,900.125\nTunnel,312.375").exits(0)), [900, 312]);
}

#[test]
fn an_assumed_unit_is_named() {
    for (table, unit) in [
        ("TTD,Length\nWest,900\nTunnel,1300", "and metres were assumed"),
        ("TTD,Length\nWest,0.9\nTunnel,1.3", "kilometres were assumed"),
        ("TTD,Start,End\nWest,12.3,13.2\nTunnel,13.2,14.5", "kilometres were assumed"),
    ] {
        assert_eq!(lengths(&layout(table).exits(0).says(unit)), [900, 1300]);
    }
}

#[test]
fn what_cannot_be_read_for_sure_is_refused_and_no_hint_misleads() {
    for (table, cause) in [
        ("ttd,length_ft\nWest,900", "convert any other unit"),
        ("ttd,length_mm\nWest,900000", "convert any other unit"),
        ("ttd,length_m\nWest,900 yd", "metres or kilometres"),
        ("ttd,length_m\nWest,45.125\nEast,300", "45125 or 45.125"),
        ("ttd,Length km,Length (km)\nWest,1,2", "occurs twice"),
        ("ttd,start km,end km\nWest,1,2\nEast,3,2", "runs the other way"),
        ("ttd,start km,end km\nWest,1,1", "1 to 1000000 m"),
    ] {
        assert!(!layout(table).exits(2).says(cause).says("t.csv:").stderr.contains("rename"));
    }
    let model = "table t = \"t.csv\" { time_s: 0..99 }\nvar x: bool\ninvariant i: true";
    let ran = Folder::with(&[("m.rail", model), ("t.csv", "time_ms\n5")]).run("check m.rail").exits(2);
    assert!(!ran.says("no column `time_s`").stderr.contains("rename"));
}

#[test]
fn what_makes_little_sense_gets_a_warning() {
    layout("ttd,length_m\nWest,0.9\nTunnel,1.3").exits(0).says("warning: t.csv has lengths").says("West (1 m)");
    layout("ttd,length_km\nWest,90\nTunnel,1").exits(0).says("West (90000 m)");
    layout("ttd,start km,end km\nWest,1,2\nEast,2.5,3").exits(0).says("t.csv:3: the chainage jumps by 500 m");
    for (rows, warning) in
        [("A,A1,500", "single section"), ("A,A1,500\nA,A2,500", "single TTD"), ("A,A1,2\nB,B1,500", "A1 (2 m)")]
    {
        let report = check(&format!("ttd,vss,length_m\n{rows}"), "--property loop_free --format json").json();
        assert!(report["warnings"].to_string().contains(warning), "{}", report["warnings"]);
    }
}

#[test]
fn names_that_only_look_different_are_an_error_that_shows_both() {
    for other in ["west 1", "West1", "West  1", "West 1."] {
        let rows = format!("West 1,W1,450\n{other},W2,450\nEast,E1,450");
        check(&format!("ttd,vss,length_m\n{rows}"), "")
            .exits(2)
            .says(&format!("`{other}` differs from `West 1`"))
            .says("t.csv:3");
        layout(&format!("ttd,length_m\nWest 1,450\n{other},450")).exits(2).says("on line 2");
    }
    check("ttd,vss,length_km\nA,v1,1\nB,V1,1", "").exits(2).says("`V1` differs from `v1`");
}

#[test]
fn a_model_takes_any_table_of_a_line() {
    check("ttd,length_km\nWest,0.9\nEast,0.4", "").exits(0).says("2 TTDs, 3 VSS, 1,300 m").says("500 m by default");
    check("TTD,VSS,Length (km)\nWest,W1,0.9\n,W2,0.1\nEast,E1,0.4", "").exits(0).says("2 TTDs, 3 VSS, 1,400 m");
    let report = check("ttd,length_m\nWest,900\nEast,400", "--vss-length 300m --format json").exits(0).json();
    assert!(!property(&report, "collision_free")["rests_on"].as_array().unwrap().is_empty());
    railcheck("check hl3 --layout munich-ttds --vss-length 210 --max-depth 1").exits(3).says("61 VSS");
    let piped = Folder::new().shell("\"$PROGRAM\" check hl3 -D TRAINS=1 --layout <(\"$PROGRAM\" layout tiny)");
    piped.exits(0).says("3 VSS");
}

#[test]
fn a_column_of_vss_is_not_dropped_in_silence() {
    layout("ttd,vss,length_m\nA,first,100\nB,second,100").exits(0).says("A,A_1,100").says("`vss` is not used");
}

#[test]
fn a_table_called_layout_that_is_no_line_is_left_alone() {
    let model = "table layout = \"t.csv\" { ttd: Name, length_m: 0..9 }\nenum Name from layout\nvar x: bool\ninvariant i: count(all(Name)) == 2";
    let ran =
        Folder::with(&[("m.rail", model), ("t.csv", "ttd,length_m\na,0\nA,1")]).run("check m.rail --layout t.csv");
    assert_eq!(ran.exits(0).stderr, "");
}

#[test]
fn a_line_that_is_too_long_is_blamed_and_not_the_model() {
    let rows: String = (0..257).map(|n| format!("T{},V{n},100\n", n / 4)).collect();
    let ran = check(&format!("ttd,vss,length_m\n{rows}"), "").exits(2).says("t.csv:258").says("limit of 256");
    assert!(!ran.stderr.contains("layout.rail"));
}

#[test]
fn a_name_that_looks_like_a_formula_is_guarded_and_reads_back() {
    let folder = Folder::with(&[("t.csv", "ttd,length_m\n=1+1,100\n''@x,100\n\"a;-b\",100\n")]);
    folder.run("layout t.csv --output line.csv").exits(0);
    assert_eq!(folder.read("line.csv"), "ttd,vss,length_m\n'=1+1,'=1+1_1,100\n''@x,''@x_1,100\na;'-b,a;'-b_1,100\n");
    folder
        .write("s.scenario", "expect ttd_of[`=1+1_1`] == `=1+1` and ttd_of[`'@x_1`] == `'@x` and last(Ttd) == `a;-b`");
    folder.run("replay hl3 s.scenario --layout line.csv").exits(0);
}

#[test]
fn a_workbook_gives_the_sheet_with_the_line_or_the_one_that_is_named() {
    let folder = workbooks();
    for kind in ["xlsx", "ods"] {
        let ran = folder.run(&format!("layout line.{kind} --vss-length 2000")).exits(0);
        assert_eq!(ran.stdout, "ttd,vss,length_m\n\"Süd, 1\",\"Süd, 1_1\",900\nTunnel,Tunnel_1,1325\n101,101_1,375\n");
        folder.run(&format!("layout lines.{kind}")).exits(2).says("`Up`, `Down line`, `Slip`");
        assert_eq!(lengths(&folder.run(&format!("layout lines.{kind} --sheet up")).exits(0)), [45, 450, 300]);
        let down: Ran = folder.command("layout").arg(format!("lines.{kind}#Down line")).output().unwrap().into();
        assert_eq!(lengths(&down.exits(0).says("kilometres were assumed")), [300, 450, 450]);
        folder.run(&format!("layout lines.{kind} --sheet Slip")).exits(2).says(&format!("lines.{kind}#Slip:4"));
        folder.run(&format!("layout lines.{kind} --sheet Upp")).exits(2).says("did you mean `Up`");
        folder.run(&format!("layout lines.{kind}#Up --output lines.{kind}")).exits(2).says("it is an input");
        folder.run(&format!("check hl3 -D TRAINS=1 --layout lines.{kind} --sheet Up")).exits(0).says("3 VSS, 795 m");
    }
    folder.write("old.xls", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1");
    folder.run("layout old.xls").exits(2).says("save it as .xlsx");
}

#[test]
fn a_code_page_is_noted_until_it_is_named() {
    let folder = Folder::new();
    folder.write("t.csv", b"ttd,length_m\nP\xf8erov,400\nBrno,400\n");
    folder.run("layout t.csv").exits(0).says("Pøerov,").says("gives `Pøerov`").says("--encoding");
    for name in ["windows-1250", "CP1250", "1250"] {
        let ran = folder.run(&format!("layout t.csv --encoding {name}")).exits(0).says("Přerov,");
        assert!(!ran.stderr.contains("note"));
    }
    folder.run("check hl3 -D TRAINS=1 --layout t.csv").exits(0).says("--encoding");
    folder.run("layout t.csv --encoding klingon").exits(2).says("such as windows-1250");
}
