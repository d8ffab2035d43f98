"""Runs railcheck for the sections of results/hl3.md, and keeps the traces that the page links to."""

import hashlib
import json
import re
import shutil
from dataclasses import dataclass
from pathlib import Path

from harness import ROOT, Json, Setup

MODELS = ["hl3-1a", "hl3-1c", "hl3"]
MAIN = ["collision_free", "within_authority", "granted_clear", "deterministic", "loop_free"]
SAFETY = [*MAIN, "free_means_clear", "occupied_means_alone", "silence_is_covered"]
SETTING = ["model", "line", "options"]
UNTIMED = "TIMERS=untimed"
WITHOUT_ROLLING = ["GHOSTS", "MISSIONS", "TTD_DELAY", "TTD_FAULTS", "ON_SIGHT"]


@dataclass(frozen=True)
class Setting:
    """A model on a line. `options` are parameters and flags, such as `TRAINS=3 --no-reduce=all`."""

    model: str
    line: str = "principles"
    options: str = ""

    def arguments(self) -> list[str]:
        options = [word if word.startswith("--") else f"-D{word}" for word in self.options.split()]
        return [f"models/{self.model}.rail", f"--layout=models/layouts/{self.line}.csv", *options]

    def cells(self) -> list[str]:
        return [f"`{self.model}`", self.line, f"`{self.options}`" if self.options else ""]


@dataclass(frozen=True)
class Run:
    """A finished command: its JSON report, the folder with its traces, and the folder of the results."""

    setting: Setting
    report: Json
    folder: Path
    output: Path

    def judgement(self, name: str) -> Json | None:
        return next((entry for entry in self.report["properties"] if entry["name"] == name), None)

    def verdict(self, name: str) -> str:
        return str((self.judgement(name) or {}).get("verdict", ""))

    def events(self, name: str) -> list[str]:
        return [step["action"] for step in (self.judgement(name) or {}).get("trace") or []]

    def extent(self) -> str:
        states, stopped_by = f"{self.report['states']:,}", self.report["stopped_by"]
        if stopped_by is None:
            return states
        if stopped_by == "decided":
            return f"{states}, until decided"
        return f"{states}, **stopped** by {stopped_by}, complete to depth {self.report['complete_to_depth']}"

    def link(self, text: str, trace: str, label: str) -> str:
        """Keeps a trace under results/traces/, and links to it."""
        kept = self.output / "traces" / self.setting.model / f"{label}-{trace}.scenario".lower().replace("_", "-")
        kept.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(self.folder / "traces" / f"{trace}.scenario", kept)
        return f"[{text}]({kept.relative_to(self.output)})"

    def outcome(self, name: str, label: str) -> str:
        """The verdict, with a link to the counterexample if there is one."""
        if self.verdict(name) != "violated":
            return self.verdict(name)
        return self.link(f"**violated** in {len(self.events(name))}", name, label)


@dataclass(frozen=True)
class Runner:
    """A command runs once: its report stays in the scratch folder for as long as the models' code is unchanged."""

    setup: Setup

    def check(
        self, setting: Setting, properties: list[str], file: str = "", seconds: int = 60, threads: int = 1
    ) -> Run:
        """`file` names further properties, as `further` does properties/hl3-further.rail."""
        files = [f"properties/hl3-{file}.rail"] if file else []
        return self.run("check", setting, files + [f"--property={name}" for name in properties], seconds, threads)

    def run(self, command: str, setting: Setting, rest: list[str], seconds: int, threads: int = 1) -> Run:
        limits = [f"--time-limit={seconds}s", f"--threads={threads}", "--memory=8G"]
        arguments = [command, *setting.arguments(), *rest, *limits]
        folder = self.setup.scratch / hashlib.sha256(repr((arguments, model_code())).encode()).hexdigest()
        saved = folder / "report.json"
        if not saved.exists():
            folder.mkdir(parents=True, exist_ok=True)
            saved.write_text(json.dumps(self.setup.search([*arguments, f"--traces={folder / 'traces'}"])))
        return Run(setting, json.loads(saved.read_text()), folder, self.setup.output)


def model_code() -> list[str]:
    """The lines of the HL3 models, properties and layouts, without comment lines."""
    patterns = ["models/hl3*.rail", "models/hl3/*.rail", "models/layouts/*.csv", "properties/hl3*.rail"]
    files = sorted(file for pattern in patterns for file in ROOT.glob(pattern))
    lines = (line.strip() for file in files for line in file.read_text().splitlines())
    return [line for line in lines if line and not line.startswith("//")]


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
