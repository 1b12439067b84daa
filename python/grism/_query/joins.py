"""The calls that combine builders."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Any

from grism._base import wire
from grism._base.errors import PlanError
from grism._engine.native import Job
from grism._expressions.expr import columns
from grism._query.plan import BuilderT, ExprFields, Node
from grism._query.rows import flatten_lists


def _shared_graph(builders: Iterable[Node]) -> Job | None:
    graphs = {builder._graph for builder in builders} - {None}
    if len(graphs) > 1:
        raise PlanError("the builders belong to different graphs; load one's rows into the other with add_table")
    return graphs.pop() if graphs else None


class Joins(Node):
    """A mixin of `PlanBuilder`."""

    __slots__ = ()

    def join(
        self: BuilderT,
        other: BuilderT,
        on: str | Sequence[str] | None = None,
        *,
        left_on: Any = None,
        right_on: Any = None,
        how: str = "inner",
        where: Any = None,
        strategy: str = "auto",
        build: str | None = None,
        suffix: str = "_right",
    ) -> BuilderT:
        """Matches these rows with another builder's, where the keys are equal and `where` holds.

        `how` is "inner", "left", "right", "full", "semi", "anti" or "cross". Keys named by `on` appear once; `left_on`
        and `right_on` take columns or expressions, and keep both. A name that both sides use gets `suffix` on the
        right. `build` names the side to hold in memory. This builder's settings apply.
        """
        if not isinstance(other, Node):
            raise PlanError(f"join takes a builder, not {wire.shown(other)}; load other data with add_table")
        head = '{"op":"join"' + wire.name("how", how) + wire.name("strategy", strategy)
        head += wire.name("build", build) + wire.name("suffix", suffix)
        if on is not None:
            head += ',"on":' + wire.texts(
                flatten_lists((on,)), "a key in on= (expressions go in left_on= and right_on=)"
            )
        keys = (("left_keys", left_on), ("right_keys", right_on))
        exprs: ExprFields = tuple((field, columns((value,))) for field, value in keys if value is not None)
        if where is not None:
            conditions = columns((where,))
            exprs += (("where", reduce(operator.and_, conditions)),) if conditions else ()
        return type(self)(_shared_graph((self, other)), head, (self, other), exprs, self._config)

    def union(self: BuilderT, *others: BuilderT | Sequence[BuilderT], distinct: bool = False) -> BuilderT:
        """Adds the rows of other builders, matching columns by name. This builder's settings apply."""
        inputs = (self, *flatten_lists(others))
        for other in inputs:
            if not isinstance(other, Node):
                raise PlanError(f"union takes builders, not {wire.shown(other)}")
        head = '{"op":"union","distinct":' + wire.flag(distinct, "distinct")
        if len(inputs) == 1:
            return self._then('{"op":"distinct"') if distinct else self
        return type(self)(_shared_graph(inputs), head, inputs, (), self._config)
