"""PlanBuilder, and its calls on rows."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from grism import _executor, _preview, _progress, _wire
from grism._custom import BatchFunction, schema_json
from grism._errors import GrismError, PlanError
from grism._expr import Expr, columns
from grism._habits import no_attribute
from grism._native import Job
from grism._plan import ExprFields, LogicalPlan, serialize
from grism._results import extra
from grism._sinks import Sinks
from grism._steps import Steps
from grism._wire import Names

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _flags(field: str, value: bool | Sequence[bool], keys: int) -> str:
    values = value if isinstance(value, list | tuple) else [value] * keys
    if len(values) != keys:
        raise PlanError(f"{field} has {len(values)} flags for {keys} sort keys")
    return f',"{field}":[{",".join([_wire.flag(flag, field) for flag in values])}]'


def _flatten(args: tuple[Any, ...]) -> list[Any]:
    return [item for arg in args for item in (arg if isinstance(arg, list | tuple | set) else [arg])]


def _is_array(value: object) -> bool:
    return getattr(value, "ndim", 0) > 0 or hasattr(value, "__arrow_c_stream__") or isinstance(value, pa.Array)


def _shared_graph(builders: Iterable[PlanBuilder]) -> Job | None:
    graphs = {builder._graph for builder in builders} - {None}
    if len(graphs) > 1:
        raise PlanError("the builders belong to different graphs; load one's rows into the other with add_table")
    return graphs.pop() if graphs else None


class PlanBuilder(Steps, Sinks):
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
        return PlanBuilder(None, '{"op":"scan"' + _wire.names("labels", label, "label") + _wire.name("alias", alias))

    def build(self) -> LogicalPlan:
        """The plan, apart from any graph."""
        return LogicalPlan(*serialize(self))

    def with_config(self, **config: Any) -> PlanBuilder:
        """Overrides the graph's settings for this query."""
        config = _wire.settings(config)
        _progress.check_setting(config)
        _executor.checked(config.get("executor"))
        merged = {**(self._config or {}), **config}
        return PlanBuilder(self._graph, self._head, self._args, self._exprs, merged, self._function)

    def filter(self, *conditions: Any) -> PlanBuilder:
        """Keeps the rows where every condition is true. Each guards those to its right."""
        for condition in conditions:
            if not isinstance(condition, Expr) and _is_array(condition):
                raise PlanError('filter takes expressions such as col("age") > 30, not an array of values')
        exprs = columns(conditions)
        return self._then('{"op":"filter"', (("exprs", exprs),)) if exprs else self

    def select(self, *exprs: Any, **named: Any) -> PlanBuilder:
        """Keeps only these columns and entities."""
        return self._then('{"op":"select"', (("exprs", columns(exprs, named)),))

    def with_columns(self, *exprs: Any, **named: Any) -> PlanBuilder:
        """Adds columns, replacing any of the same name."""
        added = columns(exprs, named)
        return self._then('{"op":"with_columns"', (("exprs", added),)) if added else self

    def drop(self, *names: str | Sequence[str]) -> PlanBuilder:
        """Removes columns or entities."""
        dropped = _flatten(names)
        return self._then('{"op":"drop","names":' + _wire.texts(dropped, "a column to drop")) if dropped else self

    def rename(self, mapping: Mapping[str, str]) -> PlanBuilder:
        """Renames columns, from old name to new."""
        if not isinstance(mapping, Mapping):
            raise PlanError(f"rename takes a dict from old name to new, not {_wire.shown(mapping)}")
        old, new = _wire.texts(mapping, "a column to rename"), _wire.texts(mapping.values(), "a new name")
        return self._then(f'{{"op":"rename","names":{old},"new_names":{new}') if mapping else self

    def explode(self, column: str) -> PlanBuilder:
        """Gives a row for each item of a list column."""
        return self._then('{"op":"explode","names":' + _wire.texts([column], "the column to explode"))

    def group_by(self, *keys: Any, **named: Any) -> GroupBy:
        """Groups by columns, expressions or entities, for `agg`."""
        return GroupBy(self, columns(keys, named))

    def agg(self, *aggs: Any, **named: Any) -> PlanBuilder:
        """Aggregates all rows into one."""
        return GroupBy(self, []).agg(*aggs, **named)

    def distinct(self) -> PlanBuilder:
        """Keeps one of each set of equal rows."""
        return self._then('{"op":"distinct"')

    def sort(
        self, *by: Any, descending: bool | Sequence[bool] = False, nulls_last: bool | Sequence[bool] = True
    ) -> PlanBuilder:
        """Orders the rows. Each option is one flag, or a list with a flag for each key."""
        keys = columns(by)
        flags = _flags("descending", descending, len(keys)) + _flags("nulls_last", nulls_last, len(keys))
        return self._then('{"op":"sort"' + flags, (("exprs", keys),))

    def top_k(self, k: int, by: Any) -> PlanBuilder:
        """Keeps the `k` rows with the highest numeric score, best first. Null and NaN scores are dropped."""
        return self._then(f'{{"op":"top_k","count":{_wire.size(k, "k")}', (("exprs", columns((by,))),))

    def bottom_k(self, k: int, by: Any) -> PlanBuilder:
        """Keeps the `k` rows with the lowest numeric score, best first. Null and NaN scores are dropped."""
        return self._then(f'{{"op":"bottom_k","count":{_wire.size(k, "k")}', (("exprs", columns((by,))),))

    def limit(self, n: int, offset: int = 0) -> PlanBuilder:
        """Skips `offset` rows, and keeps the next `n`."""
        return self._then(f'{{"op":"limit","count":{_wire.size(n, "n")},"offset":{_wire.size(offset, "offset")}')

    def join(
        self,
        other: PlanBuilder,
        on: str | Sequence[str] | None = None,
        *,
        left_on: Any = None,
        right_on: Any = None,
        how: str = "inner",
        where: Any = None,
        strategy: str = "auto",
        build: str | None = None,
        suffix: str = "_right",
    ) -> PlanBuilder:
        """Matches these rows with another builder's, where the keys are equal and `where` holds.

        `how` is "inner", "left", "right", "full", "semi", "anti" or "cross". Keys named by `on` appear once; `left_on`
        and `right_on` take columns or expressions, and keep both. A name that both sides use gets `suffix` on the
        right. `build` names the side to hold in memory. This builder's settings apply.
        """
        if not isinstance(other, PlanBuilder):
            raise PlanError(f"join takes a builder, not {_wire.shown(other)}; load other data with add_table")
        head = '{"op":"join"' + _wire.name("how", how) + _wire.name("strategy", strategy)
        head += _wire.name("build", build) + _wire.name("suffix", suffix)
        if on is not None:
            head += ',"on":' + _wire.texts(_flatten((on,)), "a key in on= (expressions go in left_on= and right_on=)")
        keys = (("left_keys", left_on), ("right_keys", right_on))
        exprs: ExprFields = tuple((field, columns((value,))) for field, value in keys if value is not None)
        if where is not None:
            conditions = columns((where,))
            exprs += (("where", reduce(operator.and_, conditions)),) if conditions else ()
        return PlanBuilder(_shared_graph((self, other)), head, (self, other), exprs, self._config)

    def union(self, *others: PlanBuilder | Sequence[PlanBuilder], distinct: bool = False) -> PlanBuilder:
        """Adds the rows of other builders, matching columns by name. This builder's settings apply."""
        inputs = (self, *_flatten(others))
        for other in inputs:
            if not isinstance(other, PlanBuilder):
                raise PlanError(f"union takes builders, not {_wire.shown(other)}")
        head = '{"op":"union","distinct":' + _wire.flag(distinct, "distinct")
        if len(inputs) == 1:
            return self.distinct() if distinct else self
        return PlanBuilder(_shared_graph(inputs), head, inputs, (), self._config)

    def map_batches(
        self, fn: Callable[[pa.RecordBatch], pa.RecordBatch | pa.Table], schema: Any, *, blocking: bool = False
    ) -> PlanBuilder:
        """Replaces each batch of the visible columns by the rows that `fn` gives for it, which have `schema`.

        With `blocking`, `fn` is called once, with all the rows. It runs on the thread that asks for the result.
        """
        if not callable(fn):
            raise PlanError(f"map_batches takes a function, not {_wire.shown(fn)}")
        head = f'{{"op":"map_batches","schema":{schema_json(schema)},"blocking":{_wire.flag(blocking, "blocking")}'
        return PlanBuilder(self._graph, head, (self,), (), self._config, BatchFunction(fn))

    def draw(self, *, limit: int = 100) -> Figure:
        """Pictures the result's entities, each hyperedge a hub with its members. Past `limit` entities it says so."""
        extra("matplotlib", "grism[draw]")
        from grism._drawing import draw_result

        return draw_result(self, limit)

    def _repr_html_(self) -> str:
        return _preview.builder_html(self)

    def __repr__(self) -> str:
        try:
            schema = _preview.hurried(self).schema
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
        return self._input._then('{"op":"aggregate"', (("keys", self._keys), ("exprs", columns(aggs, named))))
