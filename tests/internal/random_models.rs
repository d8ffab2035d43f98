//! Random well-typed models, for tests.

use std::fmt::Write;

use fastrand::Rng;

#[derive(Clone, Copy, PartialEq)]
enum Sort {
    Truth,
    Number,
    Cell,
    Colour,
    Cells,
    MaybeCell,
}

use Sort::*;

struct Generator {
    random: Rng,
    locals: Vec<(String, Sort)>,
    /// Whether definitions may be used yet.
    has_definitions: bool,
    /// Large models keep their quantifiers shallow.
    quantifiers_left: u32,
}

impl Generator {
    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())].clone()
    }

    /// Fills a template: `B N C K S M` stand for an expression of each sort, and `$` for a new local cell.
    fn fill(&mut self, template: &str, depth: u32) -> String {
        let (outer, mut text) = (self.locals.len(), String::new());
        let mut words = template.split(' ').peekable();
        let mut pending = None;
        let binds = template.contains('$');
        self.quantifiers_left -= u32::from(binds);
        while let Some(word) = words.next() {
            let sort = ["B", "N", "C", "K", "S", "M"].iter().position(|letter| *letter == word);
            match (sort, word) {
                (Some(sort), _) => {
                    text += &self.expression([Truth, Number, Cell, Colour, Cells, MaybeCell][sort], depth)
                }
                (_, "$") => text += pending.insert(format!("x{}", self.locals.len())),
                (_, "|" | "{" | ";") if pending.is_some() => {
                    self.locals.extend(pending.take().map(|name| (name, Cell)));
                    text += word;
                }
                (_, "else") => {
                    self.locals.truncate(outer);
                    text += word;
                }
                (_, "STATEMENTS") => text += &self.statements(depth, false),
                _ => text += word,
            }
            text.extend(words.peek().map(|_| ' '));
        }
        self.quantifiers_left += u32::from(binds);
        self.locals.truncate(outer);
        text
    }

    fn expression(&mut self, sort: Sort, depth: u32) -> String {
        let locals: Vec<String> =
            self.locals.iter().filter(|(_, known)| *known == sort).map(|(name, _)| name.clone()).collect();
        if depth == 0 || self.random.u8(..5) == 0 {
            let leaves: &[&str] = match sort {
                Truth => &["flag", "true", "false", "pair.on", "seen"],
                Number => &["n", "small", "pair.size", "0", "1", "2", "-1", "7"],
                Cell => &["at", "first(Cell)", "last(Cell)", "first(Cell) + 1"],
                Colour => &["red", "amber", "green", "tint"],
                Cells => &["marked", "all(Cell)", "EVEN", "touched"],
                MaybeCell => &["spot", "NOWHERE"],
            };
            return if !locals.is_empty() && self.random.u8(..4) > 0 {
                self.pick(&locals)
            } else {
                format!("({})", self.pick(leaves))
            };
        }
        let templates: &[&str] = match sort {
            Truth => &[
                "B and B",
                "B or B",
                "B implies B",
                "not B",
                "B == B",
                "N < N",
                "N == N",
                "N >= N",
                "C == C",
                "C < C",
                "C >= C",
                "C != C",
                "K == K",
                "K != K",
                "K < K",
                "K in { K , K }",
                "C in S",
                "N in S",
                "C - 1 in S",
                "M in S",
                "M == C",
                "M != none",
                "M == M",
                "S == S",
                "S <= S",
                "S != {}",
                "C in { C .. C }",
                "lit[ C ]",
                "lamp[ C ] == K",
                "grid[ B ][ C ] == K",
                "if B { B } else { B }",
                "forall $ : Cell | B",
                "exists $ : Cell | B",
                "exists $ in S | B",
                "forall $ in S | B",
                "exists k: Colour | k == K",
                "near( C , C )",
                "C > first(Cell) and lamp[ C ] == K",
                "M != none and lit[ M ]",
                "C in trail",
                "trail == [ C ]",
                "forall $ in trail | B",
                "not empty(pairs) and head(pairs).on",
                "enabled(idle) != enabled(idle( K ))",
            ],
            Number => &[
                "N + N",
                "N - N",
                "N % 5 * 3",
                "N / 2",
                "N % 3",
                "N / (small + 1)",
                "N % -3",
                "7 / small",
                "count( S )",
                "ord( K )",
                "C",
                "min( N , N )",
                "max( N , N )",
                "weight[ C ]",
                "sizes[ K ]",
                "if B { N } else { N }",
                "[1, n, 4][small % 3]",
                "len(trail) + sum item in pairs | item.size",
                "sum $ in S | N",
                "if B { var tally: [Colour] 0..4 ; for $ in S { tally[ K ] = N % 5 } ; tally[tint] } else { N }",
            ],
            Cell => &[
                "NEXT[ C ]",
                "min( S + {at} )",
                "max( S + { C } )",
                "min( S )",
                "if full(trail) { trail[ N % 2 ] } else { head(trail) }",
                "max( C , C )",
                "min( C , C )",
                "if B { C } else { C }",
                "first(Cell) + N % count(Cell)",
                "if spot == none { C } else { spot + 0 }",
                "if B { let $ = C ; C } else { C }",
            ],
            Colour => &["lamp[ C ]", "grid[ B ][ C ]", "if B { K } else { K }", "shade( C )", "max( K , K )"],
            Cells => &[
                "S + S",
                "S - S",
                "S & S",
                "EVEN & { C .. C }",
                "EVEN + { C , C }",
                "{ $ : Cell | B }",
                "{ $ in S | B }",
                "if B { S } else { S }",
                "zones[ K ]",
                "marked - { C .. C + 1}",
            ],
            MaybeCell => &["if B { M } else { M }", "if B { C } else { none }", "spots[ B ]"],
        };
        let template = self.pick(templates);
        let uses_definition = template.contains("near(") || template.contains("shade(");
        if (uses_definition && !self.has_definitions) || (template.contains('$') && self.quantifiers_left == 0) {
            return self.expression(sort, depth);
        }
        format!("({})", self.fill(template, depth - 1))
    }

    fn statements(&mut self, depth: u32, may_settle: bool) -> String {
        let simple = [
            "flag = B",
            "n = N % 11 - 3",
            "small = N % 4",
            "small += 1",
            "at = C",
            "spot = M",
            "tint = K",
            "marked = S",
            "marked += { C }",
            "touched += { C }",
            "seen = B",
            "lamp[ C ] = K",
            "lit[ C ] = B",
            "grid[ B ][ C ] = K",
            "sizes[ K ] = N % 100",
            "zones[ K ] = S",
            "spots[ B ] = M",
            "pair = Pair { on: B , size: N % 6 }",
            "reset lamp",
            "if not full(trail) { push(trail, C ) }",
            "if full(trail) { pop(trail) }",
            "push(pairs, pair)",
            "if len(pairs) > 1 { remove(pairs, N % 3 ) }",
            "var kept: Cell = C ; if B { kept = C } ; at = kept",
            "assert fine: B implies B",
        ];
        let compound = [
            "if B { STATEMENTS } else { STATEMENTS }",
            "if B { STATEMENTS }",
            "for $ : Cell { STATEMENTS }",
            "for $ in trail { STATEMENTS }",
            "for $ in S { STATEMENTS }",
        ];
        let lines = (0..self.random.usize(1..4)).map(|_| {
            let template = match self.random.u8(..10) {
                0..3 if may_settle => self.pick(&[
                    "settle lamps",
                    "settle lamps",
                    "settle lamps ascending",
                    "if B { settle lamps descending }",
                    "settle tints",
                ]),
                3..5 if depth > 1 => self.pick(&compound[..if self.quantifiers_left > 0 { 5 } else { 2 }]),
                _ => self.pick(&simple),
            };
            self.fill(template, depth.saturating_sub(1).max(1))
        });
        lines.collect::<Vec<_>>().join("; ")
    }

    fn with_locals(&mut self, locals: &[(&str, Sort)], write: impl FnOnce(&mut Self) -> String) -> String {
        self.locals = locals.iter().map(|(name, sort)| (name.to_string(), *sort)).collect();
        let text = write(self);
        self.locals.clear();
        text
    }

    fn rules(&mut self, locals: &[(&str, Sort)]) -> String {
        let mut text = String::new();
        for label in ["1A", "1B", "2", "3", "4"] {
            // Mostly upward, so that most tables settle.
            let change = self.pick(&[
                "red -> amber",
                "red -> green",
                "red -> green",
                "amber -> green",
                "red -> amber",
                "green -> red",
            ]);
            let guard = self.with_locals(locals, |generator| generator.expression(Truth, 3));
            let effect = if self.random.u8(..3) == 0 {
                self.with_locals(locals, |generator| generator.statements(2, false))
            } else {
                String::new()
            };
            writeln!(text, "\"{label}\": {change} when {guard} do {{ {effect} }}").unwrap();
        }
        text + self.pick(&["", "priority \"3\" over \"1\"", "priority \"4\" over \"2\"; priority \"2\" over \"1B\""])
    }
}

