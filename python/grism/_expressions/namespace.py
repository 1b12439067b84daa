"""The base of `Expr.str`, `Expr.dt` and the other namespaces."""

from __future__ import annotations

from typing import TYPE_CHECKING, Generic

from grism._base.hints import no_attribute
from grism._expressions.tree import ExprT, Tree


class Namespace(Generic[ExprT]):
    """The functions of one type of value, such as those behind `Expr.str`."""

    __slots__ = ("_expr",)

    if not TYPE_CHECKING:
        __getattr__ = no_attribute

    def __init__(self, expr: Tree[ExprT]) -> None:
        self._expr = expr

    def __repr__(self) -> str:
        from grism._expressions.printing import namespace_source

        return namespace_source(self._expr, type(self))
