"""The Hypergraph Interchange Format."""

from __future__ import annotations

from typing import Any

from grism import _wire
from grism._graph import Hypergraph
from grism._native import fetch_text


def read_hif(path: _wire.Path, **config: Any) -> Hypergraph:
    """Reads a HIF file as a graph in memory, with the labels `Node` and `Hyperedge`. The keywords are its settings."""
    request = _wire.utf8(_wire.dumps({"op": "read_hif", "path": _wire.path(path)}, "the path"))
    graph = Hypergraph(None, **config)
    try:
        fetch_text(graph._graph, request)
    except BaseException:
        graph.close()
        raise
    return graph
