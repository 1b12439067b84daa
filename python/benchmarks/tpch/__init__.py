"""Queries derived from TPC-H, on Parquet files read in place, beside DuckDB. These are not official TPC results."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import grism as gr

from ..engines import DuckDB, Grism
from ..measure import Measured, time_query
from ..model import Query
from ..report import check, query_table
from .queries import QUERIES, Tables, generate


def on_graph(build: Callable[[Tables], gr.PlanBuilder]) -> Callable[[gr.Hypergraph], gr.PlanBuilder]:
    return lambda g: build(g.table)


def tpch(scale: float, runs: int) -> str:
    queries = [Query(name, on_graph(build), sql, "", ordered=True) for name, (build, sql) in QUERIES.items()]
    ours, theirs, results = Grism(), DuckDB(), {"grism": Measured(), "duckdb": Measured()}
    with tempfile.TemporaryDirectory() as folder:
        for name, path in generate(Path(folder), scale).items():
            ours.graph.register_parquet(name, path)
            theirs.connection.read_parquet(str(path)).create_view(name)
        for query in queries:
            results["grism"].queries[query.name] = time_query(partial(ours.ask, query), query, runs)
            results["duckdb"].queries[query.name] = time_query(partial(theirs.ask, query), query, runs)
    check(queries, results)
    if failures := results["grism"].failures:
        raise RuntimeError(f"wrong answers: {failures}")
    return query_table(queries, results)
