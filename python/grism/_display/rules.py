"""Rules as text, from the nodes of their plan."""

from __future__ import annotations

from typing import Any

from grism._display.tables import listed, plural, shortened

_MAX_RULES = 50
_MAX_LABELS = 8
_LINE_WIDTH = 200


def _labels_read(nodes: list[dict[str, Any]], root: int) -> list[str]:
    """The labels and tables that a rule's body names, in the order written."""
    found, pending = set(), [root]
    while pending:
        if (index := pending.pop()) not in found:
            found.add(index)
            pending += nodes[index].get("inputs") or ()
    return list(dict.fromkeys(label for index in sorted(found) for label in nodes[index].get("labels") or ()))


def _role_text(role: dict[str, Any]) -> str:
    aliases = ", ".join(role["aliases"])
    return f"{role['name']}=[{aliases}]" if role.get("many") else f"{role['name']}={aliases}"


def _rule_text(rule: dict[str, Any], labels: list[str]) -> str:
    text = f"{rule['kind']} {rule['label']}"
    if name := rule.get("name"):
        text = f"{name}: {text}"
    if parts := [*map(_role_text, rule.get("roles") or ()), *(rule.get("properties") or ())]:
        text += f"({', '.join(parts)})"
    if best := rule.get("best"):
        text += f" with {best['mode']} {best['column']}"
    if labels:
        text += f" from {listed(labels, _MAX_LABELS)}"
    return shortened(text, _LINE_WIDTH)


def rules_text(nodes: list[dict[str, Any]]) -> str:
    """A line for each rule, with its head and what its body reads."""
    lines = [_rule_text(nodes[index]["rule"], _labels_read(nodes, index)) for index in nodes[-1].get("inputs") or ()]
    shown = "\n  " + listed(lines, _MAX_RULES, "\n  ") if lines else ""
    return f"<grism.Rules: {plural(len(lines), 'rule')}{shown}>"
