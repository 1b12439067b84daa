"""Tables as text and as HTML."""

from __future__ import annotations

from collections.abc import Sequence

import pyarrow as pa

_CELL_WIDTH = 40
# The most columns that an HTML table shows.
_MAX_COLUMNS = 100
# Notebooks typeset what lies between dollar signs, except in these classes.
_NO_MATH = 'class="tex2jax_ignore mathjax_ignore"'


def _printable(text: str) -> str:
    """Escapes line breaks and terminal control codes."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def shortened(text: str, width: int = _CELL_WIDTH) -> str:
    """Printable text of at most that width."""
    text = _printable(text[: width + 1])
    return text if len(text) <= width else text[: width - 3] + "..."


def plural(count: int, unit: str) -> str:
    return f"{count:,} {unit}{'' if count == 1 else 's'}"


def listed(items: list[str], most: int, separator: str = ", ") -> str:
    return separator.join(items if len(items) <= most else [*items[:most], f"and {len(items) - most:,} more"])


def _numeric(kind: pa.DataType) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind))


def cell(value: pa.Scalar) -> str:
    try:
        text = str(value.as_py()) if value.is_valid else "null"
    except (ValueError, OverflowError):  # a time that Python's types cannot hold
        text = "(out of range)"
    return shortened(text)


def render(table: pa.Table, rows: int) -> str:
    """Lays out a table's first rows under its names and types, and marks that there are more."""
    columns = []
    for field, values in zip(table.schema, table.slice(0, min(rows, len(table))).columns, strict=True):
        cells = [_printable(field.name), _printable(str(field.type)), *map(cell, values)]
        width = max(map(len, cells))
        cells.insert(2, "-" * width)
        columns.append([text.rjust(width) if _numeric(field.type) else text.ljust(width) for text in cells])
    lines = ["  ".join(line).rstrip() for line in zip(*columns, strict=True)]
    if len(table) > rows:
        lines.append("...")
    return "\n".join(lines)


def _escaped(text: str) -> str:
    import html

    return html.escape(text)


def html_note(text: str) -> str:
    return f"<pre {_NO_MATH}>{_escaped(text)}</pre>"


def html_table(heads: Sequence[Sequence[str]], rows: Sequence[Sequence[str]], right: list[bool], note: str) -> str:
    """A table with its text escaped. `right` marks the columns to align right. Later header rows are lighter."""

    def line(tag: str, texts: Sequence[str], style: str = "") -> str:
        cells = (
            f'<{tag} style="text-align:{"right" if flush else "left"}{style}">{_escaped(text)}</{tag}>'
            for text, flush in zip(texts, right, strict=True)
        )
        return f"<tr>{''.join(cells)}</tr>"

    head = line("th", heads[0]) + "".join(line("th", texts, ";font-weight:normal;opacity:0.7") for texts in heads[1:])
    table = f"<table><thead>{head}</thead><tbody>{''.join(line('td', texts) for texts in rows)}</tbody></table>"
    return f'<div {_NO_MATH} style="overflow-x:auto">{table}<small>{_escaped(note)}</small></div>'


def html_rows(table: pa.Table, note: str) -> str:
    """A table's rows under its names and types, above a note."""
    if table.num_columns > _MAX_COLUMNS:
        note += f" (the first {_MAX_COLUMNS} of {table.num_columns:,} columns)"
        table = table.select(range(_MAX_COLUMNS))
    heads = [list(map(_printable, table.schema.names)), [shortened(str(kind)) for kind in table.schema.types]]
    rows = list(zip(*(map(cell, column) for column in table.columns), strict=True))
    return html_table(heads, rows, list(map(_numeric, table.schema.types)), note)
