//! A line is read as its file describes it, or the user is told what was left out or does not agree.

use crate::routes::{network, railml, switch, track};
use crate::spellings::{coordinate, detector, relation, route_lengths, system, version_3, zipped};
use crate::support::{Folder, Ran};

fn table(text: &str, options: &str) -> Ran {
    Folder::with(&[("t.csv", text)]).run(&format!("layout t.csv {options}"))
}

fn routes(text: &str) -> Ran {
    network(text).run("layout n.xml --routes")
}

/// One element of 1,000 m with detectors at 100, 400 and 700 m.
fn element_with(detectors: &str, more: &str) -> String {
    let usual = [100, 400, 700].map(|at| detector("a", at)).concat();
    version_3("<netElement id='a' length='1000'/>", "", &(usual + detectors), more)
}

#[test]
fn what_a_table_says_twice_must_agree_in_every_command() {
    let cases = [
        (
            "ttd,vss,length_m,start_km,end_km\nA,A1,500,1,1.5\nB,B1,70,1.5,2.2\n",
            "length 70 m, but its chainage from 1,500 m to 2,200 m",
        ),
        (
            "ttd,vss,length_m,start_m,end_m\nA,A1,50,0,50\nC,C1,30,90,120\nB,B1,40,50,90\n",
            "`C1` starts at 90 m, but `A1`",
        ),
        ("ttd,vss,length_m\nA,A1,500\nB,B1,700\nTotal,,1300\n", "`Total` gives 1300"),
        ("ttd,TTD length,vss,length_m\nA,900,A1,400\n,,A2,400\n", "has the length 900, but its VSS add up to 800 m"),
        ("track,ttd,vss,length_m\nUp,A,A1,500\nDown,B,B1,700\n", "choose one with `--track`: Up, Down"),
        ("ttd,vss,length_m\nA,A1,500\n#REF!,B1,700\n", "spreadsheet's error"),
    ];
    for (text, cause) in cases {
        table(text, "").exits(2).says(cause);
        Folder::with(&[("t.csv", text)]).run("check hl3 --layout t.csv").exits(2).says(cause);
    }
}

#[test]
fn each_row_is_used_or_named() {
    let text = "Draft\nTrack,TTD,Length (m),Remark\nUp,A,500\n,B,700\n,Sum up,1200\n,,,to be surveyed\nDown,C,300\n";
    let ran = table(text, "--track up").exits(0).says("2 TTDs over 1,200 m").says("above the header: `Draft` (line 1)");
    ran.says("totals: `Sum up` (line 5)").says("`to be surveyed` (line 6)").says("another track: `Down` (line 7)");
    table("TTD,TTD length,VSS,VSS length\nA,900,A1,400\n,,A2,500\n", "").exits(0).says("A,A1,400\nA,A2,500");
    table("TTD,From,To,Length (m)\nA,Ashby,Brent,400\n", "").exits(0).says("A,A_1,400");
}

#[test]
fn columns_can_be_named_and_the_error_says_so() {
    let text = "Block,Distance km,Distance ft\nA,0.4,1312\n";
    table(text, "").exits(2).says("--column ttd=HEADING");
    table(text, "--column ttd=block").exits(2).says("--column length=HEADING");
    table(text, "--column ttd=block --column length=distance_km").exits(0).says("A,A_1,400");
    table(text, "--column ttd=block --column length=distance_ft").exits(2).says("is in `ft`");
    table(text, "--column ttd=blok").exits(2).says("no column `blok`");
}

fn ods(cells: &str, more: &str) -> Ran {
    let text = |text: &str| format!("<table-cell><p>{text}</p></table-cell>");
    let content = format!(
        "<document><spreadsheet><table name='Up'><table-row>{}{}{}</table-row><table-row>{cells}</table-row>{more}</table></spreadsheet></document>",
        text("TTD"),
        text("Start km"),
        text("End km")
    );
    let folder = Folder::new();
    folder.write("b.ods", zipped(&[("content.xml", &content)]));
    folder.run("layout b.ods")
}

