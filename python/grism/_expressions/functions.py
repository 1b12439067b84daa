"""Expressions that are not methods of another."""

from __future__ import annotations

from typing import Any

from grism._base.errors import PlanError
from grism._expressions.expr import Expr, call


def count() -> Expr:
    """The aggregate that counts rows.

    Examples
    --------
    >>> import grism as gr
    >>> g = gr.Hypergraph()
    >>> _ = g.add_table("t", {"x": [1, None, 3]})
    >>> g.table("t").agg(gr.count()).to_pylist()
    [{'count': 3}]
    """
    return Expr('{"op":"count"')


def random() -> Expr:
    """A new number in [0, 1) for each row.

    Examples
    --------
    >>> import grism as gr
    >>> g = gr.Hypergraph()
    >>> _ = g.add_table("t", {"x": range(100)})
    >>> g.table("t").sort(gr.random()).limit(5).count()  # five rows at random
    5
    """
    return Expr('{"op":"random"')


def coalesce(*values: Any) -> Expr:
    """The first of the values that is not null.

    Parameters
    ----------
    *values
        Expressions or literals, or one list of them. A string is text.

    Examples
    --------
    >>> import grism as gr
    >>> g = gr.Hypergraph()
    >>> _ = g.add_table("t", {"a": [1, None, None], "b": [5, 6, None]})
    >>> g.table("t").select(y=gr.coalesce(gr.col("a"), gr.col("b"), 0)).to_pylist()
    [{'y': 1}, {'y': 6}, {'y': 0}]
    """
    if len(values) == 1 and isinstance(values[0], list | tuple):
        values = tuple(values[0])
    if not values:
        raise PlanError("coalesce needs at least one value")
    return call("coalesce", *values)
