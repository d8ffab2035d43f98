#!/usr/bin/env python3
"""Writes results/hl3.md and results/traces/: every section, or only those named."""

import argparse
import os
import platform
import re
import tempfile
from collections.abc import Callable
from pathlib import Path

from hl3_runs import TRACES, Run, Runner, Setting
from page import Json, parse_arguments, table, write_section

MODELS = ["hl3-1a", "hl3-1c", "hl3"]
MAIN = ["collision_free", "within_authority", "deterministic", "loop_free"]
SAFETY = [*MAIN, "free_means_clear", "occupied_means_alone", "silence_is_covered"]
SETTING = ["model", "line", "options"]
UNTIMED = "TIMERS=untimed"
SPEED = 120
WITHOUT_ROLLING = ["GHOSTS", "MISSIONS", "TTD_DELAY", "TTD_FAULTS", "ON_SIGHT"]


def on(*names: str) -> str:
    return " ".join(f"{name}=true" for name in names)


def label(section: str, setting: Setting) -> str:
    """A name for the traces of a run."""
    options = setting.options.replace("=true", "").replace("TIMERS=", "")
    return "-".join([section, setting.line, *re.findall(r"[A-Za-z0-9]+", options)])


def summary(section: str, run: Run, properties: list[str]) -> str:
    """The properties that are not shown to hold, or that all are."""
    others = [name for name in properties if run.verdict(name) != "holds"]
    if not others:
        return f"all {len(properties)} hold" if len(properties) > 1 else "holds"
    violated = [name for name in others if run.verdict(name) == "violated"]
    parts = [f"`{name}` {run.outcome(name, label(section, run.setting))}" for name in violated]
    unknown = [f"`{name}`" for name in others if name not in violated]
    if unknown:
        parts.append("unknown" if len(unknown) == len(properties) else f"{', '.join(unknown)} unknown")
    return "; ".join(parts + ["the others hold"] * (len(others) < len(properties)))


def verdict_table(section: str, runs: list[Run]) -> str:
    def row(run: Run) -> list[str]:
        outcomes = [run.outcome(name, label(section, run.setting)) for name in MAIN]
        cost = [f"{run.report['seconds']:.1f}", str(run.report["peak_bytes"] >> 20)]
        return [*run.setting.cells(), *outcomes, run.extent(), *cost]

    return table([*SETTING, *(f"`{name}`" for name in MAIN), "states", "s", "MB"], [row(run) for run in runs])


def safety_table(section: str, runs: list[Run]) -> str:
    rows = [[*run.setting.cells(), summary(section, run, SAFETY), run.extent()] for run in runs]
    return table([*SETTING, "verdicts", "states"], rows)


def verdicts(runner: Runner) -> str:
    runs = []
    for model in MODELS[:2]:
        runs += [runner.check(Setting(model, options=options), MAIN, seconds=90) for options in ["", UNTIMED]]
        runs.append(runner.check(Setting(model, options="TRAINS=3"), ["collision_free"]))
    settings = [("principles", ""), ("principles", UNTIMED), ("extended", ""), ("extended", UNTIMED)]
    runs += [runner.check(Setting("hl3", line, options), MAIN, seconds=120) for line, options in settings]
    return f"""Disconnections and splits. An empty cell was not asked for. The next section has `hl3` with three trains.

{verdict_table("verdicts", runs)}"""


