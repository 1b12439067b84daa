"""A graph's transactions and versions."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import contextmanager
from threading import get_ident
from typing import TypeVar

from grism._base import wire
from grism._engine.native import Job, fetch_text

GraphT = TypeVar("GraphT", bound="Versions")


class Versions:
    """A mixin of `Hypergraph`."""

    _graph: Job

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Makes this thread's writes in the block commit together, or not at all if it raises.

        The thread's queries see them, and a call that fails undoes only itself. Other writers wait for the block.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> with g.transaction():
        ...     _ = g.add_table("debits", {"amount": [5]})
        ...     _ = g.add_table("credits", {"amount": [5]})
        >>> g.version
        1
        """
        transactions, thread = self._graph.transactions, get_ident()
        transaction = Job(self._graph, b'{"op":"begin"}')
        try:
            transaction.wait()
            assert transactions is not None  # only a view has none, and it has refused "begin"
            try:
                transactions[thread] = transaction
                yield
                fetch_text(transaction, b'{"op":"commit"}')
            finally:
                del transactions[thread]
        finally:
            transaction.close()

    @property
    def version(self) -> int:
        """The number of the newest commit, or of the one that a view reads. Each write or transaction makes one.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> g.version
        0
        >>> _ = g.add_table("t", {"x": [1]})
        >>> g.version
        1
        """
        return int(fetch_text(self._graph, b'{"op":"version"}'))

    def versions(self) -> list[int]:
        """Returns the versions that are kept, oldest first. The setting `keep_versions` says how many.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph(keep_versions=2)
        >>> for x in range(3):
        ...     _ = g.add_table("t", {"x": [x]})
        >>> g.versions()
        [2, 3]
        """
        return list(json.loads(fetch_text(self._graph, b'{"op":"versions"}')))

    def at(self: GraphT, version: int) -> GraphT:
        """Returns a read-only view of a version. The version is not freed until the view is closed or dropped.

        Parameters
        ----------
        version
            One of the numbers that `versions` returns.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_table("t", {"x": [1]})
        >>> before = g.at(g.version)
        >>> _ = g.add_table("t", {"x": [2]})
        >>> before.table("t").count(), g.table("t").count()
        (1, 2)
        """
        job = Job(self._graph, b'{"op":"at","version":%d}' % wire.size(version, "version"))
        job.wait()
        return self._view(job)

    def _view(self: GraphT, job: Job) -> GraphT:
        """The graph that a job stands for. It shares this one's vector indexes."""
        view = object.__new__(type(self))
        view.__dict__.update(self.__dict__)
        view._graph = job
        return view

    def compact(self, keep: int = 1) -> None:
        """Commits a version with its segments merged, and frees older versions.

        Parameters
        ----------
        keep
            How many of the newest versions to keep, at least 1.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_table("t", {"x": [1]})
        >>> _ = g.add_table("t", {"x": [2]})
        >>> g.compact()
        >>> g.versions()
        [3]
        """
        fetch_text(self._graph, b'{"op":"compact","keep":%d}' % wire.size(keep, "keep"))

    def save(self, path: wire.Path) -> None:
        """Writes the graph to a folder, which `Hypergraph(path)` then opens.

        Parameters
        ----------
        path
            A folder that is new or empty.

        Examples
        --------
        >>> import tempfile
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_nodes("Person", {"name": ["ann", "bo", "cy"], "age": [31, 25, 47]}, key="name")
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     g.save(folder)
        ...     with gr.Hypergraph(folder) as saved:
        ...         saved.nodes("Person").count()
        3
        """
        fetch_text(self._graph, wire.utf8(wire.dumps({"op": "save", "path": wire.path(path)}, "the path")))
