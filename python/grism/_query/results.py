"""The calls that run a builder."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from grism._base import wire
from grism._base.errors import PlanError
from grism._base.optional import extra
from grism._display.tables import render
from grism._engine.native import Job, fetch_table, fetch_text
from grism._expressions.functions import count
from grism._query.plan import Node, nodes_of, serialize
from grism._query.reader import run_reader
from grism._query.running import run_table, run_text

if TYPE_CHECKING:
    import pandas
    import polars


@functools.cache
def _no_graph() -> Job:
    """The empty graph on which queries of files alone run, and share their memory."""
    job = Job(None, wire.utf8(wire.dumps({"op": "open", "config": wire.settings({"spill_dir": None})}, "settings")))
    job.wait()
    return job


class Results(Node):
    """Each call runs the query afresh, on the newest commit."""

    __slots__ = ()

    def _target(self) -> Job:
        if self._graph is not None:
            return self._graph
        if any(node._head.startswith('{"op":"scan"') for node in nodes_of(self)):
            raise PlanError("this builder belongs to no graph; run it with g.execute(builder.build())")
        return _no_graph()

    def to_arrow(self) -> pa.Table:
        """The whole result as a pyarrow table."""
        return run_table(self._target(), b'{"op":"query","collect":true}', serialize(self))

    def to_reader(self) -> pa.RecordBatchReader:
        """The result as a stream, computed as it is read. A failure raises from the read that meets it."""
        return run_reader(self._target(), serialize(self))

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.to_reader().__arrow_c_stream__(requested_schema)

    def to_pandas(self, **options: Any) -> pandas.DataFrame:
        """The whole result as a pandas frame. The options are those of `pyarrow.Table.to_pandas`."""
        arrow_dtype = extra("pandas").ArrowDtype  # as objects, a map would load back as a list
        options.setdefault("types_mapper", lambda kind: arrow_dtype(kind) if pa.types.is_map(kind) else None)
        return self.to_arrow().to_pandas(**options)

    def to_polars(self) -> polars.DataFrame:
        """The whole result as a Polars frame."""
        return extra("polars").DataFrame(self.to_arrow())

    def to_pylist(self) -> list[dict[str, Any]]:
        """The whole result as a dict for each row."""
        rows: list[dict[str, Any]] = self.to_arrow().to_pylist()
        return rows

    def count(self) -> int:
        """The number of rows."""
        counted = self._then('{"op":"aggregate"', (("exprs", [count()]),))
        return int(counted.to_arrow().column(0)[0].as_py())

    def show(self, n: int = 10) -> None:
        """Prints the first `n` rows."""
        n = wire.size(n, "n")
        print(render(self._then(f'{{"op":"limit","count":{wire.size(n + 1, "n")}').to_arrow(), n))

    @property
    def schema(self) -> pa.Schema:
        """The result's columns and types, found without running the query."""
        return fetch_table(self._target(), b'{"op":"describe"}', serialize(self)[0]).schema

    def explain(self, verbose: bool = False, analyze: bool = False) -> str:
        """The physical plan. `verbose` adds the logical plans and schemas; `analyze` runs it and adds figures."""
        flags = f'"verbose":{wire.flag(verbose, "verbose")},"analyze":{wire.flag(analyze, "analyze")}'
        target, request, document = self._target(), f'{{"op":"explain",{flags}}}'.encode(), serialize(self)
        return run_text(target, request, document) if analyze else fetch_text(target, request, document[0])

    def profile(self) -> pa.Table:
        """Runs the query, and gives a row of measurements for each operator."""
        return run_table(self._target(), b'{"op":"profile"}', serialize(self))
