"""Inference runs on the driver, and queries on its result run on the cluster."""

import os

import pytest

import grism as gr
from grism import col


def total(graph, name):
    """The sum of a table, as the workers see it."""
    query = graph.table(name).agg(col("x").sum())
    assert "Stage" in query.explain()
    return query.to_arrow()[0][0].as_py()


@pytest.mark.parametrize("stored", [False, True], ids=["in memory", "stored"])
def test_a_result_is_never_taken_for_the_version_that_it_read(stored, tmp_path):
    def adding(x):
        return gr.Rules().add_table("t", g.table("t").select(x=gr.lit(x)))

    with gr.Hypergraph(tmp_path if stored else None, executor=gr.RayExecutor(2)) as g:
        g.add_table("t", {"x": [1]})
        assert total(g, "t") == 1
        tens, hundreds = g.infer(adding(10)), g.infer(adding(100))
        assert [total(graph, "t") for graph in (tens, hundreds, tens.infer(adding(20)), g)] == [11, 101, 31, 1]
        thousands = g.infer(adding(1000), store=True)
        g.add_table("t", {"x": [2]})
        assert [total(graph, "t") for graph in (thousands, tens, g, g.infer(adding(10)))] == [1001, 11, 1003, 13]


def test_functions_run_on_the_driver_and_workers_see_derived_edges():
    processes = set()

    def noted(batch):
        processes.add(os.getpid())
        return batch

    with gr.Hypergraph(executor=gr.RayExecutor(2)) as g:
        g.add_edges("E", {"s": range(30), "t": range(1, 31)}, source=("N", "s"), target=("N", "t"), on_missing="create")
        nodes = g.nodes("N", alias="a")
        rules = gr.Rules().add_edges("P", nodes.expand("E", alias="b"), source="a", target="b")
        rules.add_edges("P", nodes.expand("P").expand("E", alias="b"), source="a", target="b")
        known = g.infer(rules.add_table("t", g.edges("P").select(x="source").map_batches(noted, {"x": "int64"})))
        by_rule = known.nodes("N").expand("P", edge_alias="p").group_by("p._rule").agg(gr.count()).sort("count")
        assert by_rule.to_arrow().to_pydict() == {"p._rule": ["P_1", "P_2"], "count": [30, 435]}
        assert processes == {os.getpid()} and known.why("P", source=0, target=2).rule == "P_2"
