"""What infer derives, and the graph that it returns."""

import datetime as dt
import pickle
import uuid
from decimal import Decimal

import pyarrow as pa
import pytest
from rule_programs import ANCESTORS, LINE, PARENTS, PEOPLE, add_pairs, ancestors, counting, family, pairs, rows, scan

import grism as gr
from grism import col

ENDS = {"source": "a", "target": "b"}
ROOTS = PEOPLE.expand("Ancestor", direction="in", how="anti").select(name="a.name")


def test_the_result_has_stated_and_derived_facts_and_the_graph_is_unchanged(g):
    before = family(g).schema()
    known = g.infer(ancestors())
    assert type(known) is gr.Hypergraph and (pairs(known), pairs(known, "Parent")) == (ANCESTORS, pairs(g, "Parent"))
    people = known.nodes("Person", alias="p")
    assert rows(people.expand("Ancestor").group_by("p.name").agg(gr.count())) == [("ann", 3), ("bo", 2), ("cy", 1)]
    assert people.filter(col("name") == "di").expand("Ancestor", direction="in").count() == 3
    assert people.paths("Ancestor", hops=(1, 3)).count() == 11
    assert people.incident("Ancestor").count() == 12
    assert known.execute(scan("Ancestor").build()).read_all().num_rows == 6
    assert "Ancestor" in repr(known)
    assert (g.schema(), g.version, g.inference) == (before, 2, None)


def test_the_report(g):
    report = family(g).infer(ancestors().add_table("roots", ROOTS).add_table("roots", ROOTS)).inference
    assert (report.version, report.complete, report.rounds) == (2, True, 3)
    assert report.rules.drop_columns("seconds").to_pydict() == {
        "rule": ["parent", "further", "roots_1", "roots_2"],
        "label": ["Ancestor", "Ancestor", "roots", "roots"],
        "facts": [3, 3, 1, 0],
    }
    assert min(report.rules["seconds"].to_pylist()) >= 0
    assert pickle.loads(pickle.dumps(report)) == report
    assert repr(g.infer(gr.Rules()).inference) == "<grism.Inference: 0 facts in 0 rounds from version 2, complete>"


def test_the_result_is_a_view(no_leaks):
    class Index:
        def search(self, vector, k, filter=None):
            return [{"id": 7, "score": 1}]

    with gr.Hypergraph(keep_versions=1) as g:
        with family(g).infer(ancestors()) as known:
            g.nodes("Person").delete(cascade=True)
            g.compact()
            g.register_vector_index("i", Index())
            assert pairs(known) == ANCESTORS and known.why("Ancestor", source="ann", target="di").rule == "further"
            assert known.vector_top_k("i", [1], 1).count() == 1
            for write in [lambda: known.add_table("t", {"x": [1]}), known.edges("Ancestor").delete, known.compact]:
                with pytest.raises(gr.StorageError, match="read-only"):
                    write()
        with pytest.raises(gr.StorageError, match="closed"):
            known.edges("Ancestor").count()
        assert g.nodes("Person").count() == 0


def test_infer_reads_what_a_query_would(g):
    before = family(g).at(g.version)
    with g.transaction():
        add_pairs(g, "Parent", [("di", "ed")])
        within = g.infer(ancestors())
    assert (len(pairs(within)), pairs(before.infer(ancestors()))) == (10, ANCESTORS)
    again = within.infer(gr.Rules().add_table("roots", ROOTS))
    within.close()
    assert (rows(again.table("roots")), len(pairs(again))) == ([("ann",)], 10)


def test_a_graphs_executor_is_for_queries_on_the_result_and_not_for_infer():
    with gr.Hypergraph(executor=gr.RayExecutor(5)) as g:
        g.add_table("t", {"x": range(100_000)})
        rules = gr.Rules().add_table("u", g.table("t"))
        known = g.infer(rules)
        assert "tasks" not in rules.explain(g) and known.why("u", x=5).rule == "u_1"
        assert "5 tasks" in known.table("u").group_by("x").agg(gr.count()).explain()


def test_each_fact_names_the_first_rule_that_derived_it(g):
    add_pairs(family(g), "Ancestor", [("ann", "bo")])
    known = g.infer(ancestors().add_edges("Ancestor", PARENTS, **ENDS, rule="late").add_table("roots", ROOTS))
    assert [rule for _, _, rule in pairs(known, "Ancestor", "_rule")] == [
        *(None, "further", "further", "parent", "further", "parent")
    ]
    assert rows(known.table("roots"), "name", "_rule") == [("ann", "roots_1")]
    assert known.table("roots").schema.names == ["name"]
    assert known.edges("Ancestor").schema.names == g.edges("Ancestor").schema.names


