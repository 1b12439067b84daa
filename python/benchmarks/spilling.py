"""A study of queries that need some ten times their memory limit, on TPC-H's `lineitem` in the temporary folder."""

from __future__ import annotations

import importlib
import multiprocessing
import statistics
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import grism as gr

from .engines import DuckDB
from .report import figure, markdown
from .tpch.queries import generate

LIMIT = 96_000_000  # bytes, at scale 1
LEAST_LIMIT = 16_000_000  # holds the scans' pages
KEYS = ["l_comment", "l_shipinstruct", "l_shipdate", "l_orderkey", "l_linenumber"]
SUMS = ["l_quantity", "l_extendedprice", "l_discount", "l_tax"]
LISTED = ", ".join(KEYS)

QUERIES: dict[str, tuple[Callable[[gr.PlanBuilder], gr.PlanBuilder], str]] = {
    "grouping": (
        lambda t: t.group_by(*KEYS).agg(**{name: gr.col(name).sum() for name in SUMS}),
        f"select {LISTED}, {', '.join(f'sum({name})' for name in SUMS)} from t group by all",
    ),
    "join": (
        lambda t: t.select(*KEYS, *SUMS[:2]).join(t.select(*KEYS, *SUMS[2:]), KEYS),
        f"select {LISTED}, a.l_quantity, a.l_extendedprice, b.l_discount, b.l_tax from t a join t b using ({LISTED})",
    ),
    "sort": (lambda t: t.sort(*KEYS), f"select * from t order by {LISTED}"),
}


def peak_resident() -> float | None:
    """In megabytes, where the system tells."""
    status = Path("/proc/self/status")
    return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6 if status.exists() else None


def stream(engine: str, query: str, path: Path, limit: int) -> tuple[int | None, float, float | None]:
    """The rows, which are None if DuckDB ran out of memory; the milliseconds; and the growth of peak memory."""
    build, sql = QUERIES[query]
    refusal: tuple[type[Exception], ...] = ()
    if engine == "grism":
        read = build(gr.scan_parquet(path)).with_config(memory_limit=limit, spill_dir=path.parent).to_reader
        gr.Hypergraph().close()  # loads the library
    else:
        connection, refusal = DuckDB().connection, (importlib.import_module("duckdb").OutOfMemoryException, OSError)
        connection.execute("set memory_limit = ?", [f"{limit}B"])
        connection.execute("set temp_directory = ?", [str(path.parent / "duckdb")])
        connection.read_parquet(str(path)).create_view("t")
        read = partial(connection.sql(sql).to_arrow_reader, 8192)
    before, start, rows = peak_resident(), time.perf_counter(), None
    try:
        rows = sum(batch.num_rows for batch in read())
    except refusal as error:
        if "Out of Memory" not in str(error):
            raise
    ms, after = 1e3 * (time.perf_counter() - start), peak_resident()
    return rows, ms, after - before if after and before else None


def measure(runs: int, engine: str, query: str, path: Path, limit: int) -> tuple[int | None, float, float | None]:
    """The median time and the greatest growth, of runs that each have a new process."""
    results = []
    for _ in range(min(runs, 3)):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            results.append(pool.submit(stream, engine, query, path, limit).result())
    rows, times, growths = zip(*results, strict=True)
    return None if None in rows else rows[0], statistics.median(times), None if None in growths else max(growths)


def spilling(scale: float, runs: int) -> str:
    limit, lines = max(int(scale * LIMIT), LEAST_LIMIT), []
    with TemporaryDirectory() as folder:
        path = generate(Path(folder), scale)["lineitem"]
        for query in QUERIES:
            rows, free_ms, state = measure(runs, "grism", query, path, 0)
            spilled_rows, ms, growth = measure(runs, "grism", query, path, limit)
            their_rows, their_ms, their_growth = measure(runs, "duckdb", query, path, limit)
            if spilled_rows != rows or their_rows not in (rows, None):
                raise AssertionError(f"{query}: {rows} rows in memory, {spilled_rows} spilled, {their_rows} in DuckDB")
            theirs = ["out of memory", "-"] if their_rows is None else [figure(their_ms), figure(their_growth)]
            ours = [figure(free_ms), figure(state), figure(ms), figure(free_ms / ms, "x"), figure(growth)]
            lines.append([query, *ours, *theirs])
    heads = ["In memory, ms", "Growth, MB", "Limited, ms", "Speed-up", "Growth, MB"]
    heads += ["DuckDB limited, ms", "Growth, MB"]
    return markdown([f"Limit of {limit / 1e6:g} MB", *heads], lines)


STUDIES = {"spilling": spilling}
