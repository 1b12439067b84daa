"""What the tasks of a query measured, as a profile, as text and as spans."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby

import pyarrow as pa

from grism._engine.tracing import Trace
from grism._ray.task import Report


def _skew(reports: list[Report]) -> float:
    """The size of a stage's largest output divided by the mean. With one output, the tasks' sizes are compared."""
    shares = [sum(sizes) for sizes in zip(*(report.output_bytes for report in reports), strict=True)]
    if len(shares) == 1:
        shares = [report.output_bytes[0] for report in reports]
    return max(shares) * len(shares) / sum(shares) if any(shares) else 1.0


def _labelled(report: Report, metrics: pa.Table, skew: float) -> pa.Table:
    """Adds a task's columns to its operators' metrics. The shuffled bytes go to the first, which writes the outputs."""
    count = metrics.num_rows
    columns = {
        "stage": pa.repeat(report.stage, count),
        "task": pa.repeat(report.task, count),
        "node": pa.repeat(report.node, count),
        "shuffle_bytes": pa.array([sum(report.output_bytes)] + [0] * (count - 1), pa.int64()),
        "skew": pa.repeat(skew, count),
        "retries": pa.repeat(report.retries, count),
    }
    for name, values in columns.items():
        metrics = metrics.append_column(name, values)
    return metrics


class QueryMetrics:
    """The reports of the tasks that have finished. The driver counts as a stage after the last."""

    def __init__(self, reports: list[Report], stages: int) -> None:
        ordered = sorted(reports, key=lambda report: (-report.stage, report.task))
        self._stages = [list(group) for _, group in groupby(ordered, lambda report: report.stage)]
        self._driver = Report(stages, 0, "driver", 0, [0], None)

    def _tables(self, own: pa.Table) -> Iterator[tuple[Report, pa.Table]]:
        yield self._driver, _labelled(self._driver, own, 1.0)
        for reports in self._stages:
            skew = _skew(reports)
            yield from ((r, _labelled(r, r.metrics, skew)) for r in reports if r.metrics is not None)

    def profile(self, own: pa.Table) -> pa.Table:
        tables = [table for _, table in self._tables(own)]
        return pa.concat_tables(table.select(tables[0].column_names) for table in tables)

    def add_spans(self, trace: Trace, own: pa.Table) -> None:
        for report, table in self._tables(own):
            trace.add_operators(table.drop_columns(["stage", "task"]), stage_id=report.stage, task_id=report.task)

    def text(self) -> str:
        lines = []
        for reports in self._stages:
            lines.append(
                f"\nStage {reports[0].stage}, measured: tasks={len(reports)}, nodes={len({r.node for r in reports})}, "
                f"shuffle={sum(sum(r.output_bytes) for r in reports)} B, skew={_skew(reports):.2f}, "
                f"retries={sum(r.retries for r in reports)}\n"
            )
            for rows in zip(*(r.metrics.to_pylist() for r in reports if r.metrics is not None), strict=True):
                count, ms, spilled = (
                    sum(row[name] for row in rows) for name in ("rows_out", "time_ms", "spilled_bytes")
                )
                notes = f"actual rows={count}, time={ms:.3f} ms, peak={max(row['peak_bytes'] for row in rows)} B"
                lines.append(f"  {rows[0]['operator']}  [{notes}{f', spilled={spilled} B' if spilled else ''}]\n")
        return "".join(lines)
