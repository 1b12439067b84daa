"""Derived facts that are stored, saved or exported."""

import random

import pytest
from rule_programs import ANCESTORS, PARENTS, add_pairs, ancestors, family, pairs, rows, scan
from test_storage import killed

import grism as gr
from grism import col


@pytest.fixture(params=["memory", "folder"])
def g(request, tmp_path):
    with gr.Hypergraph(tmp_path / "graph" if request.param == "folder" else None) as graph:
        yield family(graph)


def test_stored_facts_and_their_rules_are_there_after_reopening(tmp_path):
    rules = ancestors().add_table("names", scan("Ancestor").select("source"))
    with gr.Hypergraph(tmp_path) as g:
        known = family(g).infer(rules.add_hyperedges("Pair", PARENTS, roles={"in": ["a", "b"]}), store=True)
        assert (known.inference.version, g.version, g.inference) == (2, 3, None)
        want = known.schema(), pairs(known, "Ancestor", "_rule")
    with gr.Hypergraph(tmp_path, read_only=True) as g:
        assert (g.schema(), pairs(g, "Ancestor", "_rule")) == want and pairs(g) == ANCESTORS
        assert rows(g.table("names"), "source", "_rule") == [(name, "names_1") for name in ["ann", "bo", "cy"]]
        assert g.nodes("Person").expand_roles("Pair").count() == 6
        assert pairs(g.infer(ancestors())) == ANCESTORS
        with pytest.raises(gr.StorageError, match="read_only"):
            g.infer(ancestors(), store=True)


def test_what_an_earlier_store_derived_is_never_read_and_is_replaced(g):
    g.infer(ancestors().add_table("other", scan("Ancestor").agg(gr.count())), store=True)
    g.edges("Parent").filter(col("source") == "bo").delete()
    assert pairs(g.infer(ancestors())) == [("ann", "bo"), ("cy", "di")] and pairs(g) == ANCESTORS
    g.infer(ancestors(), store=True)
    assert pairs(g) == [("ann", "bo"), ("cy", "di")] and pairs(g.at(g.version - 1)) == ANCESTORS
    assert g.nodes("Person").expand("Ancestor", direction="in").count() == 2
    assert rows(g.table("other")) == [(6,)]


def test_facts_stated_between_stores_stay(g):
    g.infer(ancestors(), store=True)
    add_pairs(g, "Ancestor", [("zed", "bo"), ("ann", "cy")])
    stated = rows(g.edges("Ancestor").filter(col("_rule").is_null()), "source", "target", "_id")
    assert g.edges("Ancestor").filter(col("target") == "di").update(seen=True) == 3
    for _ in range(2):
        g.infer(ancestors(), store=True)
        assert pairs(g) == [*ANCESTORS, ("zed", "bo"), ("zed", "cy"), ("zed", "di")]
        assert rows(g.edges("Ancestor").filter(col("_rule").is_null()), "source", "target", "_id") == stated
        g.compact()
    assert len(stated) == 2


def test_a_stored_table_keeps_its_stated_rows_through_compaction(g):
    def store(step):
        g.infer(gr.Rules().add_table("n", scan("n").filter(col("x") < 10).select(x=col("x") + step)), store=True)
        g.compact()
        return rows(g.table("n"), "x", "_rule")

    g.add_table("n", {"x": [1]})
    assert store(5) == [(1, None), (6, "n_1"), (11, "n_1")]
    g.add_table("n", {"x": [2]})
    assert store(20) == [(1, None), (2, None), (21, "n_1"), (22, "n_1")]


def test_a_store_is_part_of_its_transaction(g):
    with pytest.raises(KeyError), g.transaction():
        undone = g.infer(ancestors(), store=True)
        assert pairs(g) == ANCESTORS
        raise KeyError
    assert (g.version, len(g.schema()["labels"]), pairs(undone)) == (2, 2, ANCESTORS)
    with g.transaction():
        add_pairs(g, "Parent", [("di", "ed")])
        with pytest.raises(gr.ExecutionError):
            g.infer(ancestors(), store=True, max_rounds=1)
        g.infer(ancestors(), store=True)
        g.edges("Ancestor").filter(col("source") == "ann").delete()
    assert (g.version, len(pairs(g))) == (3, 6)


def test_a_view_cannot_store(g):
    for view in [g.at(g.version), g.infer(ancestors())]:
        with pytest.raises(gr.StorageError, match="read-only"):
            view.infer(ancestors(), store=True)
    assert g.version == 2


def test_other_heads_read_stored_facts_as_given(g):
    g.infer(ancestors(), store=True)
    known = g.infer(gr.Rules().add_table("far", scan("Ancestor").filter(col("_rule") == "further").select("target")))
    assert rows(known.table("far")) == [("cy",), ("di",)]
    assert known.why("far", target="cy").premises == [
        gr.Proof("Ancestor", {"source": "ann", "target": "cy"}, "further")
    ]


def test_a_result_is_saved_and_exported(g, tmp_path):
    known = g.infer(ancestors())
    known.save(tmp_path / "saved")
    with gr.Hypergraph(tmp_path / "saved") as saved:
        assert pairs(saved, "Ancestor", "_rule") == pairs(known, "Ancestor", "_rule") and saved.inference is None
        saved.drop("Parent")
        add_pairs(saved, "Parent", [("di", "ann")])
        assert pairs(saved.infer(ancestors(), store=True)) == [("di", "ann")]

    known.write_hif(tmp_path / "known.json")
    with gr.read_hif(tmp_path / "known.json") as read:
        assert (read.nodes().count(), read.hyperedges().count()) == (4, 9)
    assert sorted(known.to_networkx().edges()) == sorted(ANCESTORS + pairs(g, "Parent"))
    assert known.edges("Ancestor").write_parquet(tmp_path / "facts.parquet") == 6


def test_a_kill_leaves_the_old_derived_facts_or_the_new(tmp_path):
    script = """
        while True:
            k = g.version + 1
            body = g.nodes("N", alias="a").with_columns(k=gr.lit(k))
            rules = gr.Rules().add_edges("E", body, source="a", target="a", properties="k")
            g.infer(rules.add_table("t", g.edges("E").select("source", "k")), store=True).close()
            print(k)
    """
    with gr.Hypergraph(tmp_path) as g:
        g.add_nodes("N", {"id": range(500)}, key="id")
    pauses = random.Random(1)
    for _ in range(3):
        acknowledged = killed(tmp_path, script, pauses.uniform(0, 0.03))
        with gr.Hypergraph(tmp_path, read_only=True) as g:
            assert g.version - acknowledged in (0, 1)
            for facts in [g.table("t"), g.nodes("N").expand("E", edge_alias="e").select(k="e.k")]:
                assert rows(facts.value_counts("k")) == [(g.version, 500)]
