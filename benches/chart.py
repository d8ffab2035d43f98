"""Bars of time and peak memory, as an SVG file that reads in light and dark pages."""

from collections.abc import Mapping, Sequence
from html import escape

from tools import Run

LABEL_WIDTH, PANEL_WIDTH, BAR_WIDTH, ROW_HEIGHT, MARGIN = 160, 340, 210, 20, 14
OURS, THEIRS = "#0b62a4", "#a9b1ba"


def _text(x: float, y: float, content: str, attributes: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {attributes}>{escape(content)}</text>'


def _bars(x: int, y: int, values: Sequence[float], unit: str, runs: Sequence[Run]) -> list[str]:
    shapes = []
    for row, (value, run) in enumerate(zip(values, runs, strict=True)):
        top, width = y + row * ROW_HEIGHT, max(1.0, BAR_WIDTH * value / max(values))
        colour = OURS if run.tool.startswith("railcheck") else THEIRS
        ratio = f" ({value / values[0]:.1f}\N{MULTIPLICATION SIGN})" if row else ""
        shapes.append(f'<rect x="{x}" y="{top + 3}" width="{width:.1f}" height="14" fill="{colour}"/>')
        shapes.append(_text(x + width + 6, top + 15, f"{value:,.{int(value < 100)}f} {unit}{ratio}"))
    return shapes


def chart(workloads: Mapping[str, Sequence[Run]]) -> str:
    """Draw a group of bars for each workload. Ratios are to its first run."""
    left, right = MARGIN + LABEL_WIDTH, MARGIN + LABEL_WIDTH + PANEL_WIDTH
    y = MARGIN + 10
    shapes = [
        _text(left, y, "time, the peers' compiling not counted", 'fill="#555"'),
        _text(right, y, "peak memory", 'fill="#555"'),
    ]
    for name, runs in workloads.items():
        y += ROW_HEIGHT + 6
        shapes.append(_text(MARGIN, y, f"{name}: {runs[0].states:,} states", 'font-weight="bold"'))
        y += 6
        shapes += [_text(MARGIN, y + row * ROW_HEIGHT + 15, run.tool) for row, run in enumerate(runs)]
        shapes += _bars(left, y, [run.seconds for run in runs], "s", runs)
        shapes += _bars(right, y, [run.peak_bytes / 1e6 for run in runs], "MB", runs)
        y += len(runs) * ROW_HEIGHT
    size = f'width="{right + PANEL_WIDTH}" height="{y + MARGIN}"'
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="13" role="img">',
            "<title>Time and peak memory of railcheck and its peers</title>",
            f'<rect {size} fill="#fff"/>',
            *shapes,
            "</svg>\n",
        ]
    )
