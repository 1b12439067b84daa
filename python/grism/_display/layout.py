"""Places the boxes of a picture. Lengths are in inches.

Suppose boxes A, B and C, with links A-B and B-C of length 2, and a box D with no link.

1. Shortest paths (Floyd-Warshall) give the distance wanted between every pair: A-C is 4, and D is infinitely far.
2. Each connected component, here ABC and D, is laid out alone by stress majorization. A, B and C fall on a line.
3. Boxes that overlap are pushed apart.
4. The components are packed in rows, the tallest first.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

# The margin around a box, and the iterations after which a layout no longer changes visibly.
_GAP, _ROUNDS = 0.3, 200


def place(sizes: Any, links: Iterable[tuple[int, int, float]]) -> Any:
    """Returns the centres of boxes of these widths and heights, with each link near its length. It is deterministic."""
    distance = np.full((len(sizes), len(sizes)), np.inf)
    for a, b, length in links:
        distance[a, b] = distance[b, a] = min(distance[a, b], length)
    np.fill_diagonal(distance, 0)
    for via in range(len(sizes)):
        distance = np.minimum(distance, distance[:, [via]] + distance[[via]])

    centres = np.zeros((len(sizes), 2))
    first = np.isfinite(distance).argmax(axis=1)
    components = []
    for root in np.unique(first):
        component = np.flatnonzero(first == root)
        at = _remove_overlaps(_minimize_stress(distance[np.ix_(component, component)]), sizes[component])
        centres[component] = at = at - (at - sizes[component] / 2).min(axis=0)
        components.append((component, (at + sizes[component] / 2).max(axis=0) + 2 * _GAP))

    # Packs the components in rows, the tallest first.
    width = 1.4 * sum(extent.prod() for _, extent in components) ** 0.5
    x = top = bottom = 0.0
    for component, extent in sorted(components, key=lambda entry: -entry[1][1]):
        if x and x + extent[0] > width:
            x, top = 0.0, bottom
        centres[component] += (x, top - extent[1])
        x, bottom = x + extent[0], min(bottom, top - extent[1])
    return centres


def _minimize_stress(distance: Any) -> Any:
    """Points whose distances are near those given: classical scaling, then stress majorization."""
    count = len(distance)
    if count == 1:
        return np.zeros((1, 2))
    centring = np.eye(count) - 1 / count
    values, vectors = np.linalg.eigh(-centring @ distance**2 @ centring / 2)
    at = vectors[:, :-3:-1] * np.sqrt(np.abs(values[:-3:-1]))
    at += np.random.default_rng(0).normal(scale=0.05, size=at.shape)  # separates points that coincide
    weight = 1 / (distance**2 + np.eye(count)) - np.eye(count)
    inverse = np.linalg.pinv(np.diag(weight.sum(axis=1)) - weight, 1e-10)
    for _ in range(_ROUNDS):
        pull = weight * distance / np.maximum(np.linalg.norm(at[:, None] - at, axis=2), 1e-9)
        at = inverse @ (np.diag(pull.sum(axis=1)) - pull) @ at
    return at


def _remove_overlaps(at: Any, sizes: Any) -> Any:
    """Pushes boxes apart until none overlap."""
    needed = (sizes[:, None] + sizes) / 2 + _GAP / 2
    for _ in range(_ROUNDS):
        offset = at[:, None] - at
        overlap = needed - np.abs(offset)
        clash = (overlap > 0).all(axis=2) & ~np.eye(len(at), dtype=bool)
        if not clash.any():
            break
        shortest = overlap == overlap.min(axis=2, keepdims=True)
        at = 1.01 * at + (np.sign(offset) * overlap * shortest * clash[..., None]).sum(axis=1) / 2
    return at
