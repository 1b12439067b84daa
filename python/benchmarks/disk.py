"""Studies of a graph on disk, on the suite `network`. Their folders are made in the temporary folder."""

from __future__ import annotations

import statistics
import time
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import pyarrow as pa

from .engines import Cypher, Grism
from .measure import Timing
from .model import Label
from .report import figure, markdown
from .studies import loaded, same, timed
from .suites import network

LOOK_UP = network.QUERIES[0]
FOLLOWS = 400_000  # at scale 1


def compared(heads: list[str], base: Grism, other: Grism, runs: int) -> str:
    rows = []
    for query in network.QUERIES:
        first, second = same([timed(engine, query, runs) for engine in (base, other)], query.name)
        rows.append([query.name, figure(first), figure(second), figure(first / second, "x")])
    return markdown(["Query", *heads, "Speed-up"], rows)


def disk_queries(scale: float, runs: int) -> str:
    with TemporaryDirectory() as folder:
        loaded(scale, folder).close()
        with closing(Grism(folder)) as on_disk:
            return compared(["In memory, ms", "On disk, ms"], loaded(scale), on_disk, runs)


def load_and_open(engine: Callable[[str], Grism | Cypher], labels: list[Label]) -> tuple[float, Timing]:
    """The time to load and close, and then to open and ask one look-up. The files are in the system's cache."""
    with TemporaryDirectory() as folder:
        path, start = str(Path(folder, "graph")), time.perf_counter()
        with closing(engine(path)) as loading:
            for label in labels:
                loading.load(label)
        closed = time.perf_counter()
        with closing(engine(path)) as reading:
            answer = reading.ask(LOOK_UP, LOOK_UP.keys[0])
            return 1e3 * (closed - start), Timing(1e3 * (time.perf_counter() - closed), [answer])


def disk_load(scale: float, runs: int) -> str:
    labels, loads, opens = network.data(scale), [], []
    for engine in (Grism, partial(Cypher, "ladybug")):
        measured = [load_and_open(engine, labels) for _ in range(runs)]
        loads.append(statistics.median(ms for ms, _ in measured))
        opens.append(Timing(statistics.median(t.ms for _, t in measured), measured[0][1].answers))
    times = {"load": loads, "open and one look-up": same(opens, LOOK_UP.name)}
    rows = [[name, figure(ours), figure(theirs), figure(theirs / ours, "x")] for name, (ours, theirs) in times.items()]
    return markdown(["On disk", "grism, ms", "Ladybug, ms", "Speed-up"], rows)


def follows(rows: range) -> Label:
    """An edge for each number, among the 100 people that every scale has."""
    ends = {"source": [i * 7 % 100 for i in rows], "target": [i * 13 // 100 % 100 for i in rows]}
    return Label("edges", "Follows", pa.table(ends), {"source": "Person", "target": "Person"})


def commit_and_hop(edges: int, runs: int) -> float:
    """The mean, so that the commits that merge segments count."""
    added = [follows(range(i, i + 1)) for i in range(20 * runs)]
    with TemporaryDirectory() as folder, closing(loaded(edges / FOLLOWS, folder)) as engine:
        engine.ask(LOOK_UP, 0)
        start = time.perf_counter()
        for edge in added:
            engine.load(edge)
            engine.ask(LOOK_UP, edge.rows["source"][0].as_py())
        return 1e3 * (time.perf_counter() - start) / len(added)


def disk_commit(scale: float, runs: int) -> str:
    sizes = [int(scale * edges) for edges in (100_000, 10_000_000)]
    small, large = (commit_and_hop(edges, runs) for edges in sizes)
    row = ["one-row commit and one hop", figure(small), figure(large), figure(small / large, "x")]
    return markdown(["On disk", *(f"{edges:,} edges, ms" for edges in sizes), "Speed-up"], [row])


def disk_churn(scale: float, runs: int) -> str:
    """The same edges, added by one commit and by a commit each."""
    commits = int(10_000 * min(scale, 1))
    with TemporaryDirectory() as a, TemporaryDirectory() as b:
        with closing(loaded(scale, a)) as once, closing(loaded(scale, b)) as often:
            once.load(follows(range(commits)))
            once.graph.compact()
            for i in range(commits):
                often.load(follows(range(i, i + 1)))
            table = compared(["Compacted, ms", f"After {commits:,} commits, ms"], once, often, runs)
        compacted, churned = (len(list(Path(folder).iterdir())) for folder in (a, b))
    return f"{table}\n\nThe folder has {churned} files, and the compacted one {compacted}."


STUDIES = {study.__name__: study for study in (disk_queries, disk_load, disk_commit, disk_churn)}
