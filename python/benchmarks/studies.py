"""Ratios of grism to itself, on the suite `network`. A study takes a scale and a count of runs, and gives Markdown."""

from __future__ import annotations

import itertools
import multiprocessing
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import grism as gr
from grism import col

from .engines import Grism
from .measure import Timing, measure, resident_bytes, time_query
from .model import Query
from .report import agree, figure, markdown
from .suites import network

LINEAR = ["three_hop_count", "star_by_region", "posts_two_hops_away", "not_followed_back", "join_of_degrees"]
HEAVY = ["posts_two_hops_away", "four_cycles", "follows_within_a_club", "not_followed_back", "reach_of_many"]

# A link is two letters, its source and its target: t is a town, k a club, and any other a person.
TARGETS = {"t": "Lives", "k": "Joined"}
LABELS = {"t": "Town", "k": "Club"}
PATTERNS = {
    "three hops to a key": ("ab bc cd", col("d.id") == 7),
    "filtered chain": ("ab bc ct", (col("a.age") < 20) & (col("t.region") == "region 3")),
    "star": ("ab ca ak at", col("k.fee") < 10),
    "triangle with a tail": ("ab bc ac ct", col("t.id") < 100),
    "square through a club": ("ab bc ak ck", col("b.age") > 70),
}


def loaded(scale: float, path: str | None = None) -> Grism:
    engine = Grism(path)
    for label in network.data(scale):
        engine.load(label)
    return engine


def timed(engine: Grism, query: Query, runs: int) -> Timing:
    return time_query(partial(engine.ask, query), query, runs)


def same(timings: Sequence[Timing], name: str) -> list[float]:
    """The times of runs whose answers must agree."""
    if not all(agree(a, b, False) for t in timings for a, b in zip(t.answers, timings[0].answers, strict=True)):
        raise RuntimeError(f"the answers to {name} differ")
    return [timing.ms for timing in timings]


def written(start: str, links: Sequence[str], condition: gr.Expr, g: gr.Hypergraph) -> gr.PlanBuilder:
    """Counts a pattern, written from a start with each step the first link that touches those before it."""
    q, seen, left = g.nodes(LABELS.get(start, "Person"), alias=start), {start}, list(links)
    while left:
        link = next(link for link in left if seen & set(link))
        near, far, direction = (*link, "out") if link[0] in seen else (*link[::-1], "in")
        end = {"into" if far in seen else "alias": far}
        q = q.expand(TARGETS.get(link[1], "Follows"), start=near, direction=direction, **end)
        seen.add(far)
        left.remove(link)
    return q.filter(condition).agg(gr.count())


def orders(scale: float, runs: int) -> str:
    engine, rows = loaded(scale), []
    for name, (pattern, condition) in PATTERNS.items():
        links = pattern.split()
        ways = itertools.product(sorted(set("".join(links))), [links, links[::-1]])
        queries = [Query(name, partial(written, *way, condition), "", "") for way in ways]
        ms = same([timed(engine, query, runs) for query in queries], name)
        rows.append([name, str(len(ms)), figure(min(ms)), figure(max(ms)), figure(min(ms) / max(ms), "x")])
    return markdown(["Pattern", "Orders", "Fastest, ms", "Slowest, ms", "Speed-up of the slowest"], rows)


def edge_growth(scale: float) -> tuple[int, float | None]:
    """The edges of Follows, and the resident bytes that each adds once it has been crossed both ways."""
    engine, (*others, follows) = Grism(), network.data(scale)
    for label in others:
        engine.load(label)
    people = engine.graph.nodes("Person")
    people.expand("Joined").count()
    before = resident_bytes()
    engine.load(follows)
    for direction in ("out", "in"):
        people.expand("Follows", direction=direction).count()
    after, count = resident_bytes(), follows.rows.num_rows
    return count, (after - before) / count if before and after else None


def edge_bytes(scale: float, _runs: int) -> str:
    """Ten times the scale, so that the edges outweigh the runtime, and in a process with no freed memory to reuse."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        count, grown = pool.submit(edge_growth, 10 * scale).result()
    return markdown(["Edges with no properties", "Resident growth, bytes an edge"], [[f"{count:,}", figure(grown)]])


def scaling(scale: float, runs: int) -> str:
    names, times = ["look_up", *LINEAR], []
    for size in (scale, 10 * scale):
        measured = measure(
            "grism", "network", [q.name for q in network.QUERIES if q.name in names], size, runs, 600, 600
        )
        if measured.failures or not measured.loading:
            raise RuntimeError(f"at scale {size:g}: {measured.failures}")
        times.append([measured.loading.ms, *(measured.queries[name].ms for name in names)])
    rows = [[n, figure(a), figure(b), figure(a / b, "x")] for n, a, b in zip(["load", *names], *times, strict=True)]
    return markdown(["Query", f"Scale {scale:g}, ms", f"Scale {10 * scale:g}, ms", "Speed-up"], rows)


def with_workers(query: Query, count: int) -> Query:
    return replace(query, grism=lambda *args: query.grism(*args).with_config(parallelism=count))


def workers(scale: float, runs: int) -> str:
    engine, rows = loaded(scale), []
    for query in (q for q in network.QUERIES if q.name in HEAVY):
        one, two = same([timed(engine, with_workers(query, count), runs) for count in (1, 2)], query.name)
        rows.append([query.name, figure(one), figure(two), figure(one / two, "x")])
    return markdown(["Query", "One worker, ms", "Two workers, ms", "Speed-up"], rows)


STUDIES: dict[str, Callable[[float, int], str]] = {
    "orders": orders,
    "edge_bytes": edge_bytes,
    "scaling": scaling,
    "workers": workers,
}
