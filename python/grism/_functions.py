"""Expressions that are not methods of another."""

from __future__ import annotations

from typing import Any

from grism._errors import PlanError
from grism._expr import Expr, call, lit

_NULL = lit(None)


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


class When:
    """A condition that awaits its value."""

    __slots__ = ("_branches",)

    def __init__(self, branches: tuple[Expr, ...]) -> None:
        self._branches = branches

    def then(self, value: Any) -> Then:
        """Gives the value where the condition holds."""
        return Then('{"op":"when"', (*self._branches, lit(value), _NULL))


class Then(Expr):
    """A choice that is null where no condition holds, until it is given `otherwise`."""

    __slots__ = ()

    def when(self, condition: Any) -> When:
        """Adds a condition, tried where the earlier ones do not hold."""
        return When((*self._args[:-1], lit(condition)))

    def otherwise(self, value: Any) -> Expr:
        """Gives the value where no condition holds."""
        return Expr(self._head, (*self._args[:-1], lit(value)))


def when(condition: Any) -> When:
    """Starts a choice: `when(a).then(x).when(b).then(y).otherwise(z)`. Only the chosen value can raise."""
    return When((lit(condition),))
