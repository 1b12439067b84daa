"""Functions of numbers."""

from __future__ import annotations

from typing import Any

from grism._expressions.tree import ExprT, Tree


class NumericFunctions(Tree[ExprT]):
    """A mixin of `Expr`."""

    __slots__ = ()

    def abs(self) -> ExprT:
        """The absolute value.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_table("t", {"x": [-2, 3]})
        >>> g.table("t").select(y=gr.col("x").abs()).to_pylist()
        [{'y': 2}, {'y': 3}]
        """
        return self._call("abs")

    def round(self, decimals: int = 0) -> ExprT:
        """Rounds, with halves going to the even digit.

        Parameters
        ----------
        decimals
            How many digits to keep after the point.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_table("t", {"x": [0.25, 1.68]})
        >>> g.table("t").select(y=gr.col("x").round(1)).to_pylist()
        [{'y': 0.2}, {'y': 1.7}]
        """
        return self._call("round", decimals)

    def floor(self) -> ExprT:
        """Rounds down.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_table("t", {"x": [1.5, -1.5]})
        >>> g.table("t").select(y=gr.col("x").floor()).to_pylist()
        [{'y': 1.0}, {'y': -2.0}]
        """
        return self._call("floor")

    def ceil(self) -> ExprT:
        """Rounds up.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_table("t", {"x": [1.5, -1.5]})
        >>> g.table("t").select(y=gr.col("x").ceil()).to_pylist()
        [{'y': 2.0}, {'y': -1.0}]
        """
        return self._call("ceil")

    def sqrt(self) -> ExprT:
        """The square root.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_table("t", {"x": [4, 9]})
        >>> g.table("t").select(y=gr.col("x").sqrt()).to_pylist()
        [{'y': 2.0}, {'y': 3.0}]
        """
        return self._call("sqrt")

    def exp(self) -> ExprT:
        """e to this power.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_table("t", {"x": [0, 1]})
        >>> g.table("t").select(y=gr.col("x").exp().round(3)).to_pylist()
        [{'y': 1.0}, {'y': 2.718}]
        """
        return self._call("exp")

    def log(self, base: Any = None) -> ExprT:
        """The logarithm.

        Parameters
        ----------
        base
            A number or an expression. By default the logarithm is natural.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_table("t", {"x": [1, 8]})
        >>> g.table("t").select(y=gr.col("x").log(2).round(3)).to_pylist()
        [{'y': 0.0}, {'y': 3.0}]
        """
        return self._call("log") if base is None else self._call("log", base)
