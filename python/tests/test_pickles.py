"""The pickles in data/pickles must load for ever, and new ones must not depend on where the code is."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

OLD = Path(__file__).parent / "data" / "pickles"

SCRIPT = """
import pickle, sys
assert "grism" not in sys.modules
x = pickle.loads(sys.stdin.buffer.read())

import grism as gr
g = gr.Hypergraph()
g.add_nodes("Person", dict(name=["ann", "bo", "cy"], age=[31, 25, 47]), key="name")
g.add_edges("Knows", dict(a=["ann", "bo"], b=["bo", "cy"]), source=("Person", "a"), target=("Person", "b"))
people = g.nodes("Person").sort("name")

def rows(query):
    plan = query.build() if isinstance(query, gr.PlanBuilder) else query
    return [tuple(row.values()) for row in g.execute(plan).read_all().to_pylist()]

print(eval(sys.argv[1]))
"""
FRIENDS = [("ann", "bo"), ("bo", "cy")]
DOUBLED = [(50,), (62,), (94,)]
# For each pickle: what to do with it as x, and the value of that.
USES = {
    "builder": ("rows(x), rows(x.limit(1))", (FRIENDS, FRIENDS[:1])),
    "joined": ("rows(x)", [(5,)]),
    "configured": ("rows(x.with_config(executor=None)), '\"partitions\":3' in x.build().to_json()", (FRIENDS, True)),
    "plan": ("rows(x), gr.LogicalPlan.from_json(x.to_json()) == x", (FRIENDS, True)),
    "group_by": ("rows(x.agg(gr.count()).sort('old'))", [(False, 1), (True, 2)]),
    "expressions": ("rows(people.select(x).limit(2))", [(32, True, False, 2020), (26, False, True, 2020)]),
    "when": ("rows(people.select(x.then(1).otherwise(0)))", [(1,), (0,), (1,)]),
    "then": ("rows(people.select(x.when(gr.col('age') < 30).then('young')))", [(None,), ("young",), ("old",)]),
    "namespaces": (
        "rows(people.select(x[0].len_chars(), x[1].day(), x[2].len(), x[3].field('a')).limit(1))",
        [(3, 2, 1, 5)],
    ),
    "function_builder": ("rows(x)", DOUBLED),
    "function_plan": ("rows(x)", DOUBLED),
    "index_plan": ("rows(x)", [(0, 0.5, "f"), (1, 0.5, "f")]),
    "qdrant": (
        "g.register_vector_index('i', x) or rows(g.vector_top_k('i', [1], 1))",
        [(7, 0.5, '{"from": "points"}')],
    ),
    "executor": ("x == gr.RayExecutor(3)", True),
    "report": ("type(x) is gr.LoadReport, x.added, x.rejected['row'].to_pylist()", (True, 1, [1])),
    "errors": (
        "[e.args for e in x[:-1] if type(e) is getattr(gr, type(e).__name__)], isinstance(x[-1], gr.PlanError)",
        ([("it failed",)] * 9, True),
    ),
    "calls": (
        "all(map(callable, x)), [c in x for c in (gr.col, gr.Hypergraph.nodes, gr.PlanBuilder.expand, gr.Expr.sum)]",
        (True, [True] * 4),
    ),
    "picture_class": ("x is type(g.draw())", True),
}


def run(*arguments, given=b""):
    done = subprocess.run([sys.executable, "-B", *arguments], cwd=OLD, input=given, capture_output=True, timeout=120)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode().strip()


@pytest.fixture(scope="module")
def new(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pickles")
    run("make.py", str(folder))
    return folder


def test_every_old_pickle_is_used():
    assert {path.stem for path in OLD.glob("*.pickle")} == set(USES)


def check_in_a_new_process(folder, name):
    use, want = USES[name]
    assert run("-c", SCRIPT, use, given=(folder / f"{name}.pickle").read_bytes()) == str(want)


@pytest.mark.parametrize("name", USES)
def test_an_old_pickle_works(name):
    check_in_a_new_process(OLD, name)


@pytest.mark.parametrize("name", ["function_builder", "index_plan", "then", "namespaces", "picture_class"])
def test_a_new_pickle_works(name, new):
    check_in_a_new_process(new, name)


@pytest.mark.parametrize("name", sorted(set(USES) - {"calls"}))  # a method is pickled under its mixin's module
def test_new_pickles_name_only_lasting_modules(name, new):
    assert set(re.findall(rb"grism\.[\w.]+", (new / f"{name}.pickle").read_bytes())) <= {b"grism._pickled"}
