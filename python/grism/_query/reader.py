"""A running query as a pyarrow reader.

The engine's own Arrow stream is not handed out. A read from it blocks inside C, where Python can neither see Ctrl-C
nor run a `map_batches` function. So `_Batches` waits on the job before each read, and `Reader` wraps that:

    reader.read_next_batch()   Reader -> _Batches -> Job.wait, then the engine's stream; no copy
    polars.DataFrame(reader)   Reader -> a C stream over _Batches; no copy
    pyarrow's own C++ code     the IPC reader that Reader extends -> _Ipc -> _Batches; one copy
    reader.close()             stops the query
"""

from __future__ import annotations

from typing import Any

import pyarrow as pa

from grism._engine.hosting import Document
from grism._engine.native import Job
from grism._query.running import QueryJob


class _Batches:
    """A streaming query's batches. Unlike a generator, it goes on raising after a failure, and never looks ended."""

    def __init__(self, job: QueryJob) -> None:
        self._job = job
        self._stream = job.stream()
        self._ended = False
        self.schema = self._stream.schema

    def __iter__(self) -> _Batches:
        return self

    def __next__(self) -> pa.RecordBatch:
        if self._ended:
            raise StopIteration
        try:
            self._job.wait()
            self._job.tick()
            return self._read()
        except StopIteration:
            self._ended = True
            self.close()
            raise
        except BaseException as error:
            self._job.finish(error)
            if isinstance(error, KeyboardInterrupt):
                self.close()  # a batch may have been lost, so no later read may succeed
            raise

    def _read(self) -> pa.RecordBatch:
        try:
            return self._stream.read_next_batch()
        except OSError as error:
            raise self._job.read_error(error) from None

    def close(self) -> None:
        self._job.close()
        self._stream.close()


class _Ipc:
    """Batches as a file in Arrow's stream format."""

    closed = False

    def __init__(self, batches: _Batches) -> None:
        self._batches = batches
        self._unread = batches.schema.serialize()

    def read(self, size: int) -> pa.Buffer:
        if size and not self._unread.size and (batch := next(self._batches, None)) is not None:
            self._unread = batch.serialize()
        size = min(size, self._unread.size)
        data, self._unread = self._unread.slice(0, size), self._unread.slice(size)
        return data


class Reader(pa.ipc.RecordBatchStreamReader):  # type: ignore[misc]
    """A reader that stops its query when it is closed. One made by `from_batches` has no hook for closing.

    It extends the IPC reader because pyarrow lets no other be subclassed. The IPC stream, which costs a copy, is read
    only by C++ code that bypasses the methods below.
    """

    def __init__(self, batches: _Batches) -> None:
        super().__init__(pa.PythonFile(_Ipc(batches), mode="r"))
        self._batches = batches
        self._plain = pa.RecordBatchReader.from_batches(batches.schema, batches)

    def read_next_batch(self) -> pa.RecordBatch:
        return next(self._batches)

    def read_all(self) -> pa.Table:
        return self._plain.read_all()

    def __arrow_c_stream__(self, requested_schema: Any = None) -> object:
        return self._plain.__arrow_c_stream__(requested_schema)

    def _export_to_c(self, address: int) -> None:
        self._plain._export_to_c(address)

    def close(self) -> None:
        self._batches.close()


def run_reader(target: Job, document: Document) -> pa.RecordBatchReader:
    """Starts a query whose batches are computed as they are read."""
    job = QueryJob(target, b'{"op":"query"}', document)
    try:
        return Reader(_Batches(job))
    except BaseException as error:
        job.finish(error)
        job.close()
        raise