/// The model's text, and whether it is small enough to compare all orders of firing.
pub fn model_text(seed: u64) -> (String, bool) {
    let mut random = Rng::with_seed(seed);
    let (first, cells) = (random.i64(-2..3), [3, 5, 5, 6, 7, 9, 9, 13, 64, 70][random.usize(..10)]);
    let mut generator = Generator {
        random,
        locals: Vec::new(),
        has_definitions: false,
        quantifiers_left: if cells > 13 { 1 } else { 2 },
    };
    let mut text = format!(
        "type Cell = {first}..{}
        enum Colour {{ red, amber, green }}
        record Pair {{ on: bool, size: 0..5 = 2 }}
        const EVEN = {{c: Cell | c % 2 == 0}}
        const NOWHERE: Cell? = none
        const NEXT: [Cell] Cell = [c: Cell | first(Cell) + c * 3 % count(Cell)]
        const weight = [c: Cell | c / 2]
        var padding: set 0..{}
        var flag: bool; var n: -3..7; var small: 0..3 = 1; var at: Cell; var spot: Cell?; var tint: Colour; var pair: Pair
        var marked: set Cell = {{first(Cell) + 1}}; var lamp: [Cell] Colour; var lit: [Cell] bool = [c: Cell | c % 3 == 0]
        var grid: [bool] [Cell] Colour = amber; var sizes: [Colour] 0..99; var zones: [Colour] set Cell = EVEN; var spots: [bool] Cell?
        var trail: queue[2] Cell = [last(Cell)]; var pairs: queue[3] Pair = [Pair {{ on: true }}]
        action idle(k: Colour?) when k != tint and flag {{}}
        transient seen: bool; transient touched: set Cell
        ",
        first + cells - 1,
        generator.random.usize(..64),
    );
    let near = generator.with_locals(&[("a", Cell), ("b", Cell)], |generator| generator.expression(Truth, 2));
    let shade = generator.with_locals(&[("a", Cell)], |generator| generator.expression(Colour, 2));
    writeln!(text, "def near(a: Cell, b: Cell): bool = {near}\ndef shade(a: Cell): Colour = {shade}").unwrap();
    generator.has_definitions = true;
    writeln!(text, "rules lamps(c: Cell) over lamp[c] {{\n{}\n}}", generator.rules(&[("c", Cell)])).unwrap();
    writeln!(text, "rules tints over tint {{\n{}\n}}", generator.rules(&[])).unwrap();
    let signatures: [(&str, &[(&str, Sort)]); 4] = [
        ("", &[]),
        ("(p: Cell)", &[("p", Cell)]),
        ("(k: Colour, b: bool)", &[("k", Colour), ("b", Truth)]),
        if cells > 7 {
            ("(m: 0..4)", &[("m", Number)])
        } else {
            ("(m: Cell?, p: Cell)", &[("m", MaybeCell), ("p", Cell)])
        },
    ];
    for (number, (signature, locals)) in signatures.into_iter().enumerate() {
        let action = generator.with_locals(locals, |g| {
            format!("when {} or {} {{ {} }}", g.expression(Truth, 2), g.expression(Truth, 2), g.statements(3, true))
        });
        writeln!(text, "action a{number}{signature} {action}").unwrap();
    }
    writeln!(text, "invariant always: {}", generator.fill("B implies B", 3)).unwrap();
    writeln!(
        text,
        "deterministic plain: lamps\ndeadlock_free moves\nconfluent any_order: {}",
        if cells < 7 { "lamps" } else { "tints" }
    )
    .unwrap();
    writeln!(text, "reduction tidy {{ {} }}", generator.fill("if B { lamp[ C ] = K ; marked = S }", 2)).unwrap();
    (text, cells < 10)
}
