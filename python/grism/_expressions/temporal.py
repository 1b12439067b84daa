"""The functions behind `Expr.dt`."""

from __future__ import annotations

import datetime

from grism._expressions.namespace import Namespace
from grism._expressions.tree import ExprT


class DateTimeFunctions(Namespace[ExprT]):
    """Functions of dates and times, in the column's own zone.

    Examples
    --------
    >>> from datetime import date
    >>> import grism as gr
    >>> g = gr.Hypergraph()
    >>> _ = g.add_table("t", {"x": [date(2024, 2, 29)]})
    >>> g.table("t").select(y=gr.col("x").dt.month()).to_pylist()
    [{'y': 2}]
    """

    __slots__ = ()

    def year(self) -> ExprT:
        """The year.

        Examples
        --------
        >>> from datetime import date
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_table("t", {"x": [date(2024, 2, 29)]})
        >>> g.table("t").select(y=gr.col("x").dt.year()).to_pylist()
        [{'y': 2024}]
        """
        return self._expr._call("dt.year")

    def month(self) -> ExprT:
        """The month, from 1.

        Examples
        --------
        >>> from datetime import date
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_table("t", {"x": [date(2024, 2, 29)]})
        >>> g.table("t").select(y=gr.col("x").dt.month()).to_pylist()
        [{'y': 2}]
        """
        return self._expr._call("dt.month")

    def day(self) -> ExprT:
        """The day of the month, from 1.

        Examples
        --------
        >>> from datetime import date
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_table("t", {"x": [date(2024, 2, 29)]})
        >>> g.table("t").select(y=gr.col("x").dt.day()).to_pylist()
        [{'y': 29}]
        """
        return self._expr._call("dt.day")

    def hour(self) -> ExprT:
        """The hour, 0 to 23.

        Examples
        --------
        >>> from datetime import datetime
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_table("t", {"x": [datetime(2024, 2, 29, 13, 45, 30)]})
        >>> g.table("t").select(y=gr.col("x").dt.hour()).to_pylist()
        [{'y': 13}]
        """
        return self._expr._call("dt.hour")

    def minute(self) -> ExprT:
        """The minute, 0 to 59.

        Examples
        --------
        >>> from datetime import datetime
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_table("t", {"x": [datetime(2024, 2, 29, 13, 45, 30)]})
        >>> g.table("t").select(y=gr.col("x").dt.minute()).to_pylist()
        [{'y': 45}]
        """
        return self._expr._call("dt.minute")

    def second(self) -> ExprT:
        """The second, 0 to 59.

        Examples
        --------
        >>> from datetime import datetime
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_table("t", {"x": [datetime(2024, 2, 29, 13, 45, 30)]})
        >>> g.table("t").select(y=gr.col("x").dt.second()).to_pylist()
        [{'y': 30}]
        """
        return self._expr._call("dt.second")

    def weekday(self) -> ExprT:
        """The day of the week, from Monday as 1 to Sunday as 7.

        Examples
        --------
        >>> from datetime import date
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_table("t", {"x": [date(2024, 2, 29)]})
        >>> g.table("t").select(y=gr.col("x").dt.weekday()).to_pylist()
        [{'y': 4}]
        """
        return self._expr._call("dt.weekday")

    def truncate(self, every: str | datetime.timedelta) -> ExprT:
        """Rounds down to a multiple of a period.

        Parameters
        ----------
        every
            A `timedelta`, or text such as "15m", "1h", "1d", "1w", "1mo" or "1y".

        Examples
        --------
        >>> from datetime import date
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_table("t", {"x": [date(2024, 2, 29)]})
        >>> g.table("t").select(y=gr.col("x").dt.truncate("1mo")).to_pylist()
        [{'y': datetime.date(2024, 2, 1)}]
        """
        if isinstance(every, datetime.timedelta):
            whole_days = every.days and not every.seconds and not every.microseconds
            every = f"{every.days}d" if whole_days else f"{every // datetime.timedelta(microseconds=1)}us"
        return self._expr._call("dt.truncate", every)
