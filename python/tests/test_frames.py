"""pandas, Polars and DuckDB take a builder, and what they make of it loads back."""

import datetime as dt
from decimal import Decimal

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import grism as gr

MOMENT = dt.datetime(2024, 2, 29, 1, 2, 3)
CASES = [
    (pa.null(), None),
    (pa.bool_(), True),
    *((pa.type_for_alias(f"int{bits}"), -(2 ** (bits - 1)) + 1) for bits in (8, 16, 32, 64)),
    *((pa.type_for_alias(f"uint{bits}"), 2**bits - 1) for bits in (8, 16, 32, 64)),
    (pa.float32(), 1.5),
    (pa.float64(), 0.1),
    (pa.decimal128(5, 2), Decimal("-1.25")),
    (pa.decimal128(38, 2), Decimal("1" * 36 + ".25")),
    (pa.string(), "é and more than twelve bytes"),
    (pa.binary(), b"\0\xff"),
    (pa.binary(2), b"\0\xff"),
    (pa.date32(), MOMENT.date()),
    (pa.time32("s"), MOMENT.time()),
    (pa.time64("us"), MOMENT.time()),
    *((pa.timestamp(unit), MOMENT) for unit in ("s", "ms", "us", "ns")),
    (pa.timestamp("us", "Asia/Tokyo"), MOMENT.replace(tzinfo=dt.timezone.utc)),
    *((pa.duration(unit), dt.timedelta(days=40, seconds=3)) for unit in ("s", "us", "ns")),
    (pa.list_(pa.string()), ["a", None]),
    (pa.list_(pa.float32(), 2), [1.0, 2.0]),
    (pa.struct({"a": pa.int64(), "b": pa.list_(pa.string())}), {"a": 1, "b": ["x"]}),
    (pa.map_(pa.string(), pa.int64()), [("k", 1)]),
]
TAKERS = {
    "to_pandas": lambda query: query.to_pandas(),
    "to_pandas with Arrow types": lambda query: query.to_pandas(types_mapper=pd.ArrowDtype),
    "pandas": lambda query: pd.DataFrame.from_arrow(query),
    "to_polars": lambda query: query.to_polars(),
    "polars": pl.DataFrame,
    "duckdb": lambda query: duckdb.sql("select * from query"),
}


@pytest.mark.parametrize("taker", TAKERS)
@pytest.mark.parametrize(("kind", "value"), CASES, ids=[str(kind) for kind, _ in CASES])
def test_every_type_comes_back(table, taker, kind, value):
    # With a null among them, NumPy's integers become floats.
    lossy = pa.types.is_integer(kind) and taker in ("pandas", "to_pandas")
    values = [value] if lossy else [value, None]
    back = table(TAKERS[taker](table(x=pa.array(values, kind)))).to_arrow()
    assert back["x"].to_pylist() == values
    if taker == "to_pandas with Arrow types":
        assert back["x"].type == kind


def test_a_map_of_text_stays_a_map(table):
    maps = pa.array([[("k", "v")]], pa.map_(pa.string(), pa.string()))
    assert table(table(x=maps).to_pandas()).schema.types == [maps.type]


def test_intervals(table):
    rows = table(duckdb.sql("select interval '-200000 days 1 microsecond' as x"))
    assert rows.to_pylist() == [{"x": dt.timedelta(days=-200000, microseconds=1)}]
    with pytest.raises(gr.DataError, match="no fixed length"):
        table(duckdb.sql("select interval 1 month as x"))


def test_duckdb_reads_a_builder_twice(table):
    query = table(x=[1, 2, 3])  # noqa: F841 (DuckDB finds it by name)
    assert duckdb.sql("select count(*) from query a join query b on a.x < b.x").fetchall() == [(3,)]


def test_importing_grism_imports_none_of_them(python):
    script = """
        import sys
        print([name for name in ("pandas", "polars", "duckdb", "matplotlib", "networkx") if name in sys.modules])
    """
    assert python(script) == "[]\n"
