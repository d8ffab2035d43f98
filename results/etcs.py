#!/usr/bin/env python3
"""Writes results/etcs.md. Usage: results/etcs.py [PATH_TO_RAILCHECK]"""

import json
import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
RUNS = [
    "etcs-modes --table transitions=models/tables/mode-transitions-extract.csv",
    "etcs-modes",
    "etcs-modes -D DRIVER_RACES=false",
    "etcs-modes -D EXCLUSIONS=false",
    "etcs-session",
    "etcs-session -D CALLS_AFTER_REFUSAL=true",
    "etcs-level1",
    "etcs-level1 -D BRAKING=2",
    "etcs-level1 -D TRAINS=4 -D BLOCKS=8",
]


def row(program: Path, arguments: str) -> str:
    command = [str(program), "check", *arguments.split(), "--format", "json", "--quiet"]
    ran = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    if ran.returncode not in (0, 1):
        sys.exit(f"`{arguments}` ended with exit code {ran.returncode}\n{ran.stderr}")
    report = json.loads(ran.stdout)
    properties = report["properties"]
    others = [f"`{entry['name']}` {entry['verdict']}" for entry in properties if entry["verdict"] != "holds"]
    cells = [
        f"`{arguments}`",
        f"{report['states']:,}",
        f"{report['transitions']:,}",
        "yes" if report["complete"] else "no",
        f"{report['seconds']:.2f}",
        f"{len(properties) - len(others)} of {len(properties)}",
        ", ".join(others),
        str(len(report["overlaps"])) if arguments.startswith("etcs-modes") else "",
    ]
    return f"| {' | '.join(cells)} |\n"


def main() -> None:
    given = sys.argv[1] if sys.argv[1:] else str(ROOT / "target/release/railcheck")
    program = Path(shutil.which(given) or given).resolve()
    text = f"""# Modes, the radio session and Level 1

Written by `results/etcs.py`: one run of `railcheck check` each, on {os.cpu_count()} cores ({platform.machine()}),
compile time included. [docs/etcs.md](../docs/etcs.md) explains the models and what the violations mean.

| model and options | states | transitions | complete | seconds | properties that hold | the others | clashes |
|---|--:|--:|---|--:|--:|---|--:|
"""
    (ROOT / "results/etcs.md").write_text(text + "".join(row(program, arguments) for arguments in RUNS))


if __name__ == "__main__":
    main()
