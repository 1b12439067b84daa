"""A knowledge graph in which statements have qualifiers, and are themselves the subject of others."""

import grism as gr
from grism import col


def load():
    g = gr.Hypergraph()
    # A statement is a hyperedge. A qualifier is a property if it is a value, and a role if it is an entity.
    capitals = [
        {"id": "s1", "city": "Salvador", "country": "Brazil", "start": 1549, "end": 1763},
        {"id": "s2", "city": "Rio de Janeiro", "country": "Brazil", "start": 1763, "end": 1960, "after": "Salvador"},
        {"id": "s3", "city": "Brasilia", "country": "Brazil", "start": 1960, "after": "Rio de Janeiro"},
        {"id": "s4", "city": "Lagos", "country": "Nigeria", "start": 1914, "end": 1991},
        {"id": "s5", "city": "Abuja", "country": "Nigeria", "start": 1991, "after": "Lagos"},
    ]
    g.add_nodes("City", [{"name": row["city"]} for row in capitals], key="name")
    g.add_nodes("Country", {"name": ["Brazil", "Nigeria"]}, key="name")
    roles = {"city": ("City", "city"), "country": ("Country", "country"), "replaces": ("City", "after")}
    g.add_hyperedges("Capital", capitals, key="id", roles=roles)

    # A hyperedge may be a member, so a citation points at the statement itself.
    citations = {"work": ["atlas", "atlas", "almanac", "almanac"], "statement": ["s2", "s3", "s3", "s5"]}
    roles = {"work": ("Work", "work"), "statement": ("Capital", "statement")}
    g.add_nodes("Work", {"name": ["atlas", "almanac"]}, key="name")
    g.add_hyperedges("Cites", citations, roles=roles)
    return g


def capitals_in(g, year):
    held = (col("start") <= year) & (col("end").is_null() | (col("end") > year))
    return g.hyperedges("Capital").filter(held).select("country", "city", "replaces").sort("country")


def unsourced(g):
    return g.hyperedges("Capital", alias="s").incident("Cites", how="anti").select(city="s.city").sort("city")


def successors(g, city):
    return (
        g.nodes("City", alias="first")
        .filter(col("first.name") == city)
        .reachable("Capital", from_role="replaces", to_role="city", alias="later")
        .sort("later._distance")
        .select(city="later.name")
    )


if __name__ == "__main__":
    with load() as graph:
        print("Capitals in 1975:")
        capitals_in(graph, 1975).show()
        print("\nStatements that nothing cites:")
        unsourced(graph).show()
        print("\nAfter Salvador:")
        successors(graph, "Salvador").show()
