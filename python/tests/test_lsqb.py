"""The nine queries of the Labelled Subgraph Query Benchmark (ldbc/lsqb), on its example graph."""

import pytest
from pyarrow import csv

import grism as gr
from grism import col

MESSAGE = ["Comment", "Post"]


@pytest.fixture(scope="module")
def example(root):
    folder = root.parent / "shared/data/lsqb/example"
    if not folder.is_dir():
        pytest.skip("the LSQB example graph is absent")
    with gr.Hypergraph() as g:
        for path in sorted(folder.glob("*.csv"), key=lambda path: ("_" in path.stem, path.stem)):
            rows = csv.read_csv(path, parse_options=csv.ParseOptions(delimiter="|"))
            if "_" in path.stem:
                source, label, target = path.stem.split("_")
                g.add_edges(label, rows.rename_columns(["s", "t"]), source=(source, "s"), target=(target, "t"))
            else:
                g.add_nodes(path.stem, rows.rename_columns(["id"]), key="id")
        yield g


def q1(g):
    return (
        g.nodes("Country")
        .expand("isPartOf", direction="in", to="City")
        .expand("isLocatedIn", direction="in", to="Person")
        .expand("hasMember", direction="in")
        .expand("containerOf")
        .expand("replyOf", direction="in")
        .expand("hasTag")
        .expand("hasType")
    )


def q2(g):
    return (
        g.nodes("Person", alias="a")
        .expand("knows", direction="both", alias="b")
        .expand("hasCreator", start="a", direction="in", to="Comment")
        .expand("replyOf", to="Post")
        .expand("hasCreator", into="b")
    )


def q3(g):
    q = g.nodes("Country", alias="country")
    for person in "abc":
        q = q.expand("isPartOf", start="country", direction="in", to="City")
        q = q.expand("isLocatedIn", direction="in", to="Person", alias=person)
    for one, other in ["ab", "bc", "ca"]:
        q = q.expand("knows", start=one, direction="both", into=other)
    return q


def q4(g, how="inner"):
    return (
        g.nodes("Tag")
        .expand("hasTag", direction="in", to=MESSAGE, alias="m")
        .expand("hasCreator")
        .expand("likes", start="m", direction="in", how=how)
        .expand("replyOf", start="m", direction="in", how=how)
    )


def q5(g):
    return (
        g.nodes("Tag", alias="first")
        .expand("hasTag", direction="in", to=MESSAGE)
        .expand("replyOf", direction="in", alias="reply")
        .expand("hasTag", alias="second")
        .filter(col("first") != col("second"))
    )


def q6(g):
    return (
        g.nodes("Person", alias="a")
        .expand("knows", direction="both")
        .expand("knows", direction="both", alias="c")
        .expand("hasInterest")
        .filter(col("a") != col("c"))
    )


def q7(g):
    return q4(g, how="optional")


def q8(g):
    return q5(g).expand("hasTag", start="reply", into="first", how="anti")


def q9(g):
    return q6(g).expand("knows", start="a", direction="both", into="c", how="anti")


@pytest.mark.parametrize("mode", ["hybrid", "graph", "relational"])
@pytest.mark.parametrize(
    ("query", "answer"), [(q1, 8), (q2, 3), (q3, 6), (q4, 8), (q5, 3), (q6, 8), (q7, 11), (q8, 2), (q9, 4)]
)
def test_answer(example, query, answer, mode):
    q = query(example).with_config(mode=mode)
    assert (q.count(), q.to_arrow().num_rows) == (answer, answer)
