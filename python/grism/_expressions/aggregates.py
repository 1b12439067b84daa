"""Functions that reduce the rows of a group to one value."""

from __future__ import annotations

from grism._expressions.tree import ExprT, Tree, builds


class Aggregates(Tree[ExprT]):
    """A mixin of `Expr`."""

    __slots__ = ()

    def count(self) -> ExprT:
        """Counts the values that are not null.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_table("t", {"x": [1, 1, None]})
        >>> g.table("t").agg(y=gr.col("x").count()).to_pylist()
        [{'y': 2}]
        """
        return self._call("count")

    def count_distinct(self) -> ExprT:
        """Counts the different values that are not null.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_table("t", {"x": [1, 1, 2, None]})
        >>> g.table("t").agg(y=gr.col("x").count_distinct()).to_pylist()
        [{'y': 2}]
        """
        return self._call("count_distinct")

    def sum(self) -> ExprT:
        """The sum, or null if there are no values.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_table("t", {"x": [1, 2, None]})
        >>> g.table("t").agg(y=gr.col("x").sum()).to_pylist()
        [{'y': 3}]
        """
        return self._call("sum")

    def min(self) -> ExprT:
        """The least value.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_table("t", {"x": [3, 1, None]})
        >>> g.table("t").agg(y=gr.col("x").min()).to_pylist()
        [{'y': 1}]
        """
        return self._call("min")

    def max(self) -> ExprT:
        """The greatest value.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_table("t", {"x": [3, 1, None]})
        >>> g.table("t").agg(y=gr.col("x").max()).to_pylist()
        [{'y': 3}]
        """
        return self._call("max")

    def mean(self) -> ExprT:
        """The arithmetic mean.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_table("t", {"x": [1, 2, None]})
        >>> g.table("t").agg(y=gr.col("x").mean()).to_pylist()
        [{'y': 1.5}]
        """
        return self._call("mean")

    def std(self) -> ExprT:
        """The sample standard deviation.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_table("t", {"x": [2, 4, 6]})
        >>> g.table("t").agg(y=gr.col("x").std()).to_pylist()
        [{'y': 2.0}]
        """
        return self._call("std")

    def median(self) -> ExprT:
        """The middle value, or the mean of the middle two.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_table("t", {"x": [1, 2, 3, 10]})
        >>> g.table("t").agg(y=gr.col("x").median()).to_pylist()
        [{'y': 2.5}]
        """
        return self._call("median")

    def first(self) -> ExprT:
        """The first value that is not null, in the rows' order.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_table("t", {"x": [None, 5, 6]})
        >>> g.table("t").agg(y=gr.col("x").first()).to_pylist()
        [{'y': 5}]
        """
        return self._call("first")

    def last(self) -> ExprT:
        """The last value that is not null, in the rows' order.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_table("t", {"x": [5, 6, None]})
        >>> g.table("t").agg(y=gr.col("x").last()).to_pylist()
        [{'y': 6}]
        """
        return self._call("last")

    @builds("to_distinct_list", distinct=True)
    def to_list(self, distinct: bool = False) -> ExprT:
        """Gathers the values that are not null into a list.

        Parameters
        ----------
        distinct
            Whether to keep each value only once.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_table("t", {"x": [2, None, 1, 2]})
        >>> g.table("t").agg(y=gr.col("x").to_list()).to_pylist()
        [{'y': [2, 1, 2]}]
        """
        return self._call("to_distinct_list" if distinct else "to_list")
