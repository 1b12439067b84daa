"""Hypergraph."""

from __future__ import annotations

import json
from collections.abc import Mapping
from threading import get_ident
from typing import TYPE_CHECKING, Any, NoReturn

import pyarrow as pa

from grism import _executor, _preview, _progress, _wire
from grism._builder import PlanBuilder
from grism._display import html_note
from grism._errors import GrismError, PlanError, UnsupportedError
from grism._habits import no_attribute
from grism._loading import Loading
from grism._native import Job, fetch_text
from grism._plan import LogicalPlan
from grism._reader import run_reader
from grism._results import extra
from grism._to_networkx import to_networkx
from grism._vector_index import VectorIndexes
from grism._versions import Versions
from grism._wire import Names

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Hypergraph(Loading, Versions, VectorIndexes):
    """A graph of nodes, hyperedges and tables: in memory, or in a folder that is made if it is absent.

    Threads may share it, and processes its folder. The keyword arguments are settings, such as
    `parallelism=4` or `memory_limit="512MB"`.

    >>> with Hypergraph() as g:
    ...     g.add_nodes("Person", [{"name": "ann"}, {"name": "bo"}], key="name")
    ...     g.nodes("Person").count()
    <grism.LoadReport: 2 added, 0 rejected>
    2
    """

    if not TYPE_CHECKING:
        __getattr__ = no_attribute

    def __init__(self, path: _wire.Path | None = None, *, read_only: bool = False, **config: Any) -> None:
        executor = _executor.checked(config.pop("executor", None))
        config = _wire.settings({"spill_dir": None, **config})
        _progress.check_setting(config)
        request = {"op": "open", "config": config, "read_only": _wire.flag(read_only, "read_only") == "true"}
        if path == ":memory:":
            raise PlanError('for a graph in memory, give no path; for a folder of that name, give "./:memory:"')
        if path is not None:
            request["path"] = _wire.path(path)
        self._graph = Job(None, _wire.utf8(_wire.dumps(request, "the settings")))
        self._graph.transactions, self._graph.executor = {}, executor
        self._indexes = {}
        self._graph.wait()

    def close(self) -> None:
        """Frees the graph, and undoes open transactions. Tables already fetched stay readable."""
        for transaction in list((self._graph.transactions or {}).values()):
            transaction.close()
        self._graph.close()

    def __enter__(self) -> Hypergraph:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __reduce__(self) -> NoReturn:
        raise UnsupportedError("a graph cannot be pickled or copied; a LogicalPlan can")

    def schema(self) -> dict[str, Any]:
        """The labels and tables, with their keys, properties, roles and counts."""
        return self._fetch_json(b'{"op":"schema"}')

    @property
    def metadata(self) -> dict[str, Any]:
        """A copy of what `set_metadata` last stored."""
        return self._fetch_json(b'{"op":"metadata"}')

    def set_metadata(self, mapping: Mapping[str, Any]) -> None:
        """Replaces the JSON that is kept with the graph."""
        if not isinstance(mapping, Mapping):
            raise PlanError(f"metadata must be a dict, not {_wire.shown(mapping)}")
        request = _wire.dumps({"op": "set_metadata", "metadata": dict(mapping)}, "the metadata")
        fetch_text(self._graph, _wire.utf8(request))

    def drop(self, label: str) -> int:
        """Removes a label or a table, and gives its count. It raises while another label has members in it."""
        if not isinstance(label, str):
            raise PlanError(f"drop takes the name of a label or table, not {_wire.shown(label)}")
        return int(fetch_text(self._graph, _wire.utf8(_wire.dumps({"op": "drop", "label": label}, "the label"))))

    def write_hif(self, path: _wire.Path) -> None:
        """Writes the nodes and hyperedges in the Hypergraph Interchange Format, all or nothing. Tables are left out."""
        fetch_text(self._graph, _wire.utf8(_wire.dumps({"op": "write_hif", "path": _wire.path(path)}, "the path")))

    def to_networkx(self) -> Any:
        """The graph as a NetworkX `MultiDiGraph`, or as the class that `from_networkx` was given.

        A hyperedge with two bindings is an edge. Any other is a node, with an edge to each member that has its `role`.
        """
        open_ones = self._graph.transactions
        if open_ones is None or get_ident() in open_ones:  # no other writer can change a view, or a transaction
            return to_networkx(self)
        with self.at(self.version) as view:
            return to_networkx(view)

    def draw(self, *, limit: int = 100) -> Figure:
        """Pictures the schema, each label of hyperedges a hub with its roles. Past `limit` labels it says so."""
        extra("matplotlib", "grism[draw]")
        from grism._drawing import draw_schema

        return draw_schema(self.schema()["labels"], limit)

    def __repr__(self) -> str:
        try:
            return _preview.graph_text(self.schema()["labels"])
        except GrismError as error:
            return f"<grism.Hypergraph: {error}>"

    def _repr_html_(self) -> str:
        try:
            return _preview.graph_html(self.schema()["labels"])
        except GrismError as error:
            return html_note(f"{type(error).__name__}: {error}")

    def _fetch_json(self, request: bytes) -> dict[str, Any]:
        document: dict[str, Any] = json.loads(fetch_text(self._graph, request))
        return document

    def _scan(self, kind: str, label: Names, alias: str | None) -> PlanBuilder:
        head = f'{{"op":"scan","kind":"{kind}"{_wire.names("labels", label, "label")}{_wire.name("alias", alias)}'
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
