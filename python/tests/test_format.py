"""The graphs in data/format1 and data/format1_more must open for ever.

`build` made the first, and `build_more` the second under commit 49a5328. They are never made again.
"""

import shutil
from datetime import date, datetime, time, timedelta
from decimal import Decimal

import pyarrow as pa
import pytest

import grism as gr
from grism import col

COLUMNS = {
    "null": (pa.null(), None),
    "bool": (pa.bool_(), True),
    "int8": (pa.int8(), -128),
    "int16": (pa.int16(), -300),
    "int32": (pa.int32(), 70_000),
    "uint64": (pa.uint64(), 2**64 - 1),
    "float32": (pa.float32(), 1.5),
    "float64": (pa.float64(), -0.1),
    "decimal": (pa.decimal128(30, 2), Decimal("-12345678901234567890123.45")),
    "date": (pa.date32(), date(1969, 7, 20)),
    "time": (pa.time64("us"), time(23, 59, 1, 5)),
    "timestamp": (pa.timestamp("ms", "Asia/Tokyo"), datetime(2001, 2, 3, 4, 5)),
    "duration": (pa.duration("s"), timedelta(days=-2)),
    "string": (pa.string(), "é字"),
    "binary": (pa.binary(), b"\0\xff"),
    "fixed_binary": (pa.binary(2), b"ab"),
    "list": (pa.list_(pa.string()), ["a", None]),
    "fixed_list": (pa.list_(pa.float32(), 2), [1, 2]),
    "struct": (pa.struct({"a": pa.int8(), "b": pa.list_(pa.bool_())}), {"a": 1, "b": [False]}),
    "map": (pa.map_(pa.string(), pa.int64()), [("a", 1)]),
}
TYPES = pa.table({name: pa.array([value, None, value], kind) for name, (kind, value) in COLUMNS.items()})
KEYS = {
    "Counted": list(range(5, 25)),
    "Direct": [3, -1, 2, 7],
    "Hashed": [10**15, -7, 3, 10**9],
    "Narrow": [-(2**31), 5, 2**31 - 1],
    "Float": [0.0, 2.5, -1e300],
    "Text": ["ann", "bo", "", "é"],
    "Decimal": [Decimal("1.5"), Decimal("-2.0")],
}
ENDS = {"source": ("Counted", "a"), "target": ("Counted", "b")}


def build(g):
    with g.transaction():
        g.add_table("Types", TYPES)
        g.add_table("Repeats", {"word": ["yes", "no"] * 600})
        for label, keys in KEYS.items():
            g.add_nodes(label, {"k": pa.array(keys, pa.int32() if label == "Narrow" else None)}, key="k")
        g.add_edges("Next", {"a": range(5, 24), "b": range(6, 25), "w": range(19)}, **ENDS)
        roles = {"buyer": ("Text", "who"), "items": ("Direct", "what")}
        g.add_hyperedges("Sale", {"id": [1, 2], "who": ["ann", None], "what": [[3, 3, 7], [-1]]}, key="id", roles=roles)
        bound = {"id": ["x", "x", "y"], "role": ["r", "s", "r"], "m": ["bo", "é", "bo"], "rank": [1, 2, 3]}
        g.add_bindings("Claim", bound, edge="id", role="role", member=("Text", "m"))
        g.set_metadata({"title": "format 1", "n": [1, None]})
    with g.transaction():
        g.add_nodes("Counted", {"k": [100], "late": ["new"]})
        g.add_edges("Next", {"a": [100, 5], "b": [100, 100], "w": [19, 20]}, **ENDS)
        g.edges("Next", alias="e").filter(col("e.w") == 0).update("e", w=-1)
        g.nodes("Counted", alias="n").filter(col("n.k") == 10).delete("n", cascade=True)


def build_more(g):
    """What format 1 can hold and `build` does not make."""
    a_to_a = {"source": ("A", "a"), "target": ("A", "b")}
    with g.transaction():
        g.add_table("Dropped", {"x": [1]})
        g.add_table("TwoBlocks", {"n": [0] * 33_000 + [2**62]})
        g.register_parquet("Registered", "/grism-test/registered/")
        g.add_nodes("A", {"k": [1, 2, 3], "n": pa.array([1, 2, 3], pa.uint8())}, key="k")
        g.add_nodes("B", {"k": [date(2020, 1, 1), date(1960, 1, 1)]}, key="k")
        g.add_nodes("Keyless", {"n": pa.array([7, 7], pa.uint32())})
        g.add_nodes("Empty", pa.table({"k": pa.array([], pa.binary())}), key="k")
        g.add_edges("Link", {"id": range(12), "a": [1, 2] + [1] * 10, "b": [1, 2] + [3] * 10}, key="id", **a_to_a)
        g.add_edges("Link", {"id": [12], "a": [3], "b": [date(1960, 1, 1)]}, source=("A", "a"), target=("B", "b"))
        g.add_hyperedges("Note", {"id": ["n1", "n2"], "on": [0, 12]}, key="id", roles={"about": ("Link", "on")})
        g.add_hyperedges("Note", {"id": ["n3"], "on": ["n2"]}, roles={"about": ("Note", "on")})
    with g.transaction():
        g.drop("Dropped")
        g.nodes("A").filter(col("k") == 2).delete(cascade=True)  # with its self loop
        g.add_nodes("A", {"k": [2], "n": pa.array([300], pa.uint16())})
        g.hyperedges("Note").filter(col("id") == "n1").delete()


