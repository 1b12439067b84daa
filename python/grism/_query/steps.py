"""A builder's steps through the graph."""

from __future__ import annotations

from grism._base import wire
from grism._base.errors import PlanError
from grism._base.wire import Names
from grism._expressions.expr import Expr, column
from grism._query.plan import BuilderT, ExprFields, Node

Hops = int | tuple[int, int | None]


def step(
    node: BuilderT,
    head: str,
    start: str | None,
    to: Names,
    alias: str | None,
    into: str | None,
    where: Expr | None,
    how: str,
    exprs: ExprFields = (),
) -> BuilderT:
    """Adds the options that every step takes."""
    head += wire.name("alias", alias)
    if start is not None or to is not None or into is not None or how != "inner":
        head += wire.name("start", start) + wire.names("to", to, "to") + wire.name("into", into)
        head += wire.name("how", how)
    return node._then(head, exprs if where is None else (*exprs, ("where", column(where))))


def search(op: str, edge: Names, hops: Hops, direction: str | None, from_role: Names, to_role: Names) -> str:
    """The head of a step over many hops."""
    if not isinstance(hops, tuple | list | str | range):
        hops = (hops, hops)
    if isinstance(hops, str | range) or len(hops) != 2:
        raise PlanError(f"hops must be a number or a pair (least, most), not {wire.shown(hops)}")
    head = f'{{"op":"{op}","min_hops":{wire.size(hops[0], "the least of hops")}'
    if hops[1] is not None:
        head += f',"max_hops":{wire.size(hops[1], "the most of hops")}'
    head += wire.names("labels", edge, "edge") + wire.name("direction", direction)
    return head + wire.names("from_roles", from_role, "from_role") + wire.names("to_roles", to_role, "to_role")


def crossable(edge_where: Expr | None) -> ExprFields:
    return () if edge_where is None else (("edge_where", column(edge_where)),)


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
        self: BuilderT,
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
    ) -> BuilderT:
        """Steps over an edge, in direction "out", "in" or "both". With "both" a self loop matches once."""
        head = '{"op":"expand"' + wire.names("labels", edge, "edge") + wire.name("direction", direction)
        return step(self, head + wire.name("edge_alias", edge_alias), start, to, alias, into, where, how)

    def expand_roles(
        self: BuilderT,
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
    ) -> BuilderT:
        """Steps from one binding of a hyperedge to each other binding of it."""
        head = '{"op":"expand_roles"' + wire.names("labels", edge, "edge") + wire.name("edge_alias", edge_alias)
        head += wire.names("from_roles", from_role, "from_role") + wire.names("to_roles", to_role, "to_role")
        return step(self, head, start, to, alias, into, where, how)

    def incident(
        self: BuilderT,
        edge: Names = None,
        *,
        role: Names = None,
        start: str | None = None,
        to: Names = None,
        alias: str | None = None,
        into: str | None = None,
        where: Expr | None = None,
        how: str = "inner",
    ) -> BuilderT:
        """Steps from an entity to the hyperedges that it is a member of, with a row for each binding."""
        head = '{"op":"incident"' + wire.names("labels", edge, "edge") + wire.names("roles", role, "role")
        return step(self, head, start, to, alias, into, where, how)

    def members(
        self: BuilderT,
        role: Names = None,
        *,
        start: str | None = None,
        to: Names = None,
        alias: str | None = None,
        into: str | None = None,
        where: Expr | None = None,
        how: str = "inner",
    ) -> BuilderT:
        """Steps from a hyperedge to its members, with a row for each binding."""
        return step(self, '{"op":"members"' + wire.names("roles", role, "role"), start, to, alias, into, where, how)

    def reachable(
        self: BuilderT,
        edge: Names = None,
        *,
        hops: Hops = (1, None),
        direction: str | None = None,
        from_role: Names = None,
        to_role: Names = None,
        edge_where: Expr | None = None,
        start: str | None = None,
        to: Names = None,
        alias: str | None = None,
        into: str | None = None,
        where: Expr | None = None,
        how: str = "inner",
    ) -> BuilderT:
        """Gives each entity whose shortest distance, `alias._distance`, is within `hops`: (least, most) or a number.

        It takes a direction or roles; with neither it crosses edges outward, and other hyperedges by any role.
        `edge_where` limits the hyperedges, `_edge`, that it crosses.
        """
        head = search("reachable", edge, hops, direction, from_role, to_role)
        return step(self, head, start, to, alias, into, where, how, crossable(edge_where))

    def paths(
        self: BuilderT,
        edge: Names = None,
        *,
        hops: Hops,
        mode: str = "trail",
        path_alias: str = "_path",
        direction: str | None = None,
        from_role: Names = None,
        to_role: Names = None,
        edge_where: Expr | None = None,
        start: str | None = None,
        to: Names = None,
        alias: str | None = None,
        into: str | None = None,
        where: Expr | None = None,
        how: str = "inner",
    ) -> BuilderT:
        """Gives a row for each path, with `_path.length`, and `_path.nodes` and `_path.edges` as lists of ids.

        `mode` is "walk", "trail" (no hyperedge twice), "acyclic" (no entity twice), "shortest" or "all_shortest".
        The other options are those of `reachable`.
        """
        head = search("paths", edge, hops, direction, from_role, to_role)
        head += wire.name("mode", mode) + wire.name("path_alias", path_alias)
        return step(self, head, start, to, alias, into, where, how, crossable(edge_where))
