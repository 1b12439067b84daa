"""The functions behind `Expr.str`, `.dt`, `.list` and `.struct`."""

from __future__ import annotations

import datetime
from typing import TYPE_CHECKING, Any

from grism._habits import no_attribute

if TYPE_CHECKING:
    from grism._expr import Expr


class _Functions:
    __slots__ = ("_expr",)

    if not TYPE_CHECKING:
        __getattr__ = no_attribute

    def __init__(self, expr: Expr) -> None:
        self._expr = expr


class StringFunctions(_Functions):
    """Functions of text. Positions count characters from 0, and patterns are RE2 regular expressions."""

    __slots__ = ()

    def contains(self, pattern: str | Expr, literal: bool = False) -> Expr:
        """Whether the pattern, or with `literal` that very text, occurs."""
        return self._expr._call("str.contains", pattern, literal)

    def starts_with(self, prefix: str | Expr) -> Expr:
        """Whether the text begins with `prefix`."""
        return self._expr._call("str.starts_with", prefix)

    def ends_with(self, suffix: str | Expr) -> Expr:
        """Whether the text ends with `suffix`."""
        return self._expr._call("str.ends_with", suffix)

    def to_lowercase(self) -> Expr:
        """The text in lower case."""
        return self._expr._call("str.to_lowercase")

    def to_uppercase(self) -> Expr:
        """The text in upper case."""
        return self._expr._call("str.to_uppercase")

    def len_chars(self) -> Expr:
        """The number of characters."""
        return self._expr._call("str.len_chars")

    def slice(self, offset: int | Expr, length: int | Expr | None = None) -> Expr:
        """Up to `length` characters from `offset`, which counts from the end if it is negative."""
        return self._expr._call("str.slice", offset, length)

    def replace(self, pattern: str | Expr, value: str | Expr, literal: bool = False) -> Expr:
        """Replaces the first match."""
        return self._expr._call("str.replace", pattern, value, literal)

    def strip_chars(self, characters: str | Expr | None = None) -> Expr:
        """Removes these characters, or white space, from both ends."""
        return self._expr._call("str.strip_chars", characters)

    def split(self, by: str | Expr) -> Expr:
        """The list of parts between occurrences of `by`."""
        return self._expr._call("str.split", by)


class DateTimeFunctions(_Functions):
    """Functions of dates and times, in the column's own zone."""

    __slots__ = ()

    def year(self) -> Expr:
        """The year."""
        return self._expr._call("dt.year")

    def month(self) -> Expr:
        """The month, from 1."""
        return self._expr._call("dt.month")

    def day(self) -> Expr:
        """The day of the month, from 1."""
        return self._expr._call("dt.day")

    def hour(self) -> Expr:
        """The hour, 0 to 23."""
        return self._expr._call("dt.hour")

    def minute(self) -> Expr:
        """The minute, 0 to 59."""
        return self._expr._call("dt.minute")

    def second(self) -> Expr:
        """The second, 0 to 59."""
        return self._expr._call("dt.second")

    def weekday(self) -> Expr:
        """The day of the week, from Monday as 1 to Sunday as 7."""
        return self._expr._call("dt.weekday")

    def truncate(self, every: str | datetime.timedelta) -> Expr:
        """Rounds down to a multiple of a period such as "15m", "1h", "1d", "1w", "1mo" or "1y"."""
        if isinstance(every, datetime.timedelta):
            whole_days = every.days and not every.seconds and not every.microseconds
            every = f"{every.days}d" if whole_days else f"{every // datetime.timedelta(microseconds=1)}us"
        return self._expr._call("dt.truncate", every)


class ListFunctions(_Functions):
    """Functions of lists."""

    __slots__ = ()

    def len(self) -> Expr:
        """The number of items."""
        return self._expr._call("list.len")

    def contains(self, item: Any) -> Expr:
        """Whether the list holds `item`."""
        return self._expr._call("list.contains", item)

    def get(self, index: int | Expr, *, null_on_oob: bool = False) -> Expr:
        """The item at `index`, from 0, or from the end if negative. One out of bounds raises, or is null."""
        return self._expr._call("list.get", index, null_on_oob)


class StructFunctions(_Functions):
    """Functions of structs."""

    __slots__ = ()

    def field(self, name: str) -> Expr:
        """The field of this name."""
        return self._expr._named("struct.field", name)
