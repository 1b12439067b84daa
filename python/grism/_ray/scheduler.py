"""The stages of a query as Ray tasks. Ray schedules them, moves their outputs, and runs again those that are lost."""

from __future__ import annotations

import functools
import os
import pickle
import sys
from collections.abc import Generator
from contextlib import suppress
from typing import Any

import pyarrow as pa

from grism._base.errors import CancelledError, ExecutionError, GrismError, UnsupportedError
from grism._base.optional import extra
from grism._engine.custom import BatchFunction
from grism._engine.hosting import HostFunction
from grism._engine.native import Job
from grism._ray import cancellation
from grism._ray.graph_cache import saved_version
from grism._ray.metrics import Figures
from grism._ray.shuffle import NO_ROWS, Lineage, MixedAttempts, answers
from grism._ray.task import Report, Stage, execute
from grism._version import __version__

_SLICE_SECONDS = 0.05  # as in Job.wait
_MOST_RUNS = 4  # as many as Ray gives a task
# Of a CPU's share of a node's memory. The rest is for the task's outputs, which it holds until it ends.
_WORKING_SHARE = 0.5


def _connected() -> Any:
    """Ray, for one use. Most of its calls would start a cluster if there were none."""
    if sys.platform == "win32":  # copies of a graph are held with flock
        raise UnsupportedError("RayExecutor needs Linux or macOS; on Windows, run the query with executor=None")
    ray = extra("ray", "grism[ray]")
    if not ray.is_initialized():
        raise ExecutionError("RayExecutor needs a connection to a Ray cluster; call ray.init() first")
    return ray


@functools.cache
def _remote(session: tuple[str, str]) -> Any:
    # Ray sends a nested function by value, so this one runs whatever grism the worker has, or none.
    def grism_task(
        version: str, returns: int, stage: bytes, task: int, source: Any, functions: bytes, *parts: Any
    ) -> Any:
        import importlib
        import pickle

        ray = importlib.import_module("ray")
        node = ray.get_runtime_context().get_node_id()[:8]
        try:
            found = "grism " + getattr(importlib.import_module("grism"), "__version__", "of another version")
        except ImportError as error:
            found = f"no grism ({error})"
        if found != "grism " + version:
            failure = f"node {node} has {found}, and the driver has grism {version}", None
            return (failure,) * returns
        # Ray has no public count of attempts. Only the profile needs it.
        attempt = getattr(ray._private.worker.global_worker.core_worker, "get_current_task_attempt_number", int)
        run = importlib.import_module("grism._ray.task").run_or_fail
        return run(pickle.loads(stage), task, source, functions, parts, node, attempt())

    return _connected().remote(grism_task)


def _memory_limit(ray: Any) -> int:
    """What suits a task on the node that has least for each CPU."""
    nodes = [node["Resources"] for node in ray.nodes() if node["Alive"]]
    shares = [node["memory"] / node["CPU"] for node in nodes if node.get("CPU") and node.get("memory")]
    return int(min(shares, default=2 << 30) * _WORKING_SHARE)  # a cluster may have no workers until it scales up


def _checked(value: Any) -> Any:
    """Raises if a task has given a Failure in place of a report or a part."""
    if type(value) is not tuple:
        return value
    text, pickled = value
    if pickled is None:
        raise UnsupportedError(f"{text}; install the same version on every node")
    try:
        error = pickle.loads(pickled)
    except Exception:
        raise ExecutionError(f"a function of the plan failed on a worker:\n{text}") from None
    raise error from None if isinstance(error, GrismError) else ExecutionError(f"on a worker:\n{text}")


