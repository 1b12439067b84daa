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
    """Each write, or each transaction, makes a version."""

    _graph: Job

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Makes this thread's writes in the block commit together, or not at all if it raises.

        The thread's queries see them, and a call that fails undoes only itself. Other writers wait for the block.
        """
        open_ones, thread = self._graph.transactions, get_ident()
        transaction = Job(self._graph, b'{"op":"begin"}')
        try:
            transaction.wait()
            assert open_ones is not None  # a view has refused by now
            try:
                open_ones[thread] = transaction
                yield
                fetch_text(transaction, b'{"op":"commit"}')
            finally:
                del open_ones[thread]
        finally:
            transaction.close()

    @property
    def version(self) -> int:
        """The number of the newest commit, or of a view's."""
        return int(fetch_text(self._graph, b'{"op":"version"}'))

    def versions(self) -> list[int]:
        """The versions that are kept, oldest first."""
        return list(json.loads(fetch_text(self._graph, b'{"op":"versions"}')))

    def at(self: GraphT, version: int) -> GraphT:
        """A read-only view of a version that is kept. The version stays whole until the view is closed or dropped."""
        view = object.__new__(type(self))
        view.__dict__.update(self.__dict__)
        view._graph = Job(self._graph, b'{"op":"at","version":%d}' % wire.size(version, "version"))
        view._graph.wait()
        return view

    def compact(self, keep: int = 1) -> None:
        """Commits a version with its segments merged, and frees all but the newest `keep` versions."""
        fetch_text(self._graph, b'{"op":"compact","keep":%d}' % wire.size(keep, "keep"))

    def save(self, path: wire.Path) -> None:
        """Writes the graph to a new or empty folder, which `Hypergraph(path)` then opens."""
        fetch_text(self._graph, wire.utf8(wire.dumps({"op": "save", "path": wire.path(path)}, "the path")))