fn xlsx(cells: &str) -> Ran {
    const KINDS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let link = |kind: &str, to: &str| {
        format!("<Relationships><Relationship Id='r' Type='{KINDS}/{kind}' Target='{to}'/></Relationships>")
    };
    let header =
        ["TTD", "Start km", "End km"].map(|text| format!("<c t='inlineStr'><is><t>{text}</t></is></c>")).concat();
    let styles = "<styleSheet><numFmts><numFmt numFmtId='164' formatCode='0\\+000'/></numFmts>\
                  <cellXfs><xf numFmtId='0'/><xf numFmtId='164'/><xf numFmtId='14'/></cellXfs></styleSheet>";
    let folder = Folder::new();
    let files = [
        ("_rels/.rels", &link("officeDocument", "xl/workbook.xml")[..]),
        (
            "xl/workbook.xml",
            &format!("<workbook xmlns:r='{KINDS}'><sheets><sheet name='Up' r:id='r'/></sheets></workbook>"),
        ),
        ("xl/_rels/workbook.xml.rels", &link("worksheet", "worksheets/s.xml")),
        ("xl/styles.xml", styles),
        (
            "xl/worksheets/s.xml",
            &format!("<worksheet><sheetData><row>{header}</row><row>{cells}</row></sheetData></worksheet>"),
        ),
    ];
    folder.write("b.xlsx", zipped(&files));
    folder.run("layout b.xlsx")
}

#[test]
fn a_cell_without_a_value_is_refused_and_a_format_gives_the_unit() {
    let ends = "<c s='1'><v>12300</v></c><c s='1'><v>12700</v></c>";
    xlsx(&format!("<c><v>7</v></c>{ends}")).exits(0).says("7,7_1,400");
    for (cell, cause) in [
        ("<c s='2'><v>46000</v></c>", "date"),
        ("<c t='e'><v>#N/A</v></c>", "#N/A"),
        ("<c><f>Z1</f></c>", "no saved value"),
    ] {
        xlsx(&format!("{cell}{ends}")).exits(2).says("the cell A2").says(cause);
    }
    let ends =
        "<table-cell value='12300'><p>12+300</p></table-cell><table-cell value='12700'><p>12+700</p></table-cell>";
    let far = "<table-row number-rows-repeated='900000'><table-cell/></table-row>\
               <table-row><table-cell number-columns-repeated='16000'/><table-cell><p>x</p></table-cell></table-row>";
    ods(&format!("<table-cell><p>A</p></table-cell>{ends}"), far).exits(0).says("A,A_1,400").says("`x` (line 900003)");
    for cell in [
        "<table-cell value-type='date'/>",
        "<table-cell formula='=1'><p>#REF!</p></table-cell>",
        "<table-cell formula='=1'/>",
    ] {
        ods(&format!("{cell}{ends}"), "").exits(2).says("the cell A2");
    }
}

#[test]
fn what_railml_says_twice_must_agree() {
    let line = |change: &str| {
        let text =
            railml(&[track("a", 1000, ["w", "e"], "", &[100, 900])]).replace("pos='100'", "pos='100' absPos='5100'");
        text.replace("pos='900'", "pos='900' absPos='6900'")
            .replace("</trackTopology>", &format!("{change}</trackTopology>"))
    };
    routes(&line("")).exits(2).says("800 m by `pos`, but 1800 m by `absPos`");
    routes(&line("<mileageChanges><mileageChange pos='500'/></mileageChanges>")).exits(0);
    let element =
        format!("<netElement id='a' length='1000'>{}{}</netElement>", coordinate(0.0, 1.0), coordinate(1.0, 3.0));
    routes(&version_3(&element, "", "", &system("km", ""))).exits(2).says("1000 m long by its `length`, but 2000 m");
    routes(&version_3(&element.replace("length='1000'", ""), "", "", &system("miles", "")))
        .exits(2)
        .says("the unit `miles`");
    routes(&element_with("", "").replace("pos='400'", "pos='400' intrinsicCoord='0.6'")).exits(2).says("but at 600 m");
}

