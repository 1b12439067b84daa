"""A study of RayExecutor on nodes of one core each, on TPC-H at three times the scale."""

from __future__ import annotations

import statistics
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import grism as gr

from . import cluster
from .measure import Timing, time_query
from .model import Query
from .report import agree, figure, markdown
from .tpch.queries import QUERIES, generate

TASKS = 200


def timed(q: gr.PlanBuilder, runs: int) -> Timing:
    return time_query(lambda _: q.to_arrow(), Query("", lambda: q, "", ""), runs)


def shuffled(q: gr.PlanBuilder) -> int:
    return sum(q.with_config(executor=gr.RayExecutor()).profile()["shuffle_bytes"].to_pylist())


def times(queries: dict[str, gr.PlanBuilder], executor: gr.RayExecutor | None, runs: int) -> dict[str, Timing]:
    return {name: timed(q.with_config(executor=executor), runs) for name, q in queries.items()}


def comparison(queries: dict[str, gr.PlanBuilder], runs: int, add_node: Callable[[int], object]) -> str:
    local = times({name: q.with_config(parallelism=2) for name, q in queries.items()}, None, runs)
    measured = [local]
    for core in range(2):
        add_node(core)
        measured.append(times(queries, gr.RayExecutor(core + 1), runs))
        if wrong := [n for n in queries if not agree(measured[-1][n].answers[0], local[n].answers[0], True)]:
            raise RuntimeError(f"on {core + 1} nodes the answers to {wrong} differ from the local ones")
    ms = {name: [*(each[name].ms for each in measured), shuffled(q) / 1e6] for name, q in queries.items()}
    ms["all"] = [sum(column) for column in zip(*ms.values(), strict=True)]
    rows = [
        [name, *map(figure, (here, one, two)), f"{here / two:.2f}x", f"{one / two:.2f}x", f"{mb:.1f}"]
        for name, (here, one, two, mb) in ms.items()
    ]
    heads = ["Local, ms", "One node, ms", "Two nodes, ms", "Speed-up over local", "Over one node", "Shuffled, MB"]
    return markdown(["Query", *heads], rows)


def grouping(files: list[Path]) -> str:
    rows = []
    for lines in map(gr.scan_parquet, files):
        q = lines.group_by("l_returnflag", "l_linestatus").agg(gr.count(), gr.col("l_quantity").mean())
        rows.append([f"{lines.count():,}", f"{shuffled(q):,}"])
    return markdown(["Rows grouped by two flags", "Shuffled, bytes"], rows)


def task_cost(runs: int) -> str:
    with gr.Hypergraph() as g:
        g.add_table("t", {"x": range(1_000_000)})
        q, rows = g.table("t").agg(gr.col("x").sum()), []
        for partitions in (2, TASKS):
            spread = q.with_config(executor=gr.RayExecutor(partitions))
            tasks = len(spread.profile().group_by(["stage", "task"]).aggregate([])) - 1
            ms = statistics.median(timed(spread, runs).ms for _ in range(3))
            rows.append([str(tasks), figure(ms), figure(2 * ms / tasks)])
    return markdown(["Tasks of a small sum", "Query, ms", "Core time a task, ms"], rows)


def measure(scale: float, runs: int) -> str:
    with TemporaryDirectory() as large, TemporaryDirectory() as small, gr.Hypergraph() as g:
        files = generate(Path(large), 3 * scale)
        for name, path in files.items():
            g.register_parquet(name, path)
        queries = {name: build(g.table) for name, (build, _) in QUERIES.items()}
        lines = [generate(Path(small), 0.3 * scale)["lineitem"], files["lineitem"]]
        with cluster.started() as nodes:
            tables = comparison(queries, runs, partial(cluster.add_node, nodes)), grouping(lines), task_cost(runs)
    return "\n\n".join(tables)


def ray(scale: float, runs: int) -> str:
    if reason := cluster.obstacle():
        return f"Skipped: {reason}."
    command = cluster.isolated(sys.executable, "-m", __name__, str(scale), str(runs))
    folder = Path(__file__).parents[1]
    return subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, text=True, check=True).stdout


STUDIES = {"ray": ray}

if __name__ == "__main__":
    print(measure(float(sys.argv[1]), int(sys.argv[2])), end="")
