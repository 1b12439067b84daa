"""Draws boxes, and labelled arrows between them, as a matplotlib figure.

A hyperedge is a *hub*, with a *spoke* to each member. A sale by ann is two boxes and one spoke:

    boxes = {1: ("hyperedges", "Sale", ""), 2: ("nodes", "Person", "ann")}
    spokes = [(1, "seller", 2)]

The axes' unit is the inch, so text and layout share a scale.
"""

from __future__ import annotations

import io
import textwrap
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch
from matplotlib.textpath import text_to_path

from grism._base import wire
from grism._base.errors import PlanError
from grism._display.layout import place
from grism._display.tables import shortened

# A box: its kind ("nodes", "edges", "hyperedges" or a table's), its label, and a line under that.
Box = tuple[str, str, str]
# A spoke: the hub's box, the role, and the member's box.
Spoke = tuple[Any, str, Any]

# The font size in points, and the height of a line in inches.
_POINTS, _LINE = 9, 0.16
# The most characters in a line, and the most spokes drawn between two boxes.
_WRAP, _MAX_PARALLEL = 20, 5
_DARK = "#444b55"
# Layout takes cubic time, and past this many boxes no picture can be read.
_MAX_BOXES = 500


def check_limit(limit: int) -> int:
    if not 1 <= (limit := wire.size(limit, "limit")) <= _MAX_BOXES:
        raise PlanError(f"limit must be from 1 to {_MAX_BOXES}, not {limit}")
    return limit


class Picture(Figure):
    """A figure that a notebook shows without pyplot, which would keep it alive and may want a screen."""

    __module__ = "grism._pickled"

    def _repr_png_(self) -> bytes:
        data = io.BytesIO()
        self.savefig(data, format="png")
        return data.getvalue()


def _write(axes: Any, at: Any, text: str, **style: Any) -> Any:
    return axes.text(*at, text, parse_math=False, usetex=False, **{"ha": "center", "va": "center", **style})


def _width(lines: Iterable[str]) -> float:
    font = FontProperties(size=_POINTS)
    return max((text_to_path.get_text_width_height_descent(line, font, False)[0] for line in lines), default=0) / 72


def _lines(box: Box) -> list[str]:
    return [line for text in box[1:] for line in textwrap.wrap(shortened(text), _WRAP)] or [""]


def _bundles(spokes: Iterable[Spoke], index: Mapping[Hashable, int]) -> dict[tuple[int, int], list[tuple[int, str]]]:
    """The spokes between each pair of boxes, as their hub and their text."""
    roles: dict[tuple[int, int], list[str]] = defaultdict(list)
    for (hub, role, member), times in Counter(spokes).items():
        roles[index[hub], index[member]].append(shortened(role, _WRAP) + (f" \u00d7{times}" if times > 1 else ""))
    bundles: dict[tuple[int, int], list[tuple[int, str]]] = defaultdict(list)
    for (a, b), texts in roles.items():
        if len(texts) > _MAX_PARALLEL:
            texts[_MAX_PARALLEL - 1 :] = [f"{len(texts) - _MAX_PARALLEL + 1:,} more roles"]
        bundles[min(a, b), max(a, b)] += [(a, text) for text in texts]
    return bundles


def _arrow(axes: Any, start: Any, end: Any, bend: float, **ends: Any) -> None:
    style = {"arrowstyle": "-|>", "mutation_scale": 11, "color": "#8a929c", "linewidth": 1, "clip_on": False}
    ends |= style
    axes.add_patch(FancyArrowPatch(tuple(start), tuple(end), connectionstyle=f"arc3,rad={bend}", **ends))


def _role(axes: Any, at: Any, text: str, **style: Any) -> None:
    backing = {"boxstyle": "round,pad=0.12", "facecolor": "white", "edgecolor": "none", "alpha": 0.9}
    _write(axes, at, text, fontsize=_POINTS - 1, color=_DARK, bbox=backing, **style)


