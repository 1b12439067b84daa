"""RayExecutor. What needs a cluster is in on_ray, which runs in a network namespace with nothing but loopback."""

import pickle
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import grism as gr
from grism._ray.shuffle import Block, Lineage, MixedAttempts

HERE = Path(__file__).parent
CLUSTER = runpy.run_path(str(HERE.parent / "benchmarks" / "cluster.py"))


def test_on_a_cluster(root):
    if reason := CLUSTER["obstacle"]():
        pytest.skip(reason)
    command = CLUSTER["isolated"](
        sys.executable, "-m", "pytest", "-qs", "-o", "pythonpath=python", str(HERE / "on_ray")
    )
    done = subprocess.run(command, cwd=root, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_setting_is_the_graphs_unless_the_query_has_its_own():
    with gr.Hypergraph(executor=gr.RayExecutor(partitions=5)) as g:
        g.add_table("t", {"x": range(100_000)})
        q = g.table("t").group_by("x").agg(gr.count())
        assert "5 tasks" in q.explain()
        assert "5 tasks" in g.at(g.version).table("t").group_by("x").agg(gr.count()).explain()
        assert "3 tasks" in q.with_config(executor=gr.RayExecutor(3)).explain()
        assert "Stage" in q.with_config(executor=gr.RayExecutor()).explain()
        assert q.with_config(executor=None).count() == 100_000
        assert "partitions" not in q.build().to_json()
        assert q.schema.names == ["x", "count"]


def test_updates_and_deletes_run_locally():
    with gr.Hypergraph(executor=gr.RayExecutor()) as g:
        g.add_nodes("N", {"x": [1, 2]})
        assert g.nodes("N").update(y=1) == 2
        assert g.nodes("N").delete() == 2


def test_bad_settings(table):
    for partitions in (0, -1, 1.5, "2", True, 10**6):
        with pytest.raises(gr.PlanError, match="partitions must be"):
            gr.RayExecutor(partitions)
    with pytest.raises(gr.PlanError, match="executor must be"):
        gr.Hypergraph(executor="ray")
    with pytest.raises(gr.PlanError, match="executor must be"):
        table(x=[1]).with_config(executor=gr.RayExecutor)
    assert pickle.loads(pickle.dumps(gr.RayExecutor(2))) == gr.RayExecutor(2)


@pytest.mark.parametrize(
    ("module", "want"),
    [
        ("None", "UnsupportedError this call needs ray; run `pip install 'grism[ray]'`"),
        # Any other use of this stand-in fails, as any other use of Ray might start it.
        ("types.SimpleNamespace(is_initialized=bool)", "ExecutionError RayExecutor needs a connection"),
    ],
)
def test_without_ray_or_a_connection(python, module, want):
    printed = python(f"""
        import sys, types
        sys.modules["ray"] = {module}
        g = gr.Hypergraph(executor=gr.RayExecutor())
        g.add_table("t", dict(x=[1]))
        try:
            g.table("t").count()
        except gr.GrismError as error:
            print(type(error).__name__, error)
    """)
    assert printed.startswith(want)


def test_windows_is_told_that_it_cannot_use_ray(monkeypatch):
    with gr.Hypergraph(executor=gr.RayExecutor()) as g:
        g.add_table("t", {"x": [1]})
        monkeypatch.setattr(sys, "platform", "win32")
        with pytest.raises(gr.UnsupportedError, match="needs Linux or macOS"):
            g.table("t").count()


def test_folded_tokens_still_tell_attempts_apart():
    def seen(*tokens):
        lineage = Lineage([2])
        for each in tokens:
            lineage.add(Block([], each, {}))
        return lineage.compacted_tokens()

    first, second, again = {(0, 0): 1}, {(0, 1): 2}, {(0, 1): 4}
    assert len(seen(first, second)) == 1
    assert seen(seen(first, second), first, second) == seen(second, first)
    for mixed in [(second, again), (seen(first, second), seen(first, again)), (seen(first, second), first, again)]:
        with pytest.raises(MixedAttempts):
            seen(*mixed)
