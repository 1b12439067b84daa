import random

import duckdb
import pyarrow as pa
import pytest

import grism as gr
from grism import col

KINDS = ["inner", "left", "right", "full", "semi", "anti"]


def bag(rows):
    return sorted(map(tuple, rows), key=repr)


def rows(query):
    return bag(row.values() for row in query.to_pylist())


@pytest.fixture
def people(g):
    g.add_nodes("Person", {"id": [1, 2, 3], "name": ["ann", "bo", "cy"]}, key="id")
    g.add_edges("Knows", {"a": [1, 1, 2], "b": [2, 3, 3]}, source=("Person", "a"), target=("Person", "b"))
    return g.nodes("Person", alias="p")


@pytest.mark.parametrize("how", KINDS)
@pytest.mark.parametrize("build", ["left", "right"])
@pytest.mark.parametrize("spread", [1, 50, 10**12])
def test_many_rows_agree_with_duckdb(table, how, build, spread):
    dice = random.Random(spread)
    a, b = (
        pa.table({"k": [dice.randrange(top) * spread if i % 50 else None for i in range(n)], name: range(n)})
        for name, n, top in [("x", 20_000, 9_000), ("y", 9_000, 3_000)]
    )
    got = table(a).join(table(b), "k", how=how, build=build, where=col("x") % 3 != col("y") % 3)
    wanted = "a.k, x" if how in ("semi", "anti") else "coalesce(a.k, b.k), x, y"
    with duckdb.connect() as db:
        want = db.sql(f"select {wanted} from a {how} join b on a.k = b.k and x % 3 != y % 3").fetchall()
    assert rows(got) == bag(want)


def test_names(table, people):
    a, b = table(k=[1], x=[2]), table(k=[1], x=[3])
    assert a.join(b, "k").schema.names == ["k", "x", "x_right"]
    assert a.join(b, left_on="k", right_on="k", suffix="2").schema.names == ["k", "x", "k2", "x2"]
    assert rows(a.join(b, "k", how="semi", where=col("x") < col("x_right"))) == [(1, 2)]
    pairs = people.join(people, how="cross", where=col("p.id") + 2 == col("p_right.id"))
    assert rows(pairs.select("p.name", "p_right.name")) == [("ann", "cy")]


def test_keys_compare_by_value(table):
    narrow, wide = table(k=pa.array([1, -1, None], pa.int8())), table(k=pa.array([1, 2**64 - 1, None], pa.uint64()))
    assert narrow.join(wide, "k").count() == 1
    assert table(k=[0.0, float("nan"), None]).join(table(k=[-0.0, -float("nan"), None]), "k").count() == 2
    assert rows(table(a=[1, 2]).join(table(b=[4]), left_on=col("a") * 2, right_on="b")) == [(2, 4)]


def test_entities_stay_bound(people):
    ann, bo = (people.filter(col("p.id") == n) for n in (1, 2))
    either = ann.join(bo, "p", how="full").expand("Knows", alias="q")
    assert rows(either.select("p.name", "q.name")) == [("ann", "bo"), ("ann", "cy"), ("bo", "cy")]
    both = ann.join(bo, how="cross").expand("Knows", alias="q").expand("Knows", start="p_right", into="q")
    assert rows(both.select("q.name")) == [("cy",)]


def test_padded_columns_are_not_counted(table, people):
    joined = table(id=[1, 9]).join(people.with_columns(one=1), left_on="id", right_on="p.id", how="left")
    assert rows(joined.agg(gr.count(), col("p").count(), col("p.name").count(), col("one").sum())) == [(2, 1, 1, 1)]


@pytest.mark.parametrize("key", ["n.id", "n.group", "n.text"])
def test_a_small_build_side_narrows_the_scan(g, table, key):
    n = 50_000
    g.add_nodes("N", {"id": range(n), "group": range(n), "text": [str(i) for i in range(n)]}, key="id")
    wanted = table(k=["7", "7", "40000", None] if key == "n.text" else [7, 7, 40_000, None])
    query = g.nodes("N", alias="n").join(wanted, left_on=key, right_on="k")
    (scan,) = [row for row in query.profile().to_pylist() if row["operator"] == "NodeScanExec"]
    assert rows(query.select("n.id")) == bag([(7,), (7,), (40_000,)])
    assert scan["rows_out"] < n / 50


@pytest.mark.parametrize("sides", [6, 12, 70])
def test_long_chains_avoid_cross_joins(g, sides):
    g.add_table("t", {"a": [0, 1, 2], "b": [1, 2, 0]})
    query = g.table("t", alias="t0")
    for i in range(1, sides):
        query = query.join(g.table("t", alias=f"t{i}"), left_on=f"t{i - 1}.b", right_on=f"t{i}.a")
    assert "cross" not in query.explain()
    assert rows(query.select("t0.a", f"t{sides - 1}.b")) == [(i, (i + sides) % 3) for i in range(3)]


@pytest.mark.parametrize("how", ["inner", "optional", "semi", "anti"])
def test_modes_agree(people, how):
    query = people.expand("Knows", alias="q").expand_roles("Knows", alias="r", where=col("r") != col("p"), how=how)
    relational = query.with_config(mode="relational")
    assert rows(relational) == rows(query.with_config(mode="graph")) == rows(query)
    assert "ExpandExec" not in relational.explain()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "needs on="),
        ({"on": "nmae"}, 'left side.*did you mean "name"'),
        ({"on": "k", "how": "outer"}, "how cannot be"),
        ({"on": "k", "how": "cross"}, "takes no keys"),
        ({"on": "k", "strategy": "merge"}, "strategy cannot be"),
        ({"on": "k", "build": "both"}, "build cannot be"),
        ({"on": "k", "left_on": "k", "right_on": "k"}, "not both"),
        ({"on": col("k")}, "left_on"),
        ({"left_on": ["k", "name"], "right_on": "k"}, "in pairs"),
        ({"left_on": "k", "right_on": "name"}, "cannot compare"),
        ({"on": "k", "suffix": "2"}, "another suffix"),
    ],
)
def test_mistakes(table, options, message):
    t = table(k=[1], name=["a"], name2=["b"])
    with pytest.raises(gr.PlanError, match=message):
        t.join(t, **options).count()


def test_two_graphs(table):
    with gr.Hypergraph() as other:
        other.add_table("t", {"k": [1]})
        with pytest.raises(gr.PlanError, match="different graphs"):
            table(k=[1]).join(other.table("t"), "k")


def test_a_join_filter_leaves_no_half_group_to_raise(table):
    # Most rows pass the join's filter, so it rests after the first batch, and lets the second row of group 0 through.
    rows = table(k=[0, *(n % 50 + 1 for n in range(20_000)), 0]).with_config(parallelism=1)
    shares = rows.group_by("k").agg(n=gr.count()).with_columns(share=1000 // (col("n") - 1))
    joined = shares.join(table(k=range(1, 51)), on="k", build="right")
    assert joined.agg(col("share").sum()).to_arrow()[0].to_pylist() == [100]
