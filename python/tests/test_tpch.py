"""The benchmark's 22 TPC-H queries agree with DuckDB: decimals exactly, and floats to their rounding."""

import runpy
from pathlib import Path

import duckdb
import pyarrow.parquet as pq
import pytest

import grism as gr

TPCH = runpy.run_path(str(Path(__file__).parents[1] / "benchmarks" / "tpch" / "queries.py"))


# At the smaller scale no row qualifies for query 17.
@pytest.fixture(scope="module", params=[0.01, 0.03])
def files(request, tmp_path_factory):
    return TPCH["generate"](tmp_path_factory.mktemp("tpch"), request.param)


@pytest.fixture(scope="module")
def judge(files):
    with duckdb.connect() as connection:
        for name, path in files.items():
            connection.read_parquet(str(path)).create(name)
        yield connection


@pytest.fixture(scope="module")
def graphs(files, tmp_path_factory):
    """Stored tables, and files of many row groups, each with its own dictionaries and bounds."""
    folder = tmp_path_factory.mktemp("pieces")
    with gr.Hypergraph() as stored, gr.Hypergraph() as in_place, gr.Hypergraph(parallelism=3) as in_pieces:
        for name, path in files.items():
            rows = pq.read_table(path)
            pq.write_table(rows, folder / path.name, row_group_size=5000)
            stored.add_table(name, rows)
            in_place.register_parquet(name, path)
            in_pieces.register_parquet(name, folder / path.name)
        yield {"stored": stored, "in place": in_place, "in pieces": in_pieces}


@pytest.mark.parametrize("name", TPCH["QUERIES"])
def test_agrees_with_duckdb(name, graphs, judge):
    build, sql = TPCH["QUERIES"][name]
    want = [[pytest.approx(x, rel=1e-12) if isinstance(x, float) else x for x in r] for r in judge.sql(sql).fetchall()]
    assert want
    for kind, g in graphs.items():
        assert [list(row.values()) for row in build(g.table).to_pylist()] == want, kind
