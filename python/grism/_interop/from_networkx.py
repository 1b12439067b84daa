"""A NetworkX graph as the columns and metadata that a Hypergraph loads."""

from __future__ import annotations

import datetime as dt
import json
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import pyarrow as pa

from grism._base import wire
from grism._base.errors import DataError, PlanError
from grism._base.optional import extra
from grism._interop.tagged import encode, plain
from grism._interop.to_networkx import REST

# As for HIF: irregular attributes must not make a column each.
_COLUMNS = 256
_TYPED = (bool, int, float, str, bytes, list, dict, dt.date, dt.datetime, dt.time, dt.timedelta)
_MISFITS = (pa.ArrowException, TypeError, ValueError, OverflowError, RecursionError)


def _exact(values: list[Any]) -> pa.Array | None:
    """The values as a column that gives them back with the same types, if there is one."""
    kinds = set(map(type, values)) - {type(None)}
    if len(kinds) != 1 or not kinds.issubset(_TYPED):
        return None
    with suppress(*_MISFITS):
        flat = kinds <= {bool, int, float, str, bytes}
        wanted = None if flat else encode(values)  # first, since it alone refuses a list that holds itself
        array = pa.array(values)
        if flat or (_shallow(array.type) and encode(array.to_pylist()) == wanted):
            return array
    return None


def _shallow(kind: pa.DataType) -> bool:
    children = [kind.field(i) for i in range(kind.num_fields)]
    if pa.types.is_nested(kind) and not children:
        return False
    return all(child.type.num_fields == 0 and "\0" not in child.name and _shallow(child.type) for child in children)


def _numbers(values: list[Any]) -> pa.Array | None:
    """Integers among floats, as floats."""
    if set(map(type, values)) - {type(None)} == {int, float}:
        with suppress(*_MISFITS):
            return pa.array(values, pa.float64())
    return None


def _keys(values: list[Any]) -> pa.Array | None:
    return _exact(values) if set(map(type, values)) in ({int}, {str}) else None


def _texts(nodes: list[Any]) -> list[str]:
    """A distinct text for each id. A string keeps its own."""
    taken = {node for node in nodes if type(node) is str and node.isprintable()}
    texts = []
    for node in nodes:
        text = node
        if type(node) is not str or not node.isprintable():
            text = repr(node)
            while text in taken:
                text += f" ({type(node).__name__})"
            taken.add(text)
        texts.append(text)
    return texts


def _encoded(value: Any, owner: str, name: Any) -> Any:
    try:
        return encode(value)
    except (TypeError, RecursionError) as error:
        cause = error if isinstance(error, TypeError) else "a value holds itself, or is nested too deeply"
        raise DataError(f"{owner} {wire.shown(name)}: {cause}; convert it or remove it") from None


def _properties(
    owner: str, items: Sequence[Any], attrs: list[Any], rests: list[dict[str, Any]], taken: set[str]
) -> tuple[dict[str, Any], dict[str, str]]:
    """Gives the attributes' columns, and the attribute for each column that had to be renamed."""
    used = Counter(name for row in attrs for name in row)
    common = {name for name, _ in used.most_common(_COLUMNS) if type(name) is str and name and name.isprintable()}
    columns, renamed, whole, floats = {}, {}, set(), set()
    for name in (name for name in used if name in common):
        values = [plain(row.get(name)) for row in attrs]
        if (array := _exact(values)) is not None:
            whole.add(name)
        elif (array := _numbers(values)) is not None:
            floats.add(name)
        else:
            continue
        column = name
        if name in taken or name.startswith("_") or "." in name:
            column = "attrs_" + name.replace(".", "_")
            while column in used or column in columns:
                column = "attrs_" + column
            renamed[column] = name
        columns[column] = array
    for item, row, rest in zip(items, attrs, rests, strict=True):
        for name, value in row.items():
            if value is None or not (name in whole or (name in floats and isinstance(value, float))):
                rest.setdefault("attrs", []).append([_encoded(name, owner, item), _encoded(value, owner, item)])
    if any(rests):
        columns[REST] = pa.array([json.dumps(rest) if rest else None for rest in rests], pa.string())
    return columns, renamed


def _metadata(graph: Any, note: dict[str, Any]) -> dict[str, Any]:
    """The graph's attributes: as they are where JSON keeps them, and else in the note."""
    metadata = {}
    for name, value in graph.graph.items():
        pair = _encoded([name, value], "the graph's attribute", name)
        with suppress(TypeError, ValueError):
            text = json.dumps([name, value], allow_nan=False, ensure_ascii=False).encode()
            if type(name) is str and name != REST and encode(json.loads(text)) == pair:
                metadata[name] = value
                continue
        note.setdefault("attrs", []).append(json.dumps(pair))
    return {**metadata, REST: note}


def graph_data(graph: Any) -> tuple[dict[str, Any], dict[str, Any], dict[str, Any]]:
    """Returns the columns of the nodes, the columns of the edges, and the metadata."""
    if not isinstance(graph, extra("networkx").Graph):
        raise PlanError(f"from_networkx takes a NetworkX graph, not {wire.shown(graph)}")
    nodes = [plain(node) for node in graph]
    rests: list[dict[str, Any]] = [{} for _ in nodes]
    if (ids := _keys(nodes) if nodes else pa.array([], pa.int64())) is None:
        rests = [{"id": _encoded(node, "node", node)} for node in nodes]
        ids = pa.array(_texts(nodes))
    node_columns, node_names = _properties("node", nodes, [graph.nodes[node] for node in graph], rests, {"id"})

    multi = graph.is_multigraph()
    edges = list(graph.edges(keys=True, data=True) if multi else graph.edges(data=True))
    row = {node: number for number, node in enumerate(graph)}
    ends = {
        end: ids.take(pa.array([row[edge[side]] for edge in edges], pa.int64()))
        for side, end in enumerate(("source", "target"))
    }
    rests = [{} for _ in edges]
    if multi and (keys := _keys([plain(edge[2]) for edge in edges])) is not None:
        ends["key"] = keys
    elif multi:
        rests = [{"key": _encoded(edge[2], "edge", edge[:2])} for edge in edges]
    taken = {"source", "target", "key"} if multi else {"source", "target"}
    edge_columns, edge_names = _properties("edge", [e[:2] for e in edges], [e[-1] for e in edges], rests, taken)

    note = {"directed": graph.is_directed(), "multi": multi, "renamed": {"Node": node_names, "Edge": edge_names}}
    return {"id": ids, **node_columns}, {**ends, **edge_columns}, _metadata(graph, note)
