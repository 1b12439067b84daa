"""A recursion that does not end is stopped, and leaves nothing behind."""

import pytest
from rule_programs import counting, scan
from test_process import INTERRUPT, posix

import grism as gr
from grism import col

UNBOUNDED = {"max_rounds": 2**62}


def doubling(**config):
    """Rules under which each round has twice the facts of the last."""
    rules = gr.Rules().add_table("n", scan("n").select(x=col("x") * 2).with_config(**config))
    return rules.add_table("n", scan("n").select(x=col("x") * 2 + 1))


def test_max_rounds_allows_so_many_rounds_with_new_facts(g):
    g.add_table("n", {"x": [0]})
    assert g.infer(counting(5), max_rounds=5).inference.rounds == 5
    with pytest.raises(gr.ExecutionError, match=r'"next".*max_rounds|max_rounds.*"next"'):
        g.infer(counting(5), max_rounds=4)
    assert g.infer(counting(), rounds=7).table("n").count() == 8


def test_only_rules_that_compute_values_have_a_default_bound(g):
    g.add_table("n", {"x": [0]})
    g.add_table("steps", {"x": range(10_001), "next": range(1, 10_002)})
    assert g.infer(counting(10_000)).inference.complete
    with pytest.raises(gr.ExecutionError, match=r"10,?000"):
        g.infer(counting(10_001))
    following = gr.Rules().add_table("n", scan("n").join(scan("steps"), "x").select(x="next"))
    assert g.infer(following).inference.rounds == 10_001


@pytest.mark.parametrize(
    ("rules", "options", "error"),
    [
        (counting(), {"max_rounds": 50}, gr.ExecutionError),
        (counting(), {"rounds": 50}, gr.ExecutionError),  # what is unfinished cannot be stored
        (counting(timeout=0.05), UNBOUNDED, gr.CancelledError),
        (doubling(memory_limit="4MB"), {}, gr.MemoryLimitError),
    ],
    ids=["max_rounds", "rounds", "timeout", "memory_limit"],
)
def test_a_failure_leaves_nothing(rules, options, error, tmp_path, no_leaks):
    folder, spills = tmp_path / "graph", tmp_path / "spills"
    with gr.Hypergraph(folder, spill_dir=spills, memory_limit="8MB", lock_timeout=0) as g:
        g.add_table("n", {"x": [1]})
        before = set(folder.iterdir())
        for _ in range(3):  # what one failure kept of the memory limit would starve the last call
            with pytest.raises(error):
                g.infer(rules, store=True, **options)
        assert set(folder.iterdir()) == before and g.version == 1 and not any(spills.glob("*"))
        assert g.infer(doubling(), rounds=13).table("n").count() == 2**14 - 1
        assert g.add_table("n", {"x": [2]}).added == 1


def test_the_graphs_settings_apply():
    with gr.Hypergraph(timeout=0.05) as g, pytest.raises(gr.CancelledError, match="timeout"):
        g.add_table("n", {"x": [0]})
        g.infer(counting(), **UNBOUNDED)


@posix
def test_ctrl_c(python):
    script = """
        g = gr.Hypergraph(lock_timeout=0)
        g.add_table("n", {"x": [0]})
        rules = gr.Rules().add_table("n", g.table("n").select(x=col("x") + 1))
        for store in (False, True):
            assert interrupted(lambda: g.infer(rules, max_rounds=2**62, store=store), after=0.1)
        print(g.version, g.table("n").count(), g.add_table("n", {"x": [1]}).added)
    """
    assert python(INTERRUPT, script) == "1 1 1\n"