def _draw_bundle(axes: Any, a: int, b: int, bundle: list[tuple[int, str]], at: Any, patches: list[Any]) -> None:
    """Draws the spokes between two boxes as separate arcs, each labelled at its middle."""
    along = at[b] - at[a]
    length = max(float(np.hypot(*along)), 1e-9)
    angle = (np.degrees(np.arctan2(along[1], along[0])) + 90) % 180 - 90
    for number, (hub, text) in enumerate(bundle):
        aside = 0.26 * (number - (len(bundle) - 1) / 2) / length
        member, bend = (b, 2 * aside) if hub == a else (a, -2 * aside)
        _arrow(axes, at[hub], at[member], bend, patchA=patches[hub], patchB=patches[member])
        _role(axes, (at[a] + at[b]) / 2 + aside * np.array([along[1], -along[0]]), text, rotation=angle)


def _draw_boxes(axes: Any, boxes: Iterable[Box], at: Any, sizes: Any) -> list[Any]:
    """Draws hubs dark and square, and nodes round and coloured by label, over the spokes that pass them."""
    colours: dict[str, Any] = {}
    patches = []
    for box, centre, size in zip(boxes, at, sizes, strict=True):
        hub = box[0] in ("edges", "hyperedges")
        shape, colour = "square,pad=0", _DARK if hub else "white"
        if box[0] == "nodes":
            shape = "round,pad=0,rounding_size=0.13"
            colour = colours.setdefault(box[1], colormaps["Pastel2"](len(colours) % 8))
        patch = FancyBboxPatch(centre - size / 2, size[0], size[1], shape, facecolor=colour, edgecolor=_DARK, zorder=4)
        patches.append(axes.add_patch(patch))
        _write(axes, centre, "\n".join(_lines(box)), fontsize=_POINTS, color="white" if hub else "black", zorder=5)
    return patches


def figure(boxes: Mapping[Hashable, Box], spokes: Iterable[Spoke], note: str) -> Figure:
    """Draws the boxes and spokes, with the note beneath."""
    sizes = np.array([(_width(lines) + 0.25, len(lines) * _LINE + 0.15) for lines in map(_lines, boxes.values())])
    bundles = _bundles(spokes, {name: number for number, name in enumerate(boxes)})
    room, links = sizes.reshape(-1, 2).copy(), []
    for (a, b), bundle in bundles.items():
        text_width = _width(text for _, text in bundle)
        if a == b:
            room[a] = max(room[a, 0], text_width), room[a, 1] + 2 * (0.35 + len(bundle) * _LINE)
        else:
            links.append((a, b, (sizes[a, 0] + sizes[b, 0]) / 2 + text_width + 0.55 + 0.15 * len(bundle)))
    at = place(room, links) if boxes else room
    low, high = ((at - room / 2).min(axis=0), (at + room / 2).max(axis=0)) if boxes else (np.zeros(2), np.zeros(2))
    caption = textwrap.wrap(note, 60)
    spare = max(0, _width(caption) - (high - low)[0]) / 2
    low, high = low - (0.4 + spare, 0.4 + len(caption) * _LINE), high + np.array((0.4 + spare, 0.4))

    picture = Picture(figsize=tuple(high - low), dpi=100, facecolor="white")
    picture.set_layout_engine("none")
    axes = picture.add_axes((0, 0, 1, 1), xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    axes.set_axis_off()
    patches = _draw_boxes(axes, boxes.values(), at, sizes)
    for (a, b), bundle in bundles.items():
        if a != b:
            _draw_bundle(axes, a, b, bundle, at, patches)
            continue
        # A loop goes on the side that the box's other spokes use least.
        side = -1 if sum(at[sum(pair) - a, 1] - at[a, 1] for pair in bundles if a in pair) > 0 else 1
        x, y = at[a, 0], at[a, 1] + side * sizes[a, 1] / 2
        _arrow(axes, (x + 0.15, y), (x - 0.15, y), 2 * side, shrinkA=0, shrinkB=0)
        _role(axes, (x, y + side * 0.36), "\n".join(text for _, text in bundle), va="bottom" if side > 0 else "top")
    if caption:
        _write(axes, ((low[0] + high[0]) / 2, low[1] + 0.15), "\n".join(caption), va="bottom", fontsize=_POINTS)
    return picture
