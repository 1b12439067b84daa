"""PlanBuilder and GroupBy."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from grism._base import wire
from grism._base.errors import GrismError, PlanError
from grism._base.hints import no_attribute
from grism._base.optional import extra
from grism._base.wire import Names
from grism._engine.custom import BatchFunction, schema_json
from grism._expressions.expr import Expr, columns
from grism._query import preview
from grism._query.plan import LogicalPlan, serialize
from grism._query.query import Query
from grism._query.sinks import Sinks

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class PlanBuilder(Query, Sinks):
    """A lazy, immutable query. Each call gives a new builder, and a string argument names a column.

    >>> import grism as gr
    >>> g = gr.Hypergraph()
    >>> _ = g.add_table("t", {"kind": ["a", "b", "a"], "x": [1, 2, 3]})
    >>> g.table("t").group_by("kind").agg(total=gr.col("x").sum()).sort("kind").show()
    kind    total
    string  int64
    ------  -----
    a           4
    b           2
    """

    __slots__ = ()

    if not TYPE_CHECKING:
        __getattr__ = no_attribute

    @staticmethod
    def scan(label: Names, alias: str | None = None) -> PlanBuilder:
        """Starts a builder that belongs to no graph, over a label or a table."""
        return PlanBuilder(None, '{"op":"scan"' + wire.names("labels", label, "label") + wire.name("alias", alias))

    def build(self) -> LogicalPlan:
        """The plan, apart from any graph."""
        return LogicalPlan(*serialize(self))

    def group_by(self, *keys: Any, **named: Any) -> GroupBy:
        """Groups by columns, expressions or entities, for `agg`."""
        return GroupBy(self, columns(keys, named))

    def agg(self, *aggs: Any, **named: Any) -> PlanBuilder:
        """Aggregates all rows into one."""
        return GroupBy(self, []).agg(*aggs, **named)

    def map_batches(
        self, fn: Callable[[pa.RecordBatch], pa.RecordBatch | pa.Table], schema: Any, *, blocking: bool = False
    ) -> PlanBuilder:
        """Replaces each batch of the visible columns by the rows that `fn` gives for it, which have `schema`.

        With `blocking`, `fn` is called once, with all the rows. It runs on the thread that asks for the result.
        """
        if not callable(fn):
            raise PlanError(f"map_batches takes a function, not {wire.shown(fn)}")
        head = f'{{"op":"map_batches","schema":{schema_json(schema)},"blocking":{wire.flag(blocking, "blocking")}'
        return PlanBuilder(self._graph, head, (self,), (), self._config, BatchFunction(fn))

    def draw(self, *, limit: int = 100) -> Figure:
        """Pictures the result's entities, each hyperedge a hub with its members. Past `limit` entities it says so."""
        extra("matplotlib", "grism[draw]")
        from grism._query.drawing import draw_result

        return draw_result(self, limit)

    def _repr_html_(self) -> str:
        return preview.builder_html(self)

    def __repr__(self) -> str:
        try:
            schema = preview.hurried(self).schema
            return f"<grism.PlanBuilder {', '.join(f'{field.name}: {field.type}' for field in schema)}>"
        except GrismError as error:
            return f"<grism.PlanBuilder: {error}>"


class GroupBy:
    """Groups that await their aggregates."""

    __slots__ = ("_input", "_keys")

    if not TYPE_CHECKING:
        __getattr__ = no_attribute

    def __init__(self, rows: PlanBuilder, keys: list[Expr]) -> None:
        self._input = rows
        self._keys = keys

    def agg(self, *aggs: Any, **named: Any) -> PlanBuilder:
        """Gives a row for each group: its keys, then these aggregates."""
        if any(isinstance(agg, dict) for agg in aggs) or any(isinstance(agg, tuple) for agg in named.values()):
            raise PlanError('agg takes expressions, as in agg(total=col("price").sum()), not the names of functions')
        return self._input._aggregate(self._keys, columns(aggs, named))
