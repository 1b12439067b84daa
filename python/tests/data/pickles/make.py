"""Pickles one object of each kind. The files beside this script are its output under commit 49a5328.

They are never made again. To record another version, give a new folder: `python make.py FOLDER`.
"""

import datetime
import inspect
import pickle
import sys
from pathlib import Path

import user_code

import grism as gr
from grism import col


def public_calls():
    """Each public class and function, and each method, as a pool of processes would be given them."""
    x = col("x")
    public = [getattr(gr, name) for name in gr.__all__]
    private = [type(value) for value in (gr.when(x), gr.when(x).then(1), x.str, x.dt, x.list, x.struct)]
    classes = [value for value in public + private if inspect.isclass(value)]
    members = [member for owner in classes for member in inspect.getmembers(owner, inspect.isfunction)]
    return public + private + [method for name, method in members if not name.startswith("_")]


def errors():
    found = [getattr(gr, name)("it failed") for name in gr.__all__ if name.endswith("Error")]
    try:
        bool(col("x"))
    except TypeError as error:
        return [*found, error]


def objects():
    people = gr.PlanBuilder.scan("Person", alias="p")
    friends = people.expand("Knows", alias="q").select("p.name", "q.name").sort("p.name")
    doubled = people.select("age").map_batches(user_code.doubled, {"twice": "int64"}).sort("twice")
    g = gr.Hypergraph()
    g.register_vector_index("i", user_code.Index())
    return {
        "builder": friends,
        "joined": people.join(people.filter(col("age") > 30), "p", how="semi").union(people).agg(gr.count()),
        "configured": friends.with_config(executor=gr.RayExecutor(3), batch_size=2),
        "plan": friends.build(),
        "group_by": people.group_by(old=col("age") > 30),
        "expressions": [
            (col("age") + 1).alias("next"),
            col("name").str.contains("n").alias("n"),
            gr.coalesce(col("age").cast("float32"), 0.5).is_in([25.0, 2.5]).alias("listed"),
            gr.lit(datetime.date(2020, 1, 2)).dt.year().alias("year"),
        ],
        "when": gr.when(col("age") > 30),
        "then": gr.when(col("age") > 40).then("old"),
        "namespaces": [
            col("name").str,
            gr.lit(datetime.date(2020, 1, 2)).dt,
            gr.lit([1]).list,
            gr.lit({"a": 5}).struct,
        ],
        "function_builder": doubled,
        "function_plan": doubled.build(),
        "index_plan": g.vector_top_k("i", [0.5], 2, filter="f").build(),
        "qdrant": gr.QdrantIndex(user_code.Client(), "points"),
        "executor": gr.RayExecutor(3),
        "report": g.add_nodes("N", {"k": [1, 1]}, key="k", on_duplicate="skip"),
        "errors": errors(),
        "calls": public_calls(),
    }


if __name__ == "__main__":
    pickles = {name: pickle.dumps(value, 4) for name, value in objects().items()}
    # A whole picture holds matplotlib's private state, which only the same matplotlib can load.
    pickles["picture_class"] = pickle.dumps(type(gr.Hypergraph().draw()), 4)
    for name, data in pickles.items():
        Path(sys.argv[1], f"{name}.pickle").write_bytes(data)
