"""results/long-lines.md: the search on the Munich line and on a stretch of it, beside SPIN and Rumur."""

import re
from collections.abc import Sequence

from compare import HASHES, demand_agreement, median
from figures import RUN_HEADER, run_row
from harness import ROOT, BenchmarkError, Json, Page, Process, Section, Setup, measure, table
from tools import SPIN_DEPTH_FIRST_FLAGS, Bench, Workload

INTRODUCTION = """# The search on long lines

Written by `benches/regenerate.py long-lines`. The machine, the flags and the method are those of [peers.md](peers.md).
No reductions are used.
"""
MUNICH = Workload("Munich", ("hl3", "--layout", "munich"), spin_depth=2_000_000)
TIMED_OUT = 124
DEPTH = r"depth reached (\d+)"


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


def on_munich(setup: Setup, *options: str) -> Json:
    return setup.search(["check", *MUNICH.model, "--no-reduce=all", f"--threads={setup.threads}", *options])


def bitstate(setup: Setup) -> str:
    """Count the states that each tool visits on all of Munich, in one field of bits and in one time."""
    small, large, seconds = (17, 30, 2) if setup.quick else (20, 30, 10)
    bench = Bench(setup)
    compile_seconds = bench.build_pan(MUNICH, ["-DBITSTATE", "-DVECTORSZ=4096", *SPIN_DEPTH_FIRST_FLAGS])

    def spin(exponent: int, launcher: Sequence[str]) -> Process:
        options = [f"-w{exponent}", f"-k{HASHES}", f"-m{MUNICH.spin_depth}"]
        process = measure([*launcher, "./pan", "-n", *options], bench.folder, allowed=(0, TIMED_OUT))
        if process.number(r"errors: (\d+)") or re.search("too small", process.output):
            raise BenchmarkError(f"SPIN failed on Munich:\n{process.output[-2000:]}")
        return process

    def rows(equal: str, exponent: int, limit: int | None) -> list[list[str]]:
        options = ["--store=bitstate", f"--memory={2**exponent // 8}", f"--hashes={HASHES}"]
        ours = on_munich(setup, *options, *([f"--time-limit={limit}"] if limit else []))
        if ours["stopped_by"] != ("time" if limit else None):
            raise BenchmarkError(f"railcheck was stopped by {ours['stopped_by']}")
        theirs = spin(exponent, ["timeout", "--signal=INT", str(limit)] if limit else [])
        stored = theirs.number(r"(\S+) states, stored")
        figures = [
            (f"railcheck, {setup.threads} threads", ours["states"], ours["wall_seconds"], ours["peak_bytes"]),
            ("SPIN, BITSTATE", stored, theirs.seconds, theirs.peak_bytes),
        ]
        further = [[f"{ours['scratch_bytes'] / 1e6:,.0f}", str(ours["depth"])], ["", f"{theirs.number(DEPTH):,}"]]
        return [
            [equal, f"2^{exponent}", tool, f"{n:,}", f"{n / stored:.2f}", f"{time:.1f}", f"{peak / 1e6:,.0f}", *more]
            for (tool, n, time, peak), more in zip(figures, further, strict=True)
        ]

    header = ["equal", "bits", "tool", "states", "ratio", "seconds", "peak MB", "scratch MB", "depth"]
    return f"""`hl3 --layout munich`, with two trains and {HASHES} bits set for each state. Its number of states
is not known, so coverage is given as the states visited. With equal memory, each tool runs until its field lets no new
state in. railcheck visits the states near the start, and SPIN follows a few long runs. SPIN's times leave
out the {compile_seconds:.0f} s that it takes to compile. Rumur has no such mode.

{table(header, [*rows("memory", small, None), *rows("time", large, seconds)])}"""


def memory(setup: Setup) -> str:
    """Measure the exact store on all of Munich."""
    limit = "--time-limit=2s" if setup.quick else "--time-limit=12s"
    report = on_munich(setup, limit)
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
        Section("stretch", "A stretch of Munich, to the end", 4, stretch),
        Section("bitstate", "Munich in bitstate mode", 4, bitstate),
    ],
)