#[test]
fn a_length_may_come_from_the_track_or_from_a_bent_drawing() {
    let corner = |(share, x, y): (f64, u32, u32)| {
        format!(
            "<intrinsicCoordinate intrinsicCoord='{share}'><geometricCoordinate x='{x}' y='{y}'/></intrinsicCoordinate>"
        )
    };
    let drawing = [(0.0, 0, 0), (0.5, 600, 0), (1.0, 600, 600)].map(corner).concat();
    let element =
        format!("<netElement id='a'><associatedPositioningSystem>{drawing}</associatedPositioningSystem></netElement>");
    routes(&version_3(&element, "", "", "")).exits(0).says("1,200 m");
    let stated = "<tracks><track><linearLocation><associatedNetElement netElementRef='a'/></linearLocation>\
                  <length type='physical' value='1500'/></track></tracks>";
    routes(&version_3(&element, "", "", stated)).exits(0).says("1,500 m");
}

#[test]
fn a_detector_out_of_service_is_no_border() {
    let expired = detector("a", 200).replace("<spot", "<isValid to='2010-01-01'/><spot");
    let closed = "<infrastructureState><elementState refersToElement='a200' value='closed'/></infrastructureState>";
    let disabled = railml(&[track("a", 1000, ["w", "e"], "", &[100, 200, 400, 700])])
        .replace("pos='200'/>", "pos='200'><states><state disabled='true'/></states></trainDetector>");
    for text in [element_with(&expired, ""), element_with(&detector("a", 200), closed), disabled] {
        assert_eq!(route_lengths(&text), [[300, 300]; 2]);
        routes(&text).says("not in service");
    }
}

#[test]
fn a_route_ends_at_a_buffer_stop_and_keeps_the_section_declared_before_it() {
    let more = "<bufferStops><bufferStop id='stop'><spotLocation netElementRef='a' pos='950'/></bufferStop></bufferStops>\
                <tvdSections><tvdSection id='x'><assetName name='Bay'/><hasDemarcatingTraindetector ref='a700'/>\
                <hasDemarcatingBufferstop ref='stop'/></tvdSection></tvdSections>";
    let layout = network(&element_with("", more)).run("layout n.xml --route a_begin-stop").exits(0);
    layout.says("Bay,Bay_1,250").says("behind the buffer stop stop: 50 m");
    let parted = element_with(&detector("a", 980), more);
    network(&parted).run("check hl3 --layout n.xml -D TRAINS=1").exits(3).says("Track on no checked route: a (50 m)");
}

#[test]
fn track_circuits_give_their_names_and_a_gap_between_two_is_no_ttd() {
    let border = |(at, name)| format!("<trackCircuitBorder id='{name}{at}' name='{name}' pos='{at}'/>");
    let borders = [(100, "K1"), (500, "K1"), (500, "K2"), (1000, "K2")].map(border).concat();
    let text = railml(&[track("a", 1000, ["w", "e"], "", &[])])
        .replace("</trainDetectionElements>", &format!("{borders}</trainDetectionElements>"));
    let rounded = text.replace("<trackEnd pos='1000'", "<trackEnd pos='999.99'");
    network(&rounded).run("layout n.xml --route w-e").exits(0).says("K1,K1_1,400\nK2,K2_1,500");
    let circuit = |(from, to)| {
        format!(
            "<trainDetectionElement id='c{from}' type='trackCircuit'><linearLocation>\
             <associatedNetElement netElementRef='a' posBegin='{from}' posEnd='{to}'/></linearLocation></trainDetectionElement>"
        )
    };
    let apart = version_3("<netElement id='a' length='1000'/>", "", &[(0, 400), (600, 1000)].map(circuit).concat(), "");
    routes(&apart).says("no track circuit covers 400 to 600 m");
}

