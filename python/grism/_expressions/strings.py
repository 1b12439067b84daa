"""The functions behind `Expr.str`."""

from __future__ import annotations

from grism._expressions.namespace import Namespace
from grism._expressions.tree import ExprT


class StringFunctions(Namespace[ExprT]):
    """Functions of text. Positions count characters from 0, and patterns are RE2 regular expressions."""

    __slots__ = ()

    def contains(self, pattern: str | ExprT, literal: bool = False) -> ExprT:
        """Whether the pattern, or with `literal` that very text, occurs."""
        return self._expr._call("str.contains", pattern, literal)

    def starts_with(self, prefix: str | ExprT) -> ExprT:
        """Whether the text begins with `prefix`."""
        return self._expr._call("str.starts_with", prefix)

    def ends_with(self, suffix: str | ExprT) -> ExprT:
        """Whether the text ends with `suffix`."""
        return self._expr._call("str.ends_with", suffix)

    def to_lowercase(self) -> ExprT:
        """The text in lower case."""
        return self._expr._call("str.to_lowercase")

    def to_uppercase(self) -> ExprT:
        """The text in upper case."""
        return self._expr._call("str.to_uppercase")

    def len_chars(self) -> ExprT:
        """The number of characters."""
        return self._expr._call("str.len_chars")

    def slice(self, offset: int | ExprT, length: int | ExprT | None = None) -> ExprT:
        """Up to `length` characters from `offset`, which counts from the end if it is negative."""
        return self._expr._call("str.slice", offset, length)

    def replace(self, pattern: str | ExprT, value: str | ExprT, literal: bool = False) -> ExprT:
        """Replaces the first match."""
        return self._expr._call("str.replace", pattern, value, literal)

    def strip_chars(self, characters: str | ExprT | None = None) -> ExprT:
        """Removes these characters, or white space, from both ends."""
        return self._expr._call("str.strip_chars", characters)

    def split(self, by: str | ExprT) -> ExprT:
        """The list of parts between occurrences of `by`."""
        return self._expr._call("str.split", by)
