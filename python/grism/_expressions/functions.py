"""Expressions that are not methods of another."""

from __future__ import annotations

from typing import Any

from grism._base.errors import PlanError
from grism._expressions.expr import Expr, call


def count() -> Expr:
    """The aggregate that counts rows."""
    return Expr('{"op":"count"')


def random() -> Expr:
    """A new number in [0, 1) for each row."""
    return Expr('{"op":"random"')


def coalesce(*values: Any) -> Expr:
    """The first of the values that is not null. They may be given as one list."""
    if len(values) == 1 and isinstance(values[0], list | tuple):
        values = tuple(values[0])
    if not values:
        raise PlanError("coalesce needs at least one value")
    return call("coalesce", *values)
