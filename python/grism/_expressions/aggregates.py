"""Functions that reduce the rows of a group to one value."""

from __future__ import annotations

from grism._expressions.tree import ExprT, Tree, builds


class Aggregates(Tree[ExprT]):
    """A mixin of `Expr`."""

    __slots__ = ()

    def count(self) -> ExprT:
        """Counts the values that are not null."""
        return self._call("count")

    def count_distinct(self) -> ExprT:
        """Counts the different values that are not null."""
        return self._call("count_distinct")

    def sum(self) -> ExprT:
        """The sum, or null if there are no values."""
        return self._call("sum")

    def min(self) -> ExprT:
        """The least value."""
        return self._call("min")

    def max(self) -> ExprT:
        """The greatest value."""
        return self._call("max")

    def mean(self) -> ExprT:
        """The arithmetic mean."""
        return self._call("mean")

    def std(self) -> ExprT:
        """The sample standard deviation."""
        return self._call("std")

    def median(self) -> ExprT:
        """The middle value, or the mean of the middle two."""
        return self._call("median")

    def first(self) -> ExprT:
        """The first value that is not null, in the rows' order."""
        return self._call("first")

    def last(self) -> ExprT:
        """The last value that is not null, in the rows' order."""
        return self._call("last")

    @builds("to_distinct_list", distinct=True)
    def to_list(self, distinct: bool = False) -> ExprT:
        """Gathers the values that are not null into a list."""
        return self._call("to_distinct_list" if distinct else "to_list")
