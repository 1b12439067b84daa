import pyarrow as pa
import pytest

from grism import col

KINDS = ["inner", "left", "right", "full", "semi", "anti"]


def ordered(query):
    found = query.to_arrow()
    return found.sort_by([(name, "ascending") for name in found.column_names])


@pytest.fixture
def sides(g):
    """Two tables with null keys, a key that a third of the left rows share, and keys that only one has."""
    left = [None if i % 50 == 0 else f"key {7 if i % 3 == 0 else i}" for i in range(30_000)]
    right = [None if i % 70 == 0 else f"key {i * 2 + 1}" for i in range(20_000)]
    g.add_table("a", pa.table({"k": left, "x": range(len(left))}))
    g.add_table("b", pa.table({"k": right, "y": range(len(right), 0, -1)}))
    return g.table("a"), g.table("b")


@pytest.mark.parametrize("build", ["left", "right"])
@pytest.mark.parametrize("how", KINDS)
def test_a_spilled_join_gives_the_same_rows(sides, tmp_path, how, build):
    a, b = sides
    query = a.join(b, "k", how=how, build=build, where=col("x") < col("y"))
    folder = tmp_path / "spill"
    assert ordered(query.with_config(memory_limit="500KB", spill_dir=str(folder))) == ordered(query)
    assert list(folder.iterdir()) == []  # the folder is made only by a spill


def test_a_join_without_keys_spills(sides, tmp_path):
    a, b = sides
    query = a.join(b.filter(col("y") <= 10), where=col("x") < col("y"), how="left", build="left")
    folder = tmp_path / "spill"
    found = ordered(query.with_config(memory_limit="300KB", spill_dir=str(folder)))
    assert found == ordered(query)
    assert found.num_rows == 55 + 29_990
    assert folder.exists()


def test_a_chain_of_joins_shares_a_small_limit(table):
    t = table(k=range(200_000))
    assert (
        t.join(t, "k").join(t, "k", how="left").join(t, "k", how="semi").with_config(memory_limit="1MB").count()
        == 200_000
    )


def test_a_side_that_gives_no_columns_spills(table):
    t = table(k=range(100_000))
    assert t.join(t.limit(3), how="cross", build="left").with_config(memory_limit="5KB").count() == 300_000


def test_computed_keys_and_nested_values_spill(table):
    t = table(k=range(20_000), v=[[str(i)] * (i % 3) if i % 7 else None for i in range(20_000)])
    query = t.join(t, left_on=col("k") + 1, right_on=col("k") * 2, how="full")
    found = query.with_config(memory_limit="300KB").to_pylist()
    assert sorted(found, key=repr) == sorted(query.to_pylist(), key=repr)
