"""results/long-lines.md: the search on the Munich line and on a stretch of it, beside SPIN and Rumur."""

import statistics
from collections.abc import Sequence
from pathlib import Path

from compare import FULL, HASHES, demand_agreement, median
from figures import RUN_HEADER, run_row
from harness import ROOT, BenchmarkError, Json, Page, Section, Setup, measure, table
from tools import SPIN_DEPTH_FIRST_FLAGS, Bench, Workload

INTRODUCTION = """# The search on long lines

Written by `benches/regenerate.py long-lines`. The machine, the flags and the method are those of [peers.md](peers.md).
No reductions are used, except in the swarm.
"""
MUNICH = Workload("Munich", ("hl3@0.2", "--layout", "munich"), spin_depth=1_000_000)
TIMED_OUT = 124


def stretch(setup: Setup) -> str:
    """Search a stretch of Munich to the end with every tool."""
    first, last = "T03", "T05" if setup.quick else "T10"
    header, *rows = (ROOT / "models/layouts/munich.csv").read_text().splitlines()
    rows = [row for row in rows if first <= row.split(",")[0] <= last]
    setup.scratch.mkdir(parents=True, exist_ok=True)
    layout = setup.scratch / "stretch.csv"
    layout.write_text("\n".join([header, *rows, ""]))
    bench, workload = Bench(setup), Workload("the stretch", ("hl3@0.2", f"--layout={layout}", "-DTRAINS=1"), 500_000)
    ours = median(setup.repeats, lambda: bench.check(workload, bench.threads))
    runs = [ours, median(setup.repeats, lambda: bench.check(workload, 1))]
    runs += [bench.spin_depth_first(workload, ours.states), bench.rumur(workload)]
    for run in runs:
        demand_agreement(ours, run)
    return f"""`hl3@0.2 -D TRAINS=1` on the {len(rows)} VSS of Munich's {first} to {last}, with disconnections
and splits: {ours.states:,} states of {ours.state_bits} bits, {ours.transitions:,} transitions.

{table(RUN_HEADER, [run_row(run, ours) for run in runs])}"""


def unreduced(setup: Setup, model: Sequence[str], *options: str) -> Json:
    return setup.search(["check", *model, "--no-reduce=all", f"--threads={setup.threads}", *options])


def rate(report: Json) -> float:
    """Give millions of transitions a second."""
    return float(report["transitions"] / report["wall_seconds"] / 1e6)


