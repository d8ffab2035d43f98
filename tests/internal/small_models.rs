//! Random models whose every state can be searched, with claims that fail late or not at all.

use fastrand::Rng;

const NUMBERS: [&str; 3] = ["a", "b", "c"];

fn number(random: &mut Rng) -> &'static str {
    NUMBERS[random.usize(..3)]
}

fn condition(random: &mut Rng) -> String {
    let (x, y, k) = (number(random), number(random), random.u8(..4));
    match random.u8(..8) {
        0 => format!("{x} <= {y}"),
        1 => format!("{x} + {y} < {}", k + 3),
        2 => format!("{x} == {k}"),
        3 => format!("{x} != {k}"),
        4 => format!("{x} not in seen"),
        5 => format!("count(seen) <= {x}"),
        6 => format!("lamp[{x}] != green"),
        _ => format!("(forall i: Cell | i in seen implies i <= {x})"),
    }
}

fn statement(random: &mut Rng) -> String {
    let (x, y) = (number(random), number(random));
    match random.u8(..9) {
        0..3 => format!("{x} = min({x} + 1, 3)"),
        3 => format!("{x} = {y}"),
        4 => format!("seen += {{{x}}}"),
        5 => format!("if {} {{ {x} = 0 }}", condition(random)),
        6 => format!("for i in seen {{ if i > {y} {{ lamp[i] = red }} }}"),
        7 => format!("assert checked: {} or {}", condition(random), condition(random)),
        _ => "settle lamps".to_owned(),
    }
}

pub fn model_text(seed: u64) -> String {
    let random = &mut Rng::with_seed(seed);
    let mut lines = vec![
        "type Cell = 0..3; enum Colour { red, amber, green }".to_owned(),
        "var a: Cell; var b: Cell; var c: Cell; var seen: set Cell; var lamp: [Cell] Colour".to_owned(),
        "rules lamps(p: Cell) over lamp[p] {".to_owned(),
    ];
    for (label, step) in ["red -> amber", "red -> green", "amber -> green", "green -> red"].iter().enumerate() {
        lines.push(format!("\"{label}\": {step} when p == {} and {}", number(random), condition(random)));
    }
    lines.push("}\ndeterministic plain: lamps\nloop_free ends: lamps\ndeadlock_free moves".to_owned());
    for name in 0..4 {
        lines.push(format!(
            "action step{name} when {} {{ {}; {} }}",
            condition(random),
            statement(random),
            statement(random)
        ));
        lines.push(format!("invariant claim{name}: {} or {}", condition(random), condition(random)));
        lines.push(format!("lemma guess{name}: {}", condition(random)));
    }
    lines.join("\n")
}
