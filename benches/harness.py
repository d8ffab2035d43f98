"""What all scripts share: one way to run a program and measure it, and one way to write a page of results."""

import json
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
VERDICT_CODES = (0, 1, 3)

Json = dict[str, Any]


class BenchmarkError(Exception):
    """A tool failed, or its result cannot be used."""


@dataclass(frozen=True)
class Process:
    """One finished command."""

    output: str
    seconds: float
    peak_bytes: int

    def number(self, pattern: str) -> int:
        """Read the number that the pattern's group matches in the output."""
        found = re.search(pattern, self.output)
        if not found:
            raise BenchmarkError(f"no match for {pattern!r} in:\n{self.output[-2000:]}")
        return round(float(found[1]))


def measure(command: Sequence[str | Path], folder: Path = ROOT, allowed: Sequence[int] = (0,)) -> Process:
    """Run a command under GNU time, whose small size keeps the parent process out of the peak memory."""
    words = [str(word) for word in command]
    print("   ", *words, file=sys.stderr)
    with tempfile.NamedTemporaryFile("r") as usage:
        timed = ["time", "--quiet", "--format=%M", f"--output={usage.name}", *words]
        start = time.perf_counter()
        done = subprocess.run(timed, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, text=True, check=False)
        seconds = time.perf_counter() - start
        if done.returncode not in allowed:
            tail = (done.stdout + done.stderr)[-2000:]
            raise BenchmarkError(f"`{' '.join(words)}` exited with {done.returncode}:\n{tail}")
        return Process(done.stdout, seconds, int(usage.read()) * 1024)


@dataclass(frozen=True)
class Setup:
    """The program to measure, where its results go, and the options of `regenerate.py`."""

    program: Path
    output: Path
    scratch: Path
    """A folder for files that are no results."""
    threads: int
    repeats: int
    quick: bool

    def report(self, arguments: str | Sequence[str], launcher: Sequence[str] = ()) -> Json:
        """Run railcheck, and give its JSON report with the whole process's `wall_seconds` and `peak_bytes` added."""
        words = arguments.split() if isinstance(arguments, str) else arguments
        process = measure([*launcher, self.program, *words, "--format=json", "--quiet"], allowed=VERDICT_CODES)
        return {**json.loads(process.output), "wall_seconds": process.seconds, "peak_bytes": process.peak_bytes}

    def search(self, arguments: str | Sequence[str], launcher: Sequence[str] = ()) -> Json:
        """Like `report`, where it is the explicit search that is measured."""
        words = arguments.split() if isinstance(arguments, str) else arguments
        return self.report([*words, "--method=search"], launcher)


@dataclass(frozen=True)
class Section:
    """A part of a page that can be made by itself. `minutes` is a rough estimate for two cores."""

    name: str
    title: str
    minutes: float
    body: Callable[[Setup], str]


@dataclass(frozen=True)
class Page:
    """The file `results/NAME.md`."""

    name: str
    introduction: str
    sections: Sequence[Section]

    def write(self, section: Section, setup: Setup) -> None:
        """Measure one section, and put it in place of the old one."""
        text, file = section.body(setup), setup.output / f"{self.name}.md"
        old = re.split(r"^## ", file.read_text("utf-8"), flags=re.MULTILINE)[1:] if file.exists() else []
        parts = {part.partition("\n")[0]: part.rstrip() for part in [*old, f"{section.title}\n\n{text}"]}
        kept = (f"## {parts[known.title]}\n" for known in self.sections if known.title in parts)
        file.write_text("\n".join([self.introduction.rstrip() + "\n", *kept]), "utf-8")


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Give a table in Markdown."""
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *rows])
