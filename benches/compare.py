"""results/peers.md: railcheck, SPIN, Rumur and Stateright side by side. It fails if their counts differ."""

import dataclasses
import json
import os
import statistics
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from chart import chart
from figures import Bitstate, Figures
from harness import ROOT, BenchmarkError, Page, Section, Setup
from tools import Bench, Run, Workload

HASHES = 3
STARTS = 5

# A tool that keeps only hashes may miss this share of the states. BFS_PAR also counts a few twice, in races.
LOSSY_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Sizes:
    """The instances of one run."""

    managers: int
    hl3: tuple[str, ...]
    ring: tuple[str, ...]


FULL = Sizes(9, ("hl3@0.2", "--layout", "small", "-D", "TIMERS=untimed"), ())
QUICK = Sizes(6, ("hl3@0.2", "--layout", "small", "-D", "TRAINS=1"), ("-D", "TRAINS=2"))


def two_phase_commit(managers: int) -> Workload:
    """Give the bundled model with this many managers."""
    return Workload("two-phase commit", ("two-phase-commit", "-D", f"N={managers}"), spin_depth=10_000)


def logged(run: Run) -> Run:
    """Show progress."""
    print(f"  {run.tool}: {run.states:,} states, {run.seconds:.2f} s, {run.peak_bytes / 1e6:.0f} MB", file=sys.stderr)
    return run


def median(repeats: int, measure: Callable[[], Run]) -> Run:
    """Give the run of median time."""
    return logged(sorted((measure() for _ in range(repeats)), key=lambda run: run.seconds)[repeats // 2])


def demand_agreement(ours: Run, other: Run) -> None:
    """Refuse figures that are not for the same state space."""
    if abs(ours.states - other.states) > (0 if other.exact else LOSSY_TOLERANCE * ours.states):
        raise BenchmarkError(f"{other.tool} counts {other.states:,} states, not {ours.states:,}")
    if other.transitions not in (None, ours.transitions):
        raise BenchmarkError(f"{other.tool} counts {other.transitions:,} transitions, not {ours.transitions:,}")


def side_by_side(bench: Bench, workload: Workload, repeats: int, *more: Callable[[], Run]) -> list[Run]:
    """Run every tool on one workload. railcheck on all threads comes first, and on one thread second."""
    print(" ".join(workload.model), file=sys.stderr)
    ours = median(repeats, lambda: bench.check(workload, bench.threads))
    runs = [ours, median(repeats, lambda: bench.check(workload, 1))]
    peers = [
        lambda: bench.spin_depth_first(workload, ours.states),
        lambda: bench.spin_parallel(workload, ours.states),
        lambda: bench.rumur(workload),
        *more,
    ]
    runs += [logged(peer()) for peer in peers]
    for run in runs:
        demand_agreement(ours, run)
    return runs


def bitstate(bench: Bench, workload: Workload, states: int) -> Bitstate:
    """Run both bitstate searches on a table of 8 to 16 bits a state, small enough that each misses some."""
    print(f"{workload.name}, bitstate", file=sys.stderr)
    bits = 1 << (8 * states).bit_length()
    ours = logged(bench.bitstate(workload, bits, HASHES))
    return Bitstate(workload.name, states, bits, HASHES, ours, logged(bench.spin_bitstate(workload, bits, HASHES)))


def machine(bench: Bench) -> dict[str, str]:
    """Describe the hardware and the tools."""
    cpu = next(line for line in Path("/proc/cpuinfo").read_text().splitlines() if line.startswith("model name"))
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    commands: list[tuple[str | Path, str]] = [
        (bench.setup.program, "--version"),
        ("spin", "-V"),
        ("rumur", "--version"),
    ]
    versions = [bench.run(*command).output.splitlines()[0] for command in [*commands, ("cc", "--version")]]
    return {
        "machine": f"{cpu.split(':')[1].strip()}, {os.cpu_count()} cores, {memory:.0f} GiB",
        "tools": "; ".join([*versions, "Stateright 0.31"]),
    }


def measure(bench: Bench, sizes: Sizes, repeats: int) -> Figures:
    """Take every measurement."""
    commit = two_phase_commit(sizes.managers)
    hl3 = Workload("HL3", sizes.hl3, spin_depth=500_000)
    ring = Workload("ring, wide state", (str(ROOT / "benches/models/ring.rail"), *sizes.ring), spin_depth=3_100_000)
    wide = side_by_side(bench, ring, repeats)
    runs = {
        commit.name: side_by_side(bench, commit, repeats, lambda: bench.stateright(sizes.managers)),
        hl3.name: side_by_side(bench, hl3, repeats),
        ring.name: wide,
    }
    print("growth and start-up", file=sys.stderr)
    smaller, larger = sizes.managers - 1, sizes.managers + 1
    growth = {
        smaller: median(repeats, lambda: bench.check(two_phase_commit(smaller), bench.threads)),
        larger: median(1, lambda: bench.check(two_phase_commit(larger), bench.threads)),
    }
    return Figures(
        setting=machine(bench),
        repeats=repeats,
        models={w.name: " ".join(w.model).replace(f"{ROOT}/", "") for w in (commit, hl3, ring)},
        runs=runs,
        growth=growth,
        start_up_seconds=statistics.median(bench.start_up("hl3@0.2") for _ in range(STARTS)),
        bitstate=[bitstate(bench, workload, runs[workload.name][0].states) for workload in (commit, hl3)],
    )


def compare(setup: Setup) -> str:
    """Measure, write peers.json and peers.svg, and give the text."""
    figures = measure(Bench(setup), QUICK if setup.quick else FULL, setup.repeats)
    (setup.output / "peers.json").write_text(json.dumps(dataclasses.asdict(figures), indent=1) + "\n")
    (setup.output / "peers.svg").write_text(chart(figures.runs), encoding="utf-8")
    return figures.markdown()


INTRODUCTION = """# railcheck beside SPIN, Rumur and Stateright

Written by `benches/regenerate.py peers`.
"""
PAGE = Page("peers", INTRODUCTION, [Section("all", "One run of every tool", 12, compare)])
