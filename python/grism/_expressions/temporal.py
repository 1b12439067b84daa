"""The functions behind `Expr.dt`."""

from __future__ import annotations

import datetime

from grism._expressions.namespace import Namespace
from grism._expressions.tree import ExprT


class DateTimeFunctions(Namespace[ExprT]):
    """Functions of dates and times, in the column's own zone."""

    __slots__ = ()

    def year(self) -> ExprT:
        """The year."""
        return self._expr._call("dt.year")

    def month(self) -> ExprT:
        """The month, from 1."""
        return self._expr._call("dt.month")

    def day(self) -> ExprT:
        """The day of the month, from 1."""
        return self._expr._call("dt.day")

    def hour(self) -> ExprT:
        """The hour, 0 to 23."""
        return self._expr._call("dt.hour")

    def minute(self) -> ExprT:
        """The minute, 0 to 59."""
        return self._expr._call("dt.minute")

    def second(self) -> ExprT:
        """The second, 0 to 59."""
        return self._expr._call("dt.second")

    def weekday(self) -> ExprT:
        """The day of the week, from Monday as 1 to Sunday as 7."""
        return self._expr._call("dt.weekday")

    def truncate(self, every: str | datetime.timedelta) -> ExprT:
        """Rounds down to a multiple of a period such as "15m", "1h", "1d", "1w", "1mo" or "1y"."""
        if isinstance(every, datetime.timedelta):
            whole_days = every.days and not every.seconds and not every.microseconds
            every = f"{every.days}d" if whole_days else f"{every // datetime.timedelta(microseconds=1)}us"
        return self._expr._call("dt.truncate", every)