#[test]
fn what_no_route_covers_keeps_a_station_from_holding() {
    let check = |text: &str| network(text).run("check hl3 --layout n.xml -D TRAINS=1");
    let main = track("main", 1000, ["w", "e"], &switch("P", 500, "outgoing"), &[100, 400, 600]);
    let station = railml(&[main.clone(), track("side", 300, ["Pt>Pc", "goods"], "", &[100])]);
    check(&station).exits(0).says("Trains that merge or cross at P were not checked");
    check(&railml(&[main, track("ring", 900, ["r>s", "s>r"], "", &[100, 500])])).exits(3).says("ring (900 m)");
    check(&station.replace("</tracks>", "<trainDetector id='stray' pos='5'/></tracks>")).exits(3).says("stray");
    let elements = ["a", "b", "c"].map(|id| format!("<netElement id='{id}' length='500'/>")).concat();
    let detectors = ["a", "b", "c"].map(|id| detector(id, 100) + &detector(id, 400)).concat();
    let with = |third: &str| {
        version_3(
            &elements,
            &(relation(("a", 1), ("b", 0), "Both") + &relation(("a", 1), ("c", 0), "Both") + third),
            &detectors,
            "",
        )
    };
    check(&with(&relation(("b", 0), ("d", 0), "None"))).exits(3).says("no `netElement` has that id");
    routes(&with(&relation(("b", 0), ("c", 0), "Both"))).says("from leg to leg");
}

#[test]
fn each_section_keeps_its_highest_speed_in_the_direction_of_the_route() {
    table("TTD,Length (m),Vmax\nA,400,120\nB,300,\nC,200,60/80\n", "--direction down")
        .says("C,C_1,200,80\nB,B_1,300,\nA,A_1,400,120");
    let changes = "<speedChanges><speedChange pos='0' dir='up' vMax='160'/><speedChange pos='400' dir='up' vMax='80'/>\
                   <speedChange pos='1000' dir='down' vMax='40'/><speedChange pos='200' dir='down' vMax='100'/></speedChanges></track>";
    let version_2 =
        railml(&[track("a", 1000, ["a_begin", "a_end"], "", &[100, 400, 700])]).replace("</track>", changes);
    let section = |(kmh, way, from, to)| {
        format!(
            "<speedSection maxSpeed='{kmh}'><linearLocation applicationDirection='{way}'>\
             <associatedNetElement netElementRef='a' posBegin='{from}' posEnd='{to}'/></linearLocation></speedSection>"
        )
    };
    let sections =
        [(160, "normal", 0, 400), (80, "normal", 400, 1000), (40, "reverse", 200, 1000), (100, "reverse", 0, 200)];
    for text in [version_2, element_with("", &format!("<speeds>{}</speeds>", sections.map(section).concat()))] {
        for (route, speeds) in [("a_begin-a_end", ["160", "80"]), ("a_end-a_begin", ["40", "100"])] {
            let layout = network(&text).run(&format!("layout n.xml --route {route}")).exits(0).stdout;
            assert_eq!(Vec::from_iter(layout.lines().skip(1).filter_map(|row| row.rsplit(',').next())), speeds);
        }
        network(&text).run("check hl3 --layout n.xml -D TRAINS=1 --deny-warnings").exits(0);
    }
}

#[test]
fn a_line_and_a_station_are_drawn_with_their_names_as_text() {
    let folder = Folder::with(&[("t.csv", "TTD,Length (m)\n<b>A,400\nB,900\nTotal,1300\n")]);
    folder.run("layout t.csv --html line.html").exits(0);
    let page = folder.read("line.html");
    assert!(page.contains("&lt;b&gt;A") && page.contains("1,300 m, 2 TTDs, 3 VSS") && page.contains("they are totals"));
    folder.run("layout ashby --html station.html").exits(0);
    assert_eq!(folder.read("station.html").matches("<figure class=\"route\"").count(), 6);
}

