"""Checks answers against the first peer that gave one, and writes the figures as Markdown."""

from __future__ import annotations

import statistics
from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from .measure import Measured
from .model import Query


def comparable(table: pa.Table, ordered: bool) -> pa.Table:
    """Engines differ in their names for columns and their types for numbers and text."""
    columns = {}
    for i, values in enumerate(table.columns):
        is_text = pa.types.is_string(values.type) or pa.types.is_large_string(values.type)
        columns[str(i)] = values.cast(pa.string() if is_text or pa.types.is_date(values.type) else pa.float64())
    table = pa.table(columns)
    return table if ordered else table.sort_by([(name, "ascending") for name in columns])


def agree(a: pa.Table, b: pa.Table, ordered: bool) -> bool:
    if a.shape != b.shape:
        return False
    for x, y in zip(comparable(a, ordered).columns, comparable(b, ordered).columns, strict=True):
        if x.type == y.type == pa.float64():
            if not np.allclose(x.to_numpy(), y.to_numpy(), rtol=1e-9, atol=1e-9, equal_nan=True):
                return False
        elif not x.equals(y):
            return False
    return True


def check(queries: list[Query], results: dict[str, Measured]) -> None:
    """Turns each timing whose answer is wrong, or cannot be checked, into a failure."""
    for query in queries:
        judge = next((e for e, m in results.items() if e != "grism" and query.name in m.queries), None)
        truth = results[judge].queries[query.name] if judge else None
        for measured in results.values():
            if (timing := measured.queries.get(query.name)) is None:
                continue
            if truth is None:
                measured.failures[query.name] = "no peer gave an answer to check it against"
            elif not all(agree(a, b, query.ordered) for a, b in zip(timing.answers, truth.answers, strict=True)):
                measured.failures[query.name] = f"its answer differs from {judge}'s"
            if query.name in measured.failures:
                del measured.queries[query.name]


def figure(value: float | None, unit: str = "") -> str:
    if value is None:
        return "-"
    return (f"{value:,.0f}" if value >= 100 else f"{value:.3g}") + unit


def markdown(header: list[str], rows: Iterable[list[str]]) -> str:
    lines = [header, [":--", *["--:"] * (len(header) - 1)], *rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def speed_up(times: dict[str, float], peers: Iterable[str]) -> float | None:
    """How many times faster grism is than the fastest of the peers."""
    others = [times[peer] for peer in peers if peer != "grism" and peer in times]
    return min(others) / times["grism"] if others and "grism" in times else None


def query_table(queries: list[Query], results: dict[str, Measured]) -> str:
    rows, ratios = [], []
    several_peers = len(results.keys() - {"grism"}) > 1
    for query in queries:
        times = {engine: m.queries[query.name].ms for engine, m in results.items() if query.name in m.queries}
        best = speed_up(times, results)
        ratios += [best] if best else []
        cells = [figure(times.get(engine)) for engine in results]
        over_duckdb = [figure(speed_up(times, ["duckdb"]), "x")] if several_peers else []
        rows.append([query.name, *cells, *over_duckdb, figure(best, "x")])
    heads = ["Speed-up over DuckDB", "Speed-up"] if several_peers else ["Speed-up"]
    table = markdown(["Query, ms", *results, *heads], rows)
    if not ratios:
        return table
    mean, least = figure(statistics.geometric_mean(ratios), "x"), figure(min(ratios), "x")
    return f"{table}\n\nSpeed-up over the fastest peer: geometric mean {mean}, least {least}."


def load_table(results: dict[str, Measured]) -> str:
    loads = {engine: m.loading for engine, m in results.items() if m.loading}
    times, rows = {engine: load.ms for engine, load in loads.items()}, []
    for engine, load in loads.items():
        grown = load.grown_bytes
        rows.append([engine, figure(load.ms), figure(speed_up(times, [engine]), "x"), figure(grown and grown / 1e6)])
    size = figure(max((load.arrow_bytes for load in loads.values()), default=0) / 1e6)
    return markdown([f"Load of {size} MB, and first query", "ms", "grism's speed-up", "Resident growth, MB"], rows)


def report(suite: str, queries: list[Query], results: dict[str, Measured]) -> str:
    notes = [f"- {engine}, {name}: {why}" for engine, m in results.items() for name, why in m.failures.items()]
    parts = [f"### {suite}", query_table(queries, results), load_table(results), "\n".join(notes)]
    return "\n\n".join(filter(None, parts)) + "\n"
