"""Jobs that may take long: they call back into Python, show progress, and are traced."""

from __future__ import annotations

import json
import sys
from collections.abc import Callable
from contextlib import nullcontext, suppress
from time import monotonic
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from grism import _progress, _tracing
from grism._errors import GrismError, PlanError
from grism._native import Job, fetch_table, fetch_text

if TYPE_CHECKING:
    from grism._ray import Stages

# The handle by which a stage asks for the rows of an earlier one.
_EXECUTOR = 0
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


class Hosting(Watched):
    """A job that answers the engine's calls. Its functions run within `wait`, on the thread that waits."""

    __slots__ = ("_functions",)

    def __init__(self, target: Job, request: bytes, document: Document) -> None:
        plan, self._functions = document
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
            if call["handle"] == _EXECUTOR:
                rows = self.exchange(call["arguments"], call["call"])
            elif 0 < call["handle"] <= len(self._functions):
                rows = self.apply(self._functions[call["handle"] - 1], call["arguments"], batch)
            else:
                raise PlanError("the plan names a Python function that it does not hold; build it again")
        except Exception as error:
            failure = {"op": "fail_call", "call": call["call"], "message": f"it raised {type(error).__name__}"}
            fetch_text(self, json.dumps(failure).encode())
            if isinstance(error, StopIteration):  # to a reader, it would look like the end of the rows
                raise RuntimeError("a function of the plan raised StopIteration") from error
            raise
        if rows is not None:
            self.answer(call["call"], rows)

    def answer(self, call: int, rows: pa.Table) -> None:
        fetch_text(self, b'{"op":"answer_call","call":%d}' % call, data=rows)

    def apply(self, function: HostFunction, arguments: Any, batch: pa.RecordBatch | None) -> pa.Table:
        return function(arguments, batch)

    def exchange(self, arguments: Any, call: int) -> pa.Table | None:
        """Gives the next rows of an earlier stage, or None to answer the call later."""
        raise NotImplementedError


class Run(Hosting):
    """A job that runs a plan, here or as the driver of a cluster's tasks."""

    __slots__ = ("_measured", "_owed", "_trace", "stages")

    def __init__(self, target: Job, request: bytes, document: Document) -> None:
        self._trace = None
        self._owed: int | None = None
        self.stages: Stages | None = None
        self._measured = request.startswith((b'{"op":"profile"', b'{"op":"explain"'))
        if "opentelemetry.trace" in sys.modules:
            self._trace = _tracing.start(request)
        Hosting.__init__(self, target, request, document)

    def apply(self, function: HostFunction, arguments: Any, batch: pa.RecordBatch | None) -> pa.Table:
        with nullcontext() if self._trace is None else self._trace.current():
            return function(arguments, batch)

    def exchange(self, arguments: Any, call: int) -> None:
        if "job" in arguments:
            from grism._ray import Stages

            assert self._target is not None
            measure = self._measured or self._trace is not None
            self.stages = Stages(arguments["job"], self, self._target, self._functions, measure)
        self._owed = call

    def attend(self) -> bool:
        # While a call is owed the engine is still asked, since it may have rows to give, or have timed out.
        if self._owed is None or self.stages is None or not self.pending():
            return False
        if (rows := self.stages.next_rows()) is not None:
            call, self._owed = self._owed, None
            self.answer(call, rows)
        return True

    def finish(self, error: BaseException | None = None) -> None:
        """Ends the tasks, the span and the bar. The job can still tell of its failure."""
        trace, self._trace = self._trace, None
        if self.stages is not None:
            self.stages.stop()
        if self._bar is not None:
            self._bar.close()
        if trace is not None:
            try:
                with suppress(GrismError):  # as in a forked child
                    metrics = fetch_table(self, b'{"op":"metrics"}')
                    if self.stages is None or not metrics.num_rows:
                        trace.add_operators(metrics, stage_id=0, task_id=0)
                    else:
                        self.stages.figures().add_spans(trace, metrics)
            finally:
                trace.end(error)

    def close(self) -> None:
        try:
            if self._trace is not None or self.stages is not None:
                self.finish()
        finally:
            Watched.close(self)


def run_table(target: Job, request: bytes, document: Document) -> pa.Table:
    """Runs a plan to its end, for its rows."""
    job = Run(target, request, document)
    try:
        job.wait()
        rows = job.table()
        return job.stages.figures().profile(rows) if job.stages and request == b'{"op":"profile"}' else rows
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
        if job.stages is not None and request.startswith(b'{"op":"explain"'):
            return job.text() + job.stages.figures().text()
        return job.text()
    except BaseException as error:
        job.finish(error)
        raise
    finally:
        job.close()
