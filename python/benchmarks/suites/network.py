"""Generated: 50,000 people in 200 towns, 400,000 follows that cluster and favour a few, and 150,000 club places."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

import grism as gr
from grism import col

from ..model import Label, Query


def data(scale: float) -> list[Label]:
    random = np.random.default_rng(1967)
    people, follows, places, clubs = (max(100, int(n * scale)) for n in (50_000, 400_000, 150_000, 5_000))
    towns, seat = 200, random.permutation(people)
    source = random.integers(0, people, follows)
    near, famous = (source + random.integers(1, 40, follows)) % people, people * random.random(follows) ** 2
    target = np.where(random.random(follows) < 0.5, near, famous.astype(np.int64))
    person = {"id": np.arange(people), "age": random.integers(16, 90, people), "posts": random.integers(0, 500, people)}
    town = {"id": np.arange(towns), "region": [f"region {i % 12}" for i in range(towns)]}

    def edges(name: str, label: str, sources: np.ndarray, targets: np.ndarray) -> Label:
        rows = pa.table({"source": sources, "target": targets})
        return Label("edges", name, rows, {"source": "Person", "target": label})

    return [
        Label("nodes", "Person", pa.table(person)),
        Label("nodes", "Town", pa.table(town)),
        Label("nodes", "Club", pa.table({"id": np.arange(clubs), "fee": random.integers(0, 100, clubs)})),
        edges("Lives", "Town", np.arange(people), random.integers(0, towns, people)),
        edges("Joined", "Club", random.integers(0, people, places), random.integers(0, clubs, places)),
        edges("Follows", "Person", seat[source], seat[target]),
    ]


def chain(g: gr.Hypergraph, aliases: str) -> gr.PlanBuilder:
    q = g.nodes("Person", alias=aliases[0])
    for alias in aliases[1:]:
        q = q.expand("Follows", alias=alias)
    return q


def within(starts: str, hops: int) -> str:
    """SQL for `near`: each start, each person within some hops of it, and their distance."""
    return f"""with recursive walk(origin, id, d) as (
                 select id, id, 0 from Person where {starts}
                 union select origin, target, d + 1 from walk join Follows on source = id where d < {hops}),
               near as (select origin, id, min(d) d from walk where origin <> id group by all)"""


TWO = "Follows x join Follows y on y.source = x.target"
THREE = f"{TWO} join Follows z on z.source = y.target"
FOUR = f"{THREE} join Follows w on w.source = z.target"
HOP = "-[:Follows]->"

QUERIES = [
    Query(
        "look_up",
        lambda g, key: chain(g, "ab").filter(col("a.id") == key).select("b.id", "b.age"),
        "select id, age from Follows join Person on id = target where source = $key",
        f"match (:Person {{id: $key}}){HOP}(b:Person) return b.id, b.age",
        keys=range(0, 100, 10),
    ),
    Query(
        "three_hop_count",
        lambda g: chain(g, "abcd").agg(gr.count()),
        f"select count(*) from {THREE}",
        f"match (:Person){HOP}(:Person){HOP}(:Person){HOP}(:Person) return count(*)",
    ),
    Query(
        "four_hop_count",
        lambda g: chain(g, "abcde").filter(col("a.age") < 20, col("e.age") > 80).agg(gr.count()),
        f"""select count(*) from {FOUR} join Person a on a.id = x.source join Person e on e.id = w.target
            where a.age < 20 and e.age > 80""",
        f"""match (a:Person){HOP}(:Person){HOP}(:Person){HOP}(:Person){HOP}(e:Person)
            where a.age < 20 and e.age > 80 return count(*)""",
    ),
    Query(
        "star_by_region",
        lambda g: (
            chain(g, "ab")
            .expand("Joined", start="a")
            .expand("Follows", start="a", direction="in")
            .expand("Lives", start="a", alias="t")
            .group_by("t.region")
            .agg(gr.count())
        ),
        f"""select region, count(*) from {TWO} join Joined j on j.source = y.source
            join Lives l on l.source = y.source join Town t on t.id = l.target group by all""",
        f"""match (:Person){HOP}(a:Person){HOP}(:Person), (:Club)<-[:Joined]-(a)-[:Lives]->(t:Town)
            return t.region, count(*)""",
    ),
    Query(
        "posts_two_hops_away",
        lambda g: chain(g, "abc").group_by("a.age").agg(col("c.posts").sum(), col("c.age").max()),
        f"""select a.age, sum(c.posts), max(c.age) from {TWO} join Person a on a.id = x.source
            join Person c on c.id = y.target group by all""",
        f"match (a:Person){HOP}(:Person){HOP}(c:Person) return a.age, sum(c.posts), max(c.age)",
    ),
    Query(
        "four_cycles",
        lambda g: chain(g, "abcd").expand("Follows", into="a").agg(gr.count()),
        f"select count(*) from {FOUR} and w.target = x.source",
        f"match (a:Person){HOP}(:Person){HOP}(:Person){HOP}(:Person){HOP}(a) return count(*)",
    ),
    Query(
        "follows_within_a_club",
        lambda g: chain(g, "ab").expand("Joined", alias="k").expand("Joined", start="a", into="k").agg(gr.count()),
        """select count(*) from Follows f join Joined i on i.source = f.source
           join Joined j on j.source = f.target and j.target = i.target""",
        f"match (k:Club)<-[:Joined]-(:Person){HOP}(:Person)-[:Joined]->(k) return count(*)",
    ),
    Query(
        "not_followed_back",
        lambda g: chain(g, "ab").expand("Follows", into="a", how="anti").group_by("a.age").agg(gr.count()),
        """select age, count(*) from Follows x anti join Follows y on y.source = x.target and y.target = x.source
           join Person on id = x.source group by all""",
        f"match (a:Person){HOP}(b:Person) where not exists {{ match (b){HOP}(a) }} return a.age, count(*)",
    ),
    Query(
        "join_on_values",
        lambda g: (
            g.nodes("Person", alias="a")
            .join(g.nodes("Club", alias="k").filter(col("k.id") < 1000), left_on="a.posts", right_on="k.fee")
            .group_by("a.age")
            .agg(gr.count())
        ),
        "select age, count(*) from Person join Club k on posts = fee where k.id < 1000 group by all",
        "match (a:Person), (k:Club) where a.posts = k.fee and k.id < 1000 return a.age, count(*)",
    ),
    Query(
        "join_of_degrees",
        lambda g: (
            chain(g, "ab")
            .group_by("b")
            .agg(fans=gr.count())
            .join(g.nodes("Person", alias="b").expand("Joined").group_by("b").agg(clubs=gr.count()), on="b")
            .group_by("clubs")
            .agg(col("fans").sum())
        ),
        """select clubs, sum(fans) from (select target id, count(*) fans from Follows group by all)
           join (select source id, count(*) clubs from Joined group by all) using (id) group by all""",
        f"""match (:Person){HOP}(b:Person) with b, count(*) as fans match (b)-[:Joined]->(:Club)
            with b.id as id, fans, count(*) as clubs return clubs, sum(fans)""",
    ),
    Query(
        "distance_of_a_pair",
        lambda g, key: (
            g.nodes("Person", alias="a")
            .filter(col("a.id") == key)
            .join(g.nodes("Person", alias="b").filter(col("b.id") == 99), how="cross")
            .paths("Follows", hops=(1, 8), mode="shortest", into="b")
            .select("_path.length")
        ),
        f"{within('id = $key', 8)} select d from near where id = 99",
        "match (:Person {id: $key})-[p:Follows* shortest 1..8]->(:Person {id: 99}) return length(p)",
        keys=range(0, 30, 10),
    ),
    Query(
        "reach_of_many",
        lambda g: (
            g.nodes("Person", alias="a")
            .filter(col("a.id") < 200)
            .reachable("Follows", hops=(1, 4), alias="b")
            .group_by("b._distance")
            .agg(gr.count())
        ),
        f"{within('id < 200', 4)} select d, count(*) from near group by all",
        "match (a:Person)-[p:Follows* shortest 1..4]->(:Person) where a.id < 200 return length(p), count(*)",
    ),
]