def test_a_stored_property_named_rule_wins(g):
    g.add_table("t", {"x": [1], "_rule": ["mine"]})
    known = g.infer(gr.Rules().add_table("t", scan("t").with_columns(x=gr.lit(2))))
    assert rows(known.table("t"), "x", "_rule") == [(1, "mine"), (2, "mine")]


def test_facts_are_a_set_on_the_columns_that_rules_give(g):
    g.add_table("t", {"x": [1, 1, None], "y": ["a", "a", None], "note": ["p", "q", "r"]})
    g.add_table("more", {"y": ["a", None, "b", "b"], "x": [1, None, None, None]})
    known = g.infer(gr.Rules().add_table("t", scan("more")).add_table("t", scan("more").select("x", "y")))
    assert rows(known.table("t")) == [(1, "a", "p"), (1, "a", "q"), (None, "b", None), (None, None, "r")]


def test_a_head_with_no_facts_is_empty(g):
    nobody = PARENTS.filter(col("a.name") == "zed")
    rules = gr.Rules().add_edges("E", nobody, **ENDS).add_table("t", nobody.select(name="a.name"))
    known = family(g).infer(rules.add_hyperedges("H", nobody, roles={"in": ["a", "b"]}))
    assert known.table("t").to_arrow() == pa.table({"name": pa.array([], pa.string())})
    assert [known.edges("E").count(), known.nodes("Person").expand("E").count()] == [0, 0]
    assert known.hyperedges("H").members("in").count() == 0


def test_hyperedges_hold_a_bag_of_members_in_each_role(g):
    rules = gr.Rules().add_hyperedges("Pair", PARENTS, roles={"in": ["a", "b"]})
    rules.add_hyperedges("Pair", PARENTS, roles={"in": ["b", "a"]})
    rules.add_hyperedges("Pair", PARENTS, roles={"in": ["a", "b", "b"]})
    rules.add_hyperedges("Family", PEOPLE.expand("Parent", alias="b", how="optional"), roles={"old": "a", "young": "b"})
    rules.add_hyperedges("About", scan("Family", alias="f").filter(col("f.old") == "ann"), roles={"topic": "f"})
    known = family(g).infer(rules)
    assert known.inference.rules["facts"].to_pylist() == [3, 0, 3, 4, 1]
    assert rows(known.hyperedges("Family"), "old", "young") == list(zip(LINE, [*LINE[1:], None], strict=True))
    assert rows(known.hyperedges("About").members("topic").members("young", alias="p"), "p.name") == [("bo",)]


def test_an_edge_needs_both_ends(g):
    with pytest.raises(gr.DataError, match="null"):
        family(g).infer(gr.Rules().add_edges("E", PEOPLE.expand("Parent", alias="b", how="optional"), **ENDS))


def test_rules_give_the_key_of_a_head_that_has_one(g):
    family(g).add_edges(
        "K", [{"k": "ann", "a": "ann", "b": "bo"}], source=("Person", "a"), target=("Person", "b"), key="k"
    )

    def keyed(key):
        return gr.Rules().add_edges("K", PARENTS.with_columns(k=key), **ENDS, properties="k")

    assert [k for _, _, k in pairs(g.infer(keyed(col("a.name"))), "K", "k")] == LINE[:3]
    for clash in [gr.lit("ann"), gr.lit("new")]:
        with pytest.raises(gr.DataError, match="key"):
            g.infer(keyed(clash))
    with pytest.raises(gr.PlanError, match='"k"'):
        g.infer(gr.Rules().add_edges("K", PARENTS, **ENDS))


def test_properties_and_types_are_united(g):
    rules = gr.Rules().add_edges("E", PARENTS.with_columns(cost=gr.lit(1)), **ENDS, properties="cost")
    rules.add_edges("E", PARENTS.with_columns(cost=gr.lit(1.0)), **ENDS, properties=["cost"])
    rules.add_edges("E", PARENTS.with_columns(note=gr.lit("n")), **ENDS, properties=iter(["note"]))
    known = family(g).infer(rules)
    assert known.edges("E").schema.field("cost").type == pa.float64()
    assert rows(known.edges("E").filter(col("source") == "ann"), "cost", "note") == [(1.0, None), (None, "n")]


@pytest.mark.parametrize(
    ("mode", "derived"),
    [("min", [("a", 1), ("c", 3), ("d", None)]), ("max", [("a", 9), ("b", 7), ("c", 3), ("d", None)])],
)
def test_the_best_derived_fact_stays_if_it_beats_the_stated(g, mode, derived):
    stated = [("a", 4), ("a", 5), ("b", 2)]
    g.add_table("t", [{"k": k, "v": v} for k, v in stated])
    g.add_table("offers", {"k": list("aaabbccd"), "v": [3, 1, 9, 2, 7, None, 3, None]})
    table = g.infer(gr.Rules().add_table("t", scan("offers"), best={"v": mode})).table("t")
    assert rows(table.filter(col("_rule").is_null())) == stated
    assert rows(table.filter(col("_rule").is_not_null())) == derived


