"""Chooses the labels and roles that the picture of a schema shows."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

from matplotlib.figure import Figure

from grism._display.figure import Box, check_limit, figure
from grism._display.schema import size_of


def draw_schema(labels: list[dict[str, Any]], limit: int) -> Figure:
    shown = labels[: check_limit(limit)]
    boxes: dict[Hashable, Box] = {label["name"]: (label["kind"], label["name"], size_of(label)) for label in shown}
    spokes = [
        (label["name"], role["name"], member)
        for label in shown
        for role in label["roles"]
        for member in role["members"]
        if member in boxes
    ]
    note = f"Too large to draw whole: the first {limit} of {len(labels):,} labels." if len(labels) > limit else ""
    return figure(boxes, spokes, note if labels else "The graph is empty.")