def largest(runner: Runner) -> str:
    everything = on(*WITHOUT_ROLLING)
    main = [
        runner.check(setting, MAIN, seconds=seconds, threads=2)
        for setting, seconds in [
            (Setting("hl3"), 30),
            (Setting("hl3-1a", "extended", UNTIMED), 600),
            (Setting("hl3-1a", "principles", f"TRAINS=3 {UNTIMED}"), 600),
            (Setting("hl3-1a", "small", f"{UNTIMED} {everything} {on('ROLLING')}"), 120),
        ]
    ]
    overlaps = ", ".join("/".join(overlap["rules"]) for overlap in main[1].report["overlaps"] if overlap["confirmed"])
    settings = [
        Setting("hl3", "principles", "TRAINS=3"),
        Setting("hl3", "principles", f"TRAINS=3 {UNTIMED}"),
        Setting("hl3", "medium", "TRAINS=4"),
        Setting("hl3", "medium", everything),
    ]
    runs = [runner.check(setting, SAFETY, "further", seconds=300, threads=2) for setting in settings]
    rows = [
        [*run.setting.cells(), summary("largest", run, SAFETY), run.extent(), f"{run.report['seconds']:.0f}"]
        for run in runs
    ]
    return f"""On two threads, with at most 8 GB. The second row is the setting that Arcaini et al. could not
exhaust with SPIN, in our model of it. Its overlaps: {overlaps}.

{verdict_table("largest", main)}
All seven safety properties:

{table([*SETTING, "verdicts", "states", "s"], rows)}"""


def disturbances(runner: Runner) -> str:
    def check(line: str, options: str) -> Run:
        return runner.check(Setting("hl3", line, options), SAFETY, "further", seconds=150)

    each = [*WITHOUT_ROLLING, "ROLLING"]
    singly = [check("principles", UNTIMED), *(check("principles", on(name)) for name in each)]
    singly += [check("medium", f"{UNTIMED} {on(name)}") for name in each]
    singly += [check("medium", f"TRAINS=3 {on(name)}") for name in each]
    singly.append(check("small", f"TRAINS=3 {on('ON_SIGHT')}"))
    together = [
        check("small", f"{UNTIMED} {on(*WITHOUT_ROLLING)}"),
        check("small", f"TRAINS=3 {on('GHOSTS', 'MISSIONS', 'TTD_DELAY')}"),
        check("medium", on("ROLLING", "GHOSTS", "MISSIONS")),
        check("medium", on("ROLLING", "TTD_DELAY")),
        check("tiny", f"TRAINS=3 {on('ROLLING', 'MISSIONS')}"),
        check("tiny", on(*each)),
    ]
    weaker = [
        check("medium", "MAX_SPAN=3"),
        check("medium", "NEAR_SPAN=2"),
        check("small", f"EXPIRE_TOGETHER=false {on('ROLLING')}"),
        check("small", on("SHORT_VEHICLES", "ROLLING")),
        check("small", on("GHOSTS", "UNSEEN_GHOSTS")),
    ]
    return f"""The seven safety properties of `hl3`. Each further disturbance, on top of disconnections and splits:

{safety_table("disturbances", singly)}
Several together:

{safety_table("disturbances", together)}
With an assumption weakened or dropped:

{safety_table("disturbances", weaker)}"""


REMOVALS = [
    ("REPAIR_RELEASE=false", "small", "", "deterministic"),
    ("REPAIR_RECONNECTION=false", "small", "--no-reduce=unhurried_timers", "collision_free"),
    ("REPAIR_BORDER=false", "small", UNTIMED, "loop_free"),
    ("REPAIR_STALE_UNKNOWN=false", "medium", "", "confluent"),
    ("REPAIR_REOCCUPATION=false", "medium", on("GHOSTS"), "collision_free"),
    ("REPAIR_OWN_TTD=false", "medium", f"TRAINS=3 {on('ROLLING')}", "collision_free"),
    ("REPAIR_ASSUMED_REAR=false", "medium", f"{UNTIMED} {on('TTD_DELAY')}", "collision_free"),
    ("REPAIR_ALONE=false", "small", on("ON_SIGHT"), "loop_free"),
    ("REPAIR_SHARED_AUTHORITY=false", "small", on("ON_SIGHT"), "loop_free"),
    ("REPAIR_SILENCE_FIRST=false", "medium", f"{UNTIMED} {on('ON_SIGHT')}", "deterministic"),
    ("REPAIR_SHADOW_TIMERS=false", "small", f"{UNTIMED} {on('TTD_DELAY')}", "collision_free"),
    ("REPAIR_SHADOW_DISTANCE=false", "medium", on("ROLLING", "TTD_DELAY"), "collision_free"),
    ("CAME_FROM=after_report", "medium", on("ROLLING", "GHOSTS"), "collision_free"),
]