def test_rounds_stop_a_stratum(g):
    family(g)
    for rounds, facts, complete in [(0, 0, False), (1, 3, False), (2, 5, False), (3, 6, True), (9, 6, True)]:
        known = g.infer(ancestors().add_table("copy", scan("Ancestor").select("source", "target")), rounds=rounds)
        assert (len(pairs(known)), known.table("copy").count(), known.inference.complete) == (facts, facts, complete)
    for body in [ROOTS, scan("Ancestor").agg(gr.count())]:
        with pytest.raises(gr.ExecutionError, match="Ancestor"):
            g.infer(ancestors().add_table("t", body), rounds=2)
    assert g.infer(ancestors().add_table("t", ROOTS), rounds=3).table("t").count() == 1


def test_bodies_may_call_python_and_read_files(g, tmp_path):
    def halved(batch):
        return pa.table({"x": [x // 2 for x in batch["x"].to_pylist()]})

    def failing(batch):
        raise KeyError("mine")

    (tmp_path / "start.csv").write_text("x\n20\n")
    rules = gr.Rules().add_table("n", gr.scan_csv(tmp_path / "start.csv"))
    known = g.infer(rules.add_table("n", scan("n").map_batches(halved, {"x": "int64"})))
    assert rows(known.table("n")) == [(0,), (1,), (2,), (5,), (10,), (20,)]
    with pytest.raises(KeyError, match="mine"):
        g.infer(rules.add_table("n", scan("n").map_batches(failing, {"x": "int64"})))
    with pytest.raises(gr.ExecutionError, match="next"):
        known.infer(counting().add_table("n", scan("n").select(x=col("x") * 2**62), rule="next_too"))


NAN = float("nan")
COLUMNS = {
    "text": pa.array(["", "é\0", "x" * 100]),
    "binary": pa.array([b"", b"\xff"]),
    "bool": pa.array([True, False]),
    "int8": pa.array([-128, 0], pa.int8()),
    "uint64": pa.array([2**64 - 1, 0], pa.uint64()),
    "float": pa.array([NAN, float("inf"), 0.0]),
    "float32": pa.array([NAN, 0.5], pa.float32()),
    "decimal": pa.array([Decimal("1.50"), Decimal("-" + "9" * 30)]),
    "date": pa.array([dt.date(1, 1, 1), dt.date(2024, 2, 29)]),
    "time": pa.array([dt.time(0), dt.time(23, 59, 59, 1)]),
    "timestamp": pa.array([0, 1], pa.timestamp("ms", "Europe/Paris")),
    "duration": pa.array([dt.timedelta(0), dt.timedelta(-1)]),
    "uuid": pa.array([uuid.UUID(int=0).bytes, uuid.UUID(int=1).bytes], pa.uuid()),
    "list": pa.array([[], [None], [1, 2], [2, 1]]),
    "nested": pa.array([[["a"], []], [[], ["a"]], [["a"]]]),
    "vector": pa.array([[1, NAN], [1, 2]], pa.list_(pa.float32(), 2)),
    "struct": pa.array([{"a": 1, "b": None}, {"a": None, "b": None}, {"a": 1, "b": ["x"]}]),
}


@pytest.mark.parametrize("kind", COLUMNS)
def test_a_value_of_any_type_goes_round_a_cycle_once(kind, tmp_path):
    values = pa.chunked_array([COLUMNS[kind], pa.nulls(1, COLUMNS[kind].type)])
    rules = gr.Rules().add_table("seen", scan("start"))
    rules.add_table("seen", scan("seen").with_columns(at=(col("at") + 1) % 3))
    rules.add_edges("E", PARENTS.join(scan("seen"), how="cross"), **ENDS, properties="v")
    want = sorted(map(repr, values.to_pylist() * 3))
    with gr.Hypergraph(tmp_path) as g:
        family(g).add_table("start", pa.table({"at": [0] * len(values), "v": values}))
        known = g.infer(rules, store=True)
        for value in values:
            proof = known.why("seen", at=2, v=value)
            assert repr(proof.premises[0].values) == repr({"at": 1, "v": value.as_py()})
    with gr.Hypergraph(tmp_path) as g:
        for facts in [g.table("seen"), g.edges("E")]:
            column = facts.to_arrow()["v"]
            assert column.type == values.type and sorted(map(repr, column.to_pylist())) == want
