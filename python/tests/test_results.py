import runpy

import duckdb
import numpy as np
import polars as pl
import pyarrow as pa
import pytest

import grism as gr
from grism import col


def test_every_form_of_result(table):
    data = {"x": [1, 2], "s": ["a", "b"]}
    q = table(data)
    assert "x: int64" in repr(q)
    assert q.schema == pa.table(data).schema
    assert q.to_pandas().to_dict("list") == data
    assert q.to_polars().to_dict(as_series=False) == data
    assert q.to_reader().read_all().to_pydict() == data
    assert pa.table(q).to_pydict() == pa.table(q).to_pydict() == data
    assert pl.DataFrame(q).to_dict(as_series=False) == data
    assert duckdb.sql("select sum(x) from q").fetchall() == [(3,)]


def test_an_empty_result_keeps_its_schema(table):
    q = table(x=[1]).filter(col("x") > 1)
    assert q.to_arrow() == q.to_reader().read_all() == q.schema.empty_table()
    assert q.to_polars().columns == list(q.to_pandas().columns) == ["x"]


def test_a_builder_reads_the_newest_commit(g):
    g.add_table("t", {"x": [1]})
    q = g.table("t")
    reader = q.to_reader()
    g.add_table("t", {"x": [2]})
    assert (reader.read_all().num_rows, q.count()) == (1, 2)


def test_show(table, capsys):
    table(s=["line\nbreak\x1b", None, "c"], n=[1, 200, 3]).show(2)
    assert capsys.readouterr().out.splitlines() == [
        "s                    n",
        "string           int64",
        "---------------  -----",
        "line\\nbreak\\x1b      1",
        "null               200",
        "...",
    ]


def test_explain_and_profile(table):
    q = table(x=[1, 2, 3]).sort("x")
    plain = q.explain()
    assert "TableScanExec" in plain and "SortExec" in plain
    assert len(q.explain(verbose=True)) > len(plain) < len(q.explain(analyze=True))
    profile = q.profile()
    figures = "rows_in rows_out bytes_in bytes_out batches time_ms peak_bytes spilled_bytes"
    assert profile.column_names[:10] == ["operator", "mode", *figures.split()]
    assert [row["rows_out"] for row in profile.to_pylist() if row["operator"] == "SortExec"] == [3]


def test_a_late_failure_keeps_its_kind_and_never_looks_like_the_end(no_leaks, table):
    q = table(x=np.arange(300_000)).select(1 // (col("x") - 299_999))
    reader = q.to_reader()
    for fetch in (reader.read_all, reader.read_next_batch, q.to_arrow, q.profile, lambda: q.explain(analyze=True)):
        with pytest.raises(gr.ExecutionError, match="zero"):
            fetch()
    with pytest.raises(Exception, match="zero"):
        pa.table(q)


def test_a_finished_reader_stays_finished(table):
    reader = table(x=[1]).to_reader()
    assert [reader.read_all().num_rows for _ in range(2)] == [1, 0]


def test_memory_limit(table):
    q = table(x=np.arange(500_000) * 7919).agg(xs=gr.col("x").to_list())
    with pytest.raises(gr.MemoryLimitError, match="memory_limit"):
        q.with_config(memory_limit="100KB").to_arrow()
    assert len(q.to_arrow()["xs"][0]) == 500_000


def test_the_flights_example_agrees_with_pandas(root):
    example = runpy.run_path(str(root / "python/examples/flights.py"))
    airlines, airports, flights = map(example["read"], ["airlines.csv", "airports.csv", "flights.csv.zip"])
    answer = example["busiest_routes"](example["load"](airlines, airports, flights)).to_pandas()
    routes = flights[flights.origin == "JFK"].merge(airlines).groupby(["name", "dest"]).arr_delay.agg(["size", "mean"])
    expected = routes.nlargest(5, "size").reset_index()
    assert list(answer.columns) == ["f.airline.name", "d.faa", "flights", "delay"]
    assert answer.iloc[:, :3].values.tolist() == expected.iloc[:, :3].values.tolist()
    assert list(answer.delay) == pytest.approx(list(expected["mean"]))
