"""reachable and paths as a user sees them."""

import itertools
import random
from collections import Counter

import networkx as nx
import pytest

import grism as gr
from grism import col


def load(g, edges, nodes=()):
    g.add_nodes("N", {"id": sorted({*nodes, *itertools.chain(*edges)})}, key="id")
    rows = {"s": [s for s, _ in edges], "t": [t for _, t in edges], "n": list(range(len(edges)))}
    g.add_edges("E", rows, source=("N", "s"), target=("N", "t"))
    return g.nodes("N", alias="a")


def rows(q, *names):
    return sorted(tuple(row.values()) for row in q.select(*names).to_pylist())


def pairs(g):
    return g.nodes("N", alias="a").join(g.nodes("N", alias="b"), how="cross")


def random_edges(seed, nodes, edges):
    return [divmod(n, nodes) for n in random.Random(seed).choices(range(nodes**2), k=edges)]


@pytest.mark.parametrize(("mode", "expected"), [("walk", 3), ("trail", 2), ("acyclic", 1)])
def test_modes_on_a_cycle_and_a_range_is_its_lengths(g, mode, expected):
    one = load(g, [(1, 2), (2, 1)]).filter(col("a.id") == 1)
    assert one.paths("E", hops=(1, 3), mode=mode).count() == expected
    assert sum(one.paths("E", hops=n, mode=mode).count() for n in (1, 2, 3)) == expected


def test_a_self_loop_is_on_no_shortest_path(g):
    q = load(g, [(1, 1), (1, 2)]).paths("E", hops=(1, None), mode="all_shortest", alias="b")
    assert rows(q, "a.id", "b.id", "_path.length") == [(1, 2, 1)]


@pytest.mark.parametrize("mode", ["walk", "trail", "acyclic", "shortest", "all_shortest"])
def test_the_path_of_no_hops_lists_its_node_once(g, mode):
    g.add_nodes("N", {"id": [1]}, key="id")
    (row,) = g.nodes("N", alias="a").paths(hops=(0, 2), mode=mode).to_pylist()
    assert (row["_path.length"], row["_path.nodes"], row["_path.edges"]) == (0, [row["a._id"]], [])


def test_unbounded_reach_in_both_directions(g):
    one = load(g, [(1, 2), (2, 3), (4, 2), (4, 5), (6, 1), (8, 9)]).filter(col("a.id") == 1)
    assert rows(one.reachable("E", direction="both", alias="b"), "b.id") == [(2,), (3,), (4,), (5,), (6,)]


@pytest.mark.parametrize("batch_size", [1, 8192], ids=["one start at a time", "many at once"])
@pytest.mark.parametrize("direction", ["out", "in", "both"])
@pytest.mark.parametrize(("seed", "edges"), [(1, 130), (2, 260), (3, 1500)])
def test_distances_agree_with_networkx(g, seed, edges, direction, batch_size):
    edges = random_edges(seed, 100, edges)
    graph = nx.DiGraph(edges)
    graph.add_nodes_from(range(100))
    graph = {"out": graph, "in": graph.reverse(), "both": graph.to_undirected()}[direction]
    expected = sorted((a, b, n) for a, found in nx.all_pairs_shortest_path_length(graph) for b, n in found.items())
    q = load(g, edges, range(100)).with_config(batch_size=batch_size)
    options = {"hops": (0, None), "direction": direction}
    assert rows(q.reachable("E", alias="b", **options), "a.id", "b.id", "b._distance") == expected
    assert rows(pairs(g).reachable("E", into="b", **options), "a.id", "b.id", "_step._distance") == expected
    near = q.reachable("E", alias="b", hops=(2, 3), direction=direction)
    assert rows(near, "a.id", "b.id", "b._distance") == [row for row in expected if 2 <= row[2] <= 3]


