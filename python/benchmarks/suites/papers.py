"""Generated: 200,000 papers with open-ended roles for 50,000 people, and 500,000 edges of advice between those."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

import grism as gr
from grism import col

from ..model import Label, Query


def data(scale: float) -> list[Label]:
    random = np.random.default_rng(2013)
    people, papers, advice = (max(100, int(n * scale)) for n in (50_000, 200_000, 500_000))
    fame = random.permutation(people)

    def someone(count: int) -> np.ndarray:
        """A few people are drawn far more often than the rest."""
        return fame[(people * random.random(count) ** 2).astype(np.int64)]

    person = {
        "id": np.arange(people),
        "topic": pa.array([f"topic {i}" for i in range(40)]).take(random.integers(0, 40, people)),
        "born": random.integers(1940, 2000, people),
    }
    paper = np.repeat(np.arange(papers), random.geometric(0.3, papers))
    role = pa.array(["author", "reviewer", "editor"]).take(random.choice(3, len(paper), p=[0.7, 0.25, 0.05]))
    bindings = {"id": paper, "role": role, "member": someone(len(paper))}
    advises = {"source": someone(advice), "target": random.integers(0, people, advice)}
    advises["hours"] = random.integers(1, 100, advice)
    return [
        Label("nodes", "Person", pa.table(person)),
        Label("bindings", "Paper", pa.table(bindings), {"member": "Person"}),
        Label("edges", "Advises", pa.table(advises), {"source": "Person", "target": "Person"}),
    ]


QUERIES = [
    Query(
        "reviewers_of_one_author",
        lambda g, key: (
            g.nodes("Person", alias="p")
            .filter(col("p.id") == key)
            .expand_roles("Paper", from_role="author", to_role="reviewer", alias="r")
            .select("r.id", "r.topic")
        ),
        """select r.id, r.topic from Paper a join Paper b using (id) join Person r on r.id = b.member
           where a.member = $key and a.role = 'author' and b.role = 'reviewer'""",
        """match (:Person {id: $key})<-[a:member]-(:Paper)-[b:member]->(r:Person)
           where a.role = 'author' and b.role = 'reviewer' return r.id, r.topic""",
        keys=range(0, 100, 10),
    ),
    Query(
        "paper_sizes",
        lambda g: g.hyperedges("Paper").group_by("_arity").agg(gr.count()),
        "select n, count(*) from (select count(*) n from Paper group by id) group by all",
        "match (p:Paper)-[:member]->(:Person) with p.id as id, count(*) as n return n, count(*)",
    ),
    Query(
        "roles_by_topic",
        lambda g: g.hyperedges("Paper").members(alias="m").group_by("m.topic", "m._role").agg(gr.count()),
        "select topic, role, count(*) from Paper join Person m on m.id = member group by all",
        "match (:Paper)-[b:member]->(m:Person) return m.topic, b.role, count(*)",
    ),
    Query(
        "editors_of_own_topic",
        lambda g: (
            g.nodes("Person", alias="e")
            .expand_roles("Paper", from_role="editor", to_role="author", alias="a")
            .filter(col("e.topic") == col("a.topic"))
            .group_by("e.topic")
            .agg(col("a").count_distinct())
        ),
        """select e.topic, count(distinct a.id) from Paper x join Paper y using (id)
           join Person e on e.id = x.member join Person a on a.id = y.member
           where x.role = 'editor' and y.role = 'author' and e.topic = a.topic group by all""",
        """match (e:Person)<-[x:member]-(:Paper)-[y:member]->(a:Person)
           where x.role = 'editor' and y.role = 'author' and e.topic = a.topic return e.topic, count(distinct a.id)""",
    ),
    Query(
        "most_advice_to_elders",
        lambda g: (
            g.nodes("Person", alias="p")
            .expand("Advises", alias="q", edge_alias="e", where=col("q.born") < col("p.born"))
            .group_by("p.id")
            .agg(total=col("e.hours").sum())
            .sort("total", "p.id", descending=[True, False])
            .limit(20)
        ),
        """select p.id, sum(hours) total from Advises join Person p on p.id = source join Person q on q.id = target
           where q.born < p.born group by all order by total desc, p.id limit 20""",
        """match (p:Person)-[e:Advises]->(q:Person) where q.born < p.born
           return p.id, sum(e.hours) as total order by total desc, p.id limit 20""",
        ordered=True,
    ),
    Query(
        "mutual_advice",
        lambda g: g.nodes("Person", alias="p").expand("Advises").expand("Advises", into="p").agg(gr.count()),
        "select count(*) from Advises a join Advises b on a.target = b.source and b.target = a.source",
        "match (p:Person)-[:Advises]->(:Person)-[:Advises]->(p) return count(*)",
    ),
    Query(
        "never_reviewed",
        lambda g: g.nodes("Person").incident("Paper", role="reviewer", how="anti").group_by("born").agg(gr.count()),
        """select born, count(*) from Person p anti join (select member from Paper where role = 'reviewer')
           on member = p.id group by all""",
        """match (p:Person) where not exists { match (p)<-[b:member]-(:Paper) where b.role = 'reviewer' }
           return p.born, count(*)""",
    ),
]
