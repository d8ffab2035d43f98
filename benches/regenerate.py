#!/usr/bin/env python3
"""Measure again what results/ records: everything, or the parts named, such as `peers` or `hl3/timers`.

It needs Cargo and GNU `time`. `peers` and `long-lines` also need `cc`, `spin` and `rumur`; `scale/traffic` needs
Open MPI, and `scale/billions` 17 GB of memory. Exits with 1 if a part fails, after trying all the others.
"""

import argparse
import shutil
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import compare
import etcs
import hl3
import long_lines
import micro
import proofs
import scale
from harness import ROOT, BenchmarkError, Page, Section, Setup, measure

PAGES = [compare.PAGE, long_lines.PAGE, micro.PAGE, scale.PAGE, etcs.PAGE, hl3.PAGE, proofs.PAGE]
PARTS = {f"{page.name}/{section.name}": (page, section) for page in PAGES for section in page.sections}


def parser() -> argparse.ArgumentParser:
    """Describe the command line."""
    options = argparse.ArgumentParser(description=__doc__)
    add = options.add_argument
    add("parts", nargs="*", metavar="PART", help="a page, or PAGE/SECTION [default: all]")
    add("--list", action="store_true", help="only list the parts and how long each takes")
    add("--program", help="a railcheck to measure, instead of building one")
    add("--output", type=Path, metavar="DIR", help="[default: results/, or with --quick target/quick-benchmark/]")
    add("--quick", action="store_true", help="small instances for the comparisons with peers")
    add("--keep", type=Path, metavar="DIR", help="keep the reports of `hl3` here, and use those already there")
    add("--threads", type=int, default=2, choices=range(2, 65), metavar="2..64", help="in the comparisons")
    add("--repeats", type=int, default=3, choices=range(1, 100, 2), metavar="ODD", help="of railcheck's timed runs")
    return options


def build(with_mpi: bool) -> Path:
    """Build railcheck, and give its path."""
    measure(["cargo", "build", "--release", "--locked", "--target-dir=target", *["--features=mpi"] * with_mpi])
    return ROOT / "target/release/railcheck"


def regenerate(parts: dict[str, tuple[Page, Section]], setup: Setup) -> Sequence[str]:
    """Write each part, and give the names of those that failed."""
    failed = []
    for name, (page, section) in parts.items():
        print(name, file=sys.stderr)
        start = time.monotonic()
        try:
            page.write(section, setup)
        except (BenchmarkError, OSError) as error:
            print(f"error: {error}", file=sys.stderr)
            failed.append(name)
        print(f"{name} took {(time.monotonic() - start) / 60:.1f} minutes", file=sys.stderr)
    return failed


def main() -> int:
    """Say how long it will take, and then do it."""
    arguments = parser().parse_args()
    wanted = set(arguments.parts)
    if unknown := wanted - set(PARTS) - {page.name for page in PAGES}:
        parser().error(f"no such part: {', '.join(sorted(unknown))}; --list shows them")
    parts = {name: part for name, part in PARTS.items() if not wanted or wanted & {name, part[0].name}}
    for name, (_, section) in parts.items():
        print(f"{name:24} {section.minutes:4.0f} min  {section.title}")
    minutes = sum(section.minutes for _, section in parts.values())
    print(f"In all roughly {minutes:.0f} min on two cores{', less with --quick' * arguments.quick}.", flush=True)
    if arguments.list:
        return 0
    if arguments.program and not shutil.which(arguments.program):
        parser().error(f"no program {arguments.program}")
    output: Path = arguments.output or ROOT / ("target/quick-benchmark" if arguments.quick else "results")
    try:
        output.mkdir(parents=True, exist_ok=True)
        program = Path(shutil.which(arguments.program) or "") if arguments.program else build("scale/traffic" in parts)
    except (BenchmarkError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    with tempfile.TemporaryDirectory() as folder:
        paths = (path.resolve() for path in (program, output, arguments.keep or Path(folder)))
        program, output, scratch = paths
        failed = regenerate(
            parts, Setup(program, output, scratch, arguments.threads, arguments.repeats, arguments.quick)
        )
    if failed:
        print(f"error: these parts failed and are left as they were: {', '.join(failed)}", file=sys.stderr)
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
