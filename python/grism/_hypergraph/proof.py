"""Proofs. One may be very deep, and may use a premise many times, so nothing here recurses or visits one twice."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import pyarrow as pa

from grism._base import flat
from grism._display.tables import plural, shortened
from grism._query.conversion import to_rows

# A line that is deeper than this is indented no further, and starts with its depth.
_MAX_INDENT = 30
_VALUE_WIDTH = 80


class Proof:
    """Why a fact holds: it is stated, or a rule derived it from premises. `Hypergraph.why` returns one.

    It prints as a tree, in which the premises of a fact that is used again are shown only the first time.

    Parameters
    ----------
    label
        The fact's label or table.
    values
        A dict of its columns, and of its members' keys by role. A member that has no key is given by its `_id`.
    rule
        The name of the rule that derived it, or None if it is stated.
    premises
        A list of the proofs of the facts that the rule's body matched.

    Examples
    --------
    >>> import grism as gr
    >>> g = gr.Hypergraph()
    >>> _ = g.add_table("n", {"x": [1]})
    >>> doubled = g.table("n").filter(gr.col("x") < 4).select(x=gr.col("x") * 2)
    >>> proof = g.infer(gr.Rules().add_table("n", doubled, rule="double")).why("n", x=4)
    >>> proof.rule, proof.premises[0].values
    ('double', {'x': 2})
    >>> print(proof)
    n(x=4)  by double
      n(x=2)  by double
        n(x=1)  stated
    """

    __slots__ = ("label", "premises", "rule", "values")

    def __init__(
        self, label: str, values: dict[str, Any], rule: str | None = None, premises: Iterable[Proof] = ()
    ) -> None:
        self.label = label
        self.values = values
        self.rule = rule
        self.premises = list(premises)

    @property
    def _args(self) -> Sequence[Proof]:
        """The premises, under the name that `flat` knows."""
        return self.premises

    @_args.setter
    def _args(self, premises: Sequence[Proof]) -> None:
        self.premises = list(premises)

    def __reduce__(self) -> tuple[Any, ...]:
        return flat.rebuild, (flat.flatten(self, ("label", "values", "rule")),)

    def _key(self) -> tuple[object, ...]:
        """Values are compared as text, so that a NaN equals itself, as it does in a fact."""
        return self.label, self.rule, repr(sorted(self.values.items())), len(self.premises)

    def __hash__(self) -> int:
        return hash(self._key())

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Proof):
            return NotImplemented
        compared, pending = set(), [(self, other)]
        while pending:
            left, right = pending.pop()
            if left is not right and (pair := (id(left), id(right))) not in compared:
                if left._key() != right._key():
                    return False
                compared.add(pair)
                pending += zip(left.premises, right.premises, strict=True)
        return True

    def _fact(self) -> str:
        values = [f"{shortened(name)}={shortened(repr(value), _VALUE_WIDTH)}" for name, value in self.values.items()]
        return f"{shortened(self.label, _VALUE_WIDTH)}({', '.join(values)})"

    def _origin(self) -> str:
        return "stated" if self.rule is None else f"by {shortened(self.rule, _VALUE_WIDTH)}"

    def __str__(self) -> str:
        lines, shown, pending = [], set(), [(self, 0)]
        while pending:
            proof, depth = pending.pop()
            indent = "  " * min(depth, _MAX_INDENT) + (f"[{depth}] " if depth > _MAX_INDENT else "")
            repeated = id(proof) in shown
            lines.append(f"{indent}{proof._fact()}  {proof._origin()}{', as above' if repeated else ''}")
            if proof.premises and not repeated:
                shown.add(id(proof))
                pending += [(premise, depth + 1) for premise in reversed(proof.premises)]
        return "\n".join(lines)

    def __repr__(self) -> str:
        premises = f" from {plural(len(self.premises), 'premise')}" if self.premises else ""
        return f"<grism.Proof: {self._fact()} {self._origin()}{premises}>"


def to_proof(table: pa.Table) -> Proof | None:
    """Links the rows that a "why" request gives. The first is the fact that was asked for."""
    rows = to_rows(table)
    proofs = [Proof(row["label"], row["values"][row["label"]], row["rule"]) for row in rows]
    for proof, row in zip(proofs, rows, strict=True):
        proof.premises = [proofs[index] for index in row["premises"]]
    return proofs[0] if proofs else None
