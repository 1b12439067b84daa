"""The calls that start a query on a graph, or run a plan on it."""

from __future__ import annotations

import pyarrow as pa

from grism._base import wire
from grism._base.errors import PlanError
from grism._base.wire import Names
from grism._engine.native import Job
from grism._query.builder import PlanBuilder
from grism._query.plan import LogicalPlan
from grism._query.reader import run_reader


class Queries:
    """A mixin of `Hypergraph`."""

    _graph: Job

    def _scan(self, kind: str, label: Names, alias: str | None) -> PlanBuilder:
        head = f'{{"op":"scan","kind":"{kind}"{wire.names("labels", label, "label")}{wire.name("alias", alias)}'
        return PlanBuilder(self._graph, head)

    def nodes(self, label: Names = None, alias: str | None = None) -> PlanBuilder:
        """Starts a query from nodes.

        Parameters
        ----------
        label
            A label, a list of labels, or None for any.
        alias
            A name for the node. Its properties are then the columns `alias.property`.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_nodes("Person", {"name": ["ann", "bo", "cy"], "age": [31, 25, 47]}, key="name")
        >>> g.nodes("Person", alias="p").select("p.name").sort("p.name").to_pylist()
        [{'p.name': 'ann'}, {'p.name': 'bo'}, {'p.name': 'cy'}]
        """
        return self._scan("nodes", label, alias)

    def edges(self, label: Names = None, alias: str | None = None) -> PlanBuilder:
        """Starts a query from edges. The columns `source` and `target` hold the keys of their ends.

        Parameters
        ----------
        label
            A label, a list of labels, or None for any.
        alias
            A name for the edge. Its properties are then the columns `alias.property`.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> knows = {"a": ["ann", "bo"], "b": ["bo", "cy"]}
        >>> _ = g.add_edges("Knows", knows, source=("Person", "a"), target=("Person", "b"), on_missing="create")
        >>> g.edges("Knows").select("source", "target").sort("source").to_pylist()
        [{'source': 'ann', 'target': 'bo'}, {'source': 'bo', 'target': 'cy'}]
        """
        return self._scan("edges", label, alias)

    def hyperedges(self, label: Names = None, alias: str | None = None) -> PlanBuilder:
        """Starts a query from hyperedges, of which edges are a kind. A column for each role holds its members' keys.

        Parameters
        ----------
        label
            A label, a list of labels, or None for any.
        alias
            A name for the hyperedge. Its properties are then the columns `alias.property`.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> sales = [{"by": "ann", "to": ["bo", "cy"], "price": 900}]
        >>> roles = {"seller": ("Person", "by"), "buyer": ("Person", "to")}
        >>> _ = g.add_hyperedges("Sale", sales, roles=roles, on_missing="create")
        >>> g.hyperedges("Sale").select("seller", "buyer", "price").to_pylist()
        [{'seller': 'ann', 'buyer': ['bo', 'cy'], 'price': 900}]
        """
        return self._scan("hyperedges", label, alias)

    def table(self, name: str, alias: str | None = None) -> PlanBuilder:
        """Starts a query from a table's rows, in the order loaded.

        Parameters
        ----------
        name
            The table's name.
        alias
            A prefix for the columns' names, as in `alias.x`.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_table("t", {"x": [2, 1]})
        >>> g.table("t").to_pylist()
        [{'x': 2}, {'x': 1}]
        """
        return self._scan("table", name, alias)

    def execute(self, plan: LogicalPlan) -> pa.RecordBatchReader:
        """Runs a plan on this graph, and returns its result as a stream of batches.

        Parameters
        ----------
        plan
            A plan from `PlanBuilder.build` or `LogicalPlan.from_json`.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_nodes("Person", {"name": ["ann", "bo", "cy"], "age": [31, 25, 47]}, key="name")
        >>> plan = gr.PlanBuilder.scan("Person").agg(oldest=gr.col("age").max()).build()
        >>> g.execute(plan).read_all().to_pylist()
        [{'oldest': 47}]
        """
        if isinstance(plan, str):
            raise PlanError("execute takes a LogicalPlan, not Cypher or SQL; start a query with nodes() or table()")
        if not isinstance(plan, LogicalPlan):
            raise PlanError(f"execute takes a LogicalPlan, as builder.build() gives, not a {type(plan).__name__}")
        return run_reader(self._graph, (plan._json, plan._functions))
