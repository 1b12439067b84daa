"""Queries as OpenTelemetry spans. grism never imports OpenTelemetry: it is used if the program has set it up."""

from __future__ import annotations

import json
import os
import sys
from contextlib import AbstractContextManager
from typing import Any

import pyarrow as pa

# Columns of a profile that are not attributes. An operator's detail holds the query's literals, which may be private.
_LEFT_OUT = ("detail", "start_ns", "end_ns")


class Trace:
    """The span of one query, under the span that is current when it is made."""

    def __init__(self, api: Any, name: str) -> None:
        self._api = api
        self._tracer = api.get_tracer("grism")
        self.query_id = os.urandom(8).hex()
        self._span = self._tracer.start_span(name, attributes={"query_id": self.query_id})

    def current(self) -> AbstractContextManager[object]:
        """Makes the query's span current, so that spans started by a `map_batches` function are its children."""
        manager: AbstractContextManager[object] = self._api.use_span(
            self._span, record_exception=False, set_status_on_exception=False
        )
        return manager

    def add_operators(self, metrics: pa.Table, *, stage_id: int, task_id: int) -> None:
        """Adds a child for each operator that one task started, from the rows of its "metrics" request."""
        if not self._span.is_recording():
            return
        parent = self._api.set_span_in_context(self._span)
        for row in metrics.to_pylist():
            if row["start_ns"]:
                attributes = {name: value for name, value in row.items() if name not in _LEFT_OUT}
                attributes.update(query_id=self.query_id, stage_id=stage_id, task_id=task_id)
                child = self._tracer.start_span(
                    row["operator"], parent, attributes=attributes, start_time=row["start_ns"]
                )
                child.end(row["end_ns"])

    def end(self, error: BaseException | None) -> None:
        if error is not None:
            self._span.record_exception(error)
            self._span.set_status(self._api.StatusCode.ERROR, f"{type(error).__name__}: {error}")
        self._span.end()


def start(request: bytes) -> Trace | None:
    """Starts the span of a request, if a tracer provider has been set up."""
    api = sys.modules["opentelemetry.trace"]
    if isinstance(api.get_tracer_provider(), api.ProxyTracerProvider | api.NoOpTracerProvider):
        return None
    op = json.loads(request)["op"]
    return Trace(api, "grism.query" if op == "load" else f"grism.{op}")  # a load is traced as the query that feeds it