class Stages:
    """A job that the engine has handed to its host. It holds no reference to the query, so a dropped one stops it."""

    def __init__(self, job: Any, query: Job, graph: Job, functions: tuple[HostFunction, ...], measure: bool) -> None:
        ray = _connected()
        context = ray.get_runtime_context()
        self._session, self._process = (context.get_node_id(), context.get_job_id()), os.getpid()
        self._job, self._functions, self._measure = job, functions, measure
        self._tasks = [stage["tasks"] for stage in job["stages"]]
        self._memory_limit = _memory_limit(ray) if job["memory_limit"] is None else job["memory_limit"]
        self._running: list[Any] = []
        self._key = b""
        self._reports: list[Report] = []
        self._lineage = Lineage(self._tasks)
        try:
            self._sent_functions = self._send_functions(ray)
            self._source = self._send_graph(ray, query, graph)
        except ray.exceptions.RayError as error:
            raise ExecutionError(f"Ray cannot take what the query's tasks need: {error}") from error
        self._rows: Generator[pa.Table | None, None, None] | None = self._run()

    def _send_functions(self, ray: Any) -> Any:
        sent = [function if isinstance(function, BatchFunction) else None for function in self._functions]
        if not any(sent):
            return ()
        try:
            pickled = ray.cloudpickle.dumps(sent)
        except Exception as error:
            raise UnsupportedError(f"the function of map_batches cannot be sent to Ray's workers: {error}") from error
        return ray.put(pickled)

    def _send_graph(self, ray: Any, query: Job, graph: Job) -> Any:
        where = self._job["graph"] or {}
        if "identity" not in where:
            return where.get("path")
        version, sent = (self._session, where["identity"]), graph.sent
        if sent is None or sent[0] != version:
            with saved_version(query) as copy:
                graph.sent = sent = version, ray.put(copy)
        return sent[1]

    def next_rows(self) -> pa.Table | None:
        """The next rows of the last stage, no rows at its end, or None if a slice of time brings neither."""
        ray = _connected()
        if self._rows is None:  # stopped, as the engine soon will be
            raise CancelledError("the query was cancelled")
        try:
            return next(self._rows)
        except MixedAttempts as error:
            raise ExecutionError(f"{error}; run the query again") from None
        except ray.exceptions.RayError as error:
            raise ExecutionError(f"Ray could not run a task of the query: {error}") from error

    def _run(self) -> Generator[pa.Table | None, None, None]:
        given = False
        for run in range(1, _MOST_RUNS + 1):
            try:
                results = yield from self._submit()
                results.reverse()
                while results:
                    part = yield from self._fetch(results.pop())
                    self._lineage.add(part)
                    self._lineage.folded()
                    for rows in answers([part]):
                        given = True
                        yield rows
                break
            except MixedAttempts:
                if given or run == _MOST_RUNS:
                    raise
                self._cancel()
                self._reports, self._lineage = [], Lineage(self._tasks)
        if self._measure:
            while self._running:
                self._reports.append((yield from self._fetch(self._running.pop())))
        self._running = []
        while True:
            yield NO_ROWS

    def _submit(self) -> Generator[None, None, list[Any]]:
        """Starts every task, and gives the outputs of the last stage. Ray holds each back until its inputs exist."""
        self._key = cancellation.announce()
        made: list[list[list[Any]]] = []  # by stage, task and output
        for number, spec in enumerate(self._job["stages"]):
            inputs = spec["inputs"]
            counts = [1 if read["own_task"] else self._tasks[read["stage"]] for read in inputs]
            stage = Stage(
                number, self._job["fragment"].encode(), self._tasks, counts, spec["outputs"], spec["repeatable"],
                self._memory_limit, self._measure, self._key,
            )  # fmt: skip
            # By default a task runs where its inputs are, which is best if it is alone or follows one other task.
            spread = spec["tasks"] > 1 and not any(read["own_task"] for read in inputs)
            remote = _remote(self._session).options(
                num_cpus=1, num_returns=1 + stage.outputs, scheduling_strategy="SPREAD" if spread else "DEFAULT"
            )
            pickled, outputs = pickle.dumps(stage), []
            for task in range(spec["tasks"]):
                parts = [
                    writer[task if read["output"] < 0 else read["output"]]
                    for read in inputs
                    for writer in (made[read["stage"]][task : task + 1] if read["own_task"] else made[read["stage"]])
                ]
                if spec["on_driver"]:
                    outputs.append((yield from self._run_here(stage, task, parts)))
                    continue
                report, *written = remote.remote(
                    __version__, 1 + stage.outputs, pickled, task, self._source, self._sent_functions, *parts
                )
                self._running.append(report)
                outputs.append(written)
                if len(self._running) % 64 == 0:  # about a slice of submitting
                    yield None
            made.append(outputs)
        return [outputs[0] for outputs in made[-1]]

    def _run_here(self, stage: Stage, task: int, inputs: list[Any]) -> Generator[None, None, list[Any]]:
        parts, source = [], self._source
        for ref in inputs:
            parts.append((yield from self._fetch(ref)))
        if not isinstance(source, str | None):
            source = _connected().get(source)  # the driver put it there
        report, outputs = execute(stage, task, source, self._functions, parts, "driver", 0)
        self._reports.append(report)
        return [_connected().put(part) for part in outputs]

    def _fetch(self, ref: Any) -> Generator[None, None, Any]:
        """Waits for an object in slices, and raises as soon as any task has failed."""
        ray, patience = _connected(), _SLICE_SECONDS
        while True:
            if ray.wait([ref], timeout=_SLICE_SECONDS, fetch_local=False)[0]:
                with suppress(ray.exceptions.GetTimeoutError):
                    return _checked(ray.get(ref, timeout=patience))
                patience *= 2  # a transfer that is given up starts again
            if self._running:
                done, self._running = ray.wait(self._running, num_returns=len(self._running), timeout=0)
                self._reports += map(_checked, ray.get(done))
            yield None

    def _cancel(self) -> None:
        key, self._key, self._running = self._key, b"", []
        if key and os.getpid() == self._process:
            with suppress(ExecutionError):  # the tasks have ended with the connection
                if _connected().get_runtime_context().get_node_id() == self._session[0]:
                    cancellation.withdraw(key)

    def stop(self) -> None:
        """Cancels the tasks that have not finished, and lets go of all outputs. It is safe twice."""
        self._rows = self._source = self._sent_functions = None
        self._cancel()

    def figures(self) -> Figures:
        retries = self._lineage.retries  # a task may have run again since it reported
        reports = [r._replace(retries=max(r.retries, retries.get((r.stage, r.task), 0))) for r in self._reports]
        return Figures(reports, len(self._tasks))
