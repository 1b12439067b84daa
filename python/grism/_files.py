"""Builders over files."""

from __future__ import annotations

from grism import _wire
from grism._builder import PlanBuilder


def read(path: _wire.Path, kind: str | None, options: str = "", alias: str | None = None) -> str:
    """The head of a node that reads files. Without a kind, the engine tells it from the first file."""
    head = '{"op":"read"' + _wire.name("path", _wire.path(path)) + _wire.name("format", kind)
    return head + _wire.name("alias", alias) + (f',"options":{options}' if options else "")


def scan_parquet(path: _wire.Path, *, alias: str | None = None) -> PlanBuilder:
    """Starts a query from a Parquet file, a glob, or a folder whose `name=value` folders become columns.

    It needs no graph, and may be joined with a builder of any. Files whose columns differ are matched by name.
    """
    return PlanBuilder(None, read(path, "parquet", alias=alias))