#[test]
fn a_log_may_be_saved_in_many_ways_but_not_empty() {
    let times = |log: &str| {
        let ran = Folder::with(&[("log", log)]).run("monitor hl3-monitor log").exits(0);
        let time = |line: &str| serde_json::from_str::<serde_json::Value>(line).unwrap()["time"].as_f64().unwrap();
        let times = Vec::from_iter(ran.stdout.lines().map(time));
        Vec::from_iter(times.iter().map(|time| time - times[0]))
    };
    let tick = |time: &str| format!("{{{time}, \"event\": \"tick\"}}");
    let spellings = [
        [r#""time": "23:59:58""#, r#""time": "00:00:00.5""#],
        [r#""time": 1800000000000"#, r#""time": 1800000002500"#],
        [r#""time_ms": 0"#, r#""time_ms": 2500"#],
    ];
    for events in spellings.map(|pair| pair.map(tick)) {
        for log in [events.join("\n"), events.join("\r"), format!("[\n{}\n]", events.join(",\n"))] {
            assert_eq!(times(&log), [0.0, 2.5], "{log}");
        }
    }
    let back = [r#""time": "10:00:05""#, r#""time": "10:00:00""#].map(tick).join("\n");
    for (log, cause) in [("\n", "holds no event"), ("[]", "holds no event"), (&back, "goes back")] {
        Folder::with(&[("log", log)]).run("monitor hl3-monitor log").exits(2).says(cause);
    }
}

#[test]
fn a_name_or_a_column_that_only_resembles_another_kind_changes_nothing() {
    let cases = [
        ("TTD,Length (m)\nALD-1,500\nSUM-1,500\n", "2 TTDs over 1,000 m"),
        ("TTD,Start km,End km\nEast,13.2,14.5\nTotal refinery,14.5,15.1\n", "2 TTDs over 1,900 m"),
        ("TTD,Length (m)\nA,500.5\nB,700.5\nTotal,1201\nAverage,600.5\n", "2 TTDs"),
        ("TTD,TTD length (m),Max length (m)\nA,900,400\n", "1 TTD over 900 m"),
        ("Section,TTD No.,Length (m)\nNorth,1,900\nNorth,2,100\n", "2 TTDs"),
        ("TTD,From,To,Length (m)\nA,101,103,900\n", "1 TTD over 900 m"),
        ("TTD,Start km,End km,Length (m)\n,km,km,m\nA,1,2,1000\nB,2,Buffer stop,50\n", "are not compared"),
    ];
    cases.into_iter().for_each(|(text, reading)| drop(table(text, "").exits(0).says(reading)));
    table("TTD,Length\nA,900\n\nTTD,Length,Speed\nB,700,80\n", "").exits(2).says("second table");
}

#[test]
fn a_section_is_declared_only_by_all_its_bounds() {
    let border = |(at, name)| format!("<trackCircuitBorder id='j{at}' name='{name}' pos='{at}'/>");
    let borders = [(100, "J1"), (400, "J2"), (700, "J1")].map(border).concat() + "</trainDetectionElements>";
    let twins = railml(&[track("a", 1000, ["w", "e"], "", &[])]).replace("</trainDetectionElements>", &borders);
    let cut_out = "<tvdSections><tvdSection id='S'><hasDemarcatingTraindetector ref='a100'/>\
                   <hasDemarcatingTraindetector ref='gone'/></tvdSection></tvdSections>";
    let stop = "<bufferStops><bufferStop id='s'><spotLocation netElementRef='a' pos='100'/></bufferStop></bufferStops>";
    for text in [twins, element_with("", cut_out), element_with("", stop)] {
        assert_eq!(route_lengths(&text), [[300, 300]; 2], "{text}");
    }
    routes(&element_with("", cut_out)).says("`gone`, which is not in the file");
}
