"""Pattern planning as a user sees it."""

import itertools
import random
import re
from collections import Counter

import pytest

import grism as gr
from grism import col

MODES = ["hybrid", "graph", "relational"]
PEOPLE = 40
EDGES = [divmod(n, PEOPLE) for n in random.Random(4).choices(range(PEOPLE**2), k=240)]


@pytest.fixture
def people(g):
    g.add_nodes("Person", {"id": list(range(PEOPLE))}, key="id")
    g.add_edges("Knows", [{"s": s, "t": t} for s, t in EDGES], source=("Person", "s"), target=("Person", "t"))
    return g


def written(g, links):
    """The links as steps in the order given, or None if one touches none before it."""
    seen = {links[0][0]}
    q = g.nodes("Person", alias=links[0][0])
    for source, target in links:
        if not seen & {source, target}:
            return None
        start, end, direction = (source, target, "out") if source in seen else (target, source, "in")
        q = q.expand("Knows", start=start, direction=direction, **{"into" if end in seen else "alias": end})
        seen.add(end)
    return q


def matches(links):
    rows = [{}]
    for a, b in links:
        rows = [row | {a: s, b: t} for row in rows for s, t in EDGES if row.get(a, s) == s and row.get(b, t) == t]
    return rows


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("pattern", ["ab bc cd", "ab ac da", "ab bc ca", "ab bc cd da"])
def test_written_order_does_not_change_the_result(people, pattern, mode):
    links = pattern.split()
    want = Counter(row["a"] for row in matches(links) if row["c"] < 30)
    for order in itertools.permutations(links):
        if (q := written(people, order)) is not None:
            rows = q.filter(col("c.id") < 30).group_by("a.id").agg(n=gr.count()).with_config(mode=mode).to_pylist()
            assert {row["a.id"]: row["n"] for row in rows} == want


@pytest.mark.parametrize("order", ["ab bc cd", "bc ab cd", "cd bc ab"])
def test_a_pattern_starts_at_its_key(people, order):
    plan = written(people, order.split()).filter(col("d.id") == 7).select("a.id").with_config(mode="graph").explain()
    assert "Person as d" in plan.splitlines()[-1]


def test_a_triangle_does_not_list_every_two_hop_path(people):
    q = written(people, ["ab", "bc", "ca"]).select("a.id", "b.id", "c.id")
    assert "intersect" in q.explain()
    assert max(q.profile()["rows_out"].to_pylist()) < len(matches(["ab", "bc"])) / 2


def test_a_count_does_not_list_its_matches(people):
    q = written(people, ["ab", "bc", "cd"]).agg(n=gr.count())
    assert q.to_pylist() == [{"n": len(matches(["ab", "bc", "cd"]))}]
    assert max(q.profile()["rows_out"].to_pylist()) <= len(EDGES)


def test_explain_shows_modes_and_their_changes(people):
    q = written(people, ["ab", "bc"]).select("a.id", "c.id").sort("a.id")
    graph, relational = (q.with_config(mode=mode).explain() for mode in ["graph", "relational"])
    assert all(re.search(r"\[(graph|relational)", line) for line in (graph + relational).splitlines() if line)
    assert "graph -> relational" in graph and "AdjacencyExpandExec" in graph and "Join" not in graph
    assert "HashJoinExec" in relational and "graph" not in relational


@pytest.mark.parametrize("mode", MODES)
def test_explain_shows_estimated_beside_actual_rows(people, mode):
    plan = written(people, ["ab"]).select("a.id", "b.id").with_config(mode=mode).explain(analyze=True)
    rows = re.findall(r"estimated rows=(\d+), actual rows=(\d+)", plan)
    assert len(rows) == len(plan.splitlines())
    estimated, actual = map(int, rows[0])
    assert actual == len(EDGES) and actual / 2 <= estimated <= actual * 2
