"""Runs a plan, in this process or on a cluster, under a trace if there is one."""

from __future__ import annotations

import sys
from contextlib import nullcontext, suppress
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from grism._base.errors import GrismError
from grism._engine import tracing
from grism._engine.hosting import Document, HostFunction, HostJob, ProgressJob
from grism._engine.native import Job, fetch_table

if TYPE_CHECKING:
    from grism._ray.scheduler import Scheduler


class QueryJob(HostJob):
    """A job that runs a plan, here or as the driver of a cluster's tasks."""

    __slots__ = ("_deferred_call", "_measured", "_trace", "scheduler")

    def __init__(self, target: Job, request: bytes, document: Document) -> None:
        self._trace = None
        self._deferred_call: int | None = None
        self.scheduler: Scheduler | None = None
        self._measured = request.startswith((b'{"op":"profile"', b'{"op":"explain"'))
        if "opentelemetry.trace" in sys.modules:
            self._trace = tracing.start(request)
        HostJob.__init__(self, target, request, document)

    def apply(self, function: HostFunction, arguments: Any, batch: pa.RecordBatch | None) -> pa.Table:
        with nullcontext() if self._trace is None else self._trace.current():
            return function(arguments, batch)

    def exchange(self, arguments: Any, call: int) -> None:
        if "job" in arguments:
            from grism._ray.scheduler import Scheduler

            assert self._target is not None
            measure = self._measured or self._trace is not None
            self.scheduler = Scheduler(arguments["job"], self, self._target, self._functions, measure)
        self._deferred_call = call

    def poll_deferred_call(self) -> bool:
        # The engine is checked first: while it waits for this answer, it may have rows ready, or may time out.
        if self._deferred_call is None or self.scheduler is None or not self.pending():
            return False
        if (rows := self.scheduler.next_rows()) is not None:
            call, self._deferred_call = self._deferred_call, None
            self.answer(call, rows)
        return True

    def finish(self, error: BaseException | None = None) -> None:
        """Ends the tasks, the span and the bar. The job stays open, so its error can still be read."""
        trace, self._trace = self._trace, None
        if self.scheduler is not None:
            self.scheduler.stop()
        if self._bar is not None:
            self._bar.close()
        if trace is not None:
            try:
                with suppress(GrismError):  # as in a forked child
                    metrics = fetch_table(self, b'{"op":"metrics"}')
                    if self.scheduler is None or not metrics.num_rows:
                        trace.add_operators(metrics, stage_id=0, task_id=0)
                    else:
                        self.scheduler.metrics().add_spans(trace, metrics)
            finally:
                trace.end(error)

    def close(self) -> None:
        try:
            if self._trace is not None or self.scheduler is not None:
                self.finish()
        finally:
            ProgressJob.close(self)


def run_table(target: Job, request: bytes, document: Document) -> pa.Table:
    """Runs a plan to its end, and returns its rows."""
    job = QueryJob(target, request, document)
    try:
        job.wait()
        rows = job.table()
        return job.scheduler.metrics().profile(rows) if job.scheduler and request == b'{"op":"profile"}' else rows
    except BaseException as error:
        job.finish(error)
        raise
    finally:
        job.close()


def run_text(target: Job, request: bytes, document: Document) -> str:
    """Runs a plan to its end, and returns its text."""
    job = QueryJob(target, request, document)
    try:
        job.wait()
        if job.scheduler is not None and request.startswith(b'{"op":"explain"'):
            return job.text() + job.scheduler.metrics().text()
        return job.text()
    except BaseException as error:
        job.finish(error)
        raise
    finally:
        job.close()
