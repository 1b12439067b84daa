"""Draws the README's chart from the tables of docs/performance.md, so that the two cannot disagree."""

from __future__ import annotations

import sys
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

DOCS = Path(__file__).resolve().parents[2] / "docs"
FIRST_COLUMN = "| Query, ms |"  # of the tables that compare a suite with its peers
FASTER, SLOWER, INK = "#2a6f97", "#c8452d", "#333333"


def speed_ups(markdown: str) -> dict[str, dict[str, float]]:
    """Each query's speed-up, by the heading that its table stands under."""
    suites: dict[str, dict[str, float]] = {}
    heading, rows = "", None
    for line in markdown.splitlines():
        cells = [cell.strip() for cell in line.split("|")[1:-1]]
        if line.startswith("#"):
            heading = line.strip("# ")
        elif line.startswith(FIRST_COLUMN):
            rows = suites.setdefault(heading, {})
        elif not cells:
            rows = None
        elif rows is not None and cells[-1].endswith("x"):
            rows[cells[0]] = float(cells[-1][:-1].replace(",", ""))
    return suites


def draw(suites: dict[str, dict[str, float]]) -> Figure:
    figure = Figure(figsize=(8, 1.1 + 0.62 * len(suites)), layout="constrained")
    axes = figure.subplots()
    for row, queries in enumerate(suites.values()):
        ranked = sorted(queries.items(), key=lambda query: query[1])
        heights = [row + 0.1 * (n % 3 - 1) for n in range(len(ranked))]  # so that near ties stay apart
        values = [value for _, value in ranked]
        axes.scatter(values, heights, s=30, c=[FASTER if value >= 1 else SLOWER for value in values], zorder=3)
        for (name, value), side in [(ranked[0], "right"), (ranked[-1], "left")]:
            offset = (-7 if side == "right" else 7, 0)
            label = f"{name}\n{value:.3g}x"
            axes.annotate(label, (value, row), offset, textcoords="offset points", ha=side, va="center", size=7)
    everything = [value for queries in suites.values() for value in queries.values()]
    axes.set_xscale("log")
    ticks = [0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500]
    axes.set_xticks(ticks, [f"{tick:g}x" for tick in ticks])
    axes.set_xlim(min(1, *everything) / 3, max(everything) * 3.5)
    axes.minorticks_off()
    axes.set_yticks(range(len(suites)), [f"{name} ({len(queries)})" for name, queries in suites.items()])
    axes.set_ylim(len(suites) - 0.5, -0.5)
    axes.axvline(1, color=INK, linewidth=1)
    axes.grid(axis="x", color="#e5e5e5")
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0, colors=INK)
    axes.set_title("grism's speed over the fastest peer: a dot for each query, and a loss in red", loc="left", size=10)
    return figure


if __name__ == "__main__":
    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "grism"})
    target = Path(sys.argv[1]) if len(sys.argv) > 1 else DOCS / "speed.svg"
    draw(speed_ups((DOCS / "performance.md").read_text())).savefig(target, metadata={"Date": None, "Creator": None})
