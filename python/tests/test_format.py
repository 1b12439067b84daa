"""The graph in data/format1 must open for ever. `build` made it, and it is never made again."""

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
