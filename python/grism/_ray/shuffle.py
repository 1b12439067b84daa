"""What one task gives another: rows as Arrow IPC, and which attempts at earlier tasks they came from."""

from __future__ import annotations

import functools
import operator
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import pyarrow as pa

from grism._base.errors import ExecutionError

# Large enough that the cost of a call vanishes, and small enough to stay in cache and within any memory limit.
_ANSWER_BYTES = 1 << 20
_ALL_TASKS = -1
NO_ROWS = pa.table({})

# A number for each stage and task.
ByTask = dict[tuple[int, int], int]


class Part(NamedTuple):
    """One output of one task."""

    # An IPC message for the schema, then one for each batch. Empty if there are no rows.
    messages: list[pa.Buffer]
    tokens: ByTask
    retries: ByTask


class MixedAttempts(ExecutionError):
    """Rows of two attempts at a task have met, and the task need not give the same rows twice."""


class Lineage:
    """The attempts behind some parts. Each attempt at a task that is not repeatable has a random token."""

    def __init__(self, tasks: Sequence[int]) -> None:
        self._tasks = tasks
        self.tokens: ByTask = {}
        self.retries: ByTask = {}

    def add(self, part: Part) -> None:
        for key, token in part.tokens.items():
            self._expect(key, token)
        for key, count in part.retries.items():
            self.retries[key] = max(count, self.retries.get(key, 0))

    def _expect(self, key: tuple[int, int], token: int) -> None:
        if self.tokens.setdefault(key, token) != token:
            raise MixedAttempts(f"a task of stage {key[0]} was lost, and gave other rows when it ran again")

    def folded(self) -> ByTask:
        """The tokens, with one in place of all those of a stage, so that they do not grow with the partitions."""
        by_stage = defaultdict(list)
        for (stage, task), token in self.tokens.items():
            if task != _ALL_TASKS:
                by_stage[stage].append(token)
        whole = {stage for stage, tokens in by_stage.items() if len(tokens) == self._tasks[stage]}
        for stage in whole:
            self._expect((stage, _ALL_TASKS), functools.reduce(operator.xor, by_stage[stage]))
        return {key: token for key, token in self.tokens.items() if key[0] not in whole or key[1] == _ALL_TASKS}


def add_batch(outputs: list[list[pa.Buffer]], batch: pa.RecordBatch) -> None:
    """Files a task's batch under the output that its last column names."""
    if not batch.num_rows:
        return
    last = batch.num_columns - 1
    messages = outputs[batch.column(last)[0].as_py()]
    if last:  # a batch with no other column needs this one, to keep its length
        batch = batch.remove_column(last)
    if not messages:
        messages.append(batch.schema.serialize())
    messages.append(batch.serialize())


def answers(parts: Iterable[Part]) -> Iterator[pa.Table]:
    """The rows of parts in order, a call's worth at a time, and with no copy."""
    batches, size, schema = [], 0, None
    for part in parts:
        if schema is None and part.messages:
            schema = pa.ipc.read_schema(part.messages[0])
        for message in part.messages[1:]:
            batches.append(pa.ipc.read_record_batch(message, schema))
            if (size := size + message.size) >= _ANSWER_BYTES:
                yield pa.Table.from_batches(batches)
                batches, size = [], 0
    if batches:
        yield pa.Table.from_batches(batches)
