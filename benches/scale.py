"""results/scale.md: large searches and long lines."""

import csv
import json
import os
import statistics
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

from harness import ROOT, BenchmarkError, Json, Page, Section, Setup, measure, table

INTRODUCTION = f"""# Large searches and long lines

Written by `benches/regenerate.py scale` on {os.cpu_count()} cores, with one run for each figure unless a section
says otherwise. Times and memory are those of the whole process, and a GB is 10^9 bytes.
[docs/big-runs.md](../docs/big-runs.md) explains the modes.

"""
MPIRUN = "mpirun --allow-run-as-root --oversubscribe --bind-to none --mca pml ob1 --mca btl self,tcp"
LOOPBACK = "--mca btl_tcp_if_include lo --mca oob_tcp_if_include lo"


@dataclass(frozen=True)
class Run:
    report: Json
    seconds: float
    peak_bytes: int

    def verdicts(self) -> str:
        return ", ".join(f"`{entry['name']}` {entry['verdict']}" for entry in self.report["properties"])


def run(setup: Setup, arguments: str, launcher: str = "") -> Run:
    report = setup.search(arguments, launcher.split())
    return Run(report, report["wall_seconds"], report["peak_bytes"])


def billions(setup: Setup) -> str:
    managers = 12
    arguments = f"check two-phase-commit -D N={managers} --memory 16G"
    ran, expected = run(setup, arguments), 6**managers + 4**managers + 2**managers
    states, transitions = ran.report["states"], ran.report["transitions"]
    if not ran.report["complete"] or states != expected:
        raise BenchmarkError(f"{states} states, not {expected}; stopped by {ran.report['stopped_by']}")
    rows = [
        ["states", f"{states:,} of {ran.report['state_bits']} bits, which is 6^N + 4^N + 2^N"],
        ["transitions", f"{transitions:,}"],
        ["verdicts", ran.verdicts()],
        ["time", f"{ran.seconds:.0f} s, or {transitions / ran.seconds / 1e6:.0f} million transitions a second"],
        ["peak memory", f"{ran.peak_bytes / 1e9:.1f} GB, or {ran.peak_bytes / states:.1f} bytes a state"],
        ["scratch file", f"{ran.report['scratch_bytes'] / 1e9:.1f} GB"],
    ]
    return f"`railcheck {arguments}`, with the exact store, to the end.\n\n{table(['measure', 'value'], rows)}"


def memory(setup: Setup) -> str:
    model, rows = "hl3@0.2 --no-reduce all", []
    for store, mebibytes in [("exact", 100), ("exact", 1000), ("fingerprint", 200), ("bitstate", 200)]:
        limit = "--time-limit 20s" if store == "bitstate" else ""
        ran = run(setup, f"check {model} --store {store} --memory {mebibytes}M {limit}")
        report = ran.report
        rows.append(
            [
                store,
                str(mebibytes),
                f"{ran.peak_bytes / 2**20:.0f}",
                report["stopped_by"] or "its end",
                f"{report['states']:,}",
                f"{report['transitions'] / report['states']:.1f}",
                f"{report['states'] / ran.seconds / 1e6:.1f}",
                f"{report['store']['bytes'] / report['states']:.1f}",
                f"{report['scratch_bytes'] / report['states']:.1f}",
            ]
        )
    header = ["store", "`--memory`, MiB", "peak, MiB", "stopped by", "states", "transitions a state"]
    header += ["million states a second", "store, bytes a state", "scratch, bytes a state"]
    return f"`railcheck check {model}`, whose states have {report['state_bits']} bits.\n\n{table(header, rows)}"


def traffic(setup: Setup) -> str:
    def sent() -> int:
        line = next(line for line in Path("/proc/net/dev").read_text().splitlines() if line.strip().startswith("lo:"))
        return int(line.partition(":")[2].split()[8])

    arguments, rows = "check hl3@0.2 --layout small -D TIMERS=untimed --no-reduce all --threads 1", []
    for ranks in (1, 2, 3):
        before = sent()
        report = run(setup, arguments, f"{MPIRUN} {LOOPBACK} -n {ranks}").report
        each = (sent() - before) / report["transitions"]
        rows.append([str(ranks), f"{report['states']:,}", f"{report['seconds']:.1f}", f"{each:.1f}"])
    return f"""`railcheck {arguments}` under `mpirun`. The ranks talk TCP over this machine's loopback
interface, whose counter gives the bytes. A state has {report["state_bits"]} bits, and is sent as two words.

{table(["ranks", "states", "seconds", "bytes sent for each transition"], rows)}"""


