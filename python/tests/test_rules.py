"""Building rules: their arguments, their JSON and pickles, and the programs that are refused."""

import copy
import json
import pickle

import pytest
from rule_programs import ANCESTORS, PARENTS, PEOPLE, ancestors, counting, family, pairs, rows, scan

import grism as gr
from grism import col

ENDS = {"source": "a", "target": "b"}


def unchanged(batch):
    return batch


@pytest.mark.parametrize(
    ("add", "message"),
    [
        (lambda r: r.add_table("", PARENTS), "name must be a string that is not empty"),
        (lambda r: r.add_table("t", PARENTS.build()), "body must be a builder.*LogicalPlan"),
        (lambda r: r.add_table("t", PARENTS.group_by("a")), "body must be a builder.*GroupBy"),
        (lambda r: r.add_table("t", PARENTS, rule=1), "rule must be a string"),
        (lambda r: r.add_table("t", PARENTS, best="cost"), "best must be a dict of one column"),
        (lambda r: r.add_table("t", PARENTS, best={"x": "min", "y": "max"}), "best must be a dict of one column"),
        (lambda r: r.add_table("t", PARENTS, best={"x": min}), '"min" or "max"'),
        (lambda r: r.add_table("t", PARENTS, best={1: "min"}), "the column of best"),
        (lambda r: r.add_table("t", PARENTS.select(x=gr.lit("\ud800"))), "not valid Unicode"),
        (lambda r: r.add_table("t", PARENTS.with_config(timeout=object())), "settings cannot be written"),
        (lambda r: r.add_edges(None, PARENTS, **ENDS), "label must be a string"),
        (lambda r: r.add_edges("E", PARENTS, source=("Person", "a"), target="b"), "source must be the alias"),
        (lambda r: r.add_edges("E", PARENTS, **ENDS, properties={"x": "y"}), "properties must be a name or a list"),
        (lambda r: r.add_edges("E", PARENTS, **ENDS, properties=[col("x")]), "each name in properties"),
        (lambda r: r.add_hyperedges("H", PARENTS, roles=["a"]), "roles must be a dict"),
        (lambda r: r.add_hyperedges("H", PARENTS, roles={1: "a"}), "a role must be a string"),
        (lambda r: r.add_hyperedges("H", PARENTS, roles={"in": []}), 'role "in" has no aliases'),
        (lambda r: r.add_hyperedges("H", PARENTS, roles={"in": None}), 'role "in" must be a name or a list'),
    ],
)
def test_a_bad_argument_is_named_and_adds_nothing(add, message):
    rules = ancestors()
    with pytest.raises(gr.PlanError, match=message):
        add(rules)
    assert rules.to_json() == ancestors().to_json()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda g: g.infer(PARENTS), "takes a gr.Rules, not a PlanBuilder"),
        (lambda g: g.infer(ancestors(), rounds=-1), "rounds must be a whole number"),
        (lambda g: g.infer(ancestors(), max_rounds=2.5), "max_rounds must be a whole number"),
        (lambda g: g.infer(ancestors(), max_rounds=0), "max_rounds"),
        (lambda g: g.infer(ancestors(), store="yes"), "store must be True or False"),
        (lambda g: g.infer(counting(memory_limit="lots")), "memory_limit"),
        (lambda g: ancestors().explain(None), "takes the Hypergraph"),
        (lambda g: g.execute(gr.LogicalPlan.from_json(ancestors().to_json())), "infer"),
    ],
)
def test_bad_calls(g, call, message):
    with pytest.raises(gr.PlanError, match=message):
        call(family(g))


def test_rules_belong_to_no_graph():
    with gr.Hypergraph() as other:
        rules = gr.Rules()
        assert rules.add_edges("Child", other.nodes("Person", alias="b").expand("Parent", alias="a"), **ENDS) is rules
    for same in [rules, pickle.loads(pickle.dumps(rules)), copy.deepcopy(rules)]:
        with gr.Hypergraph() as graph:
            assert pairs(family(graph).infer(same), "Child") == [("bo", "ann"), ("cy", "bo"), ("di", "cy")]
    copy.copy(rules).add_table("more", PEOPLE.select("name"))
    assert "1 rule\n" in repr(rules)


def test_json_keeps_rules_and_takes_more(g):
    first = ancestors().add_table("far", scan("Ancestor").select("source", w=gr.lit(0.1)).with_config(batch_size=2))
    for document in [first.to_json(), first.to_json().encode(), json.dumps(json.loads(first.to_json()), indent=1)]:
        assert gr.Rules.from_json(document).to_json() == first.to_json()
    rules = gr.Rules.from_json(first.to_json())
    rules.add_table(
        "last", scan("far").filter(col("source") > "bo").map_batches(unchanged, {"source": "string", "w": "float64"})
    )
    known = family(g).infer(pickle.loads(pickle.dumps(rules)))
    assert pairs(known) == ANCESTORS and rows(known.table("last")) == [("cy", 0.1)]
    with pytest.raises(gr.PlanError, match="Python function"):
        rules.to_json()
    assert repr(gr.Rules.from_json(gr.Rules().to_json())) == "<grism.Rules: 0 rules>"


