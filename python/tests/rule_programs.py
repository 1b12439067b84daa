"""Small graphs and rules that the tests of inference share."""

from itertools import pairwise

import grism as gr
from grism import col

scan = gr.PlanBuilder.scan
PEOPLE = scan("Person", alias="a")
PARENTS = PEOPLE.expand("Parent", alias="b")
LINE = ["ann", "bo", "cy", "di"]
ANCESTORS = [(a, b) for i, a in enumerate(LINE) for b in LINE[i + 1 :]]


def add_pairs(g, label, pairs):
    data = [{"a": a, "b": b} for a, b in pairs]
    g.add_edges(label, data, source=("Person", "a"), target=("Person", "b"), on_missing="create")


def family(g):
    """Makes each person of LINE the parent of the next."""
    g.add_nodes("Person", {"name": LINE}, key="name")
    add_pairs(g, "Parent", pairwise(LINE))
    return g


def ancestors():
    further = PEOPLE.expand("Ancestor").expand("Parent", alias="b")
    rules = gr.Rules().add_edges("Ancestor", PARENTS, source="a", target="b", rule="parent")
    return rules.add_edges("Ancestor", further, source="a", target="b", rule="further")


def counting(below=None, **config):
    """Rules that add x + 1 to the table n, a fact a round."""
    rows = scan("n") if below is None else scan("n").filter(col("x") < below)
    return gr.Rules().add_table("n", rows.select(x=col("x") + 1).with_config(**config), rule="next")


def rows(query, *columns):
    """The rows as sorted tuples, with nulls last."""
    found = [tuple(row.values()) for row in (query.select(*columns) if columns else query).to_pylist()]
    return sorted(found, key=lambda row: [(value is None, value) for value in row])


def pairs(g, label="Ancestor", *more):
    return rows(g.edges(label, alias="e"), "e.source", "e.target", *(f"e.{name}" for name in more))
