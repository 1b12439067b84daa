"""A fresh graph for each test of your own suite. Copy the fixtures into your conftest.py."""

import pytest

import grism as gr
from grism import col


@pytest.fixture
def graph():
    """An empty graph in memory. There is no server to start, and nothing to clean up."""
    with gr.Hypergraph() as g:
        yield g


@pytest.fixture
def shop(graph):
    orders = {"buyer": ["b1", "b1", "b2"], "item": ["tea", "jam", "tea"], "price": [3, 4, 3]}
    roles = {"buyer": ("Buyer", "buyer"), "item": ("Item", "item")}
    graph.add_hyperedges("Order", orders, roles=roles, on_missing="create")
    return graph


def test_a_test_may_change_its_graph(shop):
    shop.hyperedges("Order").filter(col("item") == "tea").delete()
    assert shop.hyperedges("Order").count() == 1


def test_the_next_one_starts_afresh(shop):
    assert shop.hyperedges("Order").agg(total=col("price").sum()).to_pylist() == [{"total": 10}]
