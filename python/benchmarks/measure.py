"""Measures one engine on one suite, in a process of its own."""

from __future__ import annotations

import importlib
import multiprocessing
import os
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from types import ModuleType
from typing import Any

import pyarrow as pa

from .engines import ENGINES
from .model import Query

SECONDS_A_QUERY = 2  # a slow query is repeated less often


@dataclass
class Loading:
    ms: float  # with the first run of the suite's first query, so that an index built on first use is counted
    grown_bytes: int | None
    arrow_bytes: int


@dataclass
class Timing:
    ms: float
    answers: list[pa.Table]


@dataclass
class Measured:
    loading: Loading | None = None
    queries: dict[str, Timing] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)


def suite_named(name: str) -> ModuleType:
    return importlib.import_module(f"{__package__}.suites.{name}")


def resident_bytes() -> int | None:
    """The process's resident memory, where Linux tells it."""
    status = Path("/proc/self/statm")
    return int(status.read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") if status.exists() else None


def time_query(ask: Callable[[Any], pa.Table], query: Query, runs: int) -> Timing:
    """The median time of one question, after a first round that warms up and gives the answers.

    A first round that uses up the time is the only one.
    """
    start = time.perf_counter()
    answers = [ask(key) for key in query.keys]
    first = time.perf_counter() - start
    seconds = [first] if first > SECONDS_A_QUERY else []
    while len(seconds) < runs and sum(seconds) < SECONDS_A_QUERY:
        start = time.perf_counter()
        for key in query.keys:
            ask(key)
        seconds.append(time.perf_counter() - start)
    return Timing(1e3 * statistics.median(seconds) / len(query.keys), answers)


def serve(pipe: Connection, engine_name: str, suite_name: str, names: list[str], scale: float, runs: int) -> None:
    """Sends a Loading, and then a Timing or an error's text for each query named."""
    suite = suite_named(suite_name)
    labels, engine, first = suite.data(scale), ENGINES[engine_name](), suite.QUERIES[0]
    pa.default_memory_pool().release_unused()
    before, start = resident_bytes(), time.perf_counter()
    for label in labels:
        engine.load(label)
    engine.ask(first, first.keys[0])
    ms, after = 1e3 * (time.perf_counter() - start), resident_bytes()
    pipe.send(Loading(ms, after - before if before and after else None, sum(label.rows.nbytes for label in labels)))
    for query in (q for q in suite.QUERIES if q.name in names):
        try:
            pipe.send(time_query(partial(engine.ask, query), query, runs))
        except Exception as error:
            pipe.send(f"{type(error).__name__}: {error}".splitlines()[0])


def measure(
    engine: str, suite: str, names: list[str], scale: float, runs: int, timeout: float, limit: float
) -> Measured:
    """A load may take `timeout` seconds, and a query's runs `limit`.

    A query that takes longer or kills the process is a failure, and a new process takes the rest.
    """
    measured, waiting = Measured(), list(names)
    while waiting:
        ours, theirs = multiprocessing.Pipe()
        process = multiprocessing.get_context("spawn").Process(
            target=serve, args=(theirs, engine, suite, waiting, scale, runs)
        )
        process.start()
        theirs.close()
        try:
            for name in ["load", *waiting]:
                allowed = timeout if name == "load" else limit
                if not ours.poll(allowed):
                    raise TimeoutError
                match ours.recv():
                    case Loading() as loading:
                        measured.loading = loading
                    case Timing() as timing:
                        measured.queries[waiting.pop(0)] = timing
                    case reason:
                        measured.failures[name] = reason
                        waiting.pop(0)
        except (TimeoutError, EOFError) as error:
            measured.failures[name] = "its process ended" if isinstance(error, EOFError) else f"over {allowed:g} s"
            waiting = [] if name == "load" else waiting[1:]
        finally:
            process.kill()
            process.join()
    return measured
