"""results/hl3.md, and the traces that it links to."""

import os
import platform
from collections.abc import Callable

from harness import Page, Section, Setup
from hl3_behaviour import findings, liveness, order, overlaps
from hl3_runs import Runner
from hl3_safety import behaviours, disturbances, largest, readings, reductions, repairs, timers, verdicts

INTRODUCTION = f"""# Hybrid Level 3

Written by `benches/regenerate.py hl3` on {os.cpu_count()} cores ({platform.machine()}), with one run for each figure.
Runs use one thread unless a section says otherwise, and times include compiling the model.

`hl3-1c` follows the text of version 1C. **`hl3-1a` is restated from public formal models**, since the text of 1A was
not found. Every verdict is about our models under their assumptions. [docs/hl3-model.md](../docs/hl3-model.md) gives
these, and [docs/hl3.md](../docs/hl3.md) explains the counterexamples.

The defaults are two trains, disconnections, splits and prompt timers. The lines are tiny (3 VSS), small (4),
medium (6), principles (8) and extended (10). States are counted after the reductions. "Violated in 7" links to a
counterexample of 7 steps. Replay it on the model that names its folder, with the property's file if that is not
`properties/hl3.rail`. The eight safety properties are the five main ones and the three invariants of
`properties/hl3-further.rail`. Where the rules can loop, "holds" covers only the runs in which they do not.

"""


def section(body: Callable[[Runner], str], title: str, minutes: float) -> Section:
    """Give a section that has its function's name, and deletes the traces that it no longer links to."""

    def write(setup: Setup) -> str:
        text = body(Runner(setup))
        for trace in setup.output.glob(f"traces/*/{body.__name__}-*.scenario"):
            if f"({trace.relative_to(setup.output)})" not in text:
                trace.unlink()
        return text

    return Section(body.__name__, title, minutes, write)


PAGE = Page(
    "hl3",
    INTRODUCTION,
    [
        section(verdicts, "Verdicts", 1),
        section(largest, "The largest searches", 6),
        section(disturbances, "Further disturbances", 4),
        section(behaviours, "Entry, restarts, rolling back and odometry", 1),
        section(readings, "Where the text disagrees with itself", 2),
        section(repairs, "Each repair is needed", 1),
        section(overlaps, "Overlaps", 2),
        section(order, "Order", 1),
        section(timers, "Timer bounds", 1),
        section(liveness, "Liveness", 1),
        section(findings, "Published findings", 1),
        section(reductions, "Reductions", 1),
    ],
)
