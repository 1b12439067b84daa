"""Scores of one vector against another."""

from __future__ import annotations

from typing import Any

from grism._expressions.tree import ExprT, Tree


class VectorFunctions(Tree[ExprT]):
    """A mixin of `Expr`."""

    __slots__ = ()

    def dot(self, other: Any) -> ExprT:
        """The dot product with a vector.

        Parameters
        ----------
        other
            A list, an array, or an expression that gives vectors of the same length.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_table("t", {"x": [[1.0, 2.0], [0.0, 1.0]]})
        >>> g.table("t").select(y=gr.col("x").dot([3.0, 4.0])).to_pylist()
        [{'y': 11.0}, {'y': 4.0}]
        """
        return self._call("dot", other)

    def cosine_similarity(self, other: Any) -> ExprT:
        """The cosine of the angle to a vector, from -1 to 1; null if either is zero.

        Parameters
        ----------
        other
            A list, an array, or an expression that gives vectors of the same length.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_table("t", {"x": [[2.0, 0.0], [0.0, 1.0]]})
        >>> g.table("t").select(y=gr.col("x").cosine_similarity([1.0, 0.0])).to_pylist()
        [{'y': 1.0}, {'y': 0.0}]
        """
        return self._call("cosine_similarity", other)

    def l2_distance(self, other: Any) -> ExprT:
        """The Euclidean distance to a vector.

        Parameters
        ----------
        other
            A list, an array, or an expression that gives vectors of the same length.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_table("t", {"x": [[3.0, 4.0], [0.0, 1.0]]})
        >>> g.table("t").select(y=gr.col("x").l2_distance([0.0, 0.0])).to_pylist()
        [{'y': 5.0}, {'y': 1.0}]
        """
        return self._call("l2_distance", other)