def repairs(runner: Runner) -> str:
    rows = []
    for removal, line, options, name in REMOVALS:
        run = runner.check(Setting("hl3", line, f"{removal} {options}"), [name], "further", seconds=120)
        outcome = run.outcome(name, "repairs-" + removal.split("=")[0].removeprefix("REPAIR_"))
        rows.append([f"`{removal}`", *Setting("hl3", line, options).cells()[1:], f"`{name}` {outcome}"])

    def with_first_four(line: str, options: str, names: list[str]) -> list[str]:
        others = " ".join(removal for removal, *_ in REMOVALS[4:])
        run = runner.check(Setting("hl3", line, f"{options} {others}"), names, "further", seconds=120)
        judged = f"`{names[0]}` " if len(names) == 1 else ""
        return [line, f"`{options}`", judged + summary("repairs", run, names), run.extent()]

    four = [
        with_first_four("principles", UNTIMED, SAFETY),
        with_first_four("medium", f"TRAINS=3 {UNTIMED}", SAFETY),
        with_first_four("medium", UNTIMED, ["confluent"]),
    ]
    return f"""`hl3` with one repair removed and all the others in place.

{table(["removed by", "line", "options", "result"], rows)}
With only the first four repairs, under disconnections and splits:

{table(["line", "options", "verdicts", "states"], four)}"""


def survey(runner: Runner, setting: Setting) -> Run:
    return runner.run("overlaps", setting, [], seconds=45)


def sweep_agreement(run: Run) -> list[str]:
    words = {True: "agrees", False: "**differs**", None: "open"}
    return [words[sweep["agrees"]] for sweep in run.report["sweeps"]]


def overlaps(runner: Runner) -> str:
    def pair_row(run: Run, overlap: Json) -> list[str]:
        pair = "-".join(rule.removeprefix("#") for rule in overlap["rules"])
        witness = "under an abstraction only"
        if overlap["confirmed"]:
            witness = run.link(f"{len(overlap['trace'])} steps", f"overlap-{pair}", label("overlaps", run.setting))
        effect = {True: "harmless", False: "**changes the outcome**", None: "open"}[overlap["harmless"]]
        return [*run.setting.cells(), "/".join(overlap["rules"]), witness, effect, f"`{overlap['priority']}`"]

    def extent_row(run: Run) -> list[str]:
        unused = [", ".join(run.report["unused_rules"]), "; ".join(run.report["unused_priorities"]).replace('"', "")]
        count = str(len(run.report["overlaps"]))
        return [*run.setting.cells(), run.extent(), count, *sweep_agreement(run), *unused]

    settings = [("medium", ""), ("tiny", on("GHOSTS", "MISSIONS", "TTD_DELAY", "ON_SIGHT"))]
    runs = [survey(runner, Setting(model, line, options)) for model in MODELS for line, options in settings]
    pairs = [pair_row(run, overlap) for run in runs for overlap in run.report["overlaps"]]
    header = [*SETTING, "states", "overlaps", "ascending", "descending", "rules never fired", "priorities never used"]

    def listed(setting: Setting) -> list[str]:
        run = runner.check(setting, ["deterministic"], seconds=40)
        found = [("/".join(overlap["rules"]), overlap["confirmed"]) for overlap in run.report["overlaps"]]
        spelt = [pair if confirmed else f"({pair})" for pair, confirmed in found]
        return [*setting.cells(), ", ".join(spelt), run.extent()]

    larger = [listed(Setting(model, "medium", f"{UNTIMED} {on('ON_SIGHT')}")) for model in MODELS[:2]]
    return f"""From `railcheck overlaps`. "Harmless" holds for that row's setting only. "Open" means that
a difference was seen under an abstraction, and neither confirmed nor ruled out in the time given.

{table([*SETTING, "rules", "shortest witness", "effect", "removed by"], pairs)}
The same searches, with the ascending and the descending sweep compared to the simultaneous one:

{table(header, [extent_row(run) for run in runs])}
A larger setting, from `check --property deterministic`. A pair in brackets was seen under an abstraction only.

{table([*SETTING, "overlaps", "states"], larger)}"""


