"""The calls that change what a builder matches."""

from __future__ import annotations

from typing import Any

from grism._base import wire
from grism._expressions.expr import lit
from grism._query.plan import ExprFields, serialize
from grism._query.results import Results
from grism._query.running import run_text


class Changes(Results):
    """Each call runs at once, all or nothing, and gives the number of distinct entities that `alias` named.

    The alias may be left out where only one entity is in scope.
    """

    __slots__ = ()

    def update(self, alias: str | None = None, /, **exprs: Any) -> int:
        """Sets properties, adding those that are new. A string is text; `col` reads the values from before the call."""
        if alias is None and isinstance(exprs.get("alias"), str):
            alias = exprs.pop("alias")
        values = [lit(value).alias(name) for name, value in exprs.items()]
        return self._change('{"op":"update"' + wire.name("alias", alias), (("exprs", values),))

    def delete(self, alias: str | None = None, *, cascade: bool = False) -> int:
        """Deletes entities. A member of a hyperedge that stays raises, unless `cascade` deletes that too."""
        return self._change('{"op":"delete","cascade":' + wire.flag(cascade, "cascade") + wire.name("alias", alias))

    def _change(self, head: str, exprs: ExprFields = ()) -> int:
        return int(run_text(self._target(), b'{"op":"change"}', serialize(self._then(head, exprs))))