def memory(setup: Setup) -> str:
    """Measure the exact store on all of Munich, in turn with the short line of the comparison with peers."""
    limit = "--time-limit=2s" if setup.quick else "--time-limit=16s"
    pairs = [(unreduced(setup, MUNICH.model, limit), unreduced(setup, FULL.hl3)) for _ in range(setup.repeats)]
    report, short = sorted(pairs, key=lambda pair: rate(pair[0]) / rate(pair[1]))[setup.repeats // 2]
    states, parts = report["states"], [report["peak_bytes"], report["scratch_bytes"]]
    header = ["states", "million transitions a second", "of the rate on 4 VSS"]
    header += ["bytes a state: process", "scratch file", "together"]
    row = [f"{states:,}", f"{rate(report):.1f}", f"{100 * rate(report) / rate(short):.0f} %"]
    row += [f"{part / states:.1f}" for part in [*parts, sum(parts)]]
    start = unreduced(setup, MUNICH.model, "--max-depth=6")
    return f"""`railcheck check hl3@0.2 --layout munich --no-reduce all {limit}`, on {setup.threads} threads. A state
has {report["state_bits"]} bits, and is kept compressed. The process is measured at its peak. Each run is followed by
one of the 4-VSS benchmark, and this is the median of {setup.repeats} such pairs.

{table(header, [row])}
A search to depth 6 builds the circuits and visits {start["states"]:,} states in {start["wall_seconds"]:.2f} s."""


def instruction_sets(setup: Setup) -> str:
    """Force each back end that the processor has, on the short line and on Munich."""
    flags = Path("/proc/cpuinfo").read_text().split()
    engines = [engine for engine, flag in [("jit-avx512", "avx512f"), ("jit-avx2", "avx2")] if flag in flags]
    engines += ["jit-portable", "jit-scalar"]

    def timed(engine: str) -> list[float]:
        options = [f"--engine={engine}", "--time-limit=3s"]
        return [rate(unreduced(setup, model, *options)) for model in (FULL.hl3, MUNICH.model)]

    # In turn, so that a slow spell of the machine does not fall on one engine alone.
    turns = [{engine: timed(engine) for engine in engines} for _ in range(setup.repeats)]
    rates = {engine: [statistics.median(turn[engine][line] for turn in turns) for line in (0, 1)] for engine in engines}
    best = next(iter(rates.values()))
    rows = [
        [f"`{engine}`", *(f"{own:.1f} ({100 * own / most:.0f} %)" for own, most in zip(both, best, strict=True))]
        for engine, both in rates.items()
    ]
    return f"""Millions of transitions a second in the whole process, with each `--engine` for up to 3 s.
Each is the median of {setup.repeats} runs.

{table(["engine", "4 VSS", "Munich"], rows)}"""


def swarm(setup: Setup) -> str:
    arguments = "check hl3@0.2 --layout munich --swarm --time-limit 10s"
    report = setup.search(arguments)
    return (
        f"`railcheck {arguments}` visits {report['states'] / report['wall_seconds'] / 1e6:.2f} million states a second."
    )


def bitstate_table(bench: Bench, exponent: int, seconds: int | None) -> str:
    """Count the states that each tool visits in a field of `2^exponent` bits, within `seconds`. `pan` is built."""
    options = ["--store=bitstate", f"--memory={2**exponent // 8}", f"--hashes={HASHES}"]
    ours = unreduced(bench.setup, MUNICH.model, *options, *([f"--time-limit={seconds}"] if seconds else []))
    if ours["stopped_by"] != ("time" if seconds else None) or ours["store"]["bytes"] * 8 != 2**exponent:
        raise BenchmarkError(f"railcheck was stopped by {ours['stopped_by']}, with the store {ours['store']}")
    launcher = ["timeout", "--foreground", "--signal=INT", str(seconds)] if seconds else []
    pan = [*launcher, "./pan", "-n", f"-w{exponent}", f"-k{HASHES}", f"-m{MUNICH.spin_depth}"]
    spin = measure(pan, bench.folder, allowed=(0, TIMED_OUT))
    if spin.number(r"errors: (\d+)") or "too small" in spin.output:
        raise BenchmarkError(f"SPIN failed on Munich:\n{spin.output[-2000:]}")
    stored = spin.number(r"(\S+) states, stored")
    runs = [
        (
            f"railcheck, {bench.threads} threads",
            ours["states"],
            ours["depth"],
            ours["wall_seconds"],
            ours["peak_bytes"],
        ),
        ("SPIN, BITSTATE", stored, spin.number(r"depth reached (\d+)"), spin.seconds, spin.peak_bytes),
    ]
    rows = [
        [tool, f"{states:,}", f"{states / stored:.2f}", f"{depth:,}", f"{took:.1f}", f"{peak / 1e6:,.0f}"]
        for tool, states, depth, took, peak in runs
    ]
    return table(["tool", "states visited", "ratio", "depth", "seconds", "peak MB"], rows)


def bitstate(setup: Setup) -> str:
    """Compare the coverage of all of Munich, for equal memory and for equal time."""
    bench, small, large, seconds = Bench(setup), 20, 30, 2 if setup.quick else 10
    optimisation = "-O0" if setup.quick else "-O1"
    compiling = bench.build_pan(MUNICH, ["-DBITSTATE", "-DVECTORSZ=4096", *SPIN_DEPTH_FIRST_FLAGS, optimisation])
    return f"""`hl3@0.2 --layout munich`, with {HASHES} bits set for each state. Its size is not known, so coverage is
given as the states visited. railcheck visits those near the start, and SPIN follows long runs. Rumur has no such mode.
SPIN's verifier is so large that it is compiled with `{optimisation}`. That takes {compiling:.0f} s, which do not count.

With equal memory: a field of 2^{small} bits, until it lets no new state in.

{bitstate_table(bench, small, None)}
With equal time: {seconds} s, in a field of 2^{large} bits.

{bitstate_table(bench, large, seconds)}"""


PAGE = Page(
    "long-lines",
    INTRODUCTION,
    [
        Section("memory", "Munich in the exact store", 1, memory),
        Section("engines", "Instruction sets", 1, instruction_sets),
        Section("swarm", "A swarm on Munich", 1, swarm),
        Section("stretch", "A stretch of Munich, to the end", 2, stretch),
        Section("bitstate", "Munich in bitstate mode", 4, bitstate),
    ],
)