def liveness(setup: Setup) -> str:
    hl3 = "hl3@0.2 hl3-liveness@0.2 --layout tiny -D ON_SIGHT=true -D MISSIONS=true --no-reduce all"
    rows = []
    for arguments, invariant, name in [
        ("benches/models/commit-ends.rail -D N=9", "agreed", "all_decide"),
        (hl3, "collision_free", "train_gets_through"),
        ("benches/models/counters.rail", "in_range", "comes_round"),
        ("etcs-level1 -D TRAINS=4 -D BLOCKS=10", "one_train_per_block", "line_clears"),
    ]:
        check = f"check {arguments} --memory 8G --property"
        safe, live = (run(setup, f"{check} {chosen}") for chosen in (invariant, name))
        states = live.report["states"]
        if safe.report["states"] != states:
            raise BenchmarkError(f"`{invariant}` and `{name}` are not judged on the same states")
        times = [f"{safe.seconds:.1f}", f"{live.seconds:.1f}", f"{live.seconds / safe.seconds:.1f}"]
        rows.append([f"`{arguments}`", f"{states:,}", live.verdicts(), *times, f"{live.peak_bytes / states:.0f}"])
    heads = ["model", "states", "verdict", "seconds for an invariant", "seconds", "ratio", "peak bytes a state"]
    return f"""Each property beside an invariant on the same states.

{table(heads, rows)}"""


