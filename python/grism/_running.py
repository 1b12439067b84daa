"""Jobs that may take long: they call back into Python, show progress, and are traced."""

from __future__ import annotations

import json
import sys
from collections.abc import Callable
from contextlib import nullcontext, suppress
from time import monotonic
from typing import Any

import pyarrow as pa

from grism import _progress, _tracing
from grism._errors import GrismError, PlanError
from grism._native import Job, fetch_table, fetch_text

# What a plan's handle stands for. It is given the call's arguments, and its batch or None.
HostFunction = Callable[[Any, pa.RecordBatch | None], pa.Table]
# A plan's JSON, and the functions whose handles count from 1.
Document = tuple[bytes, tuple[HostFunction, ...]]


class Watched(Job):
    """A job that shows a bar if it is slow."""

    __slots__ = ("_bar", "_next_look")

    def __init__(self, target: Job, request: bytes, plan: bytes = b"", data: pa.Table | None = None) -> None:
        self._bar: _progress.Bar | None = None
        self._next_look = monotonic() + _progress.DELAY
        Job.__init__(self, target, request, plan, data)

    def tick(self) -> None:
        if (now := monotonic()) < self._next_look:
            return
        self._next_look = now + _progress.INTERVAL
        if self._bar is None:
            self._bar = _progress.Bar()
        if self._bar.possible:
            self._bar.show(**json.loads(fetch_text(self, b'{"op":"progress"}')))

    def close(self) -> None:
        Job.close(self)
        if self._bar is not None:
            self._bar.close()


class Run(Watched):
    """A job that runs a plan. Its functions run within `wait`, on the thread that waits."""

    __slots__ = ("_functions", "_trace")

    def __init__(self, target: Job, request: bytes, document: Document) -> None:
        self._trace = None
        plan, self._functions = document
        if "opentelemetry.trace" in sys.modules:
            self._trace = _tracing.start(request)
        Watched.__init__(self, target, request, plan)

    def serve(self) -> None:
        taken = Job(self, b'{"op":"take_call"}')
        try:
            taken.wait()
            if (call := json.loads(taken.text())) is None:  # its worker has been stopped
                return
            batch = taken.stream().read_next_batch() if call["rows"] else None
        finally:
            taken.close()
        try:
            if not 0 < call["handle"] <= len(self._functions):
                raise PlanError("the plan names a Python function that it does not hold; build it again")
            with nullcontext() if self._trace is None else self._trace.current():
                rows = self._functions[call["handle"] - 1](call["arguments"], batch)
        except Exception as error:
            failure = {"op": "fail_call", "call": call["call"], "message": f"it raised {type(error).__name__}"}
            fetch_text(self, json.dumps(failure).encode())
            if isinstance(error, StopIteration):  # to a reader, it would look like the end of the rows
                raise RuntimeError("a function of the plan raised StopIteration") from error
            raise
        fetch_text(self, b'{"op":"answer_call","call":%d}' % call["call"], data=rows)

    def finish(self, error: BaseException | None = None) -> None:
        """Ends the span and the bar. The job can still tell of its failure."""
        trace, self._trace = self._trace, None
        if self._bar is not None:
            self._bar.close()
        if trace is not None:
            try:
                with suppress(GrismError):  # as in a forked child
                    trace.add_operators(fetch_table(self, b'{"op":"metrics"}'), stage_id=0, task_id=0)
            finally:
                trace.end(error)

    def close(self) -> None:
        try:
            if self._trace is not None:
                self.finish()
        finally:
            Watched.close(self)


def run_table(target: Job, request: bytes, document: Document) -> pa.Table:
    """Runs a plan to its end, for its rows."""
    job = Run(target, request, document)
    try:
        job.wait()
        return job.table()
    except BaseException as error:
        job.finish(error)
        raise
    finally:
        job.close()


def run_text(target: Job, request: bytes, document: Document) -> str:
    """Runs a plan to its end, for its text."""
    job = Run(target, request, document)
    try:
        job.wait()
        return job.text()
    except BaseException as error:
        job.finish(error)
        raise
    finally:
        job.close()
