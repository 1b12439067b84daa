"""Scores of one vector against another."""

from __future__ import annotations

from typing import Any

from grism._expressions.tree import ExprT, Tree


class VectorFunctions(Tree[ExprT]):
    """A mixin of `Expr`."""

    __slots__ = ()

    def dot(self, other: Any) -> ExprT:
        """The dot product with a vector: a list, an array or another column."""
        return self._call("dot", other)

    def cosine_similarity(self, other: Any) -> ExprT:
        """The cosine of the angle to a vector, from -1 to 1; null if either is zero."""
        return self._call("cosine_similarity", other)

    def l2_distance(self, other: Any) -> ExprT:
        """The Euclidean distance to a vector."""
        return self._call("l2_distance", other)
