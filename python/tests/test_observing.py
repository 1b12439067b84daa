"""Tracing and progress."""

import io
import re
import sys

import pyarrow as pa
import pytest
from opentelemetry import trace
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import SimpleSpanProcessor
from opentelemetry.sdk.trace.export.in_memory_span_exporter import InMemorySpanExporter
from rule_programs import counting

import grism as gr
from grism import col
from grism._engine import progress


@pytest.fixture
def spans(monkeypatch):
    """Gives the spans that have ended. A real provider can be set only once in a process, so this one stands in."""
    provider, exporter = TracerProvider(shutdown_on_exit=False), InMemorySpanExporter()
    provider.add_span_processor(SimpleSpanProcessor(exporter))
    monkeypatch.setattr(trace, "get_tracer_provider", lambda: provider)
    return exporter.get_finished_spans


def test_a_query_is_a_span_with_a_child_for_each_operator(table, spans):
    q = table(x=range(10)).filter(col("x") > 6)
    with trace.get_tracer("test").start_as_current_span("caller"):
        q.to_arrow()
    *operators, query, caller = spans()
    assert query.name == "grism.query" and query.parent == caller.context
    assert [span.name for span in operators] == re.findall(r"\w+Exec", q.explain())
    for span in operators:
        assert span.parent == query.context and query.start_time <= span.start_time <= span.end_time <= query.end_time
        expected = {"query_id": query.attributes["query_id"], "stage_id": 0, "task_id": 0, "operator": span.name}
        assert {**expected, "spills": 0, "spilled_bytes": 0}.items() <= span.attributes.items()
    assert [span.attributes["rows_out"] for span in (operators[0], operators[-1])] == [3, 10]


def test_errors_are_recorded(table, spans):
    rows = table(x=[0])
    for run in [rows.select("y").to_reader, lambda: rows.select(1 // col("x")).to_reader().read_all()]:
        with pytest.raises(gr.GrismError) as caught:
            run()
        assert spans()[-1].status.status_code == trace.StatusCode.ERROR
        assert spans()[-1].events[0].attributes["exception.message"] == str(caught.value)


def test_a_stream_ends_its_span_when_read_or_dropped(table, spans):
    rows = table(x=range(100_000)).with_config(batch_size=10, collect_metrics=False)
    read, dropped = rows.to_reader(), rows.to_reader()
    dropped.read_next_batch()
    assert not spans()
    read.read_all()
    assert len(spans()) == 1
    del dropped
    assert [(span.name, span.status.is_ok) for span in spans()] == [("grism.query", True)] * 2


def test_what_a_function_does_is_under_its_query(table, spans):
    rows = table(x=[1])
    rows.map_batches(lambda batch: rows.to_arrow(), rows.schema).insert_into("copy")
    inner, outer = [span for span in spans() if span.name.startswith("grism.")]
    assert outer.name == "grism.change" and inner.parent == outer.context


def test_nothing_is_imported_unasked(python):
    script = """
        import sys
        g = gr.Hypergraph()
        g.add_table("t", {"x": [1]})
        g.table("t").count()
        print([name for name in ("opentelemetry", "tqdm") if name in sys.modules])
    """
    assert python(script) == "[]\n"


class Terminal(io.StringIO):
    def isatty(self):
        return True


def drawn(monkeypatch, screen, run):
    with monkeypatch.context() as patch:
        patch.setattr(progress, "DELAY", 0)
        patch.setattr(progress, "INTERVAL", 0)
        patch.setattr(sys, "stderr", screen)
        run()
    return screen.getvalue()


def stepwise(g):
    """A query that cannot get on unless Python looks at it."""
    g.add_table("t", {"x": range(100)})
    return g.table("t").map_batches(lambda batch: batch, g.table("t").schema).with_config(batch_size=5, parallelism=1)


def test_a_bar_follows_the_engine_in_a_terminal_only(g, monkeypatch):
    q = stepwise(g)
    shares = [int(share) for share in re.findall(r"query: +(\d+)%", drawn(monkeypatch, Terminal(), q.count))]
    assert shares == sorted(shares) and shares[0] <= 10 and shares[-1] >= 90
    assert drawn(monkeypatch, io.StringIO(), q.count) == ""
    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    monkeypatch.setattr(progress, "DELAY", 3600)
    assert q.count() == 100 and screen.getvalue() == ""


def test_the_setting(monkeypatch):
    with gr.Hypergraph(progress=False) as g:
        q = stepwise(g)
        assert "query" in drawn(monkeypatch, Terminal(), q.with_config(progress=True).count)
        assert drawn(monkeypatch, Terminal(), q.count) == ""
        monkeypatch.setitem(sys.modules, "tqdm", None)
        assert drawn(monkeypatch, Terminal(), q.with_config(progress=None).count) == ""
        with pytest.raises(gr.UnsupportedError, match="pip install tqdm"):
            q.with_config(progress=True)


def test_a_load_counts_its_rows(g, monkeypatch):
    monkeypatch.setattr("grism._interop.inputs._TABLE_BYTES", 1)
    batch = pa.record_batch({"x": range(100)})
    stream = pa.RecordBatchReader.from_batches(batch.schema, [batch] * 5)
    assert "load: 400 rows" in drawn(monkeypatch, Terminal(), lambda: g.add_table("t", stream))


def test_inference_is_a_span_that_ends_before_its_result_is_used(g, spans):
    g.add_table("n", {"x": [0]})
    known = g.infer(counting(3))
    assert (spans()[-1].name, spans()[-1].status.is_ok) == ("grism.infer", True)
    known.why("n", x=1)
    assert spans()[-1].name == "grism.why"
    with pytest.raises(gr.ExecutionError):
        g.infer(counting(3), max_rounds=1)
    assert (spans()[-1].name, spans()[-1].status.is_ok) == ("grism.infer", False)


def test_inference_counts_its_facts(g, monkeypatch):
    g.add_table("n", {"x": [0]})
    step = g.table("n").filter(col("x") < 9).select(x=col("x") + 1).map_batches(lambda batch: batch, {"x": "int64"})
    screen = drawn(monkeypatch, Terminal(), lambda: g.infer(gr.Rules().add_table("n", step)))
    counts = [float(count) for count in re.findall(r"infer: ([\d.]+) facts", screen)]
    assert counts == sorted(counts) and counts[0] <= 1 and counts[-1] >= 8
