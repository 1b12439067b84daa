"""Large plans run, and those past a limit are refused."""

import copy
import operator
import pickle
from functools import reduce

import pyarrow as pa
import pytest

import grism as gr
from grism import col


def chain(start, n, step):
    return reduce(step, range(n), start)


@pytest.fixture
def rows(table):
    return table(x=range(100))


def test_long_conditions_run(rows):
    assert rows.filter(reduce(operator.or_, [col("x") == 2 * i for i in range(2000)])).count() == 50
    assert rows.filter(col("x").is_in(range(0, 2_000_000, 2))).count() == 50


def test_chains_near_the_limits_run(rows):
    assert chain(rows, 1990, lambda q, i: q.with_columns(x=col("x") + 1)).limit(1).to_pylist() == [{"x": 1990}]
    wide = chain(rows.limit(1), 500, lambda q, i: q.with_columns(**{f"c{i}": col("x") + i}))
    assert list(wide.to_pylist()[0].values()) == [0, *range(500)]
    assert chain(rows, 200, lambda q, i: q.join(rows, on="x")).count() == 100
    united = chain(rows, 1990, lambda q, i: q.union(rows))
    assert united.agg(total=col("x").sum()).to_pylist() == [{"total": 1991 * 4950}]


def columns(prefix, n):
    return {f"{prefix}{i}": "x" for i in range(n)}


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda q: chain(q, 50_000, lambda q, i: q.limit(5)), "more than 2000 operations"),
        (lambda q: chain(q, 100, lambda q, i: q.union(q)), "more than 10000 operations"),
        (lambda q: chain(q, 1001, lambda left, i: left.join(q, on="x")), "more than 1000 joins and steps"),
        (lambda q: q.select(chain(col("x"), 50_000, lambda e, i: -e)), "nested more than 10000"),
        (lambda q: q.select(chain(col("x"), 100, lambda e, i: e + e)), "more than 1000000 terms"),
        (lambda q: q.select(**columns("c", 20_001)), "more than 20000 columns"),
        (lambda q: chain(q.select("x", **columns("c", 99)), 8, widen), "more than 20000 columns"),
        (lambda q: chain(q.select(**columns("c", 3000)), 1900, lambda q, i: q.limit(5)), "5000000 columns in all"),
    ],
)
def test_a_plan_past_a_limit_is_refused(rows, build, message):
    q = build(rows)
    with pytest.raises(gr.PlanError, match=message):
        q.to_arrow()
    assert message in repr(q)


def widen(q, i):
    return q.join(q, how="cross", suffix=f"_{i}")


def test_deep_builders_pickle_copy_and_free(g, rows):
    deep = chain(gr.PlanBuilder.scan("t0"), 20_000, lambda q, i: q.limit(5))
    deep = deep.select(chain(col("x"), 20_000, lambda e, i: -e))
    assert pickle.loads(pickle.dumps(deep)).build() == copy.deepcopy(deep).build() == deep.build()
    with pytest.raises(gr.UnsupportedError, match=r"build\(\)"):
        pickle.dumps(rows)


def test_a_timeout_cancels(table):
    rows = table(x=range(100_000))
    endless = rows.join(rows, how="cross").filter(col("x") * col("x_right") % 7 == 9).with_config(timeout=0.05)
    for run in [endless.count, lambda: endless.to_reader().read_all(), endless.profile]:
        with pytest.raises(gr.CancelledError, match="timeout"):
            run()


def test_a_dropped_reader_stops_its_query(table, no_leaks):
    rows = table(x=range(100_000))
    reader = rows.join(rows, how="cross").to_reader()
    assert reader.read_next_batch().num_rows > 0
    del reader


def test_closing_a_reader_stops_its_query(table, no_leaks):
    rows = table(n=list(range(3000)))
    with rows.join(rows, how="cross").to_reader() as reader:
        assert next(reader).num_rows > 0
        running = no_leaks()["jobs"]
    assert no_leaks()["jobs"] == running - 1
    with pytest.raises(gr.CancelledError):
        reader.read_all()


def test_a_reader_serves_code_that_reaches_past_its_methods(table):
    rows = table(n=[3, 2, 1, 0], s=list("abcd")).with_config(batch_size=1)
    wanted = rows.schema.set(0, pa.field("n", pa.float64()))
    assert rows.to_reader().cast(wanted).read_all() == rows.to_arrow().cast(wanted)
    with pytest.raises(gr.ExecutionError, match="zero"):
        rows.with_columns(n=1 // col("n")).to_reader().cast(wanted).read_all()
