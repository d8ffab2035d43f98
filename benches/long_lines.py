"""results/long-lines.md: the search on the Munich line and on a stretch of it, beside SPIN and Rumur."""

from compare import demand_agreement, median
from figures import RUN_HEADER, run_row
from harness import ROOT, Page, Section, Setup, table
from tools import Bench, Workload

INTRODUCTION = """# The search on long lines

Written by `benches/regenerate.py long-lines`. The machine, the flags and the method are those of [peers.md](peers.md).
No reductions are used.
"""


def stretch(setup: Setup) -> str:
    """Search a stretch of Munich to the end with every tool."""
    first, last = "T03", "T05" if setup.quick else "T10"
    header, *rows = (ROOT / "models/layouts/munich.csv").read_text().splitlines()
    rows = [row for row in rows if first <= row.split(",")[0] <= last]
    setup.scratch.mkdir(parents=True, exist_ok=True)
    layout = setup.scratch / "stretch.csv"
    layout.write_text("\n".join([header, *rows, ""]))
    bench, workload = Bench(setup), Workload("the stretch", ("hl3", f"--layout={layout}", "-DTRAINS=1"), 500_000)
    ours = median(setup.repeats, lambda: bench.check(workload, bench.threads))
    runs = [ours, median(setup.repeats, lambda: bench.check(workload, 1))]
    runs += [bench.spin_depth_first(workload, ours.states), bench.rumur(workload)]
    for run in runs:
        demand_agreement(ours, run)
    return f"""`hl3 -D TRAINS=1` on the {len(rows)} VSS of Munich's {first} to {last}, with disconnections and splits:
{ours.states:,} states of {ours.state_bits} bits, {ours.transitions:,} transitions.

{table(RUN_HEADER, [run_row(run, ours) for run in runs])}"""


def memory(setup: Setup) -> str:
    """Measure the exact store on all of Munich."""
    limit = "--time-limit=2s" if setup.quick else "--time-limit=12s"
    report = setup.search(f"check hl3 --layout=munich --no-reduce=all --threads={setup.threads} {limit}")
    states, parts = report["states"], [report["peak_bytes"], report["scratch_bytes"]]
    header = ["states", "million transitions a second", "bytes a state: process", "scratch file", "together"]
    rate = report["transitions"] / report["wall_seconds"] / 1e6
    row = [f"{states:,}", f"{rate:.1f}", *(f"{part / states:.1f}" for part in [*parts, sum(parts)])]
    return f"""`railcheck check hl3 --layout munich --no-reduce all {limit}`, on {setup.threads} threads. A state has
{report["state_bits"]} bits, and is kept compressed. The process is measured at its peak.

{table(header, [row])}"""


PAGE = Page(
    "long-lines",
    INTRODUCTION,
    [
        Section("memory", "Munich in the exact store", 1, memory),
        Section("stretch", "A stretch of Munich, to the end", 2, stretch),
    ],
)
