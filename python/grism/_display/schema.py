"""A graph's labels as text and as HTML."""

from __future__ import annotations

from typing import Any

from grism._display.tables import html_table, listed, plural, shortened

# The most labels to list, and the most roles or properties for each.
_MAX_LABELS, _MAX_NAMES = 50, 20


def size_of(label: dict[str, Any]) -> str:
    """Such as "3 nodes", for a label of `Hypergraph.schema`."""
    unit = {"nodes": "node", "edges": "edge", "hyperedges": "hyperedge"}.get(label["kind"], "row")
    return plural(label["count"], unit) if unit != "row" or label["count"] > 0 else "table"


def _roles(label: dict[str, Any]) -> str:
    roles = []
    for role in label["roles"]:
        members = listed([shortened(member) for member in role["members"]], _MAX_NAMES, " | ")
        roles.append(f"{shortened(role['name'])}: {f'[{members}]' if role['many'] else members}")
    return listed(roles, _MAX_NAMES)


def _properties(label: dict[str, Any]) -> str:
    return listed([f"{shortened(p['name'])}: {shortened(p['type'])}" for p in label["properties"]], _MAX_NAMES)


def graph_text(labels: list[dict[str, Any]]) -> str:
    lines = [
        f"{shortened(label['name'])}: {size_of(label)}" + (f" ({_roles(label)})" if label["roles"] else "")
        for label in labels
    ]
    return "<grism.Hypergraph\n  " + listed(lines, _MAX_LABELS, "\n  ") + ">" if lines else "<grism.Hypergraph: empty>"


def graph_html(labels: list[dict[str, Any]]) -> str:
    rows = [
        [shortened(label["name"]), size_of(label), shortened(label["key"]), _roles(label), _properties(label)]
        for label in labels[:_MAX_LABELS]
    ]
    note = (
        f"The first {_MAX_LABELS} of {len(labels):,} labels"
        if len(labels) > _MAX_LABELS
        else plural(len(labels), "label")
    )
    return html_table([["label", "count", "key", "roles", "properties"]], rows, [False, True, *[False] * 3], note)
