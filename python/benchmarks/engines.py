"""The engines. Each works on all cores, in memory unless it is given a path, and answers with a pyarrow table."""

from __future__ import annotations

import importlib
from typing import Any

import pyarrow as pa

from .model import Label, Query


def parameters(key: Any) -> dict[str, Any]:
    return {} if key is None else {"key": key}


class Grism:
    def __init__(self, path: str | None = None) -> None:
        self.graph = importlib.import_module("grism").Hypergraph(path)

    def close(self) -> None:
        self.graph.close()

    def load(self, label: Label) -> None:
        g, name, rows = self.graph, label.name, label.rows
        ends = {role: (member, role) for role, member in label.roles.items()}
        match label.kind:
            case "nodes":
                g.add_nodes(name, rows, key="id")
            case "edges":
                g.add_edges(name, rows, **ends)
            case "hyperedges":
                g.add_hyperedges(name, rows, key="id", roles=ends)
            case "bindings":
                g.add_bindings(name, rows, edge="id", role="role", **ends)

    def ask(self, query: Query, key: Any) -> pa.Table:
        return query.grism(self.graph, *parameters(key).values()).to_arrow()


class DuckDB:
    """A table a label, and an index on each node's key."""

    def __init__(self) -> None:
        self.connection = importlib.import_module("duckdb").connect()
        self.connection.execute("set enable_progress_bar = false")

    def load(self, label: Label) -> None:
        self.connection.from_arrow(label.rows).create(label.name)
        if label.kind == "nodes":
            self.connection.execute(f"create unique index {label.name}_key on {label.name} (id)")

    def ask(self, query: Query, key: Any) -> pa.Table:
        return self.connection.sql(query.sql, params=parameters(key) or None).to_arrow_table()


class Cypher:
    """Kuzu and Ladybug have only binary edges, so a hyperedge is a node, and the role `r` is the edge `has_r`."""

    def __init__(self, module: str, path: str = ":memory:") -> None:
        library = importlib.import_module(module)
        self.database = library.Database(path)
        self.connection = library.Connection(self.database)

    def close(self) -> None:
        self.connection.close()
        self.database.close()

    def load(self, label: Label) -> None:
        rows, roles = label.rows, label.roles
        match label.kind:
            case "nodes" | "hyperedges":
                self.copy(label.name, rows.drop_columns(list(roles)))
                for role, member in roles.items():
                    self.copy(f"has_{role}", rows.select(["id", role]).drop_null(), label.name, member)
            case "edges":
                self.copy(label.name, rows, roles["source"], roles["target"])
            case "bindings":
                self.copy(label.name, pa.table({"id": rows["id"].unique()}))
                self.copy("member", rows.select(["id", "member", "role"]), label.name, roles["member"])

    def copy(self, name: str, incoming: pa.Table, *ends: str) -> None:
        """Makes a node table or, given the labels of the first two columns, an edge table."""
        types = {pa.int64(): "int64", pa.float64(): "double", pa.string(): "string"}
        columns = [f"`{f.name}` {types[f.type]}" for f in incoming.schema]
        if ends:
            definition = f"rel table `{name}` ({', '.join([f'from {ends[0]} to {ends[1]}', *columns[2:]])})"
        else:
            definition = f"node table `{name}` ({', '.join(columns)}, primary key (id))"
        self.connection.execute(f"create {definition}")
        self.connection.execute(f"copy `{name}` from incoming")  # the engine finds the table among the locals

    def ask(self, query: Query, key: Any) -> pa.Table:
        return self.connection.execute(query.cypher, parameters(key)).get_as_arrow()


ENGINES = {"grism": Grism, "duckdb": DuckDB, "ladybug": lambda: Cypher("ladybug"), "kuzu": lambda: Cypher("kuzu")}
