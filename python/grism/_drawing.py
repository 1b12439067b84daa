"""What the pictures of a schema and of a result hold."""

from __future__ import annotations

import json
from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any

from grism import _wire
from grism._builder import PlanBuilder
from grism._display import cell
from grism._errors import PlanError
from grism._expr import col
from grism._figure import Box, Spoke, figure
from grism._functions import count
from grism._native import fetch_text
from grism._preview import size_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Layout takes cubic time, and past this many boxes no picture can be read.
_MOST = 500
# The rows that are searched for entities, and the bindings that are read.
_ROWS = 10_000


def _checked(limit: int) -> int:
    if not 1 <= (limit := _wire.size(limit, "limit")) <= _MOST:
        raise PlanError(f"limit must be from 1 to {_MOST}, not {limit}")
    return limit


def draw_schema(labels: list[dict[str, Any]], limit: int) -> Figure:
    shown = labels[: _checked(limit)]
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


def _scan(query: PlanBuilder, kind: str, ids: Iterable[int], label: str | None = None) -> PlanBuilder:
    """These entities of the query's graph, as `e`."""
    head = f'{{"op":"scan","kind":"{kind}","alias":"e"{_wire.names("labels", label, "label")}'
    return PlanBuilder(query._graph, head).filter(col("e._id").is_in(list(ids)))


def _entities(query: PlanBuilder) -> tuple[list[int], bool]:
    """The ids in the first rows, in order, and whether there are more rows."""
    names = [name for name in query.schema.names if name == "_id" or name.endswith("._id")]
    if not names or query._graph is None:
        raise PlanError('draw needs nodes or hyperedges, and this result has none; keep one, as in select("p")')
    rows = query.select(*names).limit(_ROWS + 1).to_pylist()
    return list(dict.fromkeys(id_ for row in rows for id_ in row.values() if id_ is not None)), len(rows) > _ROWS


def _among(query: PlanBuilder, ids: list[int], limit: int) -> list[int]:
    """Hyperedges whose members are all among these nodes."""
    touched = _scan(query, "nodes", ids).incident(alias="h").group_by("h._id", "h._arity").agg(inside=count())
    whole = touched.filter(col("inside") == col("h._arity")).sort("h._id").limit(limit)
    return [row["h._id"] for row in whole.to_pylist()]


def _boxes(query: PlanBuilder, labels: list[dict[str, Any]], ids: Iterable[int]) -> dict[Hashable, Box]:
    boxes: dict[Hashable, Box] = {}
    for label in labels:
        if label["kind"] in ("nodes", "edges", "hyperedges"):
            scan = _scan(query, label["kind"], ids, label["name"])
            # What tells entities apart: the key, or else a property that is called "name".
            title = label["key"] or next((p["name"] for p in label["properties"] if p["name"] == "name"), "")
            rows = scan.select(id="e._id", title=f"e.{title or '_id'}").sort("id").to_arrow()
            for id_, value in zip(rows["id"].to_pylist(), rows["title"], strict=True):
                boxes[id_] = (label["kind"], label["name"], cell(value) if title and value.is_valid else "")
    return boxes


def draw_result(query: PlanBuilder, limit: int) -> Figure:
    limit = _checked(limit)
    ids, cut = _entities(query)
    cut, ids = cut or len(ids) > limit, ids[:limit]
    labels = json.loads(fetch_text(query._graph, b'{"op":"schema"}'))["labels"]
    bindings: dict[int, list[Spoke]] = {}
    note = "" if ids else "The result is empty."
    if ids and any(label["roles"] for label in labels):
        if not _scan(query, "hyperedges", ids).count() and (among := _among(query, ids, limit)):
            ids += among
            note = "The result has only nodes. The hubs are the graph's hyperedges among them."
        members = _scan(query, "hyperedges", ids).members(alias="m").select("e._id", "m._role", "m._id")
        rows = members.sort("e._id", "m._role", "m._id").limit(_ROWS + 1).to_pylist()
        cut |= len(rows) > _ROWS
        for row in rows:
            bindings.setdefault(row["e._id"], []).append((row["e._id"], row["m._role"], row["m._id"]))

    # Each hub is followed by its members, so that a cut leaves whole hyperedges.
    wanted = list(dict.fromkeys(e for id_ in ids for e in (id_, *(spoke[2] for spoke in bindings.get(id_, ())))))
    if cut or len(wanted) > limit:
        note = f"Too large to draw whole: only the first entities, {limit} at most, are here. {note}"
    boxes = _boxes(query, labels, wanted[:limit]) if wanted else {}
    return figure(boxes, [s for own in bindings.values() for s in own if s[0] in boxes and s[2] in boxes], note)
