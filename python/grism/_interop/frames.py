"""Types that pandas and DuckDB return in another form than they were given."""

from __future__ import annotations

import datetime as dt
from typing import Any

import pyarrow as pa

from grism._base.errors import DataError
from grism._base.literals import CONVERSION_ERRORS


def with_durations(table: pa.Table) -> pa.Table:
    """Turns columns of intervals, which is how DuckDB gives durations, into durations."""
    for number, field in enumerate(table.schema):
        if pa.types.is_interval(field.type):
            spans = [_duration(field.name, value) for value in table.column(number).to_pylist()]
            table = table.set_column(number, field.name, pa.array(spans, pa.duration("us")))
    return table


def _duration(name: str, interval: Any) -> dt.timedelta | None:
    if interval is None:
        return None
    months, days, nanoseconds = interval
    microseconds = days * 86_400_000_000 + nanoseconds // 1000
    if months or nanoseconds % 1000 or abs(microseconds) >= 2**63:
        cause = "a month has no fixed length" if months else "it does not fit a duration in microseconds"
        raise DataError(f'column "{name}", value {interval}, cannot be loaded: {cause}')
    return dt.timedelta(microseconds=microseconds)


def pairs_as_map(values: list[Any]) -> pa.Array | None:
    """Lists of (key, value) tuples, which is how pandas holds maps, as maps. For anything else it returns None."""
    pairs = [pair for value in values if isinstance(value, list) for pair in value]
    if not pairs or not all(isinstance(pair, tuple) and len(pair) == 2 for pair in pairs):
        return None
    try:
        keys, items = (pa.array(side).type for side in zip(*pairs, strict=True))
        return pa.array(values, pa.map_(keys, items), from_pandas=True)
    except CONVERSION_ERRORS:
        return None
