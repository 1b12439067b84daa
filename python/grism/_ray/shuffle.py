"""Shuffle blocks: the rows that one task sends to another, as Arrow IPC, with the task attempts that made them.

Ray runs a task again if its output is lost. A task that is not repeatable, such as one that calls `random()`, may then
send a row to another block, so a mix of blocks from both attempts could lose or repeat rows. To detect that, each
attempt at such a task draws a random token, and every block carries the tokens of all attempts that it depends on.

Here stage 0 has two tasks, whose attempts drew 5 and 6. Once all of a stage's tokens are known, their XOR replaces
them. A block from a second attempt at task 1 is then refused:

>>> lineage = Lineage(tasks=[2])
>>> lineage.add(Block([], tokens={(0, 0): 5}, retries={}))
>>> lineage.add(Block([], tokens={(0, 1): 6}, retries={}))
>>> lineage.compacted_tokens()
{(0, -1): 3}
>>> lineage.add(Block([], tokens={(0, 1): 9}, retries={}))
Traceback (most recent call last):
grism._ray.shuffle.MixedAttempts: a task of stage 0 was lost, and gave other rows when it ran again
"""

from __future__ import annotations

import functools
import operator
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import pyarrow as pa

from grism._base.errors import ExecutionError

# Large enough that a call to the engine costs little, and small enough to stay in cache and within any memory limit.
_TABLE_BYTES = 1 << 20
_ALL_TASKS = -1
NO_ROWS = pa.table({})

# A number for each stage and task.
ByTask = dict[tuple[int, int], int]


class Block(NamedTuple):
    """One output of one task."""

    # An IPC message for the schema, then one for each batch. Empty if there are no rows.
    messages: list[pa.Buffer]
    tokens: ByTask
    retries: ByTask


class MixedAttempts(ExecutionError):
    """Rows of two attempts at a task have met, and the task need not give the same rows twice."""


class Lineage:
    """The task attempts that some blocks depend on. `tasks` has the number of tasks of each stage."""

    def __init__(self, tasks: Sequence[int]) -> None:
        self._tasks = tasks
        self.tokens: ByTask = {}
        self.retries: ByTask = {}

    def add(self, block: Block) -> None:
        for key, token in block.tokens.items():
            self._expect(key, token)
        for key, count in block.retries.items():
            self.retries[key] = max(count, self.retries.get(key, 0))

    def _expect(self, key: tuple[int, int], token: int) -> None:
        if self.tokens.setdefault(key, token) != token:
            raise MixedAttempts(f"a task of stage {key[0]} was lost, and gave other rows when it ran again")

    def compacted_tokens(self) -> ByTask:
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
    """Appends a task's batch to the output whose number is in its last column."""
    if not batch.num_rows:
        return
    last = batch.num_columns - 1
    messages = outputs[batch.column(last)[0].as_py()]
    if last:  # a batch with no other column needs this one, to keep its length
        batch = batch.remove_column(last)
    if not messages:
        messages.append(batch.schema.serialize())
    messages.append(batch.serialize())


def read_blocks(blocks: Iterable[Block]) -> Iterator[pa.Table]:
    """The rows of the blocks in order, as tables of about 1 MB, with no copy."""
    batches, size, schema = [], 0, None
    for block in blocks:
        if schema is None and block.messages:
            schema = pa.ipc.read_schema(block.messages[0])
        for message in block.messages[1:]:
            batches.append(pa.ipc.read_record_batch(message, schema))
            if (size := size + message.size) >= _TABLE_BYTES:
                yield pa.Table.from_batches(batches)
                batches, size = [], 0
    if batches:
        yield pa.Table.from_batches(batches)
