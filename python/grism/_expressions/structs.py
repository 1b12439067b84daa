"""The functions behind `Expr.struct`."""

from __future__ import annotations

from grism._expressions.namespace import Namespace
from grism._expressions.tree import ExprT


class StructFunctions(Namespace[ExprT]):
    """Functions of structs.

    Examples
    --------
    >>> import grism as gr
    >>> g = gr.Hypergraph()
    >>> _ = g.add_table("t", {"x": [{"a": 1, "b": 2}]})
    >>> g.table("t").select(y=gr.col("x").struct.field("a")).to_pylist()
    [{'y': 1}]
    """

    __slots__ = ()

    def field(self, name: str) -> ExprT:
        """The field of this name.

        Parameters
        ----------
        name
            The field's name.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_table("t", {"x": [{"city": "Oslo", "zip": 150}]})
        >>> g.table("t").select(y=gr.col("x").struct.field("city")).to_pylist()
        [{'y': 'Oslo'}]
        """
        return self._expr._named("struct.field", name)
