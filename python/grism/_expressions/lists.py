"""The functions behind `Expr.list`."""

from __future__ import annotations

from typing import Any

from grism._expressions.namespace import Namespace
from grism._expressions.tree import ExprT


class ListFunctions(Namespace[ExprT]):
    """Functions of lists."""

    __slots__ = ()

    def len(self) -> ExprT:
        """The number of items."""
        return self._expr._call("list.len")

    def contains(self, item: Any) -> ExprT:
        """Whether the list holds `item`."""
        return self._expr._call("list.contains", item)

    def get(self, index: int | ExprT, *, null_on_oob: bool = False) -> ExprT:
        """The item at `index`, from 0, or from the end if negative. One out of bounds raises, or is null."""
        return self._expr._call("list.get", index, null_on_oob)
