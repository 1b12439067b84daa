import datetime as dt
import math
from decimal import Decimal
from functools import reduce
from operator import or_
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import grism as gr
from grism import col, lit

NAN = float("nan")


def values(q, expr):
    return q.select(result=expr).to_arrow()["result"].to_pylist()


def test_zeros_and_nans_are_each_one_value(table):
    q = table(x=[0.0, -0.0, NAN, -NAN, None])
    assert values(q.group_by("x").agg(n=gr.count()).sort("x"), "n") == [2, 2, 1]
    assert q.distinct().count() == 3
    assert values(q, col("x").is_in([0.0])) == [True, True, False, False, None]
    assert values(q, col("x").is_in([NAN])) == [False, False, True, True, None]


@pytest.mark.parametrize("batch_size", [1, 8192])
def test_a_sum_that_overflows_raises(table, batch_size):
    with pytest.raises(gr.ExecutionError, match="overflow"):
        table(x=[2**63 - 1, 1]).with_config(batch_size=batch_size).agg(col("x").sum()).to_arrow()


def test_is_in_is_three_valued(table):
    q, known = table(s=["foo", None]), col("s").is_in(["foo", "bar"])
    assert (q.filter(known).count(), q.filter(~known).count()) == (1, 0)
    assert values(table(x=[1]), col("x").is_in([2, None])) == [None]


@pytest.mark.parametrize(
    "container",
    [list, tuple, set, iter, np.array, pa.array, pd.Series, pl.Series, lambda x: pa.chunked_array([x[:1], x[1:]])],
)
def test_is_in_takes_any_collection(table, container):
    q = table(x=[1, 2, 3], s=["a", "b", "c"])
    assert values(q, col("x").is_in(container([1, 3]))) == [True, False, True]
    assert values(q, col("s").is_in(container(["a", "c"]))) == [True, False, True]


ROW = {
    "x": 7,
    "s": " a-b-é ",
    "l": [4, 5],
    "r": {"f": 1},
    "t": dt.datetime(2024, 3, 3, 4, 5, 6),
    "none": None,
}
x, s, t = col("x"), col("s"), col("t")


