//! Networks from railML 2 and 3, and the routes through them.

use serde_json::Value;

use crate::support::{Folder, Ran, railcheck};

pub const ASHBY: &str = include_str!("../../models/layouts/ashby.railml");
const JUNCTION: &str = include_str!("fixtures/junction.railml");

pub fn network(text: &str) -> Folder {
    Folder::with(&[("n.xml", text)])
}

/// Each route as `name length ttds`.
fn routes(folder: &Folder, options: &str) -> Vec<String> {
    let list = folder.run(&format!("layout n.xml --routes --format json {options}")).exits(0).json();
    let line = |route: &Value| format!("{} {} {}", route["name"].as_str().unwrap(), route["length_m"], route["ttds"]);
    list["routes"].as_array().unwrap().iter().map(line).collect()
}

fn names(folder: &Folder, options: &str) -> Vec<String> {
    routes(folder, options).iter().map(|route| route.split(' ').next().unwrap().to_owned()).collect()
}

fn rows(ran: &Ran) -> Vec<&str> {
    ran.stdout.lines().skip(1).collect()
}

pub fn railml(tracks: &[String]) -> String {
    format!("<infrastructure><tracks>\n{}\n</tracks></infrastructure>", tracks.join("\n"))
}

/// A railML 2 track. An end is the name of an open end, or `id>ref` for a connection.
pub fn track(id: &str, metres: usize, ends: [&str; 2], points: &str, detectors: &[usize]) -> String {
    let [begin, end] = ends.map(|end| match end.split_once('>') {
        Some((id, partner)) => format!("<connection id='{id}' ref='{partner}'/>"),
        None => format!("<openEnd id='{end}'/>"),
    });
    let detectors: String = detectors.iter().map(|at| format!("<trainDetector id='{id}_{at}' pos='{at}'/>")).collect();
    format!(
        "<track id='{id}'><trackTopology><trackBegin pos='0'>{begin}</trackBegin><trackEnd pos='{metres}'>{end}</trackEnd>\
         <connections>{points}</connections></trackTopology>\
         <ocsElements><trainDetectionElements>{detectors}</trainDetectionElements></ocsElements></track>"
    )
}

/// A switch whose branch is the connection `{id}c`, and pairs with `{id}t`.
pub fn switch(id: &str, at: usize, orientation: &str) -> String {
    format!("<switch id='{id}' pos='{at}'><connection id='{id}c' ref='{id}t' orientation='{orientation}'/></switch>")
}

/// A line with this many passing loops, and so twice as many switches.
fn passing_loops(count: usize) -> String {
    let switches = |n| {
        switch(&format!("a{n}"), 1000 * n + 200, "outgoing") + &switch(&format!("b{n}"), 1000 * n + 800, "incoming")
    };
    let detectors: Vec<usize> = (0..count).flat_map(|n| [100, 300, 700, 900].map(|at| 1000 * n + at)).collect();
    let main = track("main", 1000 * count, ["west", "east"], &(0..count).map(switches).collect::<String>(), &detectors);
    let side = |n| track(&format!("loop{n}"), 610, [&format!("a{n}t>a{n}c"), &format!("b{n}t>b{n}c")], "", &[100, 500]);
    railml(&[main].into_iter().chain((0..count).map(side)).collect::<Vec<_>>())
}

#[test]
fn a_station_has_a_route_for_each_way_and_direction() {
    let expected = [
        "west-east 2300 5",
        "west-east-via-loop 2320 6",
        "west-goods 1730 5",
        "east-west 2300 5",
        "east-west-via-loop 2320 6",
        "goods-west 1730 5",
    ];
    assert_eq!(routes(&network(ASHBY), ""), expected);
    railcheck("layout ashby --routes").exits(0).says("6 routes, 12,700 m in all");
}

#[test]
fn sections_run_across_tracks_and_one_with_points_is_not_cut() {
    let there = railcheck("layout ashby --route west-goods --vss-length 100").exits(0);
    let ttds = |ran: &Ran| rows(ran).iter().map(|row| row.split(',').next().unwrap().to_owned()).collect::<Vec<_>>();
    assert_eq!(
        rows(&there)[7..13],
        [
            "P1,P1_1,150",
            "L1-L2,L1-L2_1,100",
            "L1-L2,L1-L2_2,100",
            "L1-L2,L1-L2_3,100",
            "L1-L2,L1-L2_4,100",
            "P3,P3_1,110"
        ]
    );
    let back = railcheck("layout ashby --route GOODS-West --vss-length 100").exits(0);
    assert_eq!(ttds(&there), ttds(&back).into_iter().rev().collect::<Vec<_>>());
    there.says("one end only: 0 to 50 m").says("one end only: 1710 to 1730 m").says("set and locked");
}

