"""Conditional expressions: when, then and otherwise."""

from __future__ import annotations

from typing import Any

from grism._expressions.expr import Expr, lit

_NULL = lit(None)


class When:
    """A condition that awaits its value."""

    __slots__ = ("_branches",)

    def __init__(self, branches: tuple[Expr, ...]) -> None:
        self._branches = branches

    def __repr__(self) -> str:
        from grism._expressions.printing import when_source

        return when_source(self._branches)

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
