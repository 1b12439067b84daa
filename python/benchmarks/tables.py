"""Work on one plain table, beside DuckDB."""

from __future__ import annotations

from contextlib import closing
from functools import partial

import grism as gr
from grism import col

from .engines import DuckDB
from .measure import time_query
from .model import Query
from .report import figure, markdown
from .studies import same

ROWS = 2_000_000  # at scale 1
TABLE = """
    select i as id, 'user' || hash(i) % 1000000 || '@site' || i % 97 || '.org' as mail,
        (hash(i + 1) % 1000000)::text as digits, (hash(i + 2) % 1000)::bigint as a, (hash(i + 3) % 1000)::bigint as b,
        'kind ' || hash(i + 4) % 50 as kind
    from range({rows}) t(i)
"""
PATTERN = r"(?i)user\d*7@site[1-4]\d\.org"


def range_join(rows: gr.PlanBuilder) -> gr.PlanBuilder:
    ranges = rows.filter(col("id") < 200).select(low=col("id") * 1000)
    within = (col("id") >= col("low")) & (col("id") < col("low") + 10)
    return rows.select("id").join(ranges, how="cross").filter(within).agg(gr.count())


QUERIES = [
    Query(
        "regular expression",
        lambda rows: rows.filter(col("mail").str.contains(PATTERN)).agg(gr.count()),
        f"select count(*) from t where regexp_matches(mail, '{PATTERN}')",
        "",
    ),
    Query(
        "text to numbers",
        lambda rows: rows.agg(col("digits").cast(int).sum()),
        "select sum(digits::bigint) from t",
        "",
    ),
    Query(
        "millions of groups",
        lambda rows: rows.group_by("a", "b", "kind").agg(n=gr.count()).agg(gr.count(), col("n").max()),
        "select count(*), max(n) from (select count(*) as n from t group by a, b, kind)",
        "",
    ),
    Query(
        "range join",
        range_join,
        "select count(*) from t, (select id * 1000 as low from t where id < 200) where id >= low and id < low + 10",
        "",
    ),
    Query(
        "running total",
        lambda rows: rows.select(s=col("b").cum_sum().over("a", order_by="id")).agg(col("s").sum()),
        "select sum(s) from (select sum(b) over (partition by a order by id) as s from t)",
        "",
    ),
    Query(
        "best two of each",
        lambda rows: rows.group_by("a").top_k(2, "b").agg(gr.count(), col("b").sum()),
        "select count(*), sum(b) from (from t qualify row_number() over (partition by a order by b desc) <= 2)",
        "",
    ),
]


def tables(scale: float, runs: int) -> str:
    lines = []
    with closing(gr.Hypergraph()) as g, closing(DuckDB().connection) as connection:
        connection.execute("create table t as " + TABLE.format(rows=int(scale * ROWS)))
        g.add_table("t", connection.table("t"))

        def ours(query: Query, _key: None) -> object:
            return query.grism(g.table("t")).to_arrow()

        def theirs(query: Query, _key: None) -> object:
            return connection.sql(query.sql).to_arrow_table()

        for query in QUERIES:
            ms = same([time_query(partial(ask, query), query, runs) for ask in (ours, theirs)], query.name)
            lines.append([query.name, figure(ms[0]), figure(ms[1]), figure(ms[1] / ms[0], "x")])
    return markdown(["Query", "grism, ms", "DuckDB, ms", "Speed-up"], lines)


STUDIES = {"tables": tables}
