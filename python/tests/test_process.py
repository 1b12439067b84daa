"""The engine as a guest in a Python process: interrupts, forks, threads, closing and leaks."""

import itertools
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import grism as gr
from grism import col

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs fork and signals")

# `walks` has 10^14 rows, and `endless` must look at each before it gives any.
DENSE = """
import itertools
g = gr.Hypergraph()
pairs = [{"s": s, "t": t} for s, t in itertools.product(range(100), repeat=2)]
g.add_edges("E", pairs, source=("N", "s"), target=("N", "t"), on_missing="create")
walks = g.nodes("N", alias="a")
for alias in "bcdefg":
    walks = walks.expand("E", alias=alias)
endless = walks.filter(gr.random() + sum(col(alias + ".id") for alias in "abcdefg") < 0)
"""

INTERRUPT = """
import os, signal, threading
import polars  # its signal handler makes blocking waits ignore Ctrl-C

def interrupted(action, after=0.2):
    threading.Timer(after, os.kill, (os.getpid(), signal.SIGINT)).start()
    try:
        action()
    except KeyboardInterrupt:
        return True
    return False
"""


@pytest.fixture
def dense():
    names = {"gr": gr, "col": col}
    exec(DENSE, names)
    yield names
    names.clear()


def test_import_is_light(python):
    script = """
        import sys
        loaded = gr._engine.native.library.cache_info().currsize
        print([name for name in ("pandas", "polars") if name in sys.modules], loaded)
    """
    assert python(script) == "[] 0\n"


@posix
def test_ctrl_c_stops_a_query(python):
    script = """
        reader = endless.to_reader()
        for action in (reader.read_all, endless.to_arrow, endless.count, endless.profile,
                       lambda: endless.explain(analyze=True), lambda: g.add_table("t", endless)):
            assert interrupted(action)
            assert g.nodes("N").count() == 100
        try:
            reader.read_next_batch()
        except gr.CancelledError:
            print("cancelled")
    """
    assert python(DENSE, INTERRUPT, script) == "cancelled\n"


@posix
def test_ctrl_c_undoes_a_load(python):
    script = """
        import pyarrow as pa
        g = gr.Hypergraph()
        before = g.schema()
        batch = pa.record_batch({"s": [f"key {i}" for i in range(200_000)]})
        huge = pa.Table.from_batches([batch] * 500)
        ends = {"source": ("N", "s"), "target": ("N", "s"), "on_missing": "create"}
        assert interrupted(lambda: g.add_edges("E", huge, **ends), after=0.1)
        assert g.schema() == before
        print(g.add_edges("E", batch, **ends).added)
    """
    assert python(INTERRUPT, script) == "200000\n"


@posix
def test_a_forked_child_is_told_to_spawn_and_exits_cleanly(python):
    script = """
        import os, sys, warnings
        warnings.simplefilter("ignore", DeprecationWarning)
        table, reader = g.nodes("N").to_arrow(), walks.to_reader()
        if os.fork() == 0:
            for action in (gr.Hypergraph, walks.count, g.schema, reader.read_next_batch):
                try:
                    action()
                except gr.UnsupportedError as error:
                    print("spawn" in str(error))
            print(len(table["id"].to_pylist()))
            del table, reader
            g.close()
            sys.exit(0)
        print(os.wait()[1], reader.read_next_batch().num_rows > 0)
    """
    assert python(DENSE, script).split() == ["True"] * 4 + ["100", "0", "True"]


@posix
def test_a_child_forked_before_first_use_works(python):
    script = """
        import os, warnings
        warnings.simplefilter("ignore", DeprecationWarning)
        if os.fork() == 0:
            print(gr.Hypergraph().add_table("t", {"x": [1]}).added)
        else:
            print(os.wait()[1])
    """
    assert python(script).split() == ["1", "0"]


def test_exit_with_everything_open(python):
    script = """
        import threading
        table, reader, stuck = g.nodes("N").to_arrow(), walks.to_reader(), endless.to_reader()
        threading.Thread(target=endless.count, daemon=True).start()
        print(reader.read_next_batch().num_rows > 0)
    """
    assert python(DENSE, script) == "True\n"


@pytest.mark.parametrize("close", [False, True])
@pytest.mark.parametrize("order", list(itertools.permutations(["graph", "reader", "table"])), ids="-".join)
def test_every_order_of_closing(no_leaks, order, close):
    held = {"graph": gr.Hypergraph(batch_size=100)}
    held["graph"].add_table("t", {"x": np.arange(50_000)})
    held["reader"] = held["graph"].table("t").to_reader()
    held["table"] = held["graph"].table("t").to_arrow()
    batch = held["reader"].read_next_batch()
    for name in order:
        if close and name != "table":
            held[name].close()
            held[name].close()
        del held[name]
        if "table" in held:
            assert held["table"]["x"].to_pylist()[-1] == 49_999
        if "reader" in held:
            assert held["reader"].read_next_batch().num_rows > 0
    assert batch["x"].to_pylist()[:3] == [0, 1, 2]


def test_a_closed_graph_says_so(g, table):
    q = table(x=[1])
    g.close()
    for action in (q.to_arrow, q.to_reader, q.explain, g.schema, lambda: g.metadata, lambda: table(x=[1])):
        with pytest.raises(gr.StorageError, match="closed"):
            action()


def test_a_builder_keeps_its_graph_alive(no_leaks):
    g = gr.Hypergraph()
    g.add_table("t", {"x": [1]})
    q = g.table("t")
    del g
    assert q.count() == 1


def test_a_reader_holds_its_query_back_and_dropping_it_stops_the_query(no_leaks, dense):
    reader = dense["walks"].select("g.id").with_config(parallelism=2).to_reader()
    for _ in range(200):
        assert reader.read_next_batch().num_rows > 0
        assert 0 < no_leaks()["live_bytes"] < 32 << 20


def test_timeout(no_leaks, dense):
    with pytest.raises(gr.CancelledError, match="timeout"):
        dense["endless"].with_config(timeout=0.05).to_arrow()


def test_threads_see_whole_commits(no_leaks, g):
    g.add_table("t", {"x": [1, -1]})

    def work(i):
        if i % 4 == 0:
            g.add_table("t", {"x": [i, -i] * 2000})
        return sum(g.table("t").to_reader().read_all()["x"].to_pylist())

    with ThreadPoolExecutor(8) as pool:
        assert set(pool.map(work, range(64))) == {0}
    assert g.table("t").count() == 2 + 16 * 4000


def test_closing_under_running_threads(no_leaks, g, table):
    q = table(x=np.arange(100_000))

    def work(i):
        if i == 20:
            g.close()
        try:
            return q.to_arrow().num_rows
        except gr.StorageError:
            return "closed"

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(work, range(60))) == {100_000, "closed"}


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_empty_graphs_are_small(python):
    script = """
        def pages():
            return [int(n) for n in open("/proc/self/statm").read().split()[:2]]
        gr.Hypergraph()
        before = pages()
        graphs = [gr.Hypergraph() for _ in range(200)]
        print(*[(now - then) * 4096 >> 20 for now, then in zip(pages(), before)])
    """
    reserved_mb, resident_mb = map(int, python(script).split())
    assert reserved_mb < 400 and resident_mb < 20
