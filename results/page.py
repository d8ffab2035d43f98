"""What the scripts that write this folder's pages share."""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent

Json = dict[str, Any]


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *rows])


def write_section(name: str, introduction: str, titles: Iterable[str], section: str) -> None:
    """Replaces one section of a page. `section` starts with its title, which is one of `titles`."""
    page = ROOT / "results" / name
    old = re.split(r"^## ", page.read_text(), flags=re.MULTILINE)[1:] if page.exists() else []
    parts = {part.partition("\n")[0]: part.rstrip() for part in [*old, section]}
    page.write_text(introduction + "\n".join(f"## {parts[title]}\n" for title in titles if title in parts))


def parse_arguments(parser: argparse.ArgumentParser, sections: Sequence[str]) -> argparse.Namespace:
    """Adds `program`, a path, and `sections`, which are all unless some are named."""
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(sections))
    parser.add_argument("--program", default=str(ROOT / "target/release/railcheck"))
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(sections):
        parser.error(f"no such section: {', '.join(sorted(unknown))}")
    if (program := shutil.which(arguments.program)) is None:
        parser.error(f"no program {arguments.program}; build it with `cargo build --release`")
    arguments.program, arguments.sections = Path(program).resolve(), arguments.sections or sections
    return arguments


def report_of(command: Sequence[str]) -> Json:
    """Runs railcheck, and gives its JSON report with the whole process's `wall_seconds` and `peak_bytes` added."""
    print(*command, file=sys.stderr)
    start, quiet = time.perf_counter(), [*command, "--format=json", "--quiet"]
    with subprocess.Popen(quiet, cwd=ROOT, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as process:
        assert process.stdout is not None
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if os.waitstatus_to_exitcode(status) not in (0, 1, 3):
        sys.exit(f"{' '.join(command)} failed")
    return {**json.loads(output), "wall_seconds": time.perf_counter() - start, "peak_bytes": usage.ru_maxrss * 1024}
