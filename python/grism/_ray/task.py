"""One task of a stage, as a Ray worker runs it.

Take task 1 of a join whose inputs come from stages of 2 and 3 tasks. `Stage.inputs` is [2, 3], and the task is given
five blocks: the first two are input 0, and the rest are input 1. It submits the stage's plan to the worker's own
engine, which asks for each input's rows by calls to Python. The last column of each result batch says which of the
task's output blocks the batch belongs to.
"""

from __future__ import annotations

import importlib
import pickle
import secrets
import traceback
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import Any, NamedTuple

import pyarrow as pa

from grism._base.errors import DataError, GrismError, PlanError, StorageError, UnsupportedError
from grism._engine.hosting import Document, HostFunction, HostJob
from grism._engine.native import Job, fetch_table
from grism._ray.cancellation import run_cancellable
from grism._ray.graph_cache import Copy, graphs
from grism._ray.shuffle import NO_ROWS, Block, Lineage, add_batch, read_blocks

_SHARED_PATHS = "every node must see the graph's folder and the query's files at the same paths as the driver"


# What a task that fails returns in place of each of its values: (traceback, pickled error), or (reason, None) if it
# cannot start. It is a plain tuple so that a worker without grism can make one. A task does not raise, because Ray
# would then log an error for each of its values that is never read.
Failure = tuple[str, bytes | None]


class Stage(NamedTuple):
    """What the tasks of a stage have in common."""

    number: int
    fragment: bytes
    # How many tasks each stage of the query has, and how many blocks make up each input of this stage.
    tasks: list[int]
    inputs: list[int]
    outputs: int
    repeatable: bool
    memory_limit: int
    measure: bool
    # The tasks stop when this key leaves Ray's store: see cancellation.py.
    key: bytes


class Report(NamedTuple):
    stage: int
    task: int
    node: str
    retries: int
    output_bytes: list[int]
    metrics: pa.Table | None


class _Task(HostJob):
    __slots__ = ("_inputs",)

    def __init__(self, graph: Job, request: bytes, document: Document, inputs: list[Iterator[pa.Table]]) -> None:
        self._inputs = inputs
        HostJob.__init__(self, graph, request, document)

    def exchange(self, arguments: Any, call: int) -> pa.Table | None:
        return next(self._inputs[arguments["input"]], NO_ROWS)

    def batches(self, stream: pa.RecordBatchReader) -> Iterator[pa.RecordBatch]:
        while True:
            self.wait()
            try:
                yield stream.read_next_batch()
            except StopIteration:
                return
            except OSError as error:
                raise self.read_error(error) from None


def run_or_fail(
    stage: Stage, task: int, source: Any, functions: bytes, blocks: Sequence[Any], node: str, retries: int
) -> tuple[Report | Block | Failure, ...]:
    """The values of a Ray task: a report and each output, or the first failure, its own or an input's."""
    failure = next((block for block in blocks if not isinstance(block, Block)), None)
    if failure is None:
        try:
            report, outputs = run_cancellable(
                stage.key, lambda: execute(stage, task, source, functions, blocks, node, retries)
            )
            return report, *outputs
        except Exception as error:
            text = traceback.format_exc()
            try:
                failure = text, importlib.import_module("ray.cloudpickle").dumps(error)
            except Exception:
                failure = text, b""
    return (failure,) * (1 + stage.outputs)


def execute(
    stage: Stage,
    task: int,
    source: str | Copy | None,
    functions: bytes | tuple[HostFunction, ...],
    blocks: Sequence[Block],
    node: str,
    retries: int,
) -> tuple[Report, list[Block]]:
    """Returns a report, and a block for each output. An error says where it happened."""
    place = f"stage {stage.number}, task {task}, on node {node}"
    try:
        lineage = Lineage(stage.tasks)
        for block in blocks:
            lineage.add(block)
        if not stage.repeatable:
            lineage.tokens[stage.number, task] = secrets.randbits(63)
        if retries:
            lineage.retries[stage.number, task] = retries
        tokens = lineage.compacted_tokens()
        outputs, metrics = _compute(stage, task, source, _loaded(functions), blocks)
    except Exception as error:
        if isinstance(error, GrismError):
            error.args = (f"{error} ({place})",)
        else:  # raised by the user's function, so its args are left unchanged
            error.__dict__.setdefault("__notes__", []).append(f"in {place}")
        raise
    sizes = [sum(message.size for message in messages) for messages in outputs]
    report = Report(stage.number, task, node, retries, sizes, metrics)
    return report, [Block(messages, tokens, lineage.retries) for messages in outputs]


def _loaded(functions: bytes | tuple[HostFunction, ...]) -> tuple[HostFunction, ...]:
    try:
        return tuple(pickle.loads(functions)) if isinstance(functions, bytes) else functions
    except Exception as error:
        raise UnsupportedError(f"a worker cannot load the function of map_batches: {error!r}") from None


def _compute(
    stage: Stage, task: int, source: str | Copy | None, functions: tuple[HostFunction, ...], blocks: Sequence[Block]
) -> tuple[list[list[pa.Buffer]], pa.Table | None]:
    inputs = []
    for count in stage.inputs:
        inputs.append(read_blocks(blocks[:count]))
        blocks = blocks[count:]
    request = b'{"op":"task","stage":%d,"task":%d}' % (stage.number, task)
    with ExitStack() as stack:
        try:
            graph = stack.enter_context(graphs.use(source, stage.memory_limit))
            job = _Task(graph, request, (stage.fragment, functions), inputs)
            stack.callback(job.close)
            stream = stack.enter_context(job.stream())
        except (StorageError, DataError, PlanError) as error:  # the driver planned this query with no error
            error.args = (f"{error}; {_SHARED_PATHS}",)
            raise
        outputs: list[list[pa.Buffer]] = [[] for _ in range(stage.outputs)]
        for batch in job.batches(stream):
            add_batch(outputs, batch)
        return outputs, fetch_table(job, b'{"op":"metrics"}') if stage.measure else None
