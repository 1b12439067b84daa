"""The calls that load a graph."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from grism._base import wire
from grism._base.errors import DataError, PlanError
from grism._engine.hosting import Watched
from grism._engine.native import Job, fetch_text
from grism._interop.inputs import to_parts
from grism._query.builder import PlanBuilder
from grism._query.files import read

# A label, and the column that holds keys of it.
Reference = tuple[str, str]


@dataclass(frozen=True, repr=False)
class LoadReport:
    """What a load did: how many it `added`, and the `row` and `reason` of each row that it `rejected`."""

    added: int
    rejected: pa.Table

    def __repr__(self) -> str:
        return f"<grism.LoadReport: {self.added} added, {self.rejected.num_rows} rejected>"


def _reference(value: Reference, what: str) -> dict[str, str]:
    if not (isinstance(value, tuple | list) and len(value) == 2 and all(isinstance(part, str) for part in value)):
        raise PlanError(f"{what} must be a (label, column) pair, not {wire.shown(value)}")
    return {"label": value[0], "column": value[1]}


def _roles(roles: Mapping[str, Reference]) -> list[dict[str, str]]:
    if not isinstance(roles, Mapping) or not all(isinstance(name, str) for name in roles):
        raise PlanError(f"roles must be a dict from role to (label, column), not {wire.shown(roles)}")
    return [{"name": name, **_reference(value, f'role "{name}"')} for name, value in roles.items()]


class Loading:
    """Each call copies its data, appends if the label exists, and is all or nothing.

    data: anything with `__arrow_c_stream__`, a dict of columns, a list of dicts, or a path or glob to CSV, JSON
    Lines or Parquet.
    on_duplicate: what a key that is taken does: "error", "skip" the row, or "update" the entity.
    on_missing: what a key that names no entity does: "error", "skip" the row, or "create" a bare node.
    """

    _graph: Job

    def _load(self, data: Any, shape: dict[str, Any], **names: str | None) -> LoadReport:
        fields = "".join(wire.name(field, value) for field, value in names.items())
        request = f'{{"op":"load","load":{wire.dumps(shape, "the load")[:-1]}{fields}}},"more":'
        if isinstance(data, str | os.PathLike):
            try:
                return self._load(PlanBuilder(self._graph, read(data, None)), shape, **names)
            except DataError as error:
                if str(error).startswith("cannot load"):  # the engine's loader sees rows, and no file
                    raise DataError(f"{os.fspath(data)}: {error}") from None
                raise
        parts = to_parts(data)
        table, more = next(parts)
        for name in table.schema.names:
            if "\0" in name:  # Arrow's C interface would cut the name short
                raise DataError(f"the name of column {wire.shown(name)} has a NUL character; rename the column")
        job = Watched(self._graph, wire.utf8(request + wire.flag(more, "more") + "}"), data=table)
        try:
            while more and job.pending():
                if not isinstance(data, PlanBuilder):  # a query has its own bar, which knows the fraction
                    job.tick()
                table, more = next(parts)
                fetch_text(job, b'{"op":"feed","more":true}' if more else b'{"op":"feed"}', data=table)
            job.wait()
            return LoadReport(json.loads(job.text())["added"], job.table())
        except BaseException:
            job.stop()
            raise
        finally:
            job.close()

    def add_nodes(self, label: str, data: Any, *, key: str | None = None, on_duplicate: str = "error") -> LoadReport:
        """Adds a node for each row. `key` names a column that is unique and never null."""
        return self._load(data, {"kind": "nodes"}, label=label, key=key, on_duplicate=on_duplicate)

    def add_edges(
        self,
        label: str,
        data: Any,
        *,
        source: Reference,
        target: Reference,
        key: str | None = None,
        on_missing: str = "error",
        on_duplicate: str = "error",
    ) -> LoadReport:
        """Adds an edge for each row. `source` and `target` are each a label and the column that holds its keys."""
        shape = {"kind": "edges", "roles": _roles({"source": source, "target": target})}
        return self._load(data, shape, label=label, key=key, on_missing=on_missing, on_duplicate=on_duplicate)

    def add_hyperedges(
        self,
        label: str,
        data: Any,
        *,
        roles: Mapping[str, Reference] | None = None,
        key: str | None = None,
        on_missing: str = "error",
        on_duplicate: str = "error",
    ) -> LoadReport:
        """Adds a hyperedge for each row. `roles` maps a role to a label and a column of its keys, or lists of them."""
        shape = {"kind": "hyperedges", "roles": [] if roles is None else _roles(roles)}
        return self._load(data, shape, label=label, key=key, on_missing=on_missing, on_duplicate=on_duplicate)

    def add_bindings(
        self, label: str, data: Any, *, edge: str, role: str, member: Reference, on_missing: str = "error"
    ) -> LoadReport:
        """Adds a binding for each row, to the hyperedge whose key is in column `edge`, making that if it is new.

        Column `role` holds the role's name. Columns that are not named become properties of the binding.
        """
        shape = {"kind": "bindings", "member": _reference(member, "member")}
        return self._load(data, shape, label=label, edge=edge, role=role, on_missing=on_missing)

    def add_table(self, name: str, data: Any) -> LoadReport:
        """Adds rows that have no identity."""
        return self._load(data, {"kind": "table"}, label=name)

    def register_parquet(self, name: str, path: wire.Path) -> None:
        """Makes a table stand for a Parquet file, glob or Hive-style folder, which each query reads in place."""
        fields = wire.name("label", name) + wire.name("path", wire.path(path))
        fetch_text(self._graph, wire.utf8(f'{{"op":"register"{fields}}}'))
