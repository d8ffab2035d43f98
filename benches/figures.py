"""The figures of one run, and the page that sets them against the targets."""

from collections.abc import Iterable
from dataclasses import dataclass

from harness import table
from tools import RUMUR_FLAGS, SPIN_DEPTH_FIRST_FLAGS, SPIN_FLAGS, Run

RUN_HEADER = ["tool", "states", "seconds", "ratio", "with compiling", "ratio", "peak MB", "ratio", "scratch MB"]
METHOD = """\
- Times are wall-clock times of the whole process. railcheck's include reading the model and compiling it to machine
  code. A peer's compile time is that of its generator and the C compiler, or of Cargo for the model alone.
- The machine is shared, and its speed varies by two times or more from one minute to the next. A ratio is only as
  steady as the runs behind it.
- Each peer runs once. railcheck's exhaustive runs, except the largest, are the median of {repeats}.
- Every tool judges the same properties on the same states, with no reduction. The run fails if an exact tool's count of
  states, or Rumur's count of transitions, differs from railcheck's.
- Peak memory is the largest resident set that GNU `time` reports. For `BFS_PAR` that is one of its processes.
- railcheck keeps finished levels, from which it rebuilds traces, in a scratch file. That is the operating system's file
  cache or disk, not process memory, and is shown in a column of its own.
- `BFS_PAR` and Stateright keep only hashes of states, so the memory targets are set against SPIN's exact search.
- SPIN is compiled with `{spin}`, and depth first or bitstate also with `{depth_first}`. Its hash table is sized
  for the known count. Rumur's verifier is compiled with `{rumur}`.
- SPIN's depth-first and bitstate searches run on one core. Nothing is known here about more threads than are shown.
"""


@dataclass(frozen=True)
class Bitstate:
    """Two bitstate searches with the same table."""

    workload: str
    states: int
    bits: int
    hashes: int
    ours: Run
    spin: Run

    def speed_up(self) -> float:
        """Give railcheck's states a second over SPIN's."""
        return (self.ours.states / self.ours.seconds) / (self.spin.states / self.spin.seconds)

    def coverage(self, run: Run) -> str:
        """Give the share of all states that a run found."""
        return f"{100 * run.states / self.states:.3f} %"


@dataclass(frozen=True)
class Figures:
    """Each list of `runs` starts with railcheck on all threads and on one. Two-phase commit and HL3 come first."""

    setting: dict[str, str]
    repeats: int
    models: dict[str, str]
    runs: dict[str, list[Run]]
    growth: dict[int, Run]
    start_up_seconds: float
    bitstate: list[Bitstate]

    def targets(self) -> Iterable[tuple[str, str, str, bool]]:
        """Give each measure, its target, its value and whether the target is met."""
        commit, hl3, *_ = self.runs
        for name, least in [(commit, 10), (hl3, 20)]:
            ours, _, *peers = self.runs[name]
            best = min(peers, key=lambda run: run.seconds)
            ratio = best.seconds / ours.seconds
            value = f"{ratio:.1f} times {best.tool}"
            yield f"{name}: speed against the fastest peer", f"{least} times", value, ratio >= least

        ours = self.runs[commit][0]
        each, scratch = ours.peak_bytes / ours.states, (ours.scratch_bytes or 0) / ours.states
        value = f"{each:.1f} bytes, and {scratch:.1f} in the scratch file"
        yield f"{commit}: peak memory a state", "at most 12 bytes", value, each <= 12

        ours = self.runs[hl3][0]
        for tool, target, most in [("SPIN, depth first", "at most 25 %", 0.25), ("Rumur", "under 100 %", 1.0)]:
            theirs = next(run.peak_bytes for run in self.runs[hl3] if run.tool == tool)
            share, in_all = ours.peak_bytes / theirs, (ours.peak_bytes + (ours.scratch_bytes or 0)) / theirs
            value = f"{share:.0%}, or {in_all:.0%} with the scratch file".replace("%", " %")
            yield f"{hl3}: peak memory against {tool}", target, value, share < most

        for name in (commit, hl3):
            ours, single, *_ = self.runs[name]
            ratio = single.seconds / ours.seconds
            yield f"{name}: {ours.tool.split(', ')[1]} against one", "1.7 times", f"{ratio:.2f} times", ratio >= 1.7

        (small, first), (large, second) = [(n, (run.transitions or 0) / run.seconds) for n, run in self.growth.items()]
        value = f"{100 * second / first:.0f} % ({second / 1e6:.0f} against {first / 1e6:.0f} million)"
        yield f"{commit}: transitions a second, N = {large} against {small}", "60 %", value, second >= 0.6 * first

        seconds = self.start_up_seconds
        yield "`check hl3 --max-depth 1`: start-up with the JIT", "under 0.5 s", f"{seconds:.2f} s", seconds < 0.5

        for pair in self.bitstate:
            ratio, value = pair.speed_up(), f"{pair.coverage(pair.ours)} against {pair.coverage(pair.spin)}"
            yield f"{pair.workload}: bitstate rate against SPIN", "5 times", f"{ratio:.1f} times", ratio >= 5
            yield f"{pair.workload}: bitstate coverage", "SPIN's", value, pair.ours.states >= pair.spin.states

    def markdown(self) -> str:
        """Write the section."""
        targets = [(*row, "yes" if met else "**no**") for *row, met in self.targets()]
        parts = [
            "".join(f"- {key.capitalize()}: {text}.\n" for key, text in self.setting.items()),
            "![Time and peak memory](peers.svg)\n",
            "### Targets\n",
            table(["measure", "target", "measured", "met"], targets),
        ]
        for name, runs in self.runs.items():
            ours = runs[0]
            size = f"{ours.states:,} states of {ours.state_bits} bits, {ours.transitions:,} transitions"
            parts += [f"### {name[0].upper()}{name[1:]}\n", f"`{self.models[name]}`: {size}.\n"]
            parts.append(table(RUN_HEADER, [run_row(run, ours) for run in runs]))
        header = ["workload", "table", "hashes", "tool", "coverage", "seconds", "states a second", "peak MB"]
        rows = [_bitstate_row(pair, run) for pair in self.bitstate for run in (pair.ours, pair.spin)]
        flags = {"spin": SPIN_FLAGS, "depth_first": SPIN_DEPTH_FIRST_FLAGS, "rumur": RUMUR_FLAGS}
        method = METHOD.format(repeats=self.repeats, **{key: " ".join(value) for key, value in flags.items()})
        return "\n".join([*parts, "### Bitstate\n", table(header, rows), "### Method\n", method])


def run_row(run: Run, ours: Run) -> list[str]:
    """Give a run's figures under `RUN_HEADER`, with their ratios to ours."""
    in_all = run.seconds + run.compile_seconds
    return [
        run.tool,
        f"{run.states:,}",
        f"{run.seconds:.2f}",
        f"{run.seconds / ours.seconds:.1f}",
        f"{in_all:.2f}",
        f"{in_all / ours.seconds:.1f}",
        f"{run.peak_bytes / 1e6:,.0f}",
        f"{run.peak_bytes / ours.peak_bytes:.1f}",
        "" if run.scratch_bytes is None else f"{run.scratch_bytes / 1e6:,.0f}",
    ]


def _bitstate_row(pair: Bitstate, run: Run) -> list[str]:
    field = [pair.workload, f"2^{pair.bits.bit_length() - 1} bits", str(pair.hashes)]
    rate = f"{run.states / run.seconds:,.0f}"
    return [*field, run.tool, pair.coverage(run), f"{run.seconds:.2f}", rate, f"{run.peak_bytes / 1e6:,.0f}"]
