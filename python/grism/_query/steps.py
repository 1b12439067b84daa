"""A builder's steps through the graph."""

from __future__ import annotations

from grism._base import wire
from grism._base.errors import PlanError
from grism._base.options import with_options
from grism._base.wire import Names
from grism._expressions.expr import Expr, column
from grism._query.plan import BuilderT, ExprFields, Node

Hops = int | tuple[int, int | None]

_STEP_OPTIONS = {
    "start": "The alias of the entity to step from. By default, the entity introduced last.",
    "to": "The label that the entity reached must have, a list of labels, or None for any.",
    "alias": "A name for the entity reached. By default `_target`, or `_edge` after `incident`.",
    "into": "In place of `alias`: the alias of an entity in scope at which the step must end, as to close a cycle.",
    "where": "A condition that a match must meet. Unlike a later `filter`, it is tested before `how` applies.",
    "how": '"inner" gives a row for each match. "optional" also keeps a row that has no match, with nulls.\n'
    '    "semi" and "anti" keep the input rows with and without a match, and add no columns.',
}
_SEARCH_OPTIONS = {
    "direction": 'The way to cross each edge: "out", "in" or "both".',
    "from_role": "In place of `direction`: the role, or a list of roles, by which a hop enters a hyperedge.",
    "to_role": "The role, or a list of roles, by which a hop leaves a hyperedge.",
    "edge_where": "A condition on `_edge` that each edge or hyperedge must meet to be crossed.",
}