@pytest.mark.parametrize("seed", range(3))
def test_shortest_paths_agree_with_networkx(g, seed):
    edges = sorted(set(random_edges(seed, 40, 130)))
    graph = nx.DiGraph(edges)
    nodes = load(g, edges)
    key = dict(rows(nodes, "a._id", "a.id"))
    expected = Counter(
        tuple(path) for a in graph for b in nx.descendants(graph, a) for path in nx.all_shortest_paths(graph, a, b)
    )

    def found(q, **options):
        listed = rows(q.paths("E", hops=(1, None), **options), "_path.nodes")
        return Counter(tuple(key[n] for n in path) for (path,) in listed)

    for q, options in [(nodes, {}), (pairs(g), {"into": "b"})]:
        assert found(q, mode="all_shortest", **options) == expected
        some = found(q, mode="shortest", **options)
        assert some <= expected
        assert sorted((p[0], p[-1]) for p in some) == sorted({(p[0], p[-1]) for p in expected})


@pytest.mark.parametrize("batch_size", [1, 8192])
def test_reach_through_roles_with_a_condition(g, batch_size):
    dice = random.Random(5)
    teams = [{"boss": dice.randrange(60), "staff": dice.sample(range(60), 3), "open": n % 4 > 0} for n in range(70)]
    g.add_nodes("N", {"id": list(range(60))}, key="id")
    g.add_hyperedges("Team", teams, roles={"boss": ("N", "boss"), "staff": ("N", "staff")})
    graph = nx.DiGraph((team["boss"], member) for team in teams if team["open"] for member in team["staff"])
    expected = sorted((a, b, n) for a, to in nx.all_pairs_shortest_path_length(graph) for b, n in to.items() if n)
    q = g.nodes("N", alias="a").with_config(batch_size=batch_size)
    q = q.reachable("Team", from_role="boss", to_role="staff", edge_where=col("_edge.open"), alias="b")
    assert rows(q, "a.id", "b.id", "b._distance") == expected


def test_a_condition_is_not_run_on_edges_that_the_search_never_meets(g):
    five = load(g, [(1, 2), (5, 6)]).filter(col("a.id") == 5)
    assert rows(five.reachable("E", edge_where=1 // col("_edge.n") > 0, alias="b"), "b.id") == [(6,)]


def test_one_huge_hyperedge_is_read_once(g):
    g.add_hyperedges("All", [{"m": list(range(200_000))}], roles={"m": ("N", "m")}, on_missing="create")
    one = g.nodes("N", alias="a").filter(col("a.m") == 0)
    assert one.reachable("All").count() == 199_999
    assert one.paths("All", hops=(1, None), mode="shortest").to_arrow().num_rows == 199_999


@pytest.fixture
def clique(g):
    return load(g, list(itertools.permutations(range(30), 2)), [99])


def test_a_limit_or_a_first_match_ends_an_exponential_search(g, clique):
    assert len(clique.paths("E", hops=(20, None)).limit(5).to_pylist()) == 5
    assert clique.paths("E", hops=(20, None), mode="acyclic", how="semi").count() == 30
    assert pairs(g).filter(col("b.id") == 99).paths("E", hops=(1, None), into="b").count() == 0


def test_an_exponential_search_can_be_cancelled(clique):
    with pytest.raises(gr.CancelledError):
        clique.paths("E", hops=(31, None), mode="acyclic").with_config(timeout=0.2).count()


def test_an_endless_walk_keeps_to_the_budget(g):
    with pytest.raises(gr.MemoryLimitError):
        load(g, [(1, 1)]).paths("E", hops=10**15, mode="walk").with_config(memory_limit="4MB").count()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"hops": (1, None), "mode": "walk"}, "reachable"),
        ({"hops": (3, 2)}, "from 3 to 2"),
        ({"hops": (-1, 2)}, "whole number"),
        ({"hops": (1, 2, 3)}, "pair"),
        ({"hops": 1, "mode": "trial"}, 'did you mean "trail"'),
        ({"hops": 1, "direction": "in", "from_role": "source"}, "not both"),
        ({"hops": 1, "to_role": "taget"}, 'did you mean "target"'),
        ({"hops": 1, "path_alias": "a"}, "in use"),
        ({"hops": 1, "edge_where": col("a.id") > 1}, "no column"),
    ],
)
def test_bad_options(g, options, message):
    with pytest.raises(gr.PlanError, match=message):
        load(g, [(1, 2)]).paths("E", **options).count()
