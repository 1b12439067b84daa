"""Finds the passages nearest to a question among those that a pattern allows, and steps on to what they mention."""

import numpy as np

import grism as gr
from grism import col

rng = np.random.default_rng(7)
passages, width = 20_000, 64
embeddings = rng.standard_normal((passages, width), np.float32)  # a model would make these

g = gr.Hypergraph()
g.add_nodes("Report", {"id": np.arange(500), "year": rng.integers(2015, 2026, 500)}, key="id")
g.add_nodes("Passage", {"id": np.arange(passages), "embedding": embeddings}, key="id")
g.add_edges(
    "Contains",
    {"report": rng.integers(0, 500, passages), "passage": np.arange(passages)},
    source=("Report", "report"),
    target=("Passage", "passage"),
)
g.add_hyperedges(
    "Mention",
    {
        "passage": rng.integers(0, passages, 3 * passages),
        "company": rng.choice([f"company {n}" for n in range(12)], 3 * passages),
        "topic": rng.choice(["prices", "safety", "supply"], 3 * passages),
    },
    roles={"passage": ("Passage", "passage"), "company": ("Company", "company"), "topic": ("Topic", "topic")},
    on_missing="create",
)

question = rng.standard_normal(width)
(
    g.nodes("Report", alias="r")
    .filter(col("r.year") >= 2023)
    .expand("Contains", alias="p")
    .with_columns(similarity=col("p.embedding").cosine_similarity(question))
    .top_k(10, "similarity")
    .expand_roles("Mention", from_role="passage", to_role="company", alias="c", edge_alias="m")
    .group_by("c.company")
    .agg(mentions=gr.count(), best=col("similarity").max(), topics=col("m.topic").count_distinct())
    .sort("mentions", "best", descending=True)
    .show(5)
)
