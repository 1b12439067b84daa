"""why, and the proofs that it returns."""

import copy
import pickle

import pyarrow as pa
import pytest
from rule_programs import PARENTS, PEOPLE, ancestors, counting, family, scan

import grism as gr
from grism import col


def parent(source, target):
    return gr.Proof("Parent", {"source": source, "target": target})


def test_a_proof_goes_down_to_stated_facts(g):
    known = family(g).infer(ancestors())
    proof = known.why("Ancestor", source="ann", target="di")
    assert (proof.label, proof.values, proof.rule) == ("Ancestor", {"source": "ann", "target": "di"}, "further")
    assert proof.premises == [known.why("Ancestor", target="cy", source="ann"), parent("cy", "di")]
    assert str(proof).splitlines() == [
        "Ancestor(source='ann', target='di')  by further",
        "  Ancestor(source='ann', target='cy')  by further",
        "    Ancestor(source='ann', target='bo')  by parent",
        "      Parent(source='ann', target='bo')  stated",
        "    Parent(source='bo', target='cy')  stated",
        "  Parent(source='cy', target='di')  stated",
    ]
    assert repr(proof) == "<grism.Proof: Ancestor(source='ann', target='di') by further from 2 premises>"


def test_which_fact_is_proved(g):
    known = family(g).infer(ancestors())
    assert known.why("Ancestor", target="di").values["source"] == "cy"
    assert known.why("Ancestor").rule == "parent"
    assert known.why("Parent", source="bo") == parent("bo", "cy")
    assert known.why("Person", name="bo") == gr.Proof("Person", {"name": "bo"})
    assert known.why("Ancestor", source="di") is None and known.why("Ancestor", source="nobody") is None


def test_columns_may_have_the_names_of_parameters(g):
    g.add_table("t", {"label": ["x", "y"], "self": [1, None]})
    known = g.infer(gr.Rules().add_table("u", scan("t")))
    assert known.why("u", label="y", self=None).premises == [gr.Proof("t", {"label": "y", "self": None})]


def test_wrong_questions(g):
    known = family(g).infer(ancestors())
    for ask, message in [
        (lambda: g.why("Parent"), "infer"),
        (lambda: known.why("Ancestors"), 'did you mean "Ancestor"'),
        (lambda: known.why(["Ancestor"]), "label must be a string"),
        (lambda: known.why("Ancestor", sorce="ann"), 'did you mean "source"'),
        (lambda: known.why("Ancestor", source=1), "source"),
        (lambda: known.why("Ancestor", source=col("target")), "plain value"),
    ]:
        with pytest.raises(gr.PlanError, match=message):
            ask()


def test_what_counts_as_a_premise(g):
    rules = gr.Rules().add_table("count", scan("Parent").agg(gr.count()))
    rules.add_table("childless", PEOPLE.expand("Parent", how="anti").select(name="a.name"))
    rules.add_table("far", PEOPLE.paths("Parent", hops=3, alias="b").select(name="b.name"))
    rules.add_hyperedges("Pair", PARENTS, roles={"in": ["a", "b"], "old": "a"})
    known = family(g).infer(rules)
    line = [parent("ann", "bo"), parent("bo", "cy"), parent("cy", "di")]
    assert set(known.why("count", count=3).premises) == set(line)
    assert known.why("childless").premises == [gr.Proof("Person", {"name": "di"})]
    assert known.why("far").premises == line
    assert known.why("Pair", **{"in": ["cy", "bo"]}) == gr.Proof(
        "Pair", {"in": ["bo", "cy"], "old": "bo"}, "Pair_1", [line[1]]
    )


def test_a_proof_may_rest_on_a_fact_since_bettered(g):
    g.add_table("start", {"x": [3]})
    rules = gr.Rules().add_table("n", scan("start"), best={"x": "min"})
    known = g.infer(rules.add_table("n", scan("n").filter(col("x") > 1).select(x=col("x") - 1), best={"x": "min"}))
    assert known.table("n").to_pylist() == [{"x": 1}] and known.why("n", x=2) is None
    assert str(known.why("n")).split()[::3] == ["n(x=1)", "n(x=2)", "n(x=3)", "start(x=3)"]


def test_a_proof_passes_through_earlier_inferences_and_their_functions(g):
    def mapped(name, change):
        def function(batch):
            return pa.table({"x": [change(x) for x in batch["x"].to_pylist()]})

        return scan(name).join(scan("t").map_batches(function, {"x": "int64"}), "x")

    g.add_table("t", {"x": [1, 2, 4]})
    first = g.infer(gr.Rules().add_table("u", mapped("t", lambda x: x * 2)))
    second = first.infer(gr.Rules().add_table("v", mapped("u", lambda x: x + 3)))
    del first
    for known in [second, second.at(second.version)]:
        assert str(known.why("v")).splitlines() == ["v(x=4)  by v_1", "  u(x=4)  by u_1", "    t(x=4)  stated"]


def test_a_fact_that_is_used_twice_is_one_object_and_is_printed_once(g):
    g.add_table("n", {"x": [0]})
    twice = scan("n").join(scan("n"), "x").filter(col("x") < 100).select(x=col("x") + 1)
    proof = g.infer(gr.Rules().add_table("n", twice)).why("n", x=100)
    for same in [proof, pickle.loads(pickle.dumps(proof)), copy.deepcopy(proof)]:
        assert same.premises[0] is same.premises[1] and same == proof and hash(same) == hash(proof)
    lines = str(proof).splitlines()
    assert len(lines) == 201 and lines[-1] == "  n(x=99)  by n_1, as above"
    assert lines[100] == " " * 60 + "[100] n(x=0)  stated"


def test_a_deep_proof(g):
    depth = 2000
    g.add_table("n", {"x": [0]})
    proof = g.infer(counting(depth)).why("n", x=depth)
    assert len(str(proof).splitlines()) == depth + 1
    same = last = pickle.loads(pickle.dumps(proof))
    assert same == proof
    while last.premises:
        (last,) = last.premises
    last.values["x"] = -1
    assert same != proof and proof != "a proof"


def test_a_very_deep_proof_is_freed(python):
    script = """
        proof = gr.Proof("n", {})
        for _ in range(200_000):
            proof = gr.Proof("n", {}, "next", [proof, proof])
        print(repr(proof))
        del proof
    """
    assert python(script) == "<grism.Proof: n() by next from 2 premises>\n"


def test_nan_equals_itself_and_text_is_printable():
    proof = gr.Proof("a\nb", {"x": float("nan"), "y": "z" * 500})
    assert pickle.loads(pickle.dumps(proof)) == proof
    assert str(proof) == "a\\nb(x=nan, y='" + "z" * 76 + "...)  stated"
