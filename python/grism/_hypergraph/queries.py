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
        """Starts a query from the nodes of a label, of several, or of any."""
        return self._scan("nodes", label, alias)

    def edges(self, label: Names = None, alias: str | None = None) -> PlanBuilder:
        """Starts a query from edges."""
        return self._scan("edges", label, alias)

    def hyperedges(self, label: Names = None, alias: str | None = None) -> PlanBuilder:
        """Starts a query from hyperedges, of which edges are a kind."""
        return self._scan("hyperedges", label, alias)

    def table(self, name: str, alias: str | None = None) -> PlanBuilder:
        """Starts a query from a table's rows, in the order loaded."""
        return self._scan("table", name, alias)

    def execute(self, plan: LogicalPlan) -> pa.RecordBatchReader:
        """Runs a plan on this graph, as a stream."""
        if isinstance(plan, str):
            raise PlanError("execute takes a LogicalPlan, not Cypher or SQL; start a query with nodes() or table()")
        if not isinstance(plan, LogicalPlan):
            raise PlanError(f"execute takes a LogicalPlan, as builder.build() gives, not a {type(plan).__name__}")
        return run_reader(self._graph, (plan._json, plan._functions))
