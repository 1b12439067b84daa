"""Tables as text."""

from __future__ import annotations

import pyarrow as pa

_CELL_WIDTH = 40


def _printable(text: str) -> str:
    """Escapes line breaks and terminal control codes."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def _cell(value: pa.Scalar) -> str:
    try:
        text = str(value.as_py()) if value.is_valid else "null"
    except (ValueError, OverflowError):  # a time that Python's types cannot hold
        text = "(out of range)"
    text = _printable(text[: _CELL_WIDTH + 1])
    return text if len(text) <= _CELL_WIDTH else text[: _CELL_WIDTH - 3] + "..."


def render(table: pa.Table, rows: int) -> str:
    """Lays out a table's first rows under its names and types, and marks that there are more."""
    columns = []
    for field, values in zip(table.schema, table.slice(0, min(rows, len(table))).columns, strict=True):
        cells = [_printable(field.name), _printable(str(field.type)), *map(_cell, values)]
        width = max(map(len, cells))
        cells.insert(2, "-" * width)
        numeric = pa.types.is_integer(field.type) or pa.types.is_floating(field.type) or pa.types.is_decimal(field.type)
        columns.append([cell.rjust(width) if numeric else cell.ljust(width) for cell in cells])
    lines = ["  ".join(line).rstrip() for line in zip(*columns, strict=True)]
    if len(table) > rows:
        lines.append("...")
    return "\n".join(lines)
