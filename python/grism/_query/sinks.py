"""The calls that write a builder's rows."""

from __future__ import annotations

from grism._base import wire
from grism._query.changes import Changes


class Sinks(Changes):
    """Each call runs at once, is durable and all or nothing, and gives the number of rows."""

    __slots__ = ()

    def write_parquet(self, path: wire.Path) -> int:
        """Writes a Parquet file, or a folder of parts if the path ends in a slash, in place of what was there."""
        return self._change('{"op":"write","format":"parquet"' + wire.name("path", wire.path(path)))

    def write_csv(self, path: wire.Path, *, separator: str = ",", guard_formulas: bool = False) -> int:
        """Writes a CSV file, or a folder of parts if the path ends in a slash, in place of what was there.

        `guard_formulas` puts an apostrophe before any text or column name that a spreadsheet would run.
        """
        guard = wire.flag(guard_formulas, "guard_formulas")
        options = f',"options":{{"separator":{wire.text(separator, "separator")},"guard_formulas":{guard}}}'
        return self._change('{"op":"write","format":"csv"' + wire.name("path", wire.path(path)) + options)

    def insert_into(self, table: str) -> int:
        """Adds the rows to a stored table, which is made if it is absent, or to a registered Parquet folder."""
        return self._change(f'{{"op":"write","labels":[{wire.text(table, "table")}]')
