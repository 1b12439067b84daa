"""Builders over CSV and JSON Lines files. The engine judges their options."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pyarrow as pa

from grism._base import literals, wire
from grism._base.errors import PlanError
from grism._query.builder import PlanBuilder
from grism._query.files import read


def _fields(name: str, schema: Any) -> str:
    if isinstance(schema, pa.Schema):
        schema = {field.name: field.type for field in schema}
    if not isinstance(schema, Mapping):
        raise PlanError(f"{name} must be a dict of names and types, or a pyarrow.Schema, not {wire.shown(schema)}")
    fields = [f'{{"name":{wire.text(n, "a column")},"type":{literals.type_json(t)}}}' for n, t in schema.items()]
    return "[" + ",".join(fields) + "]"


def _option(name: str, value: Any) -> str:
    if name in ("schema", "schema_overrides") and value is not None:
        return _fields(name, value)
    return wire.dumps([value] if name == "null_values" and isinstance(value, str) else value, name)


def _scan(kind: str, path: wire.Path, alias: str | None, options: dict[str, Any]) -> PlanBuilder:
    given = ",".join([f"{wire.text(name, 'an option')}:{_option(name, value)}" for name, value in options.items()])
    return PlanBuilder(None, read(path, kind, given and f"{{{given}}}", alias))


def scan_csv(path: wire.Path, *, alias: str | None = None, **options: Any) -> PlanBuilder:
    """Starts a query from a CSV file, a glob or a folder. It needs no graph.

    The encoding, separator, header and types are told from the files. Options override each guess, and have Polars'
    names where it has them: `separator`, `has_header`, `skip_rows`, `null_values`, `encoding`, `decimal_comma`,
    `schema`, `schema_overrides`, `date_format` and the others in docs/text-files.md.
    """
    return _scan("csv", path, alias, options)


def scan_jsonl(path: wire.Path, *, alias: str | None = None, **options: Any) -> PlanBuilder:
    """Starts a query from JSON Lines: a file, a glob or a folder. Arrays become lists, and objects structs.

    The options are `schema`, `schema_overrides`, `infer_schema`, `try_parse_dates`, `date_format`, `encoding`,
    `member` and `max_record_bytes`.
    """
    return _scan("jsonl", path, alias, options)
