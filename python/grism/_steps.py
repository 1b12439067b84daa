"""A builder's steps through the graph."""

from __future__ import annotations

from grism import _wire
from grism._expr import Expr, column
from grism._plan import Node, NodeT
from grism._wire import Names


def step(
    node: NodeT,
    head: str,
    start: str | None,
    to: Names,
    alias: str | None,
    into: str | None,
    where: Expr | None,
    how: str,
) -> NodeT:
    """Adds the options that every step takes."""
    head += _wire.name("alias", alias)
    if start is not None or to is not None or into is not None or how != "inner":
        head += _wire.name("start", start) + _wire.names("to", to, "to") + _wire.name("into", into)
        head += _wire.name("how", how)
    return node._then(head, () if where is None else (("where", column(where)),))


class Steps(Node):
    """The steps. Each takes these options:

    start: the alias to step from; by default the entity introduced last.
    to, alias: the label and the name of the entity reached.
    into: in place of `alias`, an entity in scope at which the step must end.
    where: a condition that is part of the match.
    how: "inner", "optional", "semi" or "anti".
    """

    __slots__ = ()

    def expand(
        self: NodeT,
        edge: Names = None,
        *,
        direction: str = "out",
        edge_alias: str | None = None,
        start: str | None = None,
        to: Names = None,
        alias: str | None = None,
        into: str | None = None,
        where: Expr | None = None,
        how: str = "inner",
    ) -> NodeT:
        """Steps over an edge, in direction "out", "in" or "both". With "both" a self loop matches once."""
        head = '{"op":"expand"' + _wire.names("labels", edge, "edge") + _wire.name("direction", direction)
        return step(self, head + _wire.name("edge_alias", edge_alias), start, to, alias, into, where, how)

    def expand_roles(
        self: NodeT,
        edge: Names = None,
        *,
        from_role: Names = None,
        to_role: Names = None,
        edge_alias: str | None = None,
        start: str | None = None,
        to: Names = None,
        alias: str | None = None,
        into: str | None = None,
        where: Expr | None = None,
        how: str = "inner",
    ) -> NodeT:
        """Steps from one binding of a hyperedge to each other binding of it."""
        head = '{"op":"expand_roles"' + _wire.names("labels", edge, "edge") + _wire.name("edge_alias", edge_alias)
        head += _wire.names("from_roles", from_role, "from_role") + _wire.names("to_roles", to_role, "to_role")
        return step(self, head, start, to, alias, into, where, how)

    def incident(
        self: NodeT,
        edge: Names = None,
        *,
        role: Names = None,
        start: str | None = None,
        to: Names = None,
        alias: str | None = None,
        into: str | None = None,
        where: Expr | None = None,
        how: str = "inner",
    ) -> NodeT:
        """Steps from an entity to the hyperedges that it is a member of, with a row for each binding."""
        head = '{"op":"incident"' + _wire.names("labels", edge, "edge") + _wire.names("roles", role, "role")
        return step(self, head, start, to, alias, into, where, how)

    def members(
        self: NodeT,
        role: Names = None,
        *,
        start: str | None = None,
        to: Names = None,
        alias: str | None = None,
        into: str | None = None,
        where: Expr | None = None,
        how: str = "inner",
    ) -> NodeT:
        """Steps from a hyperedge to its members, with a row for each binding."""
        return step(self, '{"op":"members"' + _wire.names("roles", role, "role"), start, to, alias, into, where, how)
