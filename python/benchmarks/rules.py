"""Inference: programs beside DuckDB's recursive queries, and how its time and memory grow."""

from __future__ import annotations

import multiprocessing
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

import grism as gr
from grism import col

from .engines import DuckDB
from .measure import time_query
from .model import Query
from .report import figure, markdown
from .spilling import peak_resident
from .studies import same

scan = gr.PlanBuilder.scan
PEOPLE = scan("Person", alias="a")


@dataclass
class Program:
    """Its answer is the number of facts of the head `r`."""

    rules: gr.Rules
    sql: str


def edges(*bodies: gr.PlanBuilder, **options: Any) -> gr.Rules:
    rules = gr.Rules()
    for body in bodies:
        rules.add_edges("r", body, source="a", target="b", **options)
    return rules


def rows(*bodies: gr.PlanBuilder, **options: Any) -> gr.Rules:
    rules = gr.Rules()
    for body in bodies:
        rules.add_table("r", body, **options)
    return rules


def closure_of(table: str) -> Program:
    step = scan("r").join(scan(table), left_on="b", right_on="a").select("a", b="b_right")
    return Program(rows(scan(table), step), closure_sql(table))


def closure_sql(table: str) -> str:
    return f"r(a, b) as (select a, b from {table} union select r.a, e.b from r join {table} e on e.a = r.b)"


def ancestors(label: str) -> gr.Rules:
    return edges(PEOPLE.expand(label, alias="b"), PEOPLE.expand("r").expand(label, alias="b"))


def programs() -> dict[str, Program]:
    route = PEOPLE.expand("Road", alias="b", edge_alias="e").with_columns(km="e.km")
    longer = PEOPLE.expand("r", edge_alias="d").expand("Road", alias="b", edge_alias="e")
    both = scan("gate").join(scan("r"), left_on="a", right_on="x").join(scan("r"), left_on="b", right_on="x")
    return {
        "ancestors, as edges": Program(ancestors("Parent"), closure_sql("Parent")),
        "ancestors, with two recursive parts": Program(
            edges(PEOPLE.expand("Parent", alias="b"), PEOPLE.expand("r").expand("r", alias="b")),
            """r(a, b) using key (a, b) as (from Parent union (select x.a, y.b from r x join recurring.r y on y.a = x.b
            union all select x.a, y.b from recurring.r x join r y on y.a = x.b))""",
        ),
        "closure of text": closure_of("named"),
        "closure of 64-bit ids": closure_of("hashed"),
        "all cheapest routes": Program(
            edges(route, longer.with_columns(km=col("d.km") + col("e.km")), properties=["km"], best={"km": "min"}),
            """r(a, b, km) using key (a, b, min(km)) as (from Road
            union select r.a, e.b, r.km + e.km from r join Road e on e.a = r.b)""",
        ),
        "gates that need two inputs": Program(
            rows(scan("gate").filter(col("c") % 4 == 0).select(x="c"), both.select(x="c")),
            """r(x) using key (x) as (select distinct c from gate where c % 4 = 0 union (
            select c from gate join r p on p.x = a join recurring.r q on q.x = b
            union all select c from gate join recurring.r p on p.x = a join r q on q.x = b))""",
        ),
    }


def data(scale: float) -> dict[str, dict[str, Any]]:
    rng = np.random.default_rng(7)
    people, few, wires = int(200_000 * scale), int(1000 * scale**0.5), int(500_000 * scale)
    children, links = np.arange(1, people), rng.integers(0, few, (2, 3 * few))
    ids = rng.integers(0, 2**63, few)
    return {
        "Parent": {"a": children, "b": rng.integers(0, children)},
        "Road": {"a": links[0], "b": links[1], "km": rng.integers(1, 100, 3 * few)},
        "named": {"a": [f"place {i}" for i in links[0]], "b": [f"place {i}" for i in links[1]]},
        "hashed": {"a": ids[links[0]], "b": ids[links[1]]},
        "gate": dict(zip("abc", rng.integers(0, wires, (3, 3 * wires)), strict=True)),
    }


def graph(tables: dict[str, dict[str, Any]]) -> gr.Hypergraph:
    """A name with a capital is that of edges between people."""
    g = gr.Hypergraph()
    for name, columns in tables.items():
        if name.islower():
            g.add_table(name, columns)
        else:
            g.add_edges(name, columns, source=("Person", "a"), target=("Person", "b"), on_missing="create")
    return g


def count(g: gr.Hypergraph, rules: gr.Rules, _: Any = None) -> pa.Table:
    with g.infer(rules) as known:
        return known.execute(scan("r").agg(gr.count()).build()).read_all()


def beside_duckdb(scale: float, runs: int) -> str:
    tables, connection, lines = data(scale), DuckDB().connection, []
    g = graph(tables)
    for name, columns in tables.items():
        connection.from_arrow(pa.table(columns)).create(name)
    for name, program in programs().items():
        query = Query(name, lambda g: g.nodes(), f"with recursive {program.sql} select count(*) from r", "")
        ours = time_query(partial(count, g, program.rules), query, runs)
        theirs = time_query(partial(lambda sql, _: connection.sql(sql).to_arrow_table(), query.sql), query, runs)
        our_ms, their_ms = same([ours, theirs], name)
        facts = f"{ours.answers[0][0][0].as_py():,}"
        lines.append([name, facts, figure(their_ms), figure(our_ms), figure(their_ms / our_ms, "x")])
    return markdown(["Program", "Facts", "DuckDB, ms", "grism, ms", "Speed-up"], lines)


def grow(shape: str, size: int) -> tuple[int, int, float, float | None]:
    """The facts, the rounds, the milliseconds and the growth of peak memory of one inference."""
    numbers, rules = np.arange(size), ancestors("Parent")
    if shape == "one path":
        g = graph({"Parent": {"a": numbers, "b": numbers + 1}})
        rules = edges(
            PEOPLE.filter(col("a.id") == 0).expand("Parent", alias="b"), PEOPLE.expand("r").expand("Parent", alias="b")
        )
    else:  # chains of 100 people, whose rows are scattered
        people = np.random.default_rng(7).permutation(size).reshape(-1, 100)
        g = gr.Hypergraph()
        g.add_nodes("Person", {"id": numbers}, key="id")
        pairs = {"a": people[:, :-1].ravel(), "b": people[:, 1:].ravel()}
        g.add_edges("Parent", pairs, source=("Person", "a"), target=("Person", "b"))
    before, start = peak_resident(), time.perf_counter()
    with g.infer(rules) as known:
        ms, after = 1e3 * (time.perf_counter() - start), peak_resident()
        assert known.inference is not None
        return known.edges("r").count(), known.inference.rounds, ms, after - before if after and before else None


def growth(scale: float, runs: int) -> str:
    lines = []
    for shape, size in [("one path", 100_000), ("many chains", 40_000), ("many chains", 400_000)]:
        results = []
        for _ in range(min(runs, 5)):
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                results.append(pool.submit(grow, shape, max(int(size * scale) // 100, 1) * 100).result())
        facts, rounds, ms, megabytes = sorted(results, key=lambda result: result[2])[len(results) // 2]
        size_of_fact = None if megabytes is None or rounds == facts else 1e6 * megabytes / facts
        lines.append([shape, f"{facts:,}", f"{rounds:,}", figure(ms), figure(1e6 * ms / facts), figure(size_of_fact)])
    return markdown(["Ancestors in", "Facts", "Rounds", "Time, ms", "Nanoseconds a fact", "Peak bytes a fact"], lines)


STUDIES: dict[str, Callable[[float, int], str]] = {"rules": beside_duckdb, "rules_growth": growth}
