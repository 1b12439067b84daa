"""The calls that filter, compute, order and limit a builder's rows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import pyarrow as pa

from grism._base import wire
from grism._base.errors import PlanError
from grism._expressions.expr import Expr, columns
from grism._query.plan import BuilderT, Node


def _flags(field: str, value: bool | Sequence[bool], keys: int) -> str:
    values = value if isinstance(value, list | tuple) else [value] * keys
    if len(values) != keys:
        raise PlanError(f"{field} has {len(values)} flags for {keys} sort keys")
    return f',"{field}":[{",".join([wire.flag(flag, field) for flag in values])}]'


def flatten_lists(args: tuple[Any, ...]) -> list[Any]:
    return [item for arg in args for item in (arg if isinstance(arg, list | tuple | set) else [arg])]


def _is_array(value: object) -> bool:
    return getattr(value, "ndim", 0) > 0 or hasattr(value, "__arrow_c_stream__") or isinstance(value, pa.Array)


class Rows(Node):
    """A mixin of `PlanBuilder`."""

    __slots__ = ()

    def filter(self: BuilderT, *conditions: Any) -> BuilderT:
        """Keeps the rows where every condition is true. Each guards those to its right."""
        for condition in conditions:
            if not isinstance(condition, Expr) and _is_array(condition):
                raise PlanError('filter takes expressions such as col("age") > 30, not an array of values')
        exprs = columns(conditions)
        return self._then('{"op":"filter"', (("exprs", exprs),)) if exprs else self

    def select(self: BuilderT, *exprs: Any, **named: Any) -> BuilderT:
        """Keeps only these columns and entities."""
        return self._then('{"op":"select"', (("exprs", columns(exprs, named)),))

    def with_columns(self: BuilderT, *exprs: Any, **named: Any) -> BuilderT:
        """Adds columns, replacing any of the same name."""
        added = columns(exprs, named)
        return self._then('{"op":"with_columns"', (("exprs", added),)) if added else self

    def drop(self: BuilderT, *names: str | Sequence[str]) -> BuilderT:
        """Removes columns or entities."""
        dropped = flatten_lists(names)
        return self._then('{"op":"drop","names":' + wire.texts(dropped, "a column to drop")) if dropped else self

    def rename(self: BuilderT, mapping: Mapping[str, str]) -> BuilderT:
        """Renames columns, from old name to new."""
        if not isinstance(mapping, Mapping):
            raise PlanError(f"rename takes a dict from old name to new, not {wire.shown(mapping)}")
        old, new = wire.texts(mapping, "a column to rename"), wire.texts(mapping.values(), "a new name")
        return self._then(f'{{"op":"rename","names":{old},"new_names":{new}') if mapping else self

    def explode(self: BuilderT, column: str) -> BuilderT:
        """Gives a row for each item of a list column."""
        return self._then('{"op":"explode","names":' + wire.texts([column], "the column to explode"))

    def distinct(self: BuilderT) -> BuilderT:
        """Keeps one of each set of equal rows."""
        return self._then('{"op":"distinct"')

    def sort(
        self: BuilderT, *by: Any, descending: bool | Sequence[bool] = False, nulls_last: bool | Sequence[bool] = True
    ) -> BuilderT:
        """Orders the rows. Each option is one flag, or a list with a flag for each key."""
        keys = columns(by)
        flags = _flags("descending", descending, len(keys)) + _flags("nulls_last", nulls_last, len(keys))
        return self._then('{"op":"sort"' + flags, (("exprs", keys),))

    def top_k(self: BuilderT, k: int, by: Any) -> BuilderT:
        """Keeps the `k` rows with the highest numeric score, best first. Null and NaN scores are dropped."""
        return self._then(f'{{"op":"top_k","count":{wire.size(k, "k")}', (("exprs", columns((by,))),))

    def bottom_k(self: BuilderT, k: int, by: Any) -> BuilderT:
        """Keeps the `k` rows with the lowest numeric score, best first. Null and NaN scores are dropped."""
        return self._then(f'{{"op":"bottom_k","count":{wire.size(k, "k")}', (("exprs", columns((by,))),))

    def limit(self: BuilderT, n: int, offset: int = 0) -> BuilderT:
        """Skips `offset` rows, and keeps the next `n`."""
        return self._then(f'{{"op":"limit","count":{wire.size(n, "n")},"offset":{wire.size(offset, "offset")}')

    def _aggregate(self: BuilderT, keys: list[Expr], aggs: list[Expr]) -> BuilderT:
        return self._then('{"op":"aggregate"', (("keys", keys), ("exprs", aggs)))
