"""What a notebook shows for a builder."""

from __future__ import annotations

from grism._base.errors import CancelledError, GrismError
from grism._display.tables import html_note, html_rows, plural
from grism._query.plan import nodes_of
from grism._query.query import Query

ROWS = 10
# Seconds. About as long as a cell can take and still feel immediate.
TIMEOUT = 2.0
_SLOW = "The first rows take too long for a preview. show() waits."


def with_preview_settings(query: Query) -> Query:
    """The query, set to run in this process, with no progress bar and a short timeout."""
    own = (query._config or {}).get("timeout")
    timeout = own if isinstance(own, int | float) and 0 < own < TIMEOUT else TIMEOUT
    return query.with_config(timeout=timeout, progress=False, executor=None)


def builder_html(query: Query) -> str:
    """The first rows, or else the columns and why there are no rows, or else the error."""
    query = with_preview_settings(query)
    try:
        # A Python function may write, or cost money, and no timeout can stop it.
        if any(node._function is not None for node in nodes_of(query)):
            note = "Not run, since it calls a Python function or an index. show() runs it."
            return html_rows(query.schema.empty_table(), note)
        try:
            rows = query.limit(ROWS + 1).to_arrow()
        except CancelledError:
            return html_rows(query.schema.empty_table(), _SLOW)
    except CancelledError:  # even finding the schema timed out, as it can for a large CSV file
        return html_note(_SLOW)
    except GrismError as error:
        return html_note(f"{type(error).__name__}: {error}")
    return html_rows(rows.slice(0, ROWS), f"The first {ROWS} rows" if len(rows) > ROWS else plural(len(rows), "row"))
