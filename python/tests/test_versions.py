"""Transactions and versions, in memory and on disk."""

import signal
from concurrent.futures import ThreadPoolExecutor

import pyarrow as pa
import pytest

import grism as gr


@pytest.fixture(params=["memory", "disk"])
def path(request, tmp_path):
    return tmp_path / "graph" if request.param == "disk" else None


@pytest.fixture
def g(no_leaks, path):
    with gr.Hypergraph(path, keep_versions=3, lock_timeout=0.05, memory_limit="32MB") as graph:
        graph.add_nodes("N", {"k": [0]}, key="k")
        yield graph


def add(g, *values):
    g.add_nodes("N", {"k": values})


def keys(g):
    return sorted(g.nodes("N").to_arrow()["k"].to_pylist())


def test_a_transaction_is_one_version_and_belongs_to_its_thread(g):
    with ThreadPoolExecutor(1) as other, g.transaction():
        add(g, 1)
        add(g, 2)
        assert (keys(g), other.submit(keys, g).result()) == ([0, 1, 2], [0])
        with pytest.raises(gr.StorageError, match=r"another thread.*lock_timeout"):
            other.submit(add, g, 3).result()
    assert (keys(g), g.versions()) == ([0, 1, 2], [0, 1, 2])


def test_a_failed_call_undoes_only_itself(g):
    with g.transaction():
        add(g, 1)
        with pytest.raises(gr.DataError):
            add(g, 2, 1)
        with pytest.raises(gr.StorageError, match="within a transaction"), g.transaction():
            add(g, 3)
        with pytest.raises(gr.StorageError, match="within a transaction"):
            g.compact()
        add(g, 4)
    assert keys(g) == [0, 1, 4]


def test_an_empty_transaction_makes_no_version(g):
    with g.transaction():
        assert keys(g) == [0]
    assert g.version == 1


def test_ctrl_c_undoes_a_transaction(g):
    with pytest.raises(KeyboardInterrupt), g.transaction():
        add(g, 1)
        g.set_metadata({"a": 1})
        signal.raise_signal(signal.SIGINT)
    add(g, 2)
    assert (keys(g), g.metadata, g.version) == ([0, 2], {}, 2)


def test_close_undoes_a_transaction(g, path):
    with pytest.raises(gr.StorageError, match="closed"), g.transaction():
        add(g, 1)
        g.close()
    if path:
        with gr.Hypergraph(path, lock_timeout=0) as again:
            add(again, 2)
            assert keys(again) == [0, 2]


def test_a_reader_outlives_a_rollback(g):
    values = pa.array(range(600_000))  # enough to go to a file before the commit
    with pytest.raises(ZeroDivisionError), g.transaction():
        g.add_table("T", {"x": values})
        reader = g.table("T").to_reader()
        raise ZeroDivisionError
    g.compact()
    g.close()
    assert reader.read_all()["x"].combine_chunks() == values


def test_versions_are_kept_and_freed(g):
    first = g.at(1)
    for k in range(1, 5):
        add(g, k)
    assert (g.version, g.versions(), keys(g.at(3))) == (5, [3, 4, 5], [0, 1, 2])
    for gone in (2, 6):
        with pytest.raises(gr.StorageError, match=f"no version {gone}; it keeps 3 to 5"):
            g.at(gone)
    g.compact(keep=2)
    assert g.versions() == [5, 6]
    g.compact()
    assert (g.versions(), keys(g)) == ([7], [0, 1, 2, 3, 4])
    assert (first.version, keys(first)) == (1, [0])
    with pytest.raises(gr.PlanError, match="keep"):
        g.compact(keep=0)


def test_a_view_is_read_only(g, tmp_path):
    add(g, 1)
    with g.at(1) as view:
        for write in (lambda: add(view, 2), view.compact, view.transaction().__enter__):
            with pytest.raises(gr.StorageError, match="read-only"):
                write()
        with pytest.raises(gr.PlanError):
            view.nodes("N").join(g.nodes("N"), on="k").count()
    assert keys(g) == [0, 1]


def test_save(g, tmp_path):
    add(g, 1)
    g.set_metadata({"a": [1, "<é>"]})
    g.save(tmp_path / "a" / "new")
    g.at(1).save(str(tmp_path / "old"))
    with pytest.raises(gr.StorageError, match="already holds a graph"):
        g.save(tmp_path / "old")
    with gr.Hypergraph(tmp_path / "a" / "new") as new, gr.Hypergraph(tmp_path / "old") as old:
        assert (new.nodes("N").to_arrow(), new.metadata) == (g.nodes("N").to_arrow(), g.metadata)
        add(old, 5)
        assert (keys(old), keys(g)) == ([0, 5], [0, 1])


@pytest.mark.parametrize(("count", "step"), [(100_000, 1_000_003), (200_000, 1)])
def test_keys_are_found_after_compaction(g, count, step):
    """Of a key's values and their index, one is large enough to stay in its file, and the other moves."""
    g.add_nodes("M", {"k": pa.array(range(0, count * step, step))}, key="k")
    g.drop("N")
    for _ in range(3):
        assert g.nodes("M").filter(gr.col("k") == 7 * step).select("k").to_pylist() == [{"k": 7 * step}]
        g.compact()
