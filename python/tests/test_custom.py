"""map_batches."""

import pickle
import threading
import time
import traceback

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

import grism as gr
from grism import col

X = pa.schema({"x": pa.int64()})


def double(batch):
    return pa.record_batch({"x": pc.multiply(batch["x"], 2)})


@pytest.fixture
def rows(table):
    return table(x=list(range(100))).with_config(batch_size=7, parallelism=3)


def written(q, folder):
    q.write_parquet(folder / "out.parquet")
    return pq.read_table(folder / "out.parquet")


def inserted(q, g):
    q.insert_into("out")
    return g.table("out").to_arrow()


def loaded(q, g):
    g.add_table("out", q)
    return g.table("out").to_arrow()


WAYS = {
    "to_arrow": lambda q, g, folder: q.to_arrow(),
    "to_reader": lambda q, g, folder: q.to_reader().read_all(),
    "execute": lambda q, g, folder: g.execute(q.build()).read_all(),
    "write": lambda q, g, folder: written(q, folder),
    "insert": lambda q, g, folder: inserted(q, g),
    "data": lambda q, g, folder: loaded(q, g),
}


@pytest.mark.parametrize("blocking", [False, True])
@pytest.mark.parametrize("way", [*WAYS.values(), lambda q, g, folder: pa.table(q)], ids=[*WAYS, "c_stream"])
def test_each_row_is_met_once_in_order_on_the_calling_thread(no_leaks, g, rows, tmp_path, way, blocking):
    seen, threads = [], set()

    def note(batch):
        seen.append(batch["x"].to_pylist())
        threads.add(threading.get_ident())
        return double(batch)

    result = way(rows.sort("x", descending=True).map_batches(note, X, blocking=blocking), g, tmp_path)
    assert result["x"].to_pylist() == list(range(198, -1, -2))
    assert [x for batch in seen for x in batch] == list(range(99, -1, -1))
    assert (len(seen) == 1) == blocking and threads == {threading.get_ident()}
    g.close()


@pytest.mark.parametrize("kind", [ZeroDivisionError, OSError, KeyboardInterrupt, SystemExit])
@pytest.mark.parametrize("way", WAYS)
def test_the_exception_reaches_the_caller(g, rows, tmp_path, way, kind):
    def broken(batch):
        raise kind("mine")

    with pytest.raises(kind, match="mine") as caught:
        WAYS[way](rows.map_batches(broken, X), g, tmp_path)
    assert traceback.extract_tb(caught.value.__traceback__)[-1].name == "broken"
    assert list(tmp_path.iterdir()) == [] and rows.count() == 100


def test_a_failed_stream_never_looks_ended(rows):
    reader = rows.map_batches(lambda batch: next(iter(())), X).to_reader()
    with pytest.raises(RuntimeError, match="StopIteration"):
        reader.read_all()
    with pytest.raises(gr.GrismError):
        reader.read_all()


@pytest.mark.parametrize(
    ("gives", "message"),
    [
        (pa.table({"x": ["a"]}), 'column "x" as string, but its schema declares int64'),
        (pa.table({"x": [1.5]}).slice(0, 0), 'column "x" as float64, but its schema declares int64'),
        (pa.table({"y": [1]}), 'no column "x".*it gave "y"'),
        (pa.table({"x": [1], "y": [1]}), '"y", which its schema does not declare'),
        (pa.table([[1], [2]], ["x", "x"]), '"x" twice'),
        (None, "RecordBatch or Table, not None"),
    ],
)
def test_a_wrong_result_is_named(rows, gives, message):
    with pytest.raises(gr.ExecutionError, match=message):
        rows.map_batches(lambda batch: gives, X).to_arrow()


def test_columns_match_by_name_in_any_spelling(rows):
    gives = pa.table({"n": pa.nulls(20), "s": pa.array(["a", "b"] * 10).dictionary_encode()})
    q = rows.limit(1).map_batches(lambda batch: gives, {"s": pa.large_string(), "n": pa.list_(pa.int8())})
    assert q.to_pylist() == [{"s": "a", "n": None}, {"s": "b", "n": None}] * 10


def test_nothing_moves_through_it(rows):
    assert rows.map_batches(double, X).filter(col("x") < 4).to_pylist() == [{"x": 0}, {"x": 2}]
    size = rows.map_batches(lambda batch: pa.table({"x": [len(batch)]}), X, blocking=True)
    assert size.limit(1).to_pylist() == [{"x": 100}]
    none = rows.limit(0).map_batches(lambda batch: pa.table({"x": [len(batch)]}), X, blocking=True)
    assert none.to_pylist() == [{"x": 0}]
    assert rows.map_batches(lambda batch: batch.slice(0, 0), X).count() == 0


def test_changes_and_functions_that_query(g):
    g.add_nodes("P", {"k": [1, 2, 3]}, key="k")

    def largest(batch):
        return pa.table({"x": [g.nodes("P").count()]})

    picked = g.nodes("P").map_batches(largest, X, blocking=True)
    matched = g.nodes("P", "p").join(picked, left_on="p.k", right_on="x")
    with g.transaction():
        assert matched.update("p", top=True) == 1
        assert g.nodes("P").filter("top").select("k").to_pylist() == [{"k": 3}]
        assert matched.delete("p") == 1
    assert g.nodes("P").count() == 2


def test_explain_and_profile(rows):
    q = rows.map_batches(double, X)
    assert "MapBatchesExec x  [relational, experimental]" in q.explain()
    assert "experimental, estimated rows=100, actual rows=100" in q.explain(analyze=True)
    (row,) = [row for row in q.profile().to_pylist() if row["operator"] == "MapBatchesExec"]
    assert (row["rows_in"], row["rows_out"]) == (100, 100)


def test_timeout_and_memory_limit(table, rows):
    with pytest.raises(gr.CancelledError, match="timeout"):
        rows.map_batches(lambda batch: time.sleep(0.05) or batch, X).with_config(timeout=0.02).to_arrow()
    with pytest.raises(gr.MemoryLimitError, match="MapBatchesExec"):
        table(x=range(500_000)).map_batches(double, X, blocking=True).with_config(memory_limit="2MB").count()


def test_a_dropped_reader_calls_no_more(rows, no_leaks):
    calls = []
    reader = rows.map_batches(lambda batch: calls.append(1) or batch, X).to_reader()
    reader.read_next_batch()
    before = len(calls)  # a call for the next batch may have been answered while waiting for this one
    del reader
    time.sleep(0.1)
    assert len(calls) == before


def test_a_plan_with_a_function_pickles_but_has_no_json(g, rows):
    plan = rows.map_batches(double, X).agg(col("x").sum()).build()
    assert g.execute(pickle.loads(pickle.dumps(plan))).read_all().to_pylist() == [{"sum(x)": 9900}]
    with pytest.raises(gr.PlanError, match="Python function"):
        plan.to_json()
    with pytest.raises(gr.PlanError, match="does not hold"):
        g.execute(gr.LogicalPlan.from_json(plan._json)).read_all()


def test_wrong_arguments(rows):
    for fn, schema in [(1, X), (double, 1), (double, {}), (double, [("x", pa.int8())] * 2)]:
        with pytest.raises(gr.PlanError):
            rows.map_batches(fn, schema).count()


def test_exit_with_a_call_waiting(python):
    python("""
        g = gr.Hypergraph()
        g.add_table("t", {"x": range(100_000)})
        reader = g.table("t").map_batches(lambda batch: batch, g.table("t").schema).to_reader()
        reader.read_next_batch()
    """)