#[test]
fn ends_and_places_choose_among_the_routes() {
    let folder = network(ASHBY);
    assert_eq!(names(&folder, "--from WEST --to east"), ["west-east", "west-east-via-loop"]);
    assert_eq!(names(&folder, "--to west --via loop"), ["east-west-via-loop", "goods-west"]);
    for place in ["P3 --via P2", "L3", "L1-L2,B1-B2"] {
        assert_eq!(names(&folder, &format!("--from west --via {place}")), ["west-east-via-loop"]);
    }
    folder.run("layout n.xml --from west --to goods").exits(0).says("G1-G2,G1-G2_1,300");
    folder.run("layout n.xml --from east --to goods").exits(2).says("no route");
    folder.run("layout n.xml").exits(2).says("6 routes").says("west-east-via-loop").says("main (detectors: 6)");
    folder.run("layout n.xml --routes --from wset").exits(2).says("did you mean `west`");
    folder.run("layout n.xml --routes --via lop").exits(2).says("did you mean `loop`");
    folder.run("layout n.xml --route west-east-via-lop").exits(2).says("did you mean `west-east-via-loop`");
    folder.run("layout n.xml --route west-east --direction down").exits(2).says("own tracks and direction");
}

#[test]
fn railml_3_gives_its_own_names_to_sections_and_ends() {
    let folder = network(JUNCTION);
    assert_eq!(
        routes(&folder, ""),
        ["Town-Sea_Port 1800 3", "Town-stop 1400 3", "Sea_Port-Town 1800 3", "stop-Town 1400 3"]
    );
    let ran = folder.run("layout n.xml --route Town-Sea_Port").exits(0);
    assert_eq!(
        rows(&ran),
        ["Approach,Approach_1,300", "Approach,Approach_2,300", "Points,Points_1,550", "d3-d4,d3-d4_1,450"]
    );
    ran.says("bounds no section: fouling").says("both their sides: road");
    let ran = folder.run("layout n.xml --route stop-Town --with-ends").exits(0);
    assert_eq!(rows(&ran)[..2], ["Bay,Bay_1,320", "Points,Points_1,380"]);
    assert_eq!(rows(&folder.run("layout n.xml --track through").exits(0)), ["T01,T01_1,450"]);
    for (navigability, expected) in [("AB", "Town-stop"), ("BA", "stop-Town")] {
        let folder = network(&JUNCTION.replacen("\"Both\"", &format!("\"{navigability}\""), 1));
        assert_eq!(names(&folder, "--via bay"), [expected]);
    }
}

#[test]
fn a_crossing_allows_the_turns_of_its_type() {
    for (kind, [incoming, outgoing], expected) in [
        ("simpleCrossing", ["", ""], &["south-north", "west-east"][..]),
        ("simpleSwitchCrossing", ["passable='true'", "passable='false'"], &["south-east", "south-north", "west-east"]),
        ("simpleSwitchCrossing", ["passable='false'", ""], &["south-north", "west-east", "west-north"]),
        ("doubleSwitchCrossing", ["", ""], &["south-east", "south-north", "west-east", "west-north"]),
    ] {
        let crossing = format!(
            "<crossing id='X' pos='500' type='{kind}'><connection id='i' ref='s' orientation='incoming' {incoming}/>\
             <connection id='o' ref='n' orientation='outgoing' {outgoing}/></crossing>"
        );
        let folder = network(&railml(&[
            track("a", 1000, ["west", "east"], &crossing, &[400, 600]),
            track("b", 700, ["south", "s>i"], "", &[100]),
            track("c", 300, ["n>o", "north"], "", &[50]),
        ]));
        let mut found = [names(&folder, "--from west"), names(&folder, "--from south")].concat();
        found.sort();
        assert_eq!(found, expected, "{kind}");
        assert_eq!(names(&folder, "").len(), 2 * expected.len());
        assert_eq!(rows(&folder.run("layout n.xml --route south-north").exits(0)), ["X,X_1,650"]);
    }
}

#[test]
fn tracks_join_end_to_end_whichever_way_they_are_drawn() {
    // Both tracks list the detector at their joint, and the connections' ids are used twice.
    let folder = network(&railml(&[
        track("a", 500, ["west", "x>y"], "", &[100, 500]),
        track("b", 300, ["x>z", "y>x"], "", &[300]),
        track("c", 900, ["z>x", "east"], "", &[200]),
    ]));
    let lengths =
        |ran: Ran| rows(&ran).iter().map(|row| row.rsplit(',').next().unwrap().to_owned()).collect::<Vec<_>>();
    assert_eq!(lengths(folder.run("layout n.xml").exits(0)), ["400", "500"]);
    assert_eq!(lengths(folder.run("layout n.xml --direction down").exits(0)), ["500", "400"]);
}

