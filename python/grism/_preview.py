"""What a notebook shows for a builder and for a graph."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from grism._display import html_note, html_rows, html_table, listed, plural, shortened
from grism._errors import CancelledError, GrismError
from grism._plan import nodes_of

if TYPE_CHECKING:
    from grism._builder import PlanBuilder

ROWS = 10
# Seconds. About as long as a cell can take and still feel immediate.
TIMEOUT = 2.0
# Labels, and the roles or properties of one, that fit a screen.
_LABELS, _NAMES = 50, 20
_SLOW = "The first rows take too long for a preview. show() waits."


def hurried(query: PlanBuilder) -> PlanBuilder:
    """The query, set to run in this process, quietly, and briefly."""
    own = (query._config or {}).get("timeout")
    timeout = own if isinstance(own, int | float) and 0 < own < TIMEOUT else TIMEOUT
    return query.with_config(timeout=timeout, progress=False, executor=None)


def builder_html(query: PlanBuilder) -> str:
    """The first rows, or else the columns and why there are no rows, or else the error."""
    query = hurried(query)
    try:
        # A Python function may write, or cost money, and no timeout can stop it.
        if any(node._function is not None for node in nodes_of(query)):
            note = "Not run, since it calls a Python function or an index. show() runs it."
            return html_rows(query.schema.empty_table(), note)
        try:
            rows = query.limit(ROWS + 1).to_arrow()
        except CancelledError:
            return html_rows(query.schema.empty_table(), _SLOW)
    except CancelledError:  # even the types take long, as those of a large CSV file do
        return html_note(_SLOW)
    except GrismError as error:
        return html_note(f"{type(error).__name__}: {error}")
    return html_rows(rows.slice(0, ROWS), f"The first {ROWS} rows" if len(rows) > ROWS else plural(len(rows), "row"))


def size_of(label: dict[str, Any]) -> str:
    """Such as "3 nodes", for a label of `Hypergraph.schema`."""
    unit = {"nodes": "node", "edges": "edge", "hyperedges": "hyperedge"}.get(label["kind"], "row")
    return plural(label["count"], unit) if unit != "row" or label["count"] > 0 else "table"


def _roles(label: dict[str, Any]) -> str:
    roles = []
    for role in label["roles"]:
        members = listed([shortened(member) for member in role["members"]], _NAMES, " | ")
        roles.append(f"{shortened(role['name'])}: {f'[{members}]' if role['many'] else members}")
    return listed(roles, _NAMES)


def _properties(label: dict[str, Any]) -> str:
    return listed([f"{shortened(p['name'])}: {shortened(p['type'])}" for p in label["properties"]], _NAMES)


def graph_text(labels: list[dict[str, Any]]) -> str:
    lines = [
        f"{shortened(label['name'])}: {size_of(label)}" + (f" ({_roles(label)})" if label["roles"] else "")
        for label in labels
    ]
    return "<grism.Hypergraph\n  " + listed(lines, _LABELS, "\n  ") + ">" if lines else "<grism.Hypergraph: empty>"


def graph_html(labels: list[dict[str, Any]]) -> str:
    rows = [
        [shortened(label["name"]), size_of(label), shortened(label["key"]), _roles(label), _properties(label)]
        for label in labels[:_LABELS]
    ]
    note = f"The first {_LABELS} of {len(labels):,} labels" if len(labels) > _LABELS else plural(len(labels), "label")
    return html_table([["label", "count", "key", "roles", "properties"]], rows, [False, True, *[False] * 3], note)
