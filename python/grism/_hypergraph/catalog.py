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
        """The labels and tables, with their keys, properties, roles and counts."""
        return self._fetch_json(b'{"op":"schema"}')

    @property
    def metadata(self) -> dict[str, Any]:
        """A copy of what `set_metadata` last stored."""
        return self._fetch_json(b'{"op":"metadata"}')

    def set_metadata(self, mapping: Mapping[str, Any]) -> None:
        """Replaces the JSON that is kept with the graph."""
        if not isinstance(mapping, Mapping):
            raise PlanError(f"metadata must be a dict, not {wire.shown(mapping)}")
        request = wire.dumps({"op": "set_metadata", "metadata": dict(mapping)}, "the metadata")
        fetch_text(self._graph, wire.utf8(request))

    def drop(self, label: str) -> int:
        """Removes a label or a table, and gives its count. It raises while another label has members in it."""
        if not isinstance(label, str):
            raise PlanError(f"drop takes the name of a label or table, not {wire.shown(label)}")
        return int(fetch_text(self._graph, wire.utf8(wire.dumps({"op": "drop", "label": label}, "the label"))))

    def _fetch_json(self, request: bytes) -> dict[str, Any]:
        document: dict[str, Any] = json.loads(fetch_text(self._graph, request))
        return document
