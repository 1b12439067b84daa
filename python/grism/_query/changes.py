"""The calls that change what a builder matches."""

from __future__ import annotations

from typing import Any

from grism._base import wire
from grism._expressions.expr import lit
from grism._query.plan import ExprFields, serialize
from grism._query.results import Results
from grism._query.running import run_text


class Changes(Results):
    """A mixin of `PlanBuilder`."""

    __slots__ = ()

    def update(self, alias: str | None = None, /, **exprs: Any) -> int:
        """Sets properties of the entities that the query matches, and returns how many distinct entities those are.

        It runs at once, and is all or nothing.

        Parameters
        ----------
        alias
            The entity to change. It may be left out where only one is in scope.
        **exprs
            The value of each property, which is added if it is new. A string is text, and `col` reads the values from
            before the call. A key, a role, `_id` and `_label` cannot be set.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_nodes("Person", {"name": ["ann", "bo", "cy"], "age": [31, 25, 47]}, key="name")
        >>> g.nodes("Person", alias="p").filter(gr.col("p.age") > 30).update("p", age=gr.col("p.age") + 1)
        2
        >>> g.nodes("Person").select("age").sort("age").to_pylist()
        [{'age': 25}, {'age': 32}, {'age': 48}]
        """
        if alias is None and isinstance(exprs.get("alias"), str):
            alias = exprs.pop("alias")
        values = [lit(value).alias(name) for name, value in exprs.items()]
        return self._change('{"op":"update"' + wire.name("alias", alias), (("exprs", values),))

    def delete(self, alias: str | None = None, *, cascade: bool = False) -> int:
        """Deletes the entities that the query matches, and returns how many distinct entities those are.

        It runs at once, and is all or nothing.

        Parameters
        ----------
        alias
            The entity to delete. It may be left out where only one is in scope.
        cascade
            Whether to also delete the edges and hyperedges that hold these entities; they are not counted. Without it,
            deleting a member of one that stays is an error.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> knows = {"a": ["ann", "bo"], "b": ["bo", "cy"]}
        >>> _ = g.add_edges("Knows", knows, source=("Person", "a"), target=("Person", "b"), on_missing="create")
        >>> g.nodes("Person").filter(gr.col("id") == "ann").delete(cascade=True)
        1
        >>> g.edges("Knows").count()
        1
        """
        return self._change('{"op":"delete","cascade":' + wire.flag(cascade, "cascade") + wire.name("alias", alias))

    def _change(self, head: str, exprs: ExprFields = ()) -> int:
        return int(run_text(self._target(), b'{"op":"change"}', serialize(self._then(head, exprs))))