@pytest.fixture
def g(root):
    with gr.Hypergraph(root / "python/tests/data/format1", read_only=True) as graph:
        yield graph


def rows(query, *names):
    return sorted(tuple(row.values()) for row in query.select(*names).to_pylist())


def test_tables_and_versions(g):
    assert g.table("Types").to_arrow() == TYPES
    assert g.table("Repeats").to_arrow()["word"].to_pylist() == ["yes", "no"] * 600
    assert (g.versions(), g.metadata) == ([1, 2], {"title": "format 1", "n": [1, None]})
    assert rows(g.at(1).nodes("Counted"), "k") == [(k,) for k in KEYS["Counted"]]


@pytest.mark.parametrize("label", KEYS)
def test_keys_find_their_rows(g, label):
    for row, key in enumerate(KEYS[label]):
        found = [] if (label, key) == ("Counted", 10) else [(row, key)]
        assert rows(g.nodes(label).filter(col("k") == key), col("_id") % 2**32, "k") == found


def test_edges_after_changes(g):
    chain = [(k, k + 1, k - 5) for k in range(6, 24) if k not in (9, 10)]
    edges = [(5, 6, -1), (5, 100, 20), *chain, (100, 100, 19)]
    for direction, near, far in [("out", "a", "b"), ("in", "b", "a")]:
        crossed = g.nodes("Counted", alias=near).expand("Next", direction=direction, alias=far, edge_alias="e")
        assert rows(crossed, "a.k", "b.k", "e.w") == edges
    assert rows(g.edges("Next"), "source", "target", "w") == edges
    assert rows(g.nodes("Counted").filter(col("late").is_not_null()), "k", "late") == [(100, "new")]


def test_hyperedges(g):
    assert rows(g.hyperedges("Sale"), "id", "buyer", "items") == [(1, "ann", [3, 3, 7]), (2, None, [-1])]
    assert rows(g.nodes("Direct").incident("Sale", alias="s"), "k", "s.id") == [(-1, 2), (3, 1), (3, 1), (7, 1)]
    claims = g.nodes("Text").incident("Claim", alias="c")
    bindings = [("bo", "x", "r", 1), ("bo", "y", "r", 3), ("é", "x", "s", 2)]
    assert rows(claims, "k", "c.id", "c._role", "c._binding.rank") == bindings


def test_what_the_second_graph_holds(root):
    with gr.Hypergraph(root / "python/tests/data/format1_more", read_only=True) as g:
        assert rows(g.table("TwoBlocks").agg(n=gr.count(), top=col("n").max()), "n", "top") == [(33_001, 2**62)]
        assert rows(g.nodes("A").filter(col("k") == 2), col("_id") % 2**32, "n") == [(3, 300)]
        assert rows(g.nodes("B").filter(col("k") == date(1960, 1, 1)), col("_id") % 2**32) == [(1,)]
        assert (rows(g.nodes("Keyless"), "n"), g.nodes("Empty").count()) == ([(7,), (7,)], 0)
        assert [graph.nodes("A").expand("Link", direction="both").count() for graph in (g.at(1), g)] == [23, 22]
        notes = g.hyperedges("Note", alias="n").members(alias="m")
        assert rows(notes, "n.id", "m._label") == [("n2", "Link"), ("n3", "Note")]
        assert rows(g.at(1).table("Dropped"), "x") == [(1,)]
        assert "Dropped" not in [label["name"] for label in g.schema()["labels"]]
        with pytest.raises(gr.DataError, match="registered"):  # the path is kept, and has no files
            g.table("Registered").count()


def contents(g):
    """All that a graph holds: each label's rows, and each binding as it is reached from either side."""
    labels = g.schema()["labels"]
    queries = [gr.PlanBuilder.scan(label["name"]) for label in labels if label["name"] != "Registered"]
    queries.append(g.hyperedges(alias="e").members(alias="m").select("e._id", "m._role", "m._id"))
    for start in (g.nodes(alias="m"), g.hyperedges(alias="m")):
        queries.append(start.incident(alias="e").select("e._id", "e._role", "m._id"))
    return labels, g.metadata, [sorted(map(repr, g.execute(q.build()).read_all().to_pylist())) for q in queries]


@pytest.mark.parametrize(("name", "make"), [("format1", build), ("format1_more", build_more)])
def test_every_version_is_whole_and_takes_writes(root, tmp_path, name, make):
    folder = shutil.copytree(root / "python/tests/data" / name, tmp_path / name)
    files = {path: path.read_bytes() for path in folder.iterdir()}
    with gr.Hypergraph() as made, gr.Hypergraph(folder) as stored:
        make(made)
        assert stored.version == made.version == 2
        for version in (1, 2):
            assert contents(stored.at(version)) == contents(made.at(version))
        assert {path: path.read_bytes() for path in folder.iterdir()} == files
        for graph in (made, stored):
            graph.add_nodes("New", {"k": [1]}, key="k")
            graph.compact()
        assert contents(stored) == contents(made)
