"""Rules, kept as the entries of a plan that lacks only its last node, `infer`.

Each body is written out as it is added, so rules hold no graph, and those read from JSON are like any others.
"""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from grism._base import wire
from grism._base.columns import is_collection
from grism._base.errors import PlanError
from grism._base.hints import no_attribute
from grism._display.rules import rules_text
from grism._engine.hosting import Document, HostFunction
from grism._engine.native import fetch_text
from grism._hypergraph.queries import Queries
from grism._query.builder import PlanBuilder
from grism._query.plan import LogicalPlan, append_plan, plan_json


def _name(value: object, what: str) -> str:
    if not isinstance(value, str) or not value:
        raise PlanError(f"{what} must be a string that is not empty, not {wire.shown(value)}")
    return value


def _names(value: Any, what: str) -> list[str]:
    if not isinstance(value, str) and not is_collection(value):
        raise PlanError(f"{what} must be a name or a list of names, not {wire.shown(value)}")
    names = [_name(name, f"each name in {what}") for name in ([value] if isinstance(value, str) else value)]
    return sorted(names) if isinstance(value, set | frozenset) else names


def _end(role: str, alias: str) -> dict[str, Any]:
    if not isinstance(alias, str) or not alias:
        raise PlanError(f'{role} must be the alias of an entity in the body, such as "a", not {wire.shown(alias)}')
    return {"name": role, "aliases": [alias]}


def _role(role: str, aliases: str | Iterable[str]) -> dict[str, Any]:
    names = _names(aliases, f'role "{_name(role, "a role")}"')
    if not names:
        raise PlanError(f'role "{role}" has no aliases; give it at least one, or leave it out')
    return {"name": role, "aliases": names} | ({} if isinstance(aliases, str) else {"many": True})


def _best(best: Mapping[str, str]) -> dict[str, str]:
    if not isinstance(best, Mapping) or len(best) != 1:
        raise PlanError(f'best must be a dict of one column, such as {{"cost": "min"}}, not {wire.shown(best)}')
    ((column, mode),) = best.items()
    if not isinstance(mode, str) or mode not in ("min", "max"):
        raise PlanError(f'best must map its column to "min" or "max", not {wire.shown(mode)}')
    return {"column": _name(column, "the column of best"), "mode": mode}


def _entries(objects: list[Any]) -> list[str]:
    return [wire.dumps(entry, "the rules")[:-1] for entry in objects]


