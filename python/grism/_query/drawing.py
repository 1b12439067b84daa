"""Chooses the entities and bindings that the picture of a result shows."""

from __future__ import annotations

import json
from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any

from grism._base import wire
from grism._base.errors import PlanError
from grism._display.figure import Box, Spoke, check_limit, figure
from grism._display.tables import cell
from grism._engine.native import fetch_text
from grism._expressions.expr import col
from grism._expressions.functions import count
from grism._query.query import Query

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The most result rows that are searched for entities, and the most bindings that are read.
_MAX_ROWS = 10_000


def _scan(query: Query, kind: str, ids: Iterable[int], label: str | None = None) -> Query:
    """A query of the entities with these ids, aliased `e`, on the same graph as `query`."""
    head = f'{{"op":"scan","kind":"{kind}","alias":"e"{wire.names("labels", label, "label")}'
    return type(query)(query._graph, head).filter(col("e._id").is_in(list(ids)))


def _entities(query: Query) -> tuple[list[int], bool]:
    """The ids in the first rows, in order, and whether there are more rows."""
    names = [name for name in query.schema.names if name == "_id" or name.endswith("._id")]
    if not names or query._graph is None:
        raise PlanError('draw needs nodes or hyperedges, and this result has none; keep one, as in select("p")')
    rows = query.select(*names).limit(_MAX_ROWS + 1).to_pylist()
    return list(dict.fromkeys(id_ for row in rows for id_ in row.values() if id_ is not None)), len(rows) > _MAX_ROWS


def _hyperedges_among(query: Query, ids: list[int], limit: int) -> list[int]:
    """Hyperedges whose members are all among these nodes."""
    bindings = _scan(query, "nodes", ids).incident(alias="h")
    touched = bindings._aggregate([col("h._id"), col("h._arity")], [count().alias("inside")])
    whole = touched.filter(col("inside") == col("h._arity")).sort("h._id").limit(limit)
    return [row["h._id"] for row in whole.to_pylist()]


def _boxes(query: Query, labels: list[dict[str, Any]], ids: Iterable[int]) -> dict[Hashable, Box]:
    boxes: dict[Hashable, Box] = {}
    for label in labels:
        if label["kind"] in ("nodes", "edges", "hyperedges"):
            scan = _scan(query, label["kind"], ids, label["name"])
            # A box is titled by the key, or else a property that is called "name".
            title = label["key"] or next((p["name"] for p in label["properties"] if p["name"] == "name"), "")
            rows = scan.select(id="e._id", title=f"e.{title or '_id'}").sort("id").to_arrow()
            for id_, value in zip(rows["id"].to_pylist(), rows["title"], strict=True):
                boxes[id_] = (label["kind"], label["name"], cell(value) if title and value.is_valid else "")
    return boxes


def draw_result(query: Query, limit: int) -> Figure:
    limit = check_limit(limit)
    ids, cut = _entities(query)
    cut, ids = cut or len(ids) > limit, ids[:limit]
    labels = json.loads(fetch_text(query._graph, b'{"op":"schema"}'))["labels"]
    bindings: dict[int, list[Spoke]] = {}
    note = "" if ids else "The result is empty."
    if ids and any(label["roles"] for label in labels):
        if not _scan(query, "hyperedges", ids).count() and (among := _hyperedges_among(query, ids, limit)):
            ids += among
            note = "The result has only nodes. The hubs are the graph's hyperedges among them."
        members = _scan(query, "hyperedges", ids).members(alias="m").select("e._id", "m._role", "m._id")
        rows = members.sort("e._id", "m._role", "m._id").limit(_MAX_ROWS + 1).to_pylist()
        cut |= len(rows) > _MAX_ROWS
        for row in rows:
            bindings.setdefault(row["e._id"], []).append((row["e._id"], row["m._role"], row["m._id"]))

    # Each hub is followed by its members, so that a cut leaves whole hyperedges.
    wanted = list(dict.fromkeys(e for id_ in ids for e in (id_, *(spoke[2] for spoke in bindings.get(id_, ())))))
    if cut or len(wanted) > limit:
        note = f"Too large to draw whole: only the first entities, {limit} at most, are here. {note}"
    boxes = _boxes(query, labels, wanted[:limit]) if wanted else {}
    return figure(boxes, [s for own in bindings.values() for s in own if s[0] in boxes and s[2] in boxes], note)