@pytest.mark.parametrize(
    ("expr", "expected"),
    [
        (lit(100).log(), pytest.approx(4.605, abs=1e-3)),
        (lit(8).log(2), pytest.approx(3)),
        (lit(2.5).round(), 2),
        (lit(1.26).round(1), 1.3),
        (lit(1.7).cast(pa.int64()), 1),
        (x.cast(str), "7"),
        (lit(1, "int8"), 1),
        (10 - x, 3),
        (np.int64(10) - x, 3),
        (-x // 2, -4),
        (-x % 2, 1),
        (14 / x, 2),
        (2**x, 128),
        (abs(-x) * 2 + 1, 15),
        ((x / 2).floor() + (x / 2).ceil(), 7),
        ((x + 2).sqrt() + (x - 7).exp(), 4),
        ((x >= 7) & (x <= 7) & ~(x != 7), True),
        (x.is_in([]), False),
        (x.is_between(1, 7), True),
        (x.is_between(1, 7, closed="left"), False),
        (col("none").is_null() & x.is_not_null(), True),
        (col("none").fill_null("x"), "x"),
        (gr.coalesce(col("none"), x), 7),
        (gr.when(x < 0).then("neg").when(x > 0).then("pos").otherwise("zero"), "pos"),
        (gr.when(x < 0).then(x // 0), None),
        (gr.random().is_between(0, 1), True),
        (s.str.contains("a.b"), True),
        (s.str.contains("a.b", literal=True), False),
        (s.str.starts_with(" a") & s.str.ends_with("é "), True),
        (s.str.to_uppercase().str.strip_chars(), "A-B-É"),
        (lit("AB").str.to_lowercase(), "ab"),
        (s.str.len_chars(), 7),
        (s.str.slice(1, 3), "a-b"),
        (s.str.slice(5), "é "),
        (s.str.replace("-", "+"), " a+b-é "),
        (s.str.split("-"), [" a", "b", "é "]),
        (t.dt.weekday(), 7),
        (t.dt.year() * 10000 + t.dt.month() * 100 + t.dt.day(), 20240303),
        (t.dt.hour() * 10000 + t.dt.minute() * 100 + t.dt.second(), 40506),
        (t.dt.truncate("1mo"), dt.datetime(2024, 3, 1)),
        (t.dt.truncate(dt.timedelta(hours=3)), dt.datetime(2024, 3, 3, 3)),
        (col("l").list.get(0), 4),
        (col("l").list.get(9, null_on_oob=True), None),
        (col("l").list.len(), 2),
        (col("l").list.contains(5), True),
        (col("r").struct.field("f"), 1),
    ],
)
def test_functions(table, expr, expected):
    assert values(table([ROW]), expr) == [expected]


def test_aggregates(table):
    names = ["count", "count_distinct", "sum", "min", "max", "mean", "std", "median", "first", "last", "to_list"]
    q = table(x=[None, 4, 1, 4]).agg(**{name: getattr(x, name)() for name in names}, once=x.to_list(distinct=True))
    expected = [3, 2, 9, 1, 4, 3, pytest.approx(math.sqrt(3)), 4, 4, 4, [4, 1, 4], [4, 1]]
    assert list(q.to_pylist()[0].values()) == expected


@pytest.mark.parametrize(
    "value",
    [
        None,
        True,
        -(2**63),
        2**64 - 1,
        10**30,
        1e-7,
        -math.inf,
        'quote " slash \\ nul \0 😀',
        b"\0\xff",
        Decimal("-1.50"),
        Decimal("12345678901234567890.123"),
        dt.date(1969, 12, 31),
        dt.time(1, 2, 3, 4),
        dt.timedelta(days=-1, microseconds=1),
        dt.datetime(2024, 1, 1, tzinfo=ZoneInfo("America/New_York")),
        pd.Timestamp("2024-01-01 00:00:00.000000001"),
        np.float32(0.5),
        np.uint8(3),
        [1.5, None, math.inf],
        [[dt.date(2024, 1, 1)], [], None],
        {"a": 1, "b": [b"x"]},
    ],
    ids=repr,
)
def test_literals_come_back(table, value):
    assert values(table(x=[1]), lit(value)) == [value]


def test_row_calls(table):
    q = table(k=["b", None, "a"], l=[[1, 2], [3], [4]])
    assert values(q.sort("k", descending=True, nulls_last=False), "k") == [None, "b", "a"]
    assert values(q.explode("l").limit(2, offset=1), "l") == [2, 3]
    assert q.with_columns(m="k").drop(["k"]).rename({"l": "n"}).schema.names == ["n", "m"]
    assert q.union(q.select("l", "k"), q).count() == 9
    assert q.select("k").union(q.select("k"), distinct=True).count() == 3


def test_long_chains_and_lists(table):
    q = table(x=[1, 1999, 2000, -1])
    assert values(q.filter(reduce(or_, (x == i for i in range(2000)))), x) == [1, 1999]
    assert values(q.filter(x.is_in(range(1_000_000))), x) == [1, 1999, 2000]


def test_building_never_recurses():
    builder, doubled = gr.PlanBuilder.scan("t"), x
    for _ in range(20_000):
        builder, doubled = builder.limit(1), doubled + doubled
    assert builder.select(doubled).build().to_json().count('"add"') == 20_000


def test_a_constant_group_key_may_equal_an_option(table):
    rows = table(x=[1.26, 2.0], items=[[5], [6]])
    keyed = rows.group_by(gr.lit(1).alias("one"), gr.lit(True).alias("yes"))
    got = keyed.agg(total=col("x").sum().round(1), item=col("items").first().list.get(3, null_on_oob=True))
    assert got.filter(col("item").is_null()).to_pylist() == [{"one": 1, "yes": True, "total": 3.3, "item": None}]