def arrival(runner: Runner, model: str, options: str = "") -> Run:
    setting = Setting(model, "small", f"{on('TTD_DELAY')} {options}".strip())
    return runner.check(setting, ["report_and_release_commute"], "order")


def order(runner: Runner) -> str:
    def row(run: Run, name: str) -> list[str]:
        return [*run.setting.cells(), f"`{name}`", run.outcome(name, label("order", run.setting)), run.extent()]

    settings = [Setting(model) for model in MODELS]
    settings += [
        Setting("hl3", "medium", UNTIMED),
        Setting("hl3", "small", "TRAINS=3"),
        Setting("hl3", "small", on("GHOSTS", "MISSIONS", "TTD_DELAY", "ON_SIGHT")),
        Setting("hl3", "tiny", "--no-reduce=all"),
    ]
    rows = [row(runner.check(setting, ["confluent"], "further"), "confluent") for setting in settings]
    for options in ["", "DISCONNECTS=false SPLITS=false"]:
        rows += [row(arrival(runner, model, options), "report_and_release_commute") for model in MODELS]
    return f"""Whether the order of firing rules matters, and the order in which a report and a TTD's release arrive.

{table([*SETTING, "property", "verdict", "states"], rows)}"""


def timers(runner: Runner) -> str:
    base = f"TIMERS=bounded MUTE_BORDERS=99 {on('ROLLING', 'GHOSTS', 'MISSIONS')}"

    def check(options: str) -> Run:
        return runner.check(Setting("hl3", "medium", options), ["collision_free"])

    def in_seconds(parameter: str, borders: int) -> str:
        flags = [f"--vary={parameter}={borders}", f"--speed={SPEED}", "--max-depth=0"]
        report = runner.run("sweep", Setting("hl3", "medium", "TIMERS=bounded"), flags, seconds=60).report
        return f"{report['rows'][0]['bounds_in_seconds'][parameter]:.1f}"

    def row(timer: str) -> list[str]:
        parameter = f"{timer}_BORDERS"
        unbounded = check(base if timer == "MUTE" else f"{base} {parameter}=99")
        cells = [f"`{parameter}`", unbounded.outcome("collision_free", f"timers-{timer}-unbounded")]
        if unbounded.verdict("collision_free") != "violated":
            return [*cells, "", "", ""]
        borders = 1
        while (run := check(f"{base} {parameter}={borders}")).verdict("collision_free") == "holds":
            borders += 1
        lost = f"{borders}: {run.outcome('collision_free', f'timers-{timer}-{borders}')}"
        safe = borders - 1
        return [*cells, lost, str(safe), in_seconds(parameter, safe)]

    names = ["MUTE", "WAIT_INTEGRITY", "DISCONNECT", "INTEGRITY_LOSS", "GHOST", "SHADOW_A", "SHADOW_B"]
    rows = [row(timer) for timer in names]
    idle = " ".join(
        f"{name}_BORDERS=99" for name, cells in zip(names[1:], rows[1:], strict=True) if cells[1] == "holds"
    )
    jointly = check(f"{base} {idle}").outcome("collision_free", "timers-jointly")
    at_once = [runner.check(Setting(model, "small", "TIMERS=bounded"), ["collision_free"]) for model in MODELS[:2]]
    published = [f"`{run.setting.model}` {run.outcome('collision_free', 'timers-at-once')}" for run in at_once]
    header = ["timer", "without a bound", "first bound that fails", "largest safe bound", "in seconds"]
    return f"""`collision_free` of `hl3` on the medium line with `{base}`.
One timer varies, and the others but the mute timer keep bound 0. A bound counts the VSS borders that a vehicle may
cross while the timer runs. Seconds are at {SPEED} km/h over this line's VSS of 500 m. Another line can have other
bounds.

{table(header, rows)}
With no bound on any of the timers that need none alone: {jointly}.

The published tables with every bound 0 and the default disturbances, on the small line:
{", ".join(published)}.
"""


