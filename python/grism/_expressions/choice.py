"""Conditional expressions: when, then and otherwise."""

from __future__ import annotations

from typing import Any

from grism._expressions.expr import Expr, lit

_NULL = lit(None)


class When:
    """A condition that needs a value, from `then`.

    Examples
    --------
    >>> import grism as gr
    >>> gr.when(gr.col("x") > 0).then("positive")
    when(col("x") > 0).then("positive")
    """

    __slots__ = ("_branches",)

    def __init__(self, branches: tuple[Expr, ...]) -> None:
        self._branches = branches

    def __repr__(self) -> str:
        from grism._expressions.printing import when_source

        return when_source(self._branches)

    def then(self, value: Any) -> Then:
        """Sets the value for the rows where the condition holds.

        Parameters
        ----------
        value
            An expression or a literal. A string is text.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_table("t", {"x": [1, -1]})
        >>> g.table("t").select(y=gr.when(gr.col("x") > 0).then("up")).to_pylist()
        [{'y': 'up'}, {'y': None}]
        """
        return Then('{"op":"when"', (*self._branches, lit(value), _NULL))


class Then(Expr):
    """A conditional expression that is null where no condition holds, until it is given `otherwise`.

    Examples
    --------
    >>> import grism as gr
    >>> gr.when(gr.col("x") > 0).then(1).otherwise(0)
    when(col("x") > 0).then(1).otherwise(0)
    """

    __slots__ = ()

    def when(self, condition: Any) -> When:
        """Adds a condition, tried where the earlier ones do not hold.

        Parameters
        ----------
        condition
            A boolean expression.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_table("t", {"x": [1, -1, 0]})
        >>> trend = gr.when(gr.col("x") > 0).then("up").when(gr.col("x") < 0).then("down")
        >>> g.table("t").select(y=trend).to_pylist()
        [{'y': 'up'}, {'y': 'down'}, {'y': None}]
        """
        return When((*self._args[:-1], lit(condition)))

    def otherwise(self, value: Any) -> Expr:
        """Sets the value for the rows where no condition holds.

        Parameters
        ----------
        value
            An expression or a literal. A string is text.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_table("t", {"x": [1, -1]})
        >>> g.table("t").select(y=gr.when(gr.col("x") > 0).then("up").otherwise("down")).to_pylist()
        [{'y': 'up'}, {'y': 'down'}]
        """
        return Expr(self._head, (*self._args[:-1], lit(value)))


def when(condition: Any) -> When:
    """Starts a conditional expression: `when(a).then(x).when(b).then(y).otherwise(z)`.

    Only the value that is chosen for a row can raise an error.

    Parameters
    ----------
    condition
        A boolean expression. Null counts as false.

    Examples
    --------
    >>> import grism as gr
    >>> g = gr.Hypergraph()
    >>> _ = g.add_table("t", {"x": [2, 0]})
    >>> g.table("t").select(y=gr.when(gr.col("x") != 0).then(10 // gr.col("x")).otherwise(-1)).to_pylist()
    [{'y': 5}, {'y': -1}]
    """
    return When((lit(condition),))
