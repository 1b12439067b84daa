"""Updates, deletes, drops and loads that update."""

import pyarrow as pa
import pytest

import grism as gr
from grism import col


@pytest.fixture
def people(g):
    g.add_nodes("P", {"id": list(range(100)), "n": pa.array([1] * 100, pa.int8())}, key="id")
    g.add_edges("K", {"a": [0, 0, 1], "b": [1, 2, 2]}, source=("P", "a"), target=("P", "b"))
    return g.nodes("P", alias="p")


def one(people, key):
    return people.filter(col("p.id") == key)


def test_updates_widen_and_add_properties(g, people):
    assert one(people, 5).update("p", n=None, tags=["x"], note="id") == 1
    assert one(people, 6).update("p", n=100) == 1
    assert one(people, 7).update("p", n=2**62, id=7) == 1
    for _ in range(2):
        rows = people.filter(col("p.id").is_between(4, 7)).sort("p.id").select("n", "tags", "note").to_arrow()
        assert rows["n"].to_pylist() == [1, None, 100, 2**62]
        assert rows["tags"].to_pylist() == [None, ["x"], None, None]
        assert rows["note"].to_pylist() == [None, "id", None, None]
        with pytest.raises(gr.ExecutionError):
            people.select(col("n") * 4).to_arrow()
        g.compact()


def test_refused_and_empty_changes_make_no_version(g, people):
    version, steps = g.version, people.expand("K", alias="q", edge_alias="k")
    for call, message in [
        (lambda: people.update("p", id=col("p.id") + 1), "cannot change the key"),
        (lambda: people.update("p", _id=1), "not a property"),
        (lambda: people.update("p", n="many"), "does not fit"),
        (lambda: people.update("r", n=1), "no alias"),
        (lambda: steps.update("k", source=1), "is a role"),
        (lambda: steps.update("p", n=col("q.id")), 'two values for "n"'),
        (lambda: steps.delete(), "needs an alias"),
        (lambda: one(people, 2).delete("p"), 'member of the "K"'),
        (lambda: g.drop("P"), "has members in it"),
        (lambda: g.drop("Q"), "no label"),
    ]:
        with pytest.raises(gr.GrismError, match=message):
            call()
    assert one(people, 50).expand("K", alias="q", how="optional").delete("q") == 0
    assert g.version == version
    assert steps.update("p", n=2) == 2


def test_a_query_refuses_a_change(g, people):
    plan = '{"version":1,"nodes":[{"op":"scan","labels":["P"]},{"op":"delete","inputs":[0]}]}'
    with pytest.raises(gr.PlanError, match="changes the graph"):
        g.execute(gr.LogicalPlan.from_json(plan))


def test_a_deleted_key_returns_as_another_entity(g):
    g.add_nodes("N", {"k": pa.array([1, 2], pa.int8())}, key="k")
    nodes = g.nodes("N")
    old = nodes.filter(col("k") == 2).to_pylist()[0]["_id"]
    assert nodes.filter(col("k") == 2).delete() == 1
    g.add_nodes("N", {"k": [2]})
    g.add_nodes("N", {"k": [2**40]})
    assert [row["_id"] for row in nodes.filter(col("k") == 2).to_pylist()] == [old + 1]
    assert nodes.filter(col("_id") == old).count() == 0


def test_a_dropped_label_leaves_no_trace(g, people):
    g.add_hyperedges("H", {"h": [1], "m": [9]}, key="h", roles={"m": ("P", "m")})
    assert people.delete("p", cascade=True) == 100
    assert g.drop("P") == 0
    assert g.edges("K").to_pylist() == g.hyperedges("H").to_pylist() == g.hyperedges().members().to_pylist() == []
    g.add_nodes("P", {"name": ["a"]}, key="name")
    g.add_edges("K", {"a": ["a"], "b": ["a"]}, source=("P", "a"), target=("P", "b"))
    assert g.edges("K").select("source", "target").to_pylist() == [{"source": "a", "target": "a"}]


def test_point_reads_of_a_folder(tmp_path):
    n = 300_000
    data = {
        "id": list(range(n)),
        "text": [None if i % 7 == 0 else f"t{i}" for i in range(n)],
        "coded": [None if i % 5 == 0 else f"c{i % 3}" for i in range(n)],
        "nested": [[{"a": i}] * (i % 3) for i in range(n)],
    }
    with gr.Hypergraph(tmp_path / "g") as g:
        g.add_nodes("N", data, key="id")
    with gr.Hypergraph(tmp_path / "g") as g:
        for i in (0, 1, 35, 200_003, n - 1):
            assert g.nodes("N").filter(col("id") == i).select(*data).to_pylist() == [{k: v[i] for k, v in data.items()}]