def liveness(runner: Runner) -> str:
    names = ["line_clears", "train_gets_through"]
    settings = [
        ("principles", "TRAINS=3 DISCONNECTS=false SPLITS=false"),
        ("small", "SPLITS=false"),
        ("tiny", f"SPLITS=false {on('ON_SIGHT')}"),
        ("tiny", f"DISCONNECTS=false {UNTIMED} {on('ON_SIGHT')}"),
        ("tiny", f"DISCONNECTS=false {UNTIMED} {on('ON_SIGHT', 'ROLLING')}"),
    ]
    runs = [runner.check(Setting("hl3", line, options), names, "liveness") for line, options in settings]
    runs.append(runner.check(Setting("hl3", "tiny", on("ON_SIGHT", "MISSIONS")), names[:1], "liveness"))
    rows = [
        [*run.setting.cells(), *(run.outcome(name, label("liveness", run.setting)) for name in names), run.extent()]
        for run in runs
    ]
    return f"""Can the line always return to all free, and does a connected train always get through?

{table([*SETTING, *(f"`{name}`" for name in names), "states"], rows)}"""


def reductions(runner: Runner) -> str:
    def row(name: str) -> list[str]:
        flag = f"--no-reduce={name}" if name else ""
        runs = [runner.check(Setting("hl3", "small", f"{timing} {flag}"), MAIN) for timing in ["", UNTIMED]]
        cells = [f"{run.extent()} ({summary('reductions', run, MAIN)})" for run in runs]
        return [f"`{name}`" if name else "none", *cells]

    used = [runner.check(Setting("hl3", "small", timing), MAIN).report["reductions"] for timing in ["", UNTIMED]]
    names = ["", *dict.fromkeys(used[0] + used[1]), "all"]
    return f"""States of `hl3` on the small line.

{table(["turned off", "prompt timers", "untimed"], [row(name) for name in names])}"""


def findings(runner: Runner) -> str:
    def shown(run: Run, name: str, key: str) -> str:
        return f"{' '.join(filter(None, run.setting.cells()))}, `{name}` {run.outcome(name, f'findings-{key}')}"

    def found(run: Run, name: str, key: str) -> str:
        status = "reproduced" if run.verdict(name) == "violated" else "**not reproduced**"
        return f"{status}: {shown(run, name, key)}"

    def check(model: str, line: str, options: str, name: str, key: str) -> str:
        return found(runner.check(Setting(model, line, options), [name], "further"), name, key)

    def undisturbed(model: str) -> str:
        names = ["only_free_and_occupied", "trains_are_covered", "occupied_has_a_train"]
        run = runner.check(Setting(model, options="TRAINS=3 DISCONNECTS=false SPLITS=false"), names, "undisturbed")
        if run.report["verdict"] == "holds":
            return f"reproduced on `{model}`, with 3 trains and any number of steps"
        return (
            f"**not reproduced** in full on `{model}`, where our trains may pass a whole TTD without reporting: "
            + summary("findings", run, names)
        )

    sweeps = sweep_agreement(survey(runner, Setting("hl3-1a", "medium")))
    silence = runner.check(Setting("hl3-1a", "medium", f"SPLITS=false {UNTIMED}"), ["collision_free"])
    no_expiry = runner.check(Setting("hl3-1a", options=f"DISCONNECTS=false {UNTIMED}"), ["collision_free"], "further")
    two = runner.check(Setting("hl3-1c"), MAIN, seconds=90)
    events = two.events("collision_free")
    vehicles = sum(event.startswith(("enter", "split", "appear")) for event in events)
    rows = [
        [
            "#9A and #10A overlap, with no priority",
            "Arcaini et al.",
            check("hl3-1a", "principles", "TRAINS=1", "deterministic", "overlap"),
        ],
        [
            "A collision when a mute timer never expires",
            "Arcaini et al.",
            f"By silence alone, {found(silence, 'collision_free', 'silence')}. We never grant an MA into another, so "
            "an unreported train is protected by its own. With a split, and no mute timer expiring: "
            + shown(no_expiry, "collision_free", "no-mute-expiry"),
        ],
        [
            "The outcome depends on the order in which sections are updated",
            "Arcaini et al.",
            f"{'reproduced' if '**differs**' in sweeps else '**not reproduced**'}: on `hl3-1a` medium, the ascending "
            f"sweep {sweeps[0]} and the descending one {sweeps[1]}",
        ],
        [
            "The outcome depends on the order in which a report and a TTD change arrive",
            "Hansen et al.",
            found(arrival(runner, "hl3-1a"), "report_and_release_commute", "arrival"),
        ],
        [
            "#5A and #10B can fire in turn for ever",
            "Hansen et al.",
            check("hl3-1a", "principles", f"TRAINS=1 {on('LITERAL_5A')}", "loop_free", "literal-5a"),
        ],
        [
            "A silent train stands on a free VSS if #1B stops at the first free TTD",
            "Hansen et al.",
            check("hl3-1a", "principles", f"TRAINS=1 {on('STOPPING_1B')}", "silence_is_covered", "stopping-1b"),
        ],
        [
            "Without disturbances only F and O occur, and both are right",
            "Cunha, Macedo",
            "; ".join(undisturbed(model) for model in MODELS[:2]),
        ],
        [
            "1C with prompt timers: no collision with 2 trains in 8 steps",
            "Cunha, Macedo",
            "reproduced, with no bound on steps"
            if two.verdict("collision_free") == "holds"
            else f"**not reproduced** without their bounds: `collision_free` "
            f"{two.outcome('collision_free', 'findings-two-trains')}. At most two vehicles are on the line at once, "
            f"but {vehicles} take part",
        ],
        [
            "1C with prompt timers: a collision with 3 trains",
            "Cunha, Macedo",
            found(runner.check(Setting("hl3-1c", options="TRAINS=3"), ["collision_free"]), "collision_free", "three"),
        ],
    ]
    return f"""Our steps are single events, so their lengths do not compare with those of other models.

{table(["finding", "by", "here"], rows)}"""