class Rules:
    """Rules that derive facts, for `Hypergraph.infer`. They belong to no graph, and they pickle.

    A rule's body is a builder, which may name the labels and tables that the rules derive. Each row of it is a fact.

    Examples
    --------
    >>> import grism as gr
    >>> people = gr.PlanBuilder.scan("Person", alias="a")
    >>> rules = gr.Rules()
    >>> _ = rules.add_edges("Ancestor", people.expand("Parent", alias="b"), source="a", target="b")
    >>> rules.add_edges("Ancestor", people.expand("Ancestor").expand("Parent", alias="b"), source="a", target="b")
    <grism.Rules: 2 rules
      edges Ancestor(source=a, target=b) from Person, Parent
      edges Ancestor(source=a, target=b) from Person, Ancestor, Parent>
    """

    if not TYPE_CHECKING:
        __getattr__ = no_attribute

    def __init__(self) -> None:
        # These are replaced and never changed, so a copy of the rules is independent of them.
        self._exprs: list[str] = []
        self._nodes: list[str] = []
        self._functions: list[HostFunction] = []
        self._rules: list[int] = []  # indexes of nodes
        self._config: dict[str, Any] = {}

    def add_table(
        self, name: str, body: PlanBuilder, *, best: Mapping[str, str] | None = None, rule: str | None = None
    ) -> Rules:
        """Adds a rule that derives a row of a table from each row of its body, and returns these rules.

        Parameters
        ----------
        name
            The table's name. Its rules must all give the same columns, which are matched by name.
        body
            A builder, from a graph or from `PlanBuilder.scan`.
        best
            Such as `{"cost": "min"}` or `{"score": "max"}`: of the derived facts that agree on all else, only the best
            stays. Every rule for the table must say the same.
        rule
            The rule's name. By default it is the table's name and a number.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_table("n", {"x": [1]})
        >>> rules = gr.Rules().add_table("n", g.table("n").filter(gr.col("x") < 4).select(x=gr.col("x") * 2))
        >>> g.infer(rules).table("n").to_pylist()
        [{'x': 1}, {'x': 2}, {'x': 4}]
        """
        return self._add({"kind": "table", "label": _name(name, "name")}, body, (), best, rule)

    def add_edges(
        self,
        label: str,
        body: PlanBuilder,
        *,
        source: str,
        target: str,
        properties: str | Iterable[str] = (),
        best: Mapping[str, str] | None = None,
        rule: str | None = None,
    ) -> Rules:
        """Adds a rule that derives an edge from each row of its body, and returns these rules.

        Parameters
        ----------
        label
            The edges' label.
        body
            A builder, from a graph or from `PlanBuilder.scan`.
        source
            The alias, in the body, of the entity where each edge starts.
        target
            The alias of the entity where it ends.
        properties
            The name of a column of the body, or a list of them, which become the edge's properties.
        best
            Such as `{"cost": "min"}` or `{"score": "max"}`: of the derived facts that agree on all else, only the best
            stays. Every rule for the label must say the same.
        rule
            The rule's name. By default it is the label and a number.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> knows = {"a": ["ann"], "b": ["bo"]}
        >>> _ = g.add_edges("Knows", knows, source=("Person", "a"), target=("Person", "b"), on_missing="create")
        >>> pairs = g.nodes("Person", alias="a").expand("Knows", alias="b")
        >>> rules = gr.Rules().add_edges("Knows", pairs, source="b", target="a")
        >>> g.infer(rules).edges("Knows").select("source", "target").sort("source").to_pylist()
        [{'source': 'ann', 'target': 'bo'}, {'source': 'bo', 'target': 'ann'}]
        """
        ends = [_end("source", source), _end("target", target)]
        return self._add({"kind": "edges", "label": _name(label, "label"), "roles": ends}, body, properties, best, rule)

    def add_hyperedges(
        self,
        label: str,
        body: PlanBuilder,
        *,
        roles: Mapping[str, str | Iterable[str]],
        properties: str | Iterable[str] = (),
        best: Mapping[str, str] | None = None,
        rule: str | None = None,
    ) -> Rules:
        """Adds a rule that derives a hyperedge from each row of its body, and returns these rules.

        Parameters
        ----------
        label
            The hyperedges' label.
        body
            A builder, from a graph or from `PlanBuilder.scan`.
        roles
            A dict from each role to the alias of its member in the body, or to a list of aliases for a role of many.
        properties
            The name of a column of the body, or a list of them, which become the hyperedge's properties.
        best
            Such as `{"cost": "min"}` or `{"score": "max"}`: of the derived facts that agree on all else, only the best
            stays. Every rule for the label must say the same.
        rule
            The rule's name. By default it is the label and a number.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> knows = {"a": ["ann", "bo"], "b": ["bo", "cy"]}
        >>> _ = g.add_edges("Knows", knows, source=("Person", "a"), target=("Person", "b"), on_missing="create")
        >>> chains = g.nodes("Person", alias="a").expand("Knows", alias="b").expand("Knows", alias="c")
        >>> rules = gr.Rules().add_hyperedges("Introduction", chains, roles={"host": "b", "guest": ["a", "c"]})
        >>> g.infer(rules).hyperedges("Introduction").select("host", "guest").to_pylist()
        [{'host': 'bo', 'guest': ['ann', 'cy']}]
        """
        if not isinstance(roles, Mapping):
            raise PlanError(f"roles must be a dict from role to an alias or a list of them, not {wire.shown(roles)}")
        head = {"kind": "hyperedges", "label": _name(label, "label"), "roles": [_role(*item) for item in roles.items()]}
        return self._add(head, body, properties, best, rule)

    def _add(
        self, head: dict[str, Any], body: PlanBuilder, properties: Any, best: Mapping[str, str] | None, rule: str | None
    ) -> Rules:
        if not isinstance(body, PlanBuilder):
            raise PlanError(f'body must be a builder, such as g.table("t") gives, not a {type(body).__name__}')
        if rule is not None:
            head["name"] = _name(rule, "rule")
        if names := _names(properties, "properties"):
            head["properties"] = names
        if best is not None:
            head["best"] = _best(best)
        exprs, nodes, functions = list(self._exprs), list(self._nodes), list(self._functions)
        append_plan(body._then('{"op":"rule","rule":' + wire.dumps(head, "the rule")), exprs, nodes, functions)
        config = {**self._config, **(body._config or {})}
        config.pop("executor", None)  # inference runs in this process
        plan_json(exprs[len(self._exprs) :], nodes[len(self._nodes) :], config)  # it raises for what JSON cannot hold
        self._exprs, self._nodes, self._functions, self._config = exprs, nodes, functions, config
        self._rules = [*self._rules, len(nodes) - 1]
        return self

    def _document(self, earlier: tuple[HostFunction, ...] = ()) -> Document:
        """The plan, with the handles of its functions after those of some earlier ones."""
        nodes = self._nodes
        if earlier and self._functions:
            parsed = [json.loads(node + "}") for node in nodes]
            nodes = _entries([n | {"handle": n["handle"] + len(earlier)} if "handle" in n else n for n in parsed])
        last = '{"op":"infer"' + (f',"inputs":{self._rules}' if self._rules else "")
        return plan_json(self._exprs, [*nodes, last], self._config), (*earlier, *self._functions)

    def explain(self, graph: Queries) -> str:
        """Returns the strata and the plan of each rule as text. Nothing is run.

        Parameters
        ----------
        graph
            The `Hypergraph` to plan them for.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_table("t", {"x": [1, 2]})
        >>> "TableScanExec t" in gr.Rules().add_table("copy", g.table("t")).explain(g)
        True
        """
        if not isinstance(graph, Queries):
            raise PlanError(f"explain takes the Hypergraph to plan the rules for, not a {type(graph).__name__}")
        return fetch_text(graph._graph, b'{"op":"explain"}', self._document()[0])

    def to_json(self) -> str:
        """Returns the rules as a plan in the format of docs/plans.md. Rules that hold a Python function have none.

        Examples
        --------
        >>> import json
        >>> import grism as gr
        >>> rules = gr.Rules().add_table("copy", gr.PlanBuilder.scan("t"))
        >>> [node["op"] for node in json.loads(rules.to_json())["nodes"]]
        ['scan', 'rule', 'infer']
        """
        if self._functions:
            raise PlanError("rules that hold a Python function have no JSON form; pickle them instead")
        return wire.dumps(json.loads(self._document()[0]), "the rules")  # spaced alike, however they were made

    @classmethod
    def from_json(cls, document: str | bytes) -> Rules:
        """Reads rules and checks their form. More may be added, and names and types are checked when they run.

        Parameters
        ----------
        document
            What `to_json` gave, as text or bytes.

        Examples
        --------
        >>> import grism as gr
        >>> rules = gr.Rules().add_table("copy", gr.PlanBuilder.scan("t"), rule="all")
        >>> gr.Rules.from_json(rules.to_json())
        <grism.Rules: 1 rule
          all: table copy from t>
        """
        checked = LogicalPlan.from_json(document)._json
        try:
            plan = json.loads(checked)
            *nodes, last = plan["nodes"]
            is_rules = last["op"] == "infer" and all(node["op"] for node in nodes)
            rules_text(plan["nodes"])  # it reads each field of each rule
        except (ValueError, KeyError, TypeError):  # the engine reads a null, or an absent field, as an empty value
            is_rules = False
        if not is_rules:
            raise PlanError(
                "this plan is not one of rules, as Rules.to_json gives; LogicalPlan.from_json reads a query"
            )
        if any("handle" in node for node in nodes):
            raise PlanError("the rules name a function, which JSON does not hold; pickle such rules instead")
        rules = cls()
        rules._exprs, rules._nodes = _entries(plan.get("exprs") or []), _entries(nodes)
        rules._rules, rules._config = last.get("inputs") or [], plan.get("config") or {}
        return rules

    def __repr__(self) -> str:
        return rules_text(json.loads(self._document()[0])["nodes"])
