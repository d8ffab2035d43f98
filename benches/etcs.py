"""results/etcs.md: the models of modes, the radio session and Level 1."""

import os

from harness import Page, Section, Setup, table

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

Written by `benches/regenerate.py etcs`: one run of `railcheck check` each, on {os.cpu_count()} cores, compile time
included. [docs/etcs.md](../docs/etcs.md) explains the models and what the violations mean.

"""


def row(setup: Setup, arguments: str) -> list[str]:
    report = setup.search(f"check {arguments}")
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


def verdicts(setup: Setup) -> str:
    return table([*HEADER, "clashes"], [row(setup, arguments) for arguments in RUNS])


PAGE = Page("etcs", INTRODUCTION, [Section("verdicts", "Verdicts", 1, verdicts)])
