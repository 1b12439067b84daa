import datetime as dt
import random
from decimal import Decimal

import networkx as nx
import numpy as np
import pytest

import grism as gr
from grism import col

CLASSES = [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph]
IDS = [[0, 1, 2, -5], ["a", "", "b\0", "é"], [1, "1", (1, "a"), 2.5, frozenset([3]), 2**70, "\ud800", "2.5"]]
NAMES = ["w", "id", "key", "source", "_id", "_label", "_networkx", "attrs_id", "a.b", "", 7, (1, 2), "u_of_edge"]
VALUES = [
    *([1, 2], [1, 2.5, 2**60 + 1], [1, 2.0], [True, False], [True, 0], ["x", ""], ["x", 1, None], [2**80], [b"\xff"]),
    *([float("nan"), float("inf"), -0.0], [[1, 2], []], [[]], [[1, 2.5]], [(1, 2)], [{"a": 1}, {"b": 2}], [{"a": 1}]),
    *([{}], [{1: {2}}], [dt.date(2020, 1, 2)], [dt.datetime(2020, 1, 2, 3)], [dt.timedelta(1)], [Decimal("1.50")]),
]


def contents(graph):
    """Text, so that 1, 1.0 and True differ, and NaN equals itself."""

    def shown(attrs):
        return sorted(map(repr, attrs.items()))

    edges = graph.edges(keys=True, data=True) if graph.is_multigraph() else graph.edges(data=True)
    nodes = [(repr(node), shown(attrs)) for node, attrs in graph.nodes(data=True)]
    return type(graph), shown(graph.graph), nodes, sorted((repr(edge[:-1]), shown(edge[-1])) for edge in edges)


@pytest.mark.parametrize("kind", CLASSES)
def test_round_trips(kind):
    assert contents(gr.from_networkx(kind()).to_networkx()) == contents(kind())
    for seed in range(40):
        rng = random.Random(seed)
        pools = {name: rng.choice(VALUES) for name in rng.sample(NAMES, 5)}
        graph, ids, keys = kind(), rng.choice(IDS), rng.choice([[None], ["p", "q"], [None, "p", (1,)]])
        graph.add_nodes_from(ids)
        owners = [graph.graph, *graph.nodes.values()]
        for _ in range(rng.randrange(8)):
            graph.add_edge(*rng.choices(ids[1:], k=2), *([rng.choice(keys)] if graph.is_multigraph() else []))
        for attrs in [*owners, *graph.edges.values()]:
            attrs.update({name: rng.choice(pool) for name, pool in pools.items() if rng.random() < 0.7})
        assert contents(gr.from_networkx(graph).to_networkx()) == contents(graph), seed


def test_attributes_can_be_queried_and_saved(tmp_path):
    club = nx.karate_club_graph()
    g = gr.from_networkx(club)
    assert g.nodes("Node").filter(col("club") == "Officer").count() == 17
    assert g.nodes().filter(col("id") == 33).expand("Edge", direction="both").count() == club.degree[33]
    assert g.metadata["name"] == club.name
    g.save(tmp_path / "club")
    with gr.Hypergraph(tmp_path / "club") as saved:
        assert contents(saved.to_networkx()) == contents(club)


def test_later_changes_show():
    g = gr.from_networkx(nx.Graph([(1, 2, {"w": 1}), (2, 3, {"w": 0.5})]))
    with g.transaction():
        g.edges("Edge").update(w=col("w") * 3)
        g.add_edges("Edge", {"s": [2], "t": [1]}, source=("Node", "s"), target=("Node", "t"))
        graph = g.to_networkx()
    assert type(graph) is nx.MultiGraph and list(graph.edges(data="w")) == [(1, 2, 3.0), (1, 2, None), (2, 3, 1.5)]


def test_numpy_values():
    graph = nx.Graph()
    graph.add_node(np.int64(1), size=np.float32(0.5), pos=np.array([[1.5, 2]]))
    attrs = gr.from_networkx(graph).to_networkx().nodes[1]
    assert attrs["size"] == 0.5 and attrs["pos"].tolist() == [[1.5, 2]]


def test_what_cannot_be_stored():
    endless = []
    endless.append(endless)
    for value, cause in [(object(), "type object"), (endless, "holds itself")]:
        with pytest.raises(gr.DataError, match=cause):
            gr.from_networkx(nx.Graph([(1, 2, {"x": value})]))
    with pytest.raises(gr.PlanError, match="NetworkX graph"):
        gr.from_networkx({1: [2]})


def test_hyperedges_of_other_arity_are_nodes(g):
    g.add_nodes("P", {"n": ["a", "b"], "age": [3, None]}, key="n")
    sales = {"i": [1, 2, 3], "by": ["a", "b", None], "to": [["b", "b"], ["a"], []]}
    g.add_hyperedges("Sale", sales, key="i", roles={"by": ("P", "by"), "to": ("P", "to")})
    graph = g.at(g.version).to_networkx()
    hub = {"_label": "Sale"}
    assert dict(graph.nodes(data=True)) == {"a": {"age": 3}, "b": {}, ("Sale", 1): hub, ("Sale", 3): hub}
    assert list(graph.edges(data=True)) == [
        ("b", "a", {"i": 2, "_roles": ("by", "to")}),
        (("Sale", 1), "a", {"role": "by"}),
        (("Sale", 1), "b", {"role": "to"}),
        (("Sale", 1), "b", {"role": "to"}),
    ]
    note = {"e": [9], "r": ["about"], "m": [2], "sure": [True]}
    g.add_bindings("Note", note, edge="e", role="r", member=("Sale", "m"))
    g.add_nodes("Q", {"n": ["a"]}, key="n")
    graph = g.to_networkx()
    assert graph.edges[("Note", 9), ("Sale", 2), 0] == {"role": "about", "sure": True}
    assert graph.has_edge(("Sale", 2), ("P", "a")) and graph.nodes["Q", "a"] == {"_label": "Q"}
