"""Functions of numbers."""

from __future__ import annotations

from typing import Any

from grism._expressions.tree import ExprT, Tree


class NumericFunctions(Tree[ExprT]):
    """A mixin of `Expr`."""

    __slots__ = ()

    def abs(self) -> ExprT:
        """The absolute value."""
        return self._call("abs")

    def round(self, decimals: int = 0) -> ExprT:
        """Rounds, with halves going to the even digit."""
        return self._call("round", decimals)

    def floor(self) -> ExprT:
        """Rounds down."""
        return self._call("floor")

    def ceil(self) -> ExprT:
        """Rounds up."""
        return self._call("ceil")

    def sqrt(self) -> ExprT:
        """The square root."""
        return self._call("sqrt")

    def exp(self) -> ExprT:
        """e to this power."""
        return self._call("exp")

    def log(self, base: Any = None) -> ExprT:
        """The logarithm, natural unless `base` is given."""
        return self._call("log") if base is None else self._call("log", base)
