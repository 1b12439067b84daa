"""Builders over files."""

from __future__ import annotations

from grism._base import wire
from grism._query.builder import PlanBuilder


def read(path: wire.Path, kind: str | None, options: str = "", alias: str | None = None) -> str:
    """The head of a node that reads files. Without a kind, the engine detects the format from the first file."""
    head = '{"op":"read"' + wire.name("path", wire.path(path)) + wire.name("format", kind)
    return head + wire.name("alias", alias) + (f',"options":{options}' if options else "")


def scan_parquet(path: wire.Path, *, alias: str | None = None) -> PlanBuilder:
    """Starts a query from Parquet files. It needs no graph, and may be joined with a builder of any.

    Parameters
    ----------
    path
        A file, a glob, or a folder whose `name=value` folders become columns. Files whose columns differ are matched by
        name.
    alias
        A prefix for the columns' names, as in `alias.x`.

    Examples
    --------
    >>> import tempfile
    >>> import grism as gr
    >>> g = gr.Hypergraph()
    >>> _ = g.add_table("t", {"x": [1, 2, 3]})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = g.table("t").write_parquet(f"{folder}/t.parquet")
    ...     gr.scan_parquet(f"{folder}/*.parquet").filter(gr.col("x") > 1).to_pylist()
    [{'x': 2}, {'x': 3}]
    """
    return PlanBuilder(None, read(path, "parquet", alias=alias))