def test_json_that_is_not_rules():
    with_handle = json.loads(ancestors().to_json())
    with_handle["nodes"][0]["handle"] = 1
    for document, message in [
        ("{", "not valid"),
        ({}, "JSON text"),
        (PARENTS.build().to_json(), "not one of rules"),
        ('{"version":1,"nodes":[{"op":"scan"},{"op":"infer","inputs":[0]}]}', "rule"),
        ('{"version":1,"nodes":[null,{"op":"infer"}]}', "not one of rules"),
        (ancestors().to_json().replace('"roles":[', '"roles":[null,'), "not one of rules"),
        (json.dumps(with_handle), "name a function"),
    ]:
        with pytest.raises(gr.PlanError, match=message):
            gr.Rules.from_json(document)


def test_the_settings_of_bodies_are_merged_in_order():
    rules = gr.Rules().add_table("t", PEOPLE.with_config(batch_size=2, timeout=5, executor=gr.RayExecutor(2)))
    rules.add_table("t", PEOPLE.with_config(batch_size=3))
    assert json.loads(rules.to_json())["config"] == {"batch_size": 3, "timeout": 5}


def test_repr():
    rules = ancestors().add_hyperedges(
        "H", PARENTS, roles={"x": "a", "y": ["a", "b"]}, properties="w", best={"w": "max"}
    )
    assert repr(rules).splitlines() == [
        "<grism.Rules: 3 rules",
        "  parent: edges Ancestor(source=a, target=b) from Person, Parent",
        "  further: edges Ancestor(source=a, target=b) from Person, Ancestor, Parent",
        "  hyperedges H(x=a, y=[a, b], w) with max w from Person, Parent>",
    ]
    for _ in range(100):
        rules.add_table("t", PEOPLE)
    assert repr(rules).endswith("\n  and 53 more>")


def test_explain_shows_the_strata_in_order_and_runs_nothing(g):
    calls = []
    roots = PEOPLE.expand("Ancestor", direction="in", how="anti").select(name="a.name")
    rules = gr.Rules().add_table("roots", roots.map_batches(calls.append, {"name": "string"}), rule="top")
    rules.add_edges("Ancestor", PARENTS, **ENDS, rule="parent")
    text = rules.explain(family(g))
    assert text.lower().count("stratum") == 2 and text.index("parent") < text.index("top") and "Exec" in text
    assert calls == []


REACHED = scan("reached")
PERSON_NAMES = PEOPLE.select(name="a.name")


@pytest.mark.parametrize(
    "body",
    [
        PERSON_NAMES.join(REACHED, "name", how="anti"),
        PERSON_NAMES.join(REACHED, "name", how="left"),
        PERSON_NAMES.join(REACHED, "name", how="full"),
        REACHED.agg(name=col("name").max()),
        REACHED.select(name=col("name").max().over("name")),
        REACHED.sort("name").limit(1),
    ],
    ids=["anti", "left", "full", "aggregate", "window", "limit"],
)
def test_a_cycle_through_what_needs_complete_facts_is_shown(g, body):
    rules = gr.Rules().add_table("reached", PERSON_NAMES).add_table("middle", body).add_table("reached", scan("middle"))
    for call in [family(g).infer, lambda rules: rules.explain(g)]:
        with pytest.raises(gr.PlanError, match=r"(?s)middle.*reached|reached.*middle"):
            call(rules)


@pytest.mark.parametrize(
    ("add", "message"),
    [
        (lambda r: r.add_edges("Ancestor", PARENTS.expand("Ancestor", how="anti"), **ENDS), "Ancestor"),
        (lambda r: r.add_edges("Ancestor", PARENTS.expand("Ancestor", how="optional"), **ENDS), "Ancestor"),
        (lambda r: r.add_table("t", PEOPLE.select(x=gr.random())), "random"),
        (lambda r: r.add_table("p", scan("q")).add_table("q", scan("p")), r"(?s)\bp\b.*\bq\b|\bq\b.*\bp\b"),
        (lambda r: r.add_table("t", scan("Ancestors")), 'did you mean "Ancestor"'),
        (lambda r: r.add_edges("E", PARENTS, source="a", target="c", rule="mine"), r'mine.*"c"|"c".*mine'),
        (lambda r: r.add_edges("E", PARENTS, **ENDS, properties="cost"), '"cost"'),
        (lambda r: r.add_table("t", PERSON_NAMES, best={"cost": "min"}), '"cost"'),
        (lambda r: r.add_table("t", PERSON_NAMES).add_table("t", PEOPLE.select(who="a.name")), "who"),
        (lambda r: r.add_table("t", PERSON_NAMES).add_table("t", PEOPLE.select(name=gr.lit(1))), "name"),
        (lambda r: r.add_table("t", PERSON_NAMES).add_table("t", PERSON_NAMES, best={"name": "min"}), "best"),
        (lambda r: r.add_table("Ancestor", PERSON_NAMES), "Ancestor"),
        (lambda r: r.add_table("Parent", PERSON_NAMES), "Parent"),
        (lambda r: r.add_edges("Person", PARENTS, **ENDS), "Person"),
    ],
)
def test_wrong_programs(g, add, message):
    with pytest.raises(gr.PlanError, match=message):
        family(g).infer(add(ancestors()))
