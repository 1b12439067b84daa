"""Jobs that may take long: they show progress, and answer the engine's calls to Python.

Go never calls Python directly. For `q.map_batches(fn, schema)`, the plan holds `"handle":1` in place of `fn`, and:

1. A worker that has a batch for `fn` queues a call, and `grism_wait` returns GRISM_CALL.
2. The thread in `Job.wait` sends "take_call", and gets the call's number, the handle 1 and the batch.
3. It runs `fn`, and sends the rows with "answer_call". If `fn` raises, it sends "fail_call" and raises the same error.

Handle 0 is no function: by it, the engine asks for rows that other stages of a distributed query produce.
"""

from __future__ import annotations

import json
from collections.abc import Callable
from time import monotonic
from typing import Any

import pyarrow as pa

from grism._base.errors import PlanError
from grism._engine import progress
from grism._engine.native import Job, fetch_text

# The handle by which a stage asks for the rows of an earlier one.
_EXECUTOR = 0
# A Python function that a plan refers to by a handle. It is given the call's arguments, and its batch or None.
HostFunction = Callable[[Any, pa.RecordBatch | None], pa.Table]
# A plan's JSON, and the functions whose handles count from 1.
Document = tuple[bytes, tuple[HostFunction, ...]]


class ProgressJob(Job):
    """A job that shows a bar if it is slow."""

    __slots__ = ("_bar", "_next_update")
    # The name and the unit on its bar, if the engine gives a count and no fraction.
    _COUNTER = ("load", "rows")

    def __init__(self, target: Job, request: bytes, plan: bytes = b"", data: pa.Table | None = None) -> None:
        self._bar: progress.Bar | None = None
        self._next_update = monotonic() + progress.DELAY
        Job.__init__(self, target, request, plan, data)

    def tick(self) -> None:
        if (now := monotonic()) < self._next_update:
            return
        self._next_update = now + progress.INTERVAL
        if self._bar is None:
            self._bar = progress.Bar(*self._COUNTER)
        if self._bar.possible:
            self._bar.show(**json.loads(fetch_text(self, b'{"op":"progress"}')))

    def close(self) -> None:
        Job.close(self)
        if self._bar is not None:
            self._bar.close()


class HostJob(ProgressJob):
    """A job that answers the engine's calls. Its functions run within `wait`, on the thread that waits."""

    __slots__ = ("_functions",)

    def __init__(self, target: Job, request: bytes, document: Document) -> None:
        plan, self._functions = document
        ProgressJob.__init__(self, target, request, plan)

    def serve_call(self) -> None:
        taken = Job(self, b'{"op":"take_call"}')
        try:
            taken.wait()
            if (call := json.loads(taken.text())) is None:  # the worker that made the call has since been stopped
                return
            batch = taken.stream().read_next_batch() if call["rows"] else None
        finally:
            taken.close()
        try:
            if call["handle"] == _EXECUTOR:
                rows = self.exchange(call["arguments"], call["call"])
            elif 0 < call["handle"] <= len(self._functions):
                with self.sharing_transaction():  # another library may be reading the rows, on its own thread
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
        """Returns the next rows of an earlier stage, or None to answer the call later."""
        raise NotImplementedError
