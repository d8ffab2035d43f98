#!/usr/bin/env python3
"""Writes results/etcs.md."""

import argparse
import os
from pathlib import Path

from page import ROOT, parse_arguments, report_of, table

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
HEADER = ["model and options", "states", "transitions", "complete", "seconds", "properties that hold", "the others"]
INTRODUCTION = f"""# Modes, the radio session and Level 1

Written by `results/etcs.py`: one run of `railcheck check` each, on {os.cpu_count()} cores, compile time included.
[docs/etcs.md](../docs/etcs.md) explains the models and what the violations mean.

"""


def row(program: Path, arguments: str) -> list[str]:
    report = report_of([str(program), "check", *arguments.split()])
    properties = report["properties"]
    others = [f"`{entry['name']}` {entry['verdict']}" for entry in properties if entry["verdict"] != "holds"]
    return [
        f"`{arguments}`",
        f"{report['states']:,}",
        f"{report['transitions']:,}",
        "yes" if report["complete"] else "no",
        f"{report['seconds']:.2f}",
        f"{len(properties) - len(others)} of {len(properties)}",
        ", ".join(others),
        str(len(report["overlaps"])) if arguments.startswith("etcs-modes") else "",
    ]


if __name__ == "__main__":
    program = parse_arguments(argparse.ArgumentParser(description=__doc__), []).program
    rows = [row(program, arguments) for arguments in RUNS]
    (ROOT / "results/etcs.md").write_text(INTRODUCTION + table([*HEADER, "clashes"], rows))
