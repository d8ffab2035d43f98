"""results/micro.md: the output of benches/micro.rs."""

from harness import Page, Section, Setup, measure

INTRODUCTION = """# Micro-benchmarks

Written by `benches/regenerate.py micro`, from one run of `cargo bench --features internals`.
"""


def bench(name: str) -> str:
    """Run the benchmarks whose names hold this one."""
    output = measure(["cargo", "bench", "--features=internals", "--bench=micro", "--", name]).output
    return f"```text\n{output.strip()}\n```"


def store(_: Setup) -> str:
    return f"An item is an insertion into a store that starts empty. `store` runs on one core.\n\n{bench('store')}"


def successors(_: Setup) -> str:
    return f"An item is a transition, on one core.\n\n{bench('successors')}"


PAGE = Page(
    "micro", INTRODUCTION, [Section("store", "The store", 2, store), Section("successors", "Successors", 1, successors)]
)
