"""The sections of results/hl3.md on safety: verdicts, disturbances, repairs, timer bounds and reductions."""

from harness import table
from hl3_runs import MAIN, MODELS, SAFETY, SETTING, UNTIMED, WITHOUT_ROLLING, Run, Runner, Setting, label, on, summary

SPEED = 120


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
All eight safety properties:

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
        check("small", f"{UNTIMED} {on('ON_SIGHT', 'RESTARTS')}"),
        check("small", on("ROLLING", "SLOW_RADIO")),
        check("small", on("ROLLING", "ODOMETRY")),
    ]
    weaker = [
        check("medium", "MAX_SPAN=3"),
        check("medium", "NEAR_SPAN=2"),
        check("small", f"EXPIRE_TOGETHER=false {on('ROLLING')}"),
        check("small", on("SHORT_VEHICLES", "ROLLING")),
        check("small", on("GHOSTS", "UNSEEN_GHOSTS")),
    ]
    return f"""The eight safety properties of `hl3`. Each further disturbance, on top of disconnections and splits:

{safety_table("disturbances", singly)}
Several together:

{safety_table("disturbances", together)}
With an assumption weakened or dropped:

{safety_table("disturbances", weaker)}"""


def behaviours(runner: Runner) -> str:
    rows = []
    for behaviour in ["ENTRY=ambiguous", on("RESTARTS"), on("ROLLING_BACK"), on("ODOMETRY")]:
        # Without disturbances no vehicle is loose, so one that rolls back needs an end of mission.
        alone = f"DISCONNECTS=false SPLITS=false {on('MISSIONS') if 'BACK' in behaviour else ''}"
        timing = "" if "BACK" in behaviour else UNTIMED
        for model in MODELS[1:]:
            for others in [alone, ""]:
                setting = Setting(model, "medium", " ".join(f"{behaviour} {timing} {others}".split()))
                run = runner.check(setting, MAIN, threads=2)
                rows.append([*setting.cells(), summary("behaviours", run, MAIN), run.extent()])
    return f"""The five main properties, with each behaviour by itself and then with disconnections and splits.
On two threads.

{table([*SETTING, "verdicts", "states"], rows)}"""


READINGS = ["PROSE_1B", "PROSE_1D", "PROSE_1E", "PROSE_1F", "PROSE_8B", "PROSE_11", "PROSE_12A"]
READINGS += ["PROSE_WAIT_INTEGRITY", "DISCONNECT_TIMER_RUNS_ON", "REAR_SKIPS", "ONE_CHANGE_PER_RUN"]


def readings(runner: Runner) -> str:
    def cell(model: str, options: str, reading: str) -> str:
        run = runner.check(Setting(model, "medium", f"{options} {reading}".strip()), SAFETY, "further", threads=2)
        return summary("readings", run, SAFETY)

    columns = [("hl3-1c", ""), ("hl3", UNTIMED), ("hl3", on("ROLLING", "GHOSTS"))]
    others = [on(name) for name in READINGS] + ["CAME_FROM=after_report"]
    rows = [
        [f"`{reading}`" if reading else "the default", *(cell(model, options, reading) for model, options in columns)]
        for reading in ["", *others]
    ]
    return f"""The eight safety properties on the medium line, with one other reading at a time. On two threads.

{table(["reading", *(f"`{model} {options}`".replace(" `", "`") for model, options in columns)], rows)}"""


REMOVALS = [
    ("REPAIR_RECONNECTION=false", "small", "--no-reduce=unhurried_timers", "collision_free"),
    ("REPAIR_SHADOW_TIMERS=false", "small", UNTIMED, "collision_free"),
    ("REPAIR_SHADOW_LOOP=false", "medium", UNTIMED, "loop_free"),
    ("REPAIR_REOCCUPATION=false", "small", f"{UNTIMED} {on('GHOSTS')}", "collision_free"),
    ("REPAIR_OWN_TTD=false", "medium", f"TRAINS=3 {on('ROLLING', 'GHOSTS')}", "collision_free"),
    ("REPAIR_ALONE=false", "small", on("ON_SIGHT"), "loop_free"),
    ("REPAIR_SHARED_AUTHORITY=false", "small", on("ON_SIGHT"), "loop_free"),
    ("REPAIR_SILENCE_FIRST=false", "medium", f"{UNTIMED} {on('ON_SIGHT')}", "deterministic"),
    ("REPAIR_RELEASE=false", "medium", f"{UNTIMED} {on('ON_SIGHT')}", "deterministic"),
]


def repairs(runner: Runner) -> str:
    rows = []
    for removal, line, options, name in REMOVALS:
        run = runner.check(Setting("hl3", line, f"{removal} {options}"), [name], "further", seconds=120, threads=2)
        outcome = run.outcome(name, "repairs-" + removal.split("=")[0].removeprefix("REPAIR_"))
        rows.append([f"`{removal}`", *Setting("hl3", line, options).cells()[1:], f"`{name}` {outcome}"])

    def with_first_three(line: str, options: str, names: list[str]) -> list[str]:
        others = " ".join(removal for removal, *_ in REMOVALS[3:])
        run = runner.check(Setting("hl3", line, f"{options} {others}"), names, "further", seconds=120)
        judged = f"`{names[0]}` " if len(names) == 1 else ""
        return [line, f"`{options}`", judged + summary("repairs", run, names), run.extent()]

    three = [
        with_first_three("principles", UNTIMED, SAFETY),
        with_first_three("medium", f"TRAINS=3 {UNTIMED}", SAFETY),
        with_first_three("medium", UNTIMED, ["confluent"]),
    ]
    return f"""`hl3` with one repair removed and all the others in place.

{table(["removed by", "line", "options", "result"], rows)}
With only the first three repairs, under disconnections and splits:

{table(["line", "options", "verdicts", "states"], three)}"""


def timers(runner: Runner) -> str:
    base = f"TIMERS=bounded MUTE_BORDERS=99 {on('ROLLING', 'GHOSTS')}"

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
