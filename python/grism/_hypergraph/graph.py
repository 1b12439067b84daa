"""Hypergraph."""

from __future__ import annotations

from threading import get_ident
from typing import TYPE_CHECKING, Any, NoReturn

from grism._base import wire
from grism._base.errors import GrismError, PlanError, UnsupportedError
from grism._base.hints import no_attribute
from grism._base.optional import extra
from grism._display.schema import graph_html, graph_text
from grism._display.tables import html_note
from grism._engine import progress
from grism._engine.executor import check_executor
from grism._engine.native import Job, fetch_text
from grism._hypergraph.catalog import Catalog
from grism._hypergraph.loading import Loading
from grism._hypergraph.queries import Queries
from grism._hypergraph.vector_index import VectorIndexes
from grism._hypergraph.versions import Versions
from grism._interop.to_networkx import to_networkx

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Hypergraph(Catalog, Queries, Loading, Versions, VectorIndexes):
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

    def __init__(self, path: wire.Path | None = None, *, read_only: bool = False, **config: Any) -> None:
        executor = check_executor(config.pop("executor", None))
        config = wire.settings({"spill_dir": None, **config})
        progress.check_setting(config)
        request = {"op": "open", "config": config, "read_only": wire.flag(read_only, "read_only") == "true"}
        if path == ":memory:":
            raise PlanError('for a graph in memory, give no path; for a folder of that name, give "./:memory:"')
        if path is not None:
            request["path"] = wire.path(path)
        self._graph = Job(None, wire.utf8(wire.dumps(request, "the settings")))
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

    def write_hif(self, path: wire.Path) -> None:
        """Writes the nodes and hyperedges in the Hypergraph Interchange Format, all or nothing. Tables are left out."""
        fetch_text(self._graph, wire.utf8(wire.dumps({"op": "write_hif", "path": wire.path(path)}, "the path")))

    def to_networkx(self) -> Any:
        """The graph as a NetworkX `MultiDiGraph`, or as the class that `from_networkx` was given.

        A hyperedge with two bindings is an edge. Any other is a node, with an edge to each member that has its `role`.
        """
        open_ones = self._graph.transactions
        if open_ones is None or get_ident() in open_ones:  # no other writer can change a view, or a transaction
            return to_networkx(self.schema()["labels"], self.metadata, self._scan)
        with self.at(self.version) as view:
            return to_networkx(view.schema()["labels"], view.metadata, view._scan)

    def draw(self, *, limit: int = 100) -> Figure:
        """Pictures the schema, each label of hyperedges a hub with its roles. Past `limit` labels it says so."""
        extra("matplotlib", "grism[draw]")
        from grism._display.schema_picture import draw_schema

        return draw_schema(self.schema()["labels"], limit)

    def __repr__(self) -> str:
        try:
            return graph_text(self.schema()["labels"])
        except GrismError as error:
            return f"<grism.Hypergraph: {error}>"

    def _repr_html_(self) -> str:
        try:
            return graph_html(self.schema()["labels"])
        except GrismError as error:
            return html_note(f"{type(error).__name__}: {error}")