SECTIONS: dict[str, tuple[str, Callable[[Runner], str]]] = {
    "verdicts": ("Verdicts", verdicts),
    "largest": ("The largest searches", largest),
    "disturbances": ("Further disturbances", disturbances),
    "repairs": ("Each repair is needed", repairs),
    "overlaps": ("Overlaps", overlaps),
    "order": ("Order", order),
    "timers": ("Timer bounds", timers),
    "liveness": ("Liveness", liveness),
    "findings": ("Published findings", findings),
    "reductions": ("Reductions", reductions),
}

INTRODUCTION = f"""# Hybrid Level 3

Written by `results/hl3.py` on {os.cpu_count()} cores ({platform.machine()}), with one run for each figure. Runs use one
thread unless a section says otherwise, and times include compiling the model.

**The rule tables are restated from public formal models, not from the standard's text.** Every verdict is about our
models under their assumptions. [docs/hl3.md](../docs/hl3.md) gives these, explains each counterexample, and keeps
hazards of the principles apart from effects of our modelling.

The defaults are two trains, disconnections, splits and prompt timers. The lines are tiny (3 VSS), small (4),
medium (6), principles (8) and extended (10). States are counted after the reductions. "Violated in 7" links to a
counterexample of 7 steps. Replay it on the model that names its folder, with the property's file if that is not
`properties/hl3.rail`. The seven safety properties are the four main ones and the three invariants of
`properties/hl3-further.rail`. Where the rules can loop, "holds" covers only the runs in which they do not.

"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep reports here, and use those already there")
    arguments = parse_arguments(parser, list(SECTIONS))
    titles = [title for title, _ in SECTIONS.values()]
    with tempfile.TemporaryDirectory() as scratch:
        runner = Runner(arguments.program, (arguments.keep or Path(scratch)).resolve())
        for name in arguments.sections:
            for stale in TRACES.glob(f"*/{name}-*.scenario"):
                stale.unlink()
            title, body = SECTIONS[name]
            write_section("hl3.md", INTRODUCTION, titles, f"{title}\n\n{body(runner)}")


if __name__ == "__main__":
    main()
