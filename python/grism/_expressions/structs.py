"""The functions behind `Expr.struct`."""

from __future__ import annotations

from grism._expressions.namespace import Namespace
from grism._expressions.tree import ExprT


class StructFunctions(Namespace[ExprT]):
    """Functions of structs."""

    __slots__ = ()

    def field(self, name: str) -> ExprT:
        """The field of this name."""
        return self._expr._named("struct.field", name)
