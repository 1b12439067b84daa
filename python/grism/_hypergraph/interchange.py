"""The functions that make a graph from a HIF file or a NetworkX graph."""

from __future__ import annotations

from typing import Any

from grism._base import wire
from grism._base.options import with_options
from grism._engine.native import fetch_text
from grism._engine.settings import SETTINGS
from grism._hypergraph.graph import Hypergraph


@with_options(SETTINGS)
def read_hif(path: wire.Path, **config: Any) -> Hypergraph:
    """Reads a Hypergraph Interchange Format file as a graph in memory, with the labels `Node` and `Hyperedge`.

    Parameters
    ----------
    path
        The JSON file.
    **config
        Any of the settings below, for the new graph.

    Examples
    --------
    >>> import json, pathlib, tempfile
    >>> import grism as gr
    >>> hif = {"incidences": [{"edge": "e", "node": "ann"}, {"edge": "e", "node": "bo"}]}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "graph.json")
    ...     _ = path.write_text(json.dumps(hif))
    ...     g = gr.read_hif(path)
    >>> g.nodes("Node").count(), g.hyperedges("Hyperedge").count()
    (2, 1)
    """
    request = wire.utf8(wire.dumps({"op": "read_hif", "path": wire.path(path)}, "the path"))
    graph = Hypergraph(None, **config)
    try:
        fetch_text(graph._graph, request)
    except BaseException:
        graph.close()
        raise
    return graph


@with_options(SETTINGS)
def from_networkx(graph: Any, **config: Any) -> Hypergraph:
    """Copies a NetworkX graph into memory, as the labels `Node`, with the key `id`, and `Edge`.

    Attributes become properties, and `Hypergraph.to_networkx` returns the same class and data.

    Parameters
    ----------
    graph
        A NetworkX graph of any class.
    **config
        Any of the settings below, for the new graph.

    Examples
    --------
    >>> import networkx as nx
    >>> import grism as gr
    >>> g = gr.from_networkx(nx.DiGraph([("ann", "bo", {"weight": 2})]))
    >>> g.edges("Edge").select("source", "target", "weight").to_pylist()
    [{'source': 'ann', 'target': 'bo', 'weight': 2}]
    """
    from grism._interop.from_networkx import graph_data

    nodes, edges, metadata = graph_data(graph)
    g = Hypergraph(**config)
    g.add_nodes("Node", nodes, key="id")
    g.add_edges("Edge", edges, source=("Node", "source"), target=("Node", "target"))
    g.set_metadata(metadata)
    return g
