"""results/proofs.md: searches and proofs against the length of the line, and verdicts on a real one."""

import csv
import math
import os
from collections.abc import Mapping
from pathlib import Path

from harness import ROOT, Json, Page, Section, Setup, measure, table

LENGTHS = [4, 8, 12, 16, 20, 30, 61, 120]
SEARCH_LIMIT = "--time-limit=30s"
DISTURBANCES = ["GHOSTS", "MISSIONS", "TTD_DELAY", "TTD_FAULTS", "ON_SIGHT", "SHORTENING"]
FURTHER = "hl3-further --property=free_means_clear,occupied_means_alone,silence_is_covered"
HEADER = ["check", "verdict", "method", "seconds", "peak MB"]
INTRODUCTION = f"""# Proofs

Written by `benches/regenerate.py proofs`: one run each, on {os.cpu_count()} cores, with the time and memory of the
whole process. [docs/proofs.md](../docs/proofs.md) explains the method. Lines are cut from the Munich S-Bahn trunk
line, whose 61 VSS are repeated for a longer one. The machine is shared, and the same run can take twice as long at
another time.

"""


def line(setup: Setup, length: int) -> Path:
    """Write the first sections of Munich, laid end to end as often as needed."""
    with (ROOT / "models/layouts/munich.csv").open(encoding="utf-8") as file:
        munich = list(csv.DictReader(file))
    rows = [(munich[index % len(munich)], "x" * (index // len(munich))) for index in range(length)]
    text = "".join(f"{row['ttd']}{lap},{row['vss']}{lap},{row['length_m']}\n" for row, lap in rows)
    path = setup.scratch / f"munich-{length}.csv"
    path.write_text(f"ttd,vss,length_m\n{text}", "utf-8")
    return path


def chart(series: Mapping[str, Mapping[int, float]]) -> str:
    """Draw seconds against sections, both on logarithmic axes."""

    def x(length: float) -> float:
        return 60 + 150 * math.log(length / 3.5)

    def y(seconds: float) -> float:
        return 290 - 65 * math.log10(max(seconds, 0.1) / 0.1)

    shapes = ['<text x="330" y="330" text-anchor="middle">VSS on the line</text>']
    shapes += [f'<text x="{x(length):.0f}" y="310" text-anchor="middle">{length}</text>' for length in LENGTHS]
    for seconds in (0.1, 1, 10, 100, 1000):
        shapes.append(f'<path d="M60 {y(seconds):.0f}H610" stroke="#ddd"/>')
        shapes.append(f'<text x="54" y="{y(seconds) + 4:.0f}" text-anchor="end">{seconds:g} s</text>')
    for (name, times), colour in zip(series.items(), ("#b35900", "#0b62a4"), strict=True):
        points = [(round(x(length)), round(y(seconds))) for length, seconds in times.items()]
        path = " ".join(f"{left},{top}" for left, top in points)
        shapes.append(f'<polyline points="{path}" fill="none" stroke="{colour}" stroke-width="2"/>')
        shapes += [f'<circle cx="{left}" cy="{top}" r="3.5" fill="{colour}"/>' for left, top in points]
        left, top = points[-1]
        shapes.append(f'<text x="{left - 8}" y="{top - 8}" text-anchor="end" fill="{colour}">{name}</text>')
    size = 'width="630" height="345"'
    head = f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="13" role="img">'
    title = "<title>Seconds for a search and for a proof, against the length of the line</title>"
    return "\n".join([head, title, f'<rect {size} fill="#fff"/>', *shapes, "</svg>\n"])


def lengths(setup: Setup) -> str:
    times: dict[str, dict[int, float]] = {"search": {}, "proof": {}}
    rows, goes_on = [], True
    for length in LENGTHS[:3] if setup.quick else LENGTHS:
        check, cells = f"check hl3@0.2 --layout={line(setup, length)}", ["not tried", ""]
        if goes_on:
            search = setup.search(f"{check} {SEARCH_LIMIT}")
            goes_on = search["complete"]
            over = "" if goes_on else "over "
            cells = [f"{over}{search['wall_seconds']:.1f}", f"{over}{search['states']:,}"]
            times["search"] |= {length: search["wall_seconds"]} if goes_on else {}
        proof = setup.report(f"{check} --method=induction")
        times["proof"][length] = proof["wall_seconds"]
        of_proof = [f"{proof['wall_seconds']:.1f}", f"{proof['peak_bytes'] / 1e6:.0f}", proof["verdict"]]
        rows.append([str(length), *cells, *of_proof])
    (setup.output / "proofs.svg").write_text(chart(times), "utf-8")
    header = ["VSS", "search, s", "states", "proof, s", "proof, peak MB", "verdict of the proof"]
    method = (
        f"`check hl3@0.2` with `--method search {SEARCH_LIMIT}`, under the bundled reductions, and with\n"
        "`--method induction`. Once a search does not finish, no longer line is searched.\n\n"
    )
    return f"{method}{table(header, rows)}\n![Seconds against the length of the line](proofs.svg)\n"


def cells(name: str, report: Json) -> list[str]:
    methods = sorted({str(entry["method"]) for entry in report["properties"]})
    steps = "".join(f" in {len(entry['trace'])} steps" for entry in report["properties"] if entry["trace"])
    extent = [f"{report['wall_seconds']:.1f}", f"{report['peak_bytes'] / 1e6:.0f}"]
    return [name, report["verdict"] + steps, ", ".join(methods), *extent]


def munich(setup: Setup) -> str:
    checks = ["hl3 --layout munich", "hl3 --layout munich -D TIMERS=untimed"]
    checks.append("hl3-1c --layout munich --property collision_free")
    rows = [cells(f"`{check}`", setup.report(f"check {check}")) for check in checks]
    other = setup.scratch / "cut.csv"
    for cut in ("--direction down --vss-length 210", "--vss-length 250"):
        layout = measure([setup.program, "layout", "models/layouts/munich-ttds.csv", *cut.split()]).output
        other.write_text(layout, "utf-8")
        name = f"`hl3` on Munich with `{cut}`, {len(layout.splitlines()) - 1} VSS"
        rows.append(cells(name, setup.report(f"check hl3 --layout={other}")))
    return f"No flag chooses the method, so the times include the search that made way.\n\n{table(HEADER, rows)}"


def disturbances(setup: Setup) -> str:
    check = f"check hl3 --layout={line(setup, 20)} --method=induction"
    options = ["-D TRAINS=3", *(f"-D {name}=true" for name in DISTURBANCES), FURTHER]
    rows = [cells(f"`{option}`", setup.report(f"{check} {option}")) for option in options]
    return f"`check hl3 --method induction` on the first 20 VSS of Munich.\n\n{table(HEADER, rows)}"


def solvers(setup: Setup) -> str:
    folder = setup.scratch / "certificate"
    setup.report(f"check hl3@0.2 --certificate={folder}")
    output = measure(["cargo", "bench", "--quiet", "--bench=solvers", "--", folder]).output
    method = (
        "Each obligation of `check hl3@0.2 --certificate` as one formula, on one core. railcheck uses `cadical`.\n"
        "`rustsat-cadical` wraps the same solver and would need libclang to build, so it is not measured.\n\n"
    )
    return method + table(["crate", "seconds"], [row.split() for row in output.splitlines()])


PAGE = Page(
    "proofs",
    INTRODUCTION,
    [
        Section("lengths", "Search and proof against the length of the line", 9, lengths),
        Section("munich", "A real line", 5, munich),
        Section("disturbances", "More trains and disturbances", 2, disturbances),
        Section("solvers", "SAT solvers", 1, solvers),
    ],
)