def _step(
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


def _search_head(op: str, edge: Names, hops: Hops, direction: str | None, from_role: Names, to_role: Names) -> str:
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


def _edge_filter(edge_where: Expr | None) -> ExprFields:
    return () if edge_where is None else (("edge_where", column(edge_where)),)


class Steps(Node):
    """A mixin of `PlanBuilder`."""

    __slots__ = ()

    @with_options(_STEP_OPTIONS)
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
        """Steps over an edge to the entity at its other end, with a row for each edge.

        Parameters
        ----------
        edge
            The edge's label, a list of labels, or None for any.
        direction
            "out" goes from source to target, "in" from target to source, and "both" either way. With "both" a self loop
            matches once.
        edge_alias
            A name for the edge, by which later calls read its properties.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> knows = {"a": ["ann", "bo"], "b": ["bo", "cy"]}
        >>> _ = g.add_edges("Knows", knows, source=("Person", "a"), target=("Person", "b"), on_missing="create")
        >>> g.nodes("Person", alias="p").expand("Knows", alias="q").select("p.id", "q.id").sort("p.id").to_pylist()
        [{'p.id': 'ann', 'q.id': 'bo'}, {'p.id': 'bo', 'q.id': 'cy'}]
        """
        head = '{"op":"expand"' + wire.names("labels", edge, "edge") + wire.name("direction", direction)
        return _step(self, head + wire.name("edge_alias", edge_alias), start, to, alias, into, where, how)

    @with_options(_STEP_OPTIONS)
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
        """Steps from a member of a hyperedge to its other members, with a row for each pair of bindings.

        Parameters
        ----------
        edge
            The hyperedge's label, a list of labels, or None for any.
        from_role
            The role that the starting entity plays, a list of roles, or None for any.
        to_role
            The role that the entity reached plays, a list of roles, or None for any.
        edge_alias
            A name for the hyperedge, by which later calls read its properties.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> sales = [{"by": "ann", "to": ["bo", "cy"], "price": 900}]
        >>> roles = {"seller": ("Person", "by"), "buyer": ("Person", "to")}
        >>> _ = g.add_hyperedges("Sale", sales, roles=roles, on_missing="create")
        >>> people = g.nodes("Person", alias="p")
        >>> sold = people.expand_roles("Sale", from_role="seller", to_role="buyer", alias="b", edge_alias="s")
        >>> sold.select("p.id", "b.id", "s.price").sort("b.id").to_pylist()
        [{'p.id': 'ann', 'b.id': 'bo', 's.price': 900}, {'p.id': 'ann', 'b.id': 'cy', 's.price': 900}]
        """
        head = '{"op":"expand_roles"' + wire.names("labels", edge, "edge") + wire.name("edge_alias", edge_alias)
        head += wire.names("from_roles", from_role, "from_role") + wire.names("to_roles", to_role, "to_role")
        return _step(self, head, start, to, alias, into, where, how)

    @with_options(_STEP_OPTIONS)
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
        """Steps from an entity to the hyperedges that it is a member of, with a row for each binding.

        The entity reached is the hyperedge.

        Parameters
        ----------
        edge
            The hyperedge's label, a list of labels, or None for any.
        role
            The role that the starting entity plays, a list of roles, or None for any.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> sales = [{"by": "ann", "to": ["bo", "cy"], "price": 900}]
        >>> roles = {"seller": ("Person", "by"), "buyer": ("Person", "to")}
        >>> _ = g.add_hyperedges("Sale", sales, roles=roles, on_missing="create")
        >>> sold = g.nodes("Person", alias="p").incident("Sale", role="seller", alias="s")
        >>> sold.select("p.id", "s.price").to_pylist()
        [{'p.id': 'ann', 's.price': 900}]
        """
        head = '{"op":"incident"' + wire.names("labels", edge, "edge") + wire.names("roles", role, "role")
        return _step(self, head, start, to, alias, into, where, how)

    @with_options(_STEP_OPTIONS)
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
        """Steps from a hyperedge to its members, with a row for each binding. The column `alias._role` has its role.

        Parameters
        ----------
        role
            The role that the member plays, a list of roles, or None for any.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> sales = [{"by": "ann", "to": ["bo", "cy"], "price": 900}]
        >>> roles = {"seller": ("Person", "by"), "buyer": ("Person", "to")}
        >>> _ = g.add_hyperedges("Sale", sales, roles=roles, on_missing="create")
        >>> g.hyperedges("Sale").members(alias="m").select("m.id", "m._role").sort("m.id").show()
        m.id    m._role
        string  string
        ------  -------
        ann     seller
        bo      buyer
        cy      buyer
        """
        return _step(self, '{"op":"members"' + wire.names("roles", role, "role"), start, to, alias, into, where, how)

    @with_options(_SEARCH_OPTIONS, _STEP_OPTIONS)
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
        """Steps over many hops, with one row for each entity reached. `alias._distance` is the fewest hops to it.

        Give a direction or roles. With neither, it crosses edges outward, and other hyperedges by any role.

        Parameters
        ----------
        edge
            The label of the edges or hyperedges to cross, a list of labels, or None for any.
        hops
            The distances to keep: a number, or a pair (min, max) with None for no maximum. The start is at 0.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> knows = {"a": ["ann", "bo"], "b": ["bo", "cy"]}
        >>> _ = g.add_edges("Knows", knows, source=("Person", "a"), target=("Person", "b"), on_missing="create")
        >>> ann = g.nodes("Person", alias="p").filter(gr.col("p.id") == "ann")
        >>> ann.reachable("Knows", alias="q").select("q.id", "q._distance").sort("q.id").to_pylist()
        [{'q.id': 'bo', 'q._distance': 1}, {'q.id': 'cy', 'q._distance': 2}]
        """
        head = _search_head("reachable", edge, hops, direction, from_role, to_role)
        return _step(self, head, start, to, alias, into, where, how, _edge_filter(edge_where))

    @with_options(_SEARCH_OPTIONS, _STEP_OPTIONS)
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
        """Steps over many hops, with a row for each path.

        It adds `_path.length`, and `_path.nodes` and `_path.edges` as lists of ids. Give a direction or roles. With
        neither, it crosses edges outward, and other hyperedges by any role.

        Parameters
        ----------
        edge
            The label of the edges or hyperedges to cross, a list of labels, or None for any.
        hops
            The length of a path: a number, or a pair (min, max) with None for no maximum.
        mode
            "walk" gives every path, and needs a maximum of hops. "trail" crosses no hyperedge twice, and "acyclic"
            visits no entity twice. "shortest" and "all_shortest" give one, or all, of the shortest paths to each
            entity.
        path_alias
            The name to use in place of `_path`.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> knows = {"a": ["ann", "bo"], "b": ["bo", "cy"]}
        >>> _ = g.add_edges("Knows", knows, source=("Person", "a"), target=("Person", "b"), on_missing="create")
        >>> found = g.nodes("Person", alias="p").paths("Knows", hops=2, alias="q")
        >>> found.select("p.id", "q.id", "_path.length").to_pylist()
        [{'p.id': 'ann', 'q.id': 'cy', '_path.length': 2}]
        """
        head = _search_head("paths", edge, hops, direction, from_role, to_role)
        head += wire.name("mode", mode) + wire.name("path_alias", path_alias)
        return _step(self, head, start, to, alias, into, where, how, _edge_filter(edge_where))
