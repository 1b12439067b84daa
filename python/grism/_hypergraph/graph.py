"""Hypergraph."""

from __future__ import annotations

from threading import get_ident
from typing import TYPE_CHECKING, Any, NoReturn

from grism._base import wire
from grism._base.errors import GrismError, PlanError, UnsupportedError
from grism._base.hints import no_attribute
from grism._base.optional import extra
from grism._base.options import with_options
from grism._display.schema import graph_html, graph_text
from grism._display.tables import html_note
from grism._engine import progress
from grism._engine.executor import check_executor
from grism._engine.native import Job, fetch_text
from grism._engine.settings import SETTINGS
from grism._hypergraph.catalog import Catalog
from grism._hypergraph.inference import Inferring
from grism._hypergraph.loading import Loading
from grism._hypergraph.queries import Queries
from grism._hypergraph.vector_index import VectorIndexes
from grism._hypergraph.versions import Versions

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@with_options(SETTINGS)
class Hypergraph(Catalog, Queries, Loading, Inferring, Versions, VectorIndexes):
    """A graph of nodes, hyperedges and tables, in memory or in a folder.

    Threads may share it, and processes may share its folder.

    Parameters
    ----------
    path
        The folder, which is made if it is absent. By default the graph is in memory.
    read_only
        Whether to refuse all writes.
    **config
        Any of the settings below. `PlanBuilder.with_config` overrides them for one query.

    Examples
    --------
    >>> import grism as gr
    >>> with gr.Hypergraph(memory_limit="512MB") as g:
    ...     _ = g.add_nodes("Person", [{"name": "ann"}, {"name": "bo"}], key="name")
    ...     g.nodes("Person").count()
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
        """Frees the graph, and undoes open transactions. Tables already fetched stay readable.

        Leaving a `with` block on the graph does the same.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_table("t", {"x": [1, 2]})
        >>> rows = g.table("t").to_arrow()
        >>> g.close()
        >>> rows.to_pydict()
        {'x': [1, 2]}
        """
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
        """Writes the nodes and hyperedges in the Hypergraph Interchange Format, all or nothing. Tables are left out.

        Parameters
        ----------
        path
            The JSON file to write.

        Examples
        --------
        >>> import tempfile
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> sales = [{"by": "ann", "to": ["bo", "cy"], "price": 900}]
        >>> roles = {"seller": ("Person", "by"), "buyer": ("Person", "to")}
        >>> _ = g.add_hyperedges("Sale", sales, roles=roles, on_missing="create")
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     g.write_hif(f"{folder}/sales.json")
        ...     gr.read_hif(f"{folder}/sales.json").hyperedges().count()
        1
        """
        fetch_text(self._graph, wire.utf8(wire.dumps({"op": "write_hif", "path": wire.path(path)}, "the path")))

    def to_networkx(self) -> Any:
        """The graph as a NetworkX `MultiDiGraph`, or as the class that `from_networkx` was given.

        A hyperedge with two bindings is an edge. Any other is a node, with an edge to each member that has its `role`.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> knows = {"a": ["ann", "bo"], "b": ["bo", "cy"]}
        >>> _ = g.add_edges("Knows", knows, source=("Person", "a"), target=("Person", "b"), on_missing="create")
        >>> sorted(g.to_networkx().edges())
        [('ann', 'bo'), ('bo', 'cy')]
        """
        from grism._interop.to_networkx import to_networkx

        transactions = self._graph.transactions
        if transactions is None or get_ident() in transactions:  # no other writer can change a view, or a transaction
            return to_networkx(self.schema()["labels"], self.metadata, self._scan)
        with self.at(self.version) as view:
            return to_networkx(view.schema()["labels"], view.metadata, view._scan)

    def draw(self, *, limit: int = 100) -> Figure:
        """Returns a matplotlib figure of the schema, with edges as arrows, and other hyperedges as hubs with spokes.

        A notebook shows the figure, and its `savefig` writes it to a file. It needs `grism[draw]`.

        Parameters
        ----------
        limit
            The most labels to draw, from 1 to 500. A caption says if some were left out.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> sales = [{"by": "ann", "to": ["bo", "cy"], "price": 900}]
        >>> roles = {"seller": ("Person", "by"), "buyer": ("Person", "to")}
        >>> _ = g.add_hyperedges("Sale", sales, roles=roles, on_missing="create")
        >>> figure = g.draw()
        """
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
