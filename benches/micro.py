"""results/micro.md: the output of benches/micro.rs."""

from harness import Page, Section, Setup, measure

INTRODUCTION = """# Micro-benchmarks

Written by `benches/regenerate.py micro`, from one run of `cargo bench --features internals`.
"""


def bench(*names: str) -> str:
    """Run the benchmarks whose names hold one of these."""
    output = measure(["cargo", "bench", "--features=internals", "--bench=micro", "--", *names]).output
    return f"```text\n{output.strip()}\n```"


def store(_: Setup) -> str:
    return f"An item is an insertion into a store that starts empty. `store` runs on one core.\n\n{bench('store')}"


def successors(_: Setup) -> str:
    return f"An item is a transition, on one core.\n\n{bench('successors')}"


def compiling(_: Setup) -> str:
    text = "The time to make machine code and circuits, and to encode a million gates as AVX-512 instructions."
    return f"{text}\n\n{bench('compiling', 'encoder')}"


SECTIONS = [
    Section("store", "The store", 3, store),
    Section("successors", "Successors", 1, successors),
    Section("compiling", "Compiling", 1, compiling),
]
PAGE = Page("micro", INTRODUCTION, SECTIONS)
