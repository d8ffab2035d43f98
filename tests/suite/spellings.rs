//! One random line or network, written in many ways, must give the same routes.

use std::io::{Cursor, Write};

use crate::routes::{railml, switch, track};
use crate::support::Folder;

pub fn zipped(files: &[(&str, &str)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in files {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(text.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// A railML 3 file with these contents of its lists.
pub fn version_3(elements: &str, relations: &str, detectors: &str, more: &str) -> String {
    format!(
        "<railML version='3.2'><infrastructure><topology><netElements>{elements}</netElements>\n\
         <netRelations>{relations}</netRelations></topology>\n\
         <trainDetectionElements>{detectors}</trainDetectionElements>\n{more}</infrastructure></railML>"
    )
}

pub fn detector(element: &str, at: usize) -> String {
    format!(
        "<trainDetectionElement id='{element}{at}'><spotLocation netElementRef='{element}' pos='{at}'/></trainDetectionElement>"
    )
}

pub fn relation((a, on_a): (&str, u8), (b, on_b): (&str, u8), ways: &str) -> String {
    format!(
        "<netRelation id='{a}{b}' positionOnA='{on_a}' positionOnB='{on_b}' navigability='{ways}'>\
         <elementA ref='{a}'/><elementB ref='{b}'/></netRelation>"
    )
}

pub fn coordinate(share: f64, measure: f64) -> String {
    format!(
        "<associatedPositioningSystem><intrinsicCoordinate intrinsicCoord='{share}'>\
         <linearCoordinate positioningSystemRef='s' measure='{measure}'/></intrinsicCoordinate></associatedPositioningSystem>"
    )
}

pub fn system(unit: &str, anchors: &str) -> String {
    format!(
        "<linearPositioningSystems><linearPositioningSystem id='s' units='{unit}'>{anchors}</linearPositioningSystem></linearPositioningSystems>"
    )
}

/// The lengths of the TTDs of each route, in an order that no name affects.
pub fn route_lengths(contents: impl AsRef<[u8]>) -> Vec<Vec<u64>> {
    let folder = Folder::new();
    folder.write("n.xml", contents);
    let list = folder.run("layout n.xml --routes --format json").exits(0).json();
    let lengths = |route: &serde_json::Value| {
        Vec::from_iter(route["sections"].as_array().unwrap().iter().map(|ttd| ttd["length_m"].as_u64().unwrap()))
    };
    let mut routes = Vec::from_iter(list["routes"].as_array().unwrap().iter().map(lengths));
    routes.sort();
    routes
}

fn borders(random: &mut fastrand::Rng, count: usize) -> Vec<usize> {
    let gaps = (0..count).map(|_| random.usize(40..1500));
    gaps.scan(0, |at, gap| Some(std::mem::replace(at, *at + gap) + gap)).collect()
}

fn networks_of_a_line(at: &[usize], end: usize, cut: usize) -> Vec<String> {
    let each = |write: &dyn Fn(usize) -> String| String::from_iter(at.iter().map(|at| write(*at)));
    let located = |inside: &dyn Fn(usize) -> String| {
        each(&|at| {
            format!(
                "<trainDetectionElement id='d{at}'><spotLocation netElementRef='a' {}</spotLocation></trainDetectionElement>",
                inside(at)
            )
        })
    };
    let mileage = |measure: f64| format!("><linearCoordinate positioningSystemRef='s' measure='{measure}'/>");
    let (whole, plain) =
        (format!("<netElement id='a' length='{end}'/>"), railml(&[track("a", end, ["w", "e"], "", at)]));
    let (before, after): (Vec<usize>, Vec<usize>) = at.iter().partition(|at| **at < cut);
    let turned = Vec::from_iter(after.iter().map(|at| end - at));
    let km = |metres: usize| 80.0 - metres as f64 / 1e3;
    let jumped = |metres: usize| (metres + if metres < cut { 0 } else { 5000 }) as f64;
    let jump = coordinate(cut as f64 / end as f64, cut as f64) + &coordinate(cut as f64 / end as f64, jumped(cut));
    let anchors = format!("<anchor measure='{cut}' measureToNext='0'/><anchor measure='{}'/>", jumped(cut));
    let measured = |first: f64, within: &str, last: f64| {
        format!("<netElement id='a'>{}{within}{}</netElement>", coordinate(0.0, first), coordinate(1.0, last))
    };
    let circuit = |pair: &[usize]| {
        format!(
            "<trainDetectionElement id='c{0}' type='trackCircuit'><linearLocation>\
             <associatedNetElement netElementRef='a' posBegin='{0}' posEnd='{1}'/></linearLocation></trainDetectionElement>",
            pair[0], pair[1]
        )
    };
    vec![
        format!("<!DOCTYPE infrastructure>{}", plain.replace(" pos=", " xmlns:x='urn:x' x:pos='7' pos=")),
        railml(&[track("a", cut, ["w", "p>q"], "", &before), track("b", end - cut, ["e", "q>p"], "", &turned)]),
        version_3(&whole, "", &each(&|at| detector("a", at)), ""),
        version_3(&whole, "", &located(&|at| format!("intrinsicCoord='{}'>", at as f64 / end as f64)), ""),
        version_3(&measured(km(0), "", km(end)), "", &located(&|at| mileage(km(at))), &system("Km", "")),
        version_3(&measured(0.0, &jump, jumped(end)), "", &located(&|at| mileage(jumped(at))), &system("m", "")),
        version_3(&measured(0.0, "", jumped(end)), "", &located(&|at| mileage(jumped(at))), &system("m", &anchors)),
        version_3(&whole, "", &String::from_iter(at.windows(2).map(circuit)), ""),
        plain,
    ]
}

fn tables_of_a_line(at: &[usize]) -> Vec<String> {
    let rows = |write: &dyn Fn(usize, usize) -> String| {
        String::from_iter(at.windows(2).map(|pair| format!("T{};{}\n", pair[0], write(pair[0], pair[1]))))
    };
    let (km, plus) =
        (|at: usize| format!("{},{:03}", at / 1000, at % 1000), |at: usize| format!("{}+{:03}", at / 1000, at % 1000));
    let lengths = rows(&|from, to| (to - from).to_string());
    vec![
        format!("TTD;Length (m)\n{lengths}Total;{}\n", at[at.len() - 1] - at[0]),
        format!("Plan of the line\nSezione;Lunghezza\n;[m]\n{lengths}"),
        format!(
            "Abschnitt;von km;bis km;Länge (m)\n{}",
            rows(&|from, to| format!("{};{};{}", km(from), km(to), to - from))
        ),
        format!("TTD;Chainage (km);\n;From;To\n{}", rows(&|from, to| format!("{};{}", km(from), km(to)))),
        format!("Canton;PK de début;PK de fin\n{}", rows(&|from, to| format!("{};{}", plus(from), plus(to)))),
    ]
}

#[test]
fn every_spelling_of_a_random_line_gives_its_ttds() {
    for seed in 0..12 {
        let random = &mut fastrand::Rng::with_seed(seed);
        let at = borders(random, 3 + seed as usize % 5);
        let (end, cut) = (at[at.len() - 1] + 100, at[random.usize(..at.len())] + 20);
        let lengths = Vec::from_iter(at.windows(2).map(|pair| (pair[1] - pair[0]) as u64));
        let mut routes = vec![lengths.clone(), lengths.iter().rev().copied().collect()];
        routes.sort();
        let networks = networks_of_a_line(&at, end, cut);
        networks.iter().for_each(|text| assert_eq!(route_lengths(text), routes, "{text}"));
        assert_eq!(route_lengths(zipped(&[("line.railml", &networks[0])])), routes);
        for table in tables_of_a_line(&at) {
            let layout = Folder::with(&[("t.csv", &table)]).run("layout t.csv --vss-length 9999").exits(0).stdout;
            let read = layout.lines().skip(1).map(|row| row.rsplit(',').next().unwrap().parse::<u64>().unwrap());
            assert_eq!(Vec::from_iter(read), lengths, "{table}");
        }
    }
}

#[test]
fn a_random_line_with_sidings_has_the_same_routes_in_both_versions() {
    for seed in 0..12 {
        let random = &mut fastrand::Rng::with_seed(seed);
        let joints = borders(random, 2 + seed as usize % 4);
        let (mut switches, mut tracks, mut on_main) = (String::new(), Vec::new(), Vec::new());
        let (mut elements, mut relations, mut detectors) = (String::new(), String::new(), String::new());
        for (n, (start, end)) in [0].iter().chain(&joints).zip(&joints).enumerate() {
            let [before, main, side] = [format!("m{}_", n.wrapping_sub(1)), format!("m{n}_"), format!("s{n}_")];
            elements += &format!("<netElement id='{main}' length='{}'/>", end - start);
            detectors += &(detector(&main, 10) + &detector(&main, end - start - 10));
            on_main.extend([start + 10, end - 10]);
            if n > 0 {
                let (length, diverges) = (random.usize(100..900), random.bool());
                switches += &switch(&format!("p{n}"), *start, if diverges { "outgoing" } else { "incoming" });
                tracks.push(track(&side, length, [&format!("p{n}t>p{n}c"), &format!("end{n}")], "", &[30, length - 5]));
                elements += &format!("<netElement id='{side}' length='{length}'/>");
                detectors += &(detector(&side, 30) + &detector(&side, length - 5));
                relations += &relation((&before, 1), (&main, 0), "Both");
                relations += &relation((&before, 1), (&side, 0), if diverges { "Both" } else { "None" });
                relations += &relation((&main, 0), (&side, 0), if diverges { "None" } else { "Both" });
            }
        }
        tracks.push(track("main", joints[joints.len() - 1], ["w", "e"], &switches, &on_main));
        let routes = route_lengths(railml(&tracks));
        assert!(routes.len() >= 2 * joints.len());
        assert_eq!(route_lengths(version_3(&elements, &relations, &detectors, "")), routes, "seed {seed}");
    }
}
