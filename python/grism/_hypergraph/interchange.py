"""The functions that make a graph from a HIF file or a NetworkX graph."""

from __future__ import annotations

from typing import Any

from grism._base import wire
from grism._engine.native import fetch_text
from grism._hypergraph.graph import Hypergraph
from grism._interop.from_networkx import graph_data


def read_hif(path: wire.Path, **config: Any) -> Hypergraph:
    """Reads a HIF file as a graph in memory, with the labels `Node` and `Hyperedge`. The keywords are its settings."""
    request = wire.utf8(wire.dumps({"op": "read_hif", "path": wire.path(path)}, "the path"))
    graph = Hypergraph(None, **config)
    try:
        fetch_text(graph._graph, request)
    except BaseException:
        graph.close()
        raise
    return graph


def from_networkx(graph: Any, **config: Any) -> Hypergraph:
    """Copies a NetworkX graph into memory, as the labels `Node`, with the key `id`, and `Edge`.

    Attributes become properties, and `to_networkx` gives back the same class and data. The keyword arguments are
    settings.
    """
    nodes, edges, metadata = graph_data(graph)
    g = Hypergraph(**config)
    g.add_nodes("Node", nodes, key="id")
    g.add_edges("Edge", edges, source=("Node", "source"), target=("Node", "target"))
    g.set_metadata(metadata)
    return g
