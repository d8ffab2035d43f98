"""The sections of results/hl3.md on overlaps, order, liveness and the published findings."""

from harness import Json, table
from hl3_runs import MAIN, MODELS, SETTING, UNTIMED, Run, Runner, Setting, label, on, summary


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
The same searches, with the ascending and the descending pass compared to the simultaneous one:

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
            f"pass {sweeps[0]} and the descending one {sweeps[1]}",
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