#[test]
fn a_closed_leg_and_detectors_that_bound_nothing_are_left_out() {
    let folder = network(&ASHBY.replace("id=\"c5\"", "id=\"c5\" passable=\"false\""));
    assert_eq!(names(&folder, "--from west"), ["west-east", "west-east-via-loop"]);
    for kind in ["name='Hot axle box detector'", "detectionObject='obstacle'", "axleCounting='false'"] {
        let extra = format!("<trainDetector id='extra' pos='300' {kind}/><trainDetector id=\"A1\"");
        let ran = network(&ASHBY.replace("<trainDetector id=\"A1\"", &extra)).run("layout n.xml --route west-east");
        assert_eq!(
            ran.exits(0).says("bounds no section: extra").stdout,
            railcheck("layout ashby --route west-east").stdout
        );
    }
    let main = track(
        "main",
        1000,
        ["west", "east"],
        &(switch("a", 200, "outgoing") + &switch("b", 800, "incoming")),
        &[100, 500, 900],
    );
    let folder = network(&railml(&[main, track("loop", 600, ["at>ac", "bt>bc"], "", &[])]));
    let ran = folder.run("layout n.xml --route west-east").exits(0).says("both their sides: main_500");
    assert_eq!(rows(&ran), ["a+b,a+b_1,800"]);
}

#[test]
fn a_flaw_costs_only_what_it_touches() {
    let folder = network(&ASHBY.replace("pos=\"380\"", "pos=\"3800\""));
    folder.run("layout n.xml --routes").exits(0).says("warning: n.xml:").says("G2 lies at 3800 m, off its track");
    assert_eq!(routes(&folder, "--from west"), ["west-east 2300 5", "west-east-via-loop 2320 6", "west-goods 1730 4"]);
    let folder = network(&ASHBY.replace("pos=\"400\"", "pos=\"4OO\""));
    assert_eq!(names(&folder, "--from west"), ["west-east", "west-east-via-loop"]);
    folder.run("layout n.xml --routes").says("track siding is left out");
    let folder = network(&JUNCTION.replace("measure=\"1400\"", ""));
    assert_eq!(names(&folder, ""), ["Town-Sea_Port", "Sea_Port-Town"]);
}

#[test]
fn too_many_routes_are_narrowed_down_or_named() {
    let folder = network(&passing_loops(200));
    let ran = folder.run("layout n.xml --routes").exits(2).says("more than 1000 routes").says("`--from END`");
    ran.says("west, east").says("`--route west-east`");
    folder.run("check hl3 --layout n.xml --from west --to east").exits(2).says("`--via PLACE`");
    assert_eq!(routes(&folder, "--route west-east-via-loop7+loop150"), ["west-east-via-loop7+loop150 200020 799"]);
    // Two places that no route passes both, after 2^199 ways to get there.
    folder.run("layout n.xml --routes --via loop199,main_199300").exits(2).says("no route");
    let folder = network(&passing_loops(12));
    let found = names(&folder, "--from east --via loop0,loop1,loop2,main_3300");
    assert_eq!((found.len(), found[0].as_str()), (256, "east-west-via-loop2+loop1+loop0"));
}

#[test]
fn no_route_goes_round_a_loop() {
    let ring = track("ring", 900, ["a>b", "b>a"], "", &[100, 400, 700]);
    network(&railml(&[ring])).run("layout n.xml --routes").exits(2).says("runs in a loop").says("`--track`");
    let balloon = track("stem", 900, ["west", "wt>wc"], &switch("w", 300, "outgoing"), &[100]);
    network(&railml(&[balloon])).run("layout n.xml --routes").exits(2).says("runs in a loop");
    let points = switch("on", 600, "incoming") + &switch("off", 300, "outgoing");
    let folder = network(&railml(&[
        track("ring", 900, ["a>b", "b>a"], &points, &[100, 450, 700]),
        track("entry", 200, ["west", "ont>onc"], "", &[50]),
        track("exit", 200, ["offt>offc", "east"], "", &[50]),
    ]));
    assert_eq!(routes(&folder, ""), ["west-east-via-exit 1000 3", "east-west-via-entry 1000 3"]);
    folder.run("layout n.xml --routes").says("has a loop").says("`--via`");
}

#[test]
fn railml_is_read_as_it_is_saved() {
    let text = ASHBY.replace("id=\"goods\"", "id=\"goods\" name=\"Přístav\"");
    let latin2 = |text: &str| text.chars().map(|c| if c == 'ř' { 0xf8 } else { c as u8 }).collect::<Vec<u8>>();
    let forms = [
        format!("\u{feff} \r\n\t{}", text.replace('\n', "\r\n")).into_bytes(),
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        latin2(&text.replace("UTF-8", "ISO-8859-2")),
    ];
    for bytes in forms {
        let folder = Folder::new();
        folder.write("n.xml", bytes);
        assert_eq!(routes(&folder, "--to Přístav"), ["west-Přístav 1730 5"]);
    }
}

#[test]
fn the_hint_for_a_doubled_id_offers_words_that_work() {
    let folder = network(&ASHBY.replace("id=\"loop\"", "id=\"main\" code=\"2\""));
    folder.run("layout n.xml --track main").exits(2).says("@1 (detectors: 6), 2 (detectors: 3)");
    folder.run("layout n.xml --track @1").exits(0).says("5 TTDs");
    folder.run("layout n.xml --track 2").exits(0).says("2 TTDs");
}
