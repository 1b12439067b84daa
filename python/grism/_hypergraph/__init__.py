"""Graphs. `Hypergraph` is made of one mixin for each family of calls, each in its own file."""
