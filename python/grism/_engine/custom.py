"""Python functions as operators."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from grism._base import literals, wire
from grism._base.errors import ExecutionError, PlanError


@dataclass(frozen=True)
class BatchFunction:
    """The function of `map_batches`, as the engine calls it."""

    function: Callable[[pa.RecordBatch], Any]

    def __call__(self, arguments: object, batch: pa.RecordBatch | None) -> pa.Table:
        rows = self.function(batch)
        if isinstance(rows, pa.RecordBatch):
            return pa.Table.from_batches([rows])
        if not isinstance(rows, pa.Table):
            wanted = "a pyarrow RecordBatch or Table"
            raise ExecutionError(f"the function of map_batches must give {wanted}, not {wire.shown(rows)}")
        return rows


def schema_json(schema: Any) -> str:
    """The JSON of a declared schema: a pyarrow one, or what `pyarrow.schema` takes."""
    try:
        fields = pa.schema(schema)
    except literals.CONVERSION_ERRORS:
        raise PlanError(f"schema must be a pyarrow.Schema or a dict of types, not {wire.shown(schema)}") from None
    listed = [f'{{"name":{wire.text(f.name, "a name")},"type":{literals.type_json(f.type)}}}' for f in fields]
    return f"[{','.join(listed)}]"
