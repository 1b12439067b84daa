"""Whole programs, beside NetworkX and DuckDB's recursive queries."""

import random

import duckdb
import networkx as nx
import pyarrow as pa
import pytest
from rule_programs import pairs, rows, scan

import grism as gr
from grism import col

NODES = scan("N", alias="a")
ENDS = {"source": "a", "target": "b"}
SETTINGS = [{}, {"batch_size": 3, "mode": "relational"}, {"disabled_rules": ["semi_naive"], "parallelism": 1}]


@pytest.fixture(params=range(len(SETTINGS)))
def graphs(request):
    """The same random graph in grism and in NetworkX."""
    peer, weights = nx.gnm_random_graph(40, 55, seed=request.param, directed=True), random.Random(request.param)
    edges = [{"s": s, "t": t, "w": weights.randint(1, 9)} for s, t in peer.edges]
    peer.add_weighted_edges_from(edge.values() for edge in edges)
    with gr.Hypergraph(**SETTINGS[request.param]) as g:
        g.add_nodes("N", {"id": list(peer)}, key="id")
        g.add_edges("E", edges, source=("N", "s"), target=("N", "t"))
        yield g, peer


@pytest.mark.parametrize("steps", [("Path", "E"), ("E", "Path"), ("Path", "Path")], ids="-".join)
def test_transitive_closure(graphs, steps):
    g, peer = graphs
    rules = gr.Rules().add_edges("Path", NODES.expand("E", alias="b"), **ENDS)
    rules.add_edges("Path", NODES.expand(steps[0]).expand(steps[1], alias="b"), **ENDS)
    rules.add_table("acyclic", NODES.expand("Path", into="a", how="anti").select(id="a.id"))
    known, closure = g.infer(rules), nx.transitive_closure(peer)
    assert pairs(known, "Path") == sorted(closure.edges)
    assert rows(known.table("acyclic")) == [(node,) for node in peer if not closure.has_edge(node, node)]


def test_shortest_paths(graphs):
    g, peer = graphs
    head = {"properties": "cost", "best": {"cost": "min"}}
    rules = gr.Rules().add_edges("Way", NODES.with_columns(cost=gr.lit(0)), source="a", target="a", **head)
    longer = NODES.expand("Way", edge_alias="p").expand("E", alias="b", edge_alias="e")
    rules.add_edges("Way", longer.with_columns(cost=col("p.cost") + col("e.w")), **ENDS, **head)
    want = [(a, b, cost) for a, costs in nx.all_pairs_dijkstra_path_length(peer) for b, cost in costs.items()]
    assert pairs(g.infer(rules), "Way", "cost") == sorted(want)


def test_components(graphs):
    g, peer = graphs
    rules = gr.Rules().add_table("part", NODES.select(id="a.id", root="a.id"), best={"root": "max"})
    links = NODES.expand("E", direction="both", alias="b").select(id="a.id", other="b.id")
    rules.add_table("part", scan("part").join(links, "id").select("root", id="other"), best={"root": "max"})
    rules.add_table("sizes", scan("part").group_by("root").agg(gr.count()))
    want = sorted((max(part), len(part)) for part in nx.weakly_connected_components(peer))
    assert rows(g.infer(rules).table("sizes")) == want


def recursive_sql(peer, query):
    edges = pa.table(list(zip(*peer.edges, strict=True)), names=["s", "t"])
    with duckdb.connect() as connection:
        return sorted(connection.register("e", edges).sql(f"WITH RECURSIVE {query}").fetchall())


def test_same_generation(graphs):
    g, peer = graphs
    rules = gr.Rules().add_edges("Same", NODES.expand("E", direction="in").expand("E", alias="b"), **ENDS)
    rules.add_edges("Same", NODES.expand("E", direction="in").expand("Same").expand("E", alias="b"), **ENDS)
    query = """same(a, b) AS (SELECT x.t, y.t FROM e x JOIN e y USING (s)
        UNION SELECT x.t, y.t FROM same JOIN e x ON x.s = a JOIN e y ON y.s = b) FROM same"""
    assert pairs(g.infer(rules), "Same") == recursive_sql(peer, query)


def test_mutual_recursion(graphs):
    g, peer = graphs
    rules = gr.Rules().add_edges("Odd", NODES.expand("E", alias="b"), **ENDS)
    rules.add_edges("Even", NODES.expand("Odd").expand("E", alias="b"), **ENDS)
    rules.add_edges("Odd", NODES.expand("Even").expand("E", alias="b"), **ENDS)
    query = """walk(a, b, odd) AS (SELECT s, t, true FROM e UNION SELECT a, t, NOT odd FROM walk JOIN e ON s = b)
        SELECT a, b FROM walk WHERE odd = """
    known = g.infer(rules)
    assert pairs(known, "Odd") == recursive_sql(peer, query + "true")
    assert pairs(known, "Even") == recursive_sql(peer, query + "false")
