"""The calls on a graph's labels and metadata."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

from grism._base import wire
from grism._base.errors import PlanError
from grism._engine.native import Job, fetch_text


class Catalog:
    """A mixin of `Hypergraph`."""

    _graph: Job

    def schema(self) -> dict[str, Any]:
        """Returns a dict that describes the labels and tables, with their keys, properties, roles and counts.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_nodes("Person", {"name": ["ann", "bo", "cy"], "age": [31, 25, 47]}, key="name")
        >>> [(label["name"], label["kind"], label["key"], label["count"]) for label in g.schema()["labels"]]
        [('Person', 'nodes', 'name', 3)]
        """
        return self._fetch_json(b'{"op":"schema"}')

    @property
    def metadata(self) -> dict[str, Any]:
        """A copy of what `set_metadata` last stored.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> g.set_metadata({"source": "census"})
        >>> g.metadata
        {'source': 'census'}
        """
        return self._fetch_json(b'{"op":"metadata"}')

    def set_metadata(self, mapping: Mapping[str, Any]) -> None:
        """Replaces the JSON that is kept with the graph.

        Parameters
        ----------
        mapping
            A dict of your own, which JSON can hold.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> g.set_metadata({"source": "census", "year": 2020})
        >>> g.metadata["year"]
        2020
        """
        if not isinstance(mapping, Mapping):
            raise PlanError(f"metadata must be a dict, not {wire.shown(mapping)}")
        request = wire.dumps({"op": "set_metadata", "metadata": dict(mapping)}, "the metadata")
        fetch_text(self._graph, wire.utf8(request))

    def drop(self, label: str) -> int:
        """Removes a label or a table, and returns how many entities or rows it had.

        Parameters
        ----------
        label
            Its name. A label cannot be dropped while another label's hyperedges have members in it.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> knows = {"a": ["ann", "bo"], "b": ["bo", "cy"]}
        >>> _ = g.add_edges("Knows", knows, source=("Person", "a"), target=("Person", "b"), on_missing="create")
        >>> g.drop("Knows")
        2
        """
        if not isinstance(label, str):
            raise PlanError(f"drop takes the name of a label or table, not {wire.shown(label)}")
        return int(fetch_text(self._graph, wire.utf8(wire.dumps({"op": "drop", "label": label}, "the label"))))

    def _fetch_json(self, request: bytes) -> dict[str, Any]:
        document: dict[str, Any] = json.loads(fetch_text(self._graph, request))
        return document