def ratio_row(setup: Setup, slow: str, fast: str) -> list[str]:
    """Run two commands in turn, and give the pair whose ratio of times is the median."""
    pairs = [(run(setup, slow).seconds, run(setup, fast).seconds) for _ in range(setup.repeats)]
    first, second = sorted(pairs, key=lambda pair: pair[0] / pair[1])[setup.repeats // 2]
    return [f"`{slow}`", f"{first:.2f}", f"`{fast}`", f"{second:.2f}", f"{first / second:.2f}"]


def pairs(setup: Setup) -> str:
    ring = "check benches/models/ring.rail -D BLOCKS=140 --threads"
    rows = [ratio_row(setup, f"{ring} 1", f"{ring} 2"), ratio_row(setup, "overlaps hl3-1c@0.2", "check hl3-1c@0.2")]
    return f"""Each pair is run {setup.repeats} times, and this is the median.

{table(["command", "seconds", "against", "seconds", "ratio"], rows)}"""


def chain(setup: Setup) -> str:
    ran = measure([setup.program, "check", "benches/models/chain.rail", "--quiet"], allowed=(1,))
    steps = ran.output.partition("violated (")[2].partition(" ")[0]
    return f"""`railcheck check benches/models/chain.rail` finds, replays and reports a trace of
{steps} steps in {ran.seconds:.1f} s and {ran.peak_bytes / 1e6:.0f} MB."""


def swarm(setup: Setup) -> str:
    arguments = "check hl3-1c@0.2 --layout munich -D TRAINS=3 --swarm --property collision_free"
    found = run(setup, f"{arguments} --time-limit 10m")
    collision, traces = found.report["properties"][0], setup.output / "traces/munich"
    if collision["verdict"] != "violated":
        raise BenchmarkError("the swarm found no collision")
    again = run(setup, f"{arguments} --seed {collision['seed']} --runs 1 --traces {traces}")
    if again.report["properties"] != [collision]:
        raise BenchmarkError("the seed gives another trace")
    plain = run(setup, f"{arguments.replace(' --swarm', '')} --time-limit 30s --memory 8G").report
    return f"""`railcheck {arguments}` runs on 61 VSS.
It found a collision after {found.seconds:.1f} s and {found.report["swarm_runs"]} runs, at a depth of
{collision["steps_before_shortening"]} steps, and shortened it to
[{len(collision["trace"])}](traces/munich/collision_free.scenario). `--seed {collision["seed"]} --runs 1` gives the same
trace in {again.seconds:.1f} s. In 30 s a breadth-first search visits {plain["states"]:,} states and is complete to
depth {plain["complete_to_depth"]}.
"""


def windows(setup: Setup) -> str:
    arguments = "sweep hl3@0.2 --layout munich --windows 2 --time-limit 2m --memory 8G"
    rows = [
        [
            ", ".join(row["varied"].values()),
            row["verdict"],
            str(row["properties"][0]["method"]),
            f"{row['seconds']:.1f}",
        ]
        for row in setup.report(arguments)["rows"]
    ]
    return f"""`railcheck {arguments}`. This is no proof of the whole line.

{table(["TTDs", "the four main properties", "method", "seconds"], rows)}"""


def journeys() -> list[Json]:
    """Two trains, ten sections apart, run over the Munich line. Now and then one is silent or loses its integrity."""
    with (ROOT / "models/layouts/munich.csv").open() as file:
        line = [(row["ttd"], row["vss"]) for row in csv.DictReader(file)]
    events: list[Json] = []
    for tick in range(len(line) + 10):
        for train, at in [(1, tick), (2, tick - 10)]:
            if not 0 <= at < len(line):
                continue
            (ttd, vss), behind = line[at], line[max(at - 1, 0)][0]
            report = {"event": "report", "train": train, "front": vss, "rear": vss}
            report["integrity"] = "lost" if at % 13 == 7 else "confirmed"
            grant = {"event": "grant", "train": train, "eoma": line[min(at + 8, len(line) - 1)][1]}
            step = [{"event": "enter", "train": train} if at == 0 else {"event": "occupy", "ttd": ttd}]
            step += [] if 12 <= at % 30 <= 17 else [report, grant]
            is_followed = train == 1 and at > 10 and line[at - 11][0] == behind
            step += [{"event": "release", "ttd": behind}] * (behind != ttd and not is_followed)
            events += [{"time": 20 * tick, **event} for event in step]
    return events


def monitor(setup: Setup) -> str:
    command, latencies, fired = [str(setup.program), "monitor", "hl3-monitor@0.2", "--layout", "munich"], [], 0
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, bufsize=1) as process:
        assert process.stdin is not None and process.stdout is not None
        for event in [{"time": 0, "event": "tick"}, *journeys()]:
            start, answers = time.perf_counter(), list[str]()
            process.stdin.write(json.dumps(event) + "\n")
            while not answers or '"timer":true' in answers[-1]:
                answers.append(process.stdout.readline())
            latencies += [1e3 * (time.perf_counter() - start) / len(answers)] * len(answers)
            fired += sum(len(json.loads(answer)["rules"]) for answer in answers)
    latencies = sorted(latencies[1:])
    figures = [statistics.mean(latencies), statistics.median(latencies), latencies[len(latencies) * 99 // 100]]
    return f"""`railcheck monitor hl3-monitor@0.2 --layout munich`: two trains over 61 VSS, with silences and losses
of integrity. There are {len(latencies)} events, timers' expiries included, and {fired} rules fire.
The time runs from writing a line to reading its answers, through pipes, and is shared out among the answers.

{table(["mean", "median", "99th percentile"], [[f"{figure:.2f} ms" for figure in figures]])}"""


PAGE = Page(
    "scale",
    INTRODUCTION,
    [
        Section("billions", "Two billion states", 16, billions),
        Section("memory", "The memory limit", 1, memory),
        Section("traffic", "Traffic between ranks", 1, traffic),
        Section("liveness", "Liveness", 1, liveness),
        Section("pairs", "Two threads, and the cost of `overlaps`", 1, pairs),
        Section("chain", "A long trace", 1, chain),
        Section("swarm", "A swarm on the Munich line", 1, swarm),
        Section("windows", "Windows of the Munich line", 1, windows),
        Section("monitor", "The monitor's latency", 1, monitor),
    ],
)
