//! `railcheck layout`

use crate::support::{Folder, railcheck, root};

const HALT: &str = include_str!("fixtures/halt.railml");

fn halt() -> Folder {
    Folder::with(&[("halt.railml", HALT)])
}

#[test]
fn ttds_lie_between_sorted_and_merged_detectors() {
    let ran = halt().run("layout halt.railml --track main").exits(0);
    let expected = "ttd,vss,length_m\nT01,T01_1,300\nT02,T02_1,334\nT02,T02_2,334\nT02,T02_3,333\nT03,T03_1,499\n";
    assert_eq!(ran.stdout, expected);
    ran.says("trainDetector d2 and trainDetector d2b are one border")
        .says("one end only: 0 to 100 m")
        .says("one end only: 1900 to 2000 m")
        .says("switch w1 at 450 m, in T02")
        .says("crossing x1 at 1950 m, outside the layout")
        .says("3 TTDs over 1,800 m, cut into 5 VSS");
}

#[test]
fn a_jump_of_the_mileage_that_the_file_does_not_declare_gets_a_warning() {
    let ran = Folder::with(&[("halt.railml", HALT)]).run("layout halt.railml --track main").exits(0);
    ran.says("1001 m by `pos`, but 1501 m by `absPos`; `pos` is taken");
}

#[test]
fn a_track_is_read_downwards_and_to_its_ends() {
    let ran = halt().run("layout halt.railml --track 1 --direction down --with-ends --vss-length 2000").exits(0);
    let lengths: Vec<&str> = ran.stdout.lines().skip(1).filter_map(|row| row.rsplit(',').next()).collect();
    assert_eq!(lengths, ["100", "499", "1001", "300", "100"]);
    ran.says("crossing x1 at 1950 m, in T01").says("switch w1 at 450 m, in T03");
}

#[test]
fn the_track_must_be_named_and_have_two_borders() {
    let folder = halt();
    folder.run("layout halt.railml").exits(2).says("main (detectors: 5), siding (detectors: 1)");
    folder.run("layout halt.railml --track mian").exits(2).says("did you mean `main`?");
    folder.run("layout halt.railml --track siding").exits(2).says("needs two borders").says("halt.railml:26");
    folder
        .run("layout halt.railml --track siding --with-ends")
        .exits(0)
        .says("T02,T02_1,250")
        .says("d5 counts no axles");
    assert!(folder.command("layout halt.railml --track").arg("Süd & Nord").output().unwrap().status.success());
    folder.edit("halt.railml", "code=\"2\"", "code=\"1\"");
    folder.run("layout halt.railml --track 1").exits(2).says("2 tracks have the code `1`");
}

#[test]
fn bad_railml_is_refused_with_its_line() {
    for (old, new, cause, line) in [
        ("pos=\"1900\"", "pos=\"2100\"", "off its track", 18),
        ("pos=\"1900\"", "pos=\"NaN\"", "not a distance", 18),
        (" pos=\"1900\"", "", "has no `pos`", 18),
        ("<trackEnd id=\"east\" pos=\"2000\"", "<trackEnd", "has no `pos`", 9),
        ("</signals>", "</signal>", "cannot read the XML", 16),
        ("version=\"2.4\"", "version=\"3.1\"", "railML 3", 3),
        ("<tracks>", &format!("<tracks>{}", "<a b='/>'>".repeat(100_000)), "nested over 200 deep", 5),
    ] {
        let folder = halt();
        folder.edit("halt.railml", old, new);
        folder.run("layout halt.railml --track main").exits(2).says(cause).says(&format!("halt.railml:{line}:"));
    }
    for (text, cause) in [
        ("<railML xmlns=\"https://www.railml.org/schemas/3.2\" version=\"3.2\"/>", "railML 3"),
        ("<svg/>", "not railML"),
        ("<railml/>", "no `track` element"),
        ("<!DOCTYPE a [<!ENTITY b 'c'>]><railml/>", "DTD"),
        (&HALT[..HALT.len() / 2], "cannot read the XML"),
    ] {
        Folder::with(&[("a.xml", text)]).run("layout a.xml").exits(2).says(cause);
    }
}

#[test]
fn a_spreadsheet_of_ttds_becomes_a_layout_that_a_model_reads() {
    let folder = Folder::new();
    folder.write("ttds.csv", b"Line 7\r\n\r\nTTD;Length (m);Note\r\nS\xfcd, 1;1.000,4;x\r\nB;20;\r\n");
    folder.run("layout ttds.csv --direction down --output line.csv").exits(0).says("rounded to whole metres: 1");
    let expected = "ttd,vss,length_m\nB,B_1,20\n\"Süd, 1\",\"Süd, 1_1\",500\n\"Süd, 1\",\"Süd, 1_2\",500\n";
    assert_eq!(folder.read("line.csv"), expected);
    folder.run("check hl3 --layout line.csv -D TRAINS=1 --property collision_free").exits(0);
}

#[test]
fn bad_tables_are_refused_with_their_line() {
    for (row, cause) in [
        ("A,100", "`A` occurs twice"),
        (",100", "has no name"),
        ("B,", "has no length"),
        ("B,0", "1 to 1000000 m long"),
        ("B,-5", "1 to 1000000 m long"),
        ("B,far", "not a number"),
        ("B,1.250", "ambiguous"),
    ] {
        let folder = Folder::with(&[("ttds.csv", &format!("ttd,length_m\nA,100\n{row}\n"))]);
        folder.run("layout ttds.csv").exits(2).says(cause).says("ttds.csv:3");
    }
    railcheck("layout munich-ttds --vss-length 0").exits(2);
    railcheck("layout munich-ttds --track main").exits(2).says("has no track `main`");
    railcheck("layout munich-ttds --route main").exits(2).says("is not XML");
    railcheck("layout munich-ttds --vss-length 10").exits(0).says("at most 256 VSS");
    Folder::with(&[("long.csv", "ttd,length_m\nA,999999\n")])
        .run("layout long.csv --vss-length 1")
        .exits(2)
        .says("over 100000");
}

#[test]
fn the_bundled_munich_line_is_what_the_command_makes() {
    let ran = railcheck("layout munich-ttds --vss-length 210").exits(0).says("27 TTDs").says("61 VSS");
    assert_eq!(ran.stdout, std::fs::read_to_string(root().join("models/layouts/munich.csv")).unwrap());
    railcheck("check hl3 --layout munich --max-depth 2").exits(3);
}
