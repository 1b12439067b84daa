"""The functions behind `Expr.list`."""

from __future__ import annotations

from typing import Any

from grism._expressions.namespace import Namespace
from grism._expressions.tree import ExprT


class ListFunctions(Namespace[ExprT]):
    """Functions of lists.

    Examples
    --------
    >>> import grism as gr
    >>> g = gr.Hypergraph()
    >>> _ = g.add_table("t", {"x": [[5, 6], [7]]})
    >>> g.table("t").select(y=gr.col("x").list.get(0)).to_pylist()
    [{'y': 5}, {'y': 7}]
    """

    __slots__ = ()

    def len(self) -> ExprT:
        """The number of items.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_table("t", {"x": [[5, 6], []]})
        >>> g.table("t").select(y=gr.col("x").list.len()).to_pylist()
        [{'y': 2}, {'y': 0}]
        """
        return self._expr._call("list.len")

    def contains(self, item: Any) -> ExprT:
        """Whether the list holds `item`.

        Parameters
        ----------
        item
            An expression or a literal.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_table("t", {"x": [[5, 6], [7]]})
        >>> g.table("t").select(y=gr.col("x").list.contains(6)).to_pylist()
        [{'y': True}, {'y': False}]
        """
        return self._expr._call("list.contains", item)

    def get(self, index: int | ExprT, *, null_on_oob: bool = False) -> ExprT:
        """The item at an index.

        Parameters
        ----------
        index
            The position, from 0, or from the end if it is negative.
        null_on_oob
            Whether an index out of bounds gives null. By default it raises `ExecutionError`.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_table("t", {"x": [[5, 6], [7]]})
        >>> g.table("t").select(y=gr.col("x").list.get(1, null_on_oob=True)).to_pylist()
        [{'y': 6}, {'y': None}]
        """
        return self._expr._call("list.get", index, null_on_oob)
