"""Builds and runs each model checker on one workload, and measures the whole process."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from harness import ROOT, BenchmarkError, Json, Process, Setup, measure

SPIN_FLAGS = ["-O2", "-w", "-DSAFETY", "-DNOREDUCE", "-DNOBOUNDCHECK"]
SPIN_DEPTH_FIRST_FLAGS = ["-DNOCOMP", "-DMURMUR"]
RUMUR_FLAGS = ["-O3", "-march=native", "-fwhole-program", "-w"]


@dataclass(frozen=True)
class Workload:
    """A model with its options, and a bound on the depth of SPIN's search."""

    name: str
    model: tuple[str, ...]
    spin_depth: int


@dataclass(frozen=True)
class Run:
    """One search. railcheck compiles as it starts, so its `seconds` include that."""

    tool: str
    states: int
    seconds: float
    peak_bytes: int
    compile_seconds: float = 0.0
    exact: bool = True
    transitions: int | None = None
    scratch_bytes: int | None = None
    state_bits: int | None = None


@dataclass(frozen=True)
class Bench:
    """Where and how the tools run."""

    setup: Setup

    @property
    def threads(self) -> int:
        return self.setup.threads

    @property
    def folder(self) -> Path:
        return self.setup.scratch

    def run(self, *command: str | Path) -> Process:
        """Run a command in the scratch folder."""
        self.folder.mkdir(parents=True, exist_ok=True)
        return measure(command, self.folder)

    def _check(self, workload: Workload, threads: int, options: Sequence[str], verdict: str) -> tuple[Run, Json]:
        report = self.setup.search(["check", *workload.model, "--no-reduce=all", f"--threads={threads}", *options])
        if report["verdict"] != verdict:
            raise BenchmarkError(f"railcheck's verdict on {workload.name} is {report['verdict']}")
        if report["stopped_by"]:
            raise BenchmarkError(f"railcheck did not finish {workload.name}: {report['stopped_by']}")
        run = Run(
            f"railcheck, {threads} thread{'s' * (threads > 1)}",
            report["states"],
            report["wall_seconds"],
            report["peak_bytes"],
            exact=report["complete"],
            transitions=report["transitions"],
            scratch_bytes=report["scratch_bytes"],
            state_bits=report["state_bits"],
        )
        return run, report

    def check(self, workload: Workload, threads: int) -> Run:
        """Run railcheck with its exact store. Every property must hold."""
        return self._check(workload, threads, [], "holds")[0]

    def bitstate(self, workload: Workload, bits: int, hashes: int) -> Run:
        """Run railcheck on a table of exactly this many bits."""
        options = ["--store", "bitstate", "--memory", str(bits // 8), "--hashes", str(hashes)]
        run, report = self._check(workload, self.threads, options, "unknown")
        if report["store"]["bytes"] * 8 != bits:
            raise BenchmarkError(f"railcheck's table has {report['store']['bytes']} bytes, not {bits // 8}")
        return run

    def start_up(self, model: str) -> float:
        """Time a search of one step."""
        return float(self.setup.search(f"check {model} --max-depth=1")["wall_seconds"])

    def _export(self, workload: Workload, target: str, name: str, *more: str) -> None:
        options = ["--to", target, "--no-reduce", "all", "--output", name, *more]
        self.run(self.setup.program, "export", *workload.model, *options)

    def build_pan(self, workload: Workload, flags: Sequence[str]) -> float:
        """Make SPIN's verifier `pan` in the scratch folder, and give the seconds that it took."""
        # BFS_PAR would store the states inside an `atomic`.
        self._export(workload, "promela", "model.pml", *["--per-instance"] * ("-DBFS_PAR" in flags))
        seconds = self.run("spin", "-a", "model.pml").seconds
        # The hidden variables are dead between steps, so breadth-first search is sound with them.
        header = self.folder / "pan.h"
        header.write_text(re.sub(r"#error cannot use BFS on models with .* hidden", "", header.read_text()))
        return seconds + self.run("cc", *SPIN_FLAGS, *flags, "-o", "pan", "pan.c").seconds

    def _pan(self, workload: Workload, flags: Sequence[str], options: Sequence[str]) -> tuple[Process, float]:
        seconds = self.build_pan(workload, flags)
        process = self.run("./pan", "-n", *options)
        if process.number(r"errors: (\d+)") or re.search("too small|not completed|states lost", process.output):
            raise BenchmarkError(f"SPIN did not finish {workload.name}:\n{process.output[-2000:]}")
        return process, seconds

    def _spin(self, tool: str, workload: Workload, flags: Sequence[str], options: Sequence[str]) -> Run:
        process, compile_seconds = self._pan(workload, flags, options)
        states = process.number(r"(\S+) states, stored")
        exact = "Full statespace search" in process.output
        return Run(tool, states, process.seconds, process.peak_bytes, compile_seconds, exact)

    def spin_depth_first(self, workload: Workload, states: int) -> Run:
        """Run SPIN with a hash table sized for the known count."""
        options = [f"-w{_table_exponent(states)}", f"-m{workload.spin_depth}"]
        return self._spin("SPIN, depth first", workload, SPIN_DEPTH_FIRST_FLAGS, options)

    def spin_parallel(self, workload: Workload, states: int) -> Run:
        """Run SPIN's parallel breadth-first search, which stores hashes and cannot grow its table."""
        options = [f"-w{_table_exponent(states * 3 // 2)}", f"-u{self.threads}"]
        return self._spin("SPIN, BFS_PAR", workload, ["-DBFS_PAR"], options)

    def spin_bitstate(self, workload: Workload, bits: int, hashes: int) -> Run:
        """Run SPIN on a table of this many bits, a power of two."""
        options = [f"-w{bits.bit_length() - 1}", f"-k{hashes}", f"-m{workload.spin_depth}"]
        return self._spin("SPIN, BITSTATE", workload, ["-DBITSTATE", *SPIN_DEPTH_FIRST_FLAGS], options)

    def rumur(self, workload: Workload) -> Run:
        """Run Rumur, which keeps what it needs for traces, as railcheck does."""
        self._export(workload, "murphi", "model.m")
        options = ["--deadlock-detection", "off", "--threads", str(self.threads), "--colour", "off"]
        seconds = self.run("rumur", *options, "--output", "verifier.c", "model.m").seconds
        seconds += self.run("cc", *RUMUR_FLAGS, "-o", "verifier", "verifier.c", "-lpthread").seconds
        process = self.run("./verifier")
        summary = r"\t(\d+) states, \d+ rules fired"
        fired = process.number(r"\t\d+ states, (\d+) rules fired")
        return Run("Rumur", process.number(summary), process.seconds, process.peak_bytes, seconds, transitions=fired)

    def stateright(self, managers: int) -> Run:
        """Run Stateright. The compile time is that of the model alone, with its dependencies built."""
        crate = ROOT / "benches" / "stateright"
        build = ["cargo", "build", "--release", "--locked", f"--manifest-path={crate / 'Cargo.toml'}"]
        build.append(f"--target-dir={crate / 'target'}")
        self.run(*build)
        (crate / "src" / "main.rs").touch()
        seconds = self.run(*build).seconds
        process = self.run(crate / "target" / "release" / "two-phase-commit", str(managers), str(self.threads))
        states = process.number(r"(\d+) states")
        return Run("Stateright", states, process.seconds, process.peak_bytes, seconds, exact=False)


def _table_exponent(states: int) -> int:
    return max(18, math.ceil(math.log2(states)))
