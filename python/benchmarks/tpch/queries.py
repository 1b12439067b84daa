"""The 22 questions of TPC-H with its validation values, and a sort key added where rows could tie.

Each takes the graph's `table` method. A subquery is written as a join, and no join order is tuned by hand.
"""

from __future__ import annotations

import shutil
import subprocess
import sysconfig
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from pathlib import Path

import grism as gr
from grism import Expr, PlanBuilder, col, when

Tables = Callable[..., PlanBuilder]

TABLES = ["customer", "lineitem", "nation", "orders", "part", "partsupp", "region", "supplier"]
NET = col("l_extendedprice") * (1 - col("l_discount"))


def generate(folder: Path, scale: float) -> dict[str, Path]:
    """Writes a Parquet file for each table."""
    program = shutil.which("tpchgen-cli", path=sysconfig.get_path("scripts")) or "tpchgen-cli"
    subprocess.run([program, "parquet", "-s", f"{scale:g}", "--output-dir", folder], check=True, capture_output=True)
    return {name: folder / f"{name}.parquet" for name in TABLES}


def linked(first: PlanBuilder, *others: tuple[PlanBuilder, str, str]) -> PlanBuilder:
    """Joins each other table by a column so far and one of its own."""
    for other, left, right in others:
        first = first.join(other, left_on=left, right_on=right)
    return first


def during(name: str, year: int, month: int = 1, months: int = 12) -> Expr:
    years, last = divmod(month - 1 + months, 12)
    return (col(name) >= date(year, month, 1)) & (col(name) < date(year + years, last + 1, 1))


def sales(t: Tables) -> PlanBuilder:
    return linked(t("customer"), (t("orders"), "c_custkey", "o_custkey"), (t("lineitem"), "o_orderkey", "l_orderkey"))


def suppliers(t: Tables) -> PlanBuilder:
    return linked(t("supplier"), (t("nation"), "s_nationkey", "n_nationkey"))


def parts_sold(t: Tables) -> PlanBuilder:
    return linked(t("lineitem"), (t("part"), "l_partkey", "p_partkey"))


def trade(t: Tables) -> PlanBuilder:
    return linked(
        sales(t),
        (t("supplier"), "l_suppkey", "s_suppkey"),
        (t("nation", alias="seller"), "s_nationkey", "seller.n_nationkey"),
        (t("nation", alias="buyer"), "c_nationkey", "buyer.n_nationkey"),
    )


def q1(t: Tables) -> PlanBuilder:
    quantity, price = col("l_quantity"), col("l_extendedprice")
    sums = [quantity.sum(), price.sum(), NET.sum(), (NET * (1 + col("l_tax"))).sum()]
    return (
        t("lineitem")
        .filter(col("l_shipdate") <= date(1998, 9, 2))
        .group_by("l_returnflag", "l_linestatus")
        .agg(*sums, quantity.mean(), price.mean(), col("l_discount").mean(), gr.count())
        .sort("l_returnflag", "l_linestatus")
    )


def q2(t: Tables) -> PlanBuilder:
    offers = linked(
        suppliers(t), (t("region"), "n_regionkey", "r_regionkey"), (t("partsupp"), "s_suppkey", "ps_suppkey")
    ).filter(col("r_name") == "EUROPE")
    cheapest = offers.group_by(col("ps_partkey").alias("part")).agg(least=col("ps_supplycost").min())
    return (
        linked(t("part"), (offers, "p_partkey", "ps_partkey"), (cheapest, "p_partkey", "part"))
        .filter(col("p_size") == 15, col("p_type").str.ends_with("BRASS"), col("ps_supplycost") == col("least"))
        .select("s_acctbal", "s_name", "n_name", "p_partkey", "p_mfgr", "s_address", "s_phone", "s_comment")
        .sort("s_acctbal", "n_name", "s_name", "p_partkey", descending=[True, False, False, False])
        .limit(100)
    )


def q3(t: Tables) -> PlanBuilder:
    day = date(1995, 3, 15)
    return (
        sales(t)
        .filter(col("c_mktsegment") == "BUILDING", col("o_orderdate") < day, col("l_shipdate") > day)
        .group_by("l_orderkey", "o_orderdate", "o_shippriority")
        .agg(revenue=NET.sum())
        .sort("revenue", "o_orderdate", descending=[True, False])
        .limit(10)
    )


def q4(t: Tables) -> PlanBuilder:
    late = t("lineitem").filter(col("l_commitdate") < col("l_receiptdate"))
    return (
        t("orders")
        .join(late, left_on="o_orderkey", right_on="l_orderkey", how="semi")
        .filter(during("o_orderdate", 1993, 7, 3))
        .group_by("o_orderpriority")
        .agg(gr.count())
        .sort("o_orderpriority")
    )


def q5(t: Tables) -> PlanBuilder:
    return (
        linked(sales(t), (suppliers(t), "l_suppkey", "s_suppkey"), (t("region"), "n_regionkey", "r_regionkey"))
        .filter(col("c_nationkey") == col("s_nationkey"), col("r_name") == "ASIA", during("o_orderdate", 1994))
        .group_by("n_name")
        .agg(revenue=NET.sum())
        .sort("revenue", descending=True)
    )


def q6(t: Tables) -> PlanBuilder:
    discounted = col("l_discount").is_between(Decimal("0.05"), Decimal("0.07"))
    return (
        t("lineitem")
        .filter(during("l_shipdate", 1994), discounted, col("l_quantity") < 24)
        .agg((col("l_extendedprice") * col("l_discount")).sum())
    )


def q7(t: Tables) -> PlanBuilder:
    def route(seller: str, buyer: str) -> Expr:
        return (col("seller.n_name") == seller) & (col("buyer.n_name") == buyer)

    return (
        trade(t)
        .filter(route("FRANCE", "GERMANY") | route("GERMANY", "FRANCE"), during("l_shipdate", 1995, months=24))
        .group_by("seller.n_name", "buyer.n_name", col("l_shipdate").dt.year().alias("year"))
        .agg(NET.sum())
        .sort("seller.n_name", "buyer.n_name", "year")
    )


def q8(t: Tables) -> PlanBuilder:
    return (
        linked(trade(t), (t("part"), "l_partkey", "p_partkey"), (t("region"), "buyer.n_regionkey", "r_regionkey"))
        .filter(col("r_name") == "AMERICA", during("o_orderdate", 1995, months=24))
        .filter(col("p_type") == "ECONOMY ANODIZED STEEL")
        .group_by(col("o_orderdate").dt.year().alias("year"))
        .agg(share=when(col("seller.n_name") == "BRAZIL").then(NET).otherwise(0).sum() / NET.sum())
        .sort("year")
    )


def q9(t: Tables) -> PlanBuilder:
    return (
        linked(parts_sold(t), (suppliers(t), "l_suppkey", "s_suppkey"), (t("orders"), "l_orderkey", "o_orderkey"))
        .join(t("partsupp"), left_on=["l_partkey", "l_suppkey"], right_on=["ps_partkey", "ps_suppkey"])
        .filter(col("p_name").str.contains("green"))
        .group_by("n_name", col("o_orderdate").dt.year().alias("year"))
        .agg(profit=(NET - col("ps_supplycost") * col("l_quantity")).sum())
        .sort("n_name", "year", descending=[False, True])
    )


def q10(t: Tables) -> PlanBuilder:
    return (
        linked(sales(t), (t("nation"), "c_nationkey", "n_nationkey"))
        .filter(during("o_orderdate", 1993, 10, 3), col("l_returnflag") == "R")
        .group_by("c_custkey", "c_name", "c_acctbal", "c_phone", "n_name", "c_address", "c_comment")
        .agg(revenue=NET.sum())
        .sort("revenue", "c_custkey", descending=[True, False])
        .limit(20)
    )


def q11(t: Tables) -> PlanBuilder:
    stock = linked(t("partsupp"), (suppliers(t), "ps_suppkey", "s_suppkey")).filter(col("n_name") == "GERMANY")
    worth = (col("ps_supplycost") * col("ps_availqty")).sum()
    return (
        stock.group_by("ps_partkey")
        .agg(worth=worth)
        .join(stock.agg(least=worth * Decimal("0.0001")), how="cross")
        .filter(col("worth") > col("least"))
        .select("ps_partkey", "worth")
        .sort("worth", "ps_partkey", descending=[True, False])
    )


def q12(t: Tables) -> PlanBuilder:
    urgent, promised = col("o_orderpriority").is_in(["1-URGENT", "2-HIGH"]), col("l_commitdate")
    return (
        linked(t("orders"), (t("lineitem"), "o_orderkey", "l_orderkey"))
        .filter(col("l_shipmode").is_in(["MAIL", "SHIP"]), during("l_receiptdate", 1994))
        .filter(promised < col("l_receiptdate"), col("l_shipdate") < promised)
        .group_by("l_shipmode")
        .agg(high=when(urgent).then(1).otherwise(0).sum(), low=when(urgent).then(0).otherwise(1).sum())
        .sort("l_shipmode")
    )


def q13(t: Tables) -> PlanBuilder:
    ordinary = ~col("o_comment").str.contains("special.*requests")
    return (
        t("customer")
        .join(t("orders"), left_on="c_custkey", right_on="o_custkey", how="left", where=ordinary)
        .group_by("c_custkey")
        .agg(placed=col("o_orderkey").count())
        .group_by("placed")
        .agg(gr.count())
        .sort("count", "placed", descending=True)
    )


def q14(t: Tables) -> PlanBuilder:
    promoted = when(col("p_type").str.starts_with("PROMO")).then(NET).otherwise(0)
    return parts_sold(t).filter(during("l_shipdate", 1995, 9, 1)).agg(share=100 * promoted.sum() / NET.sum())


def q15(t: Tables) -> PlanBuilder:
    sold = t("lineitem").filter(during("l_shipdate", 1996, 1, 3)).group_by("l_suppkey").agg(revenue=NET.sum())
    best = sold.agg(most=col("revenue").max())
    return (
        linked(t("supplier"), (sold, "s_suppkey", "l_suppkey"), (best, "revenue", "most"))
        .select("s_suppkey", "s_name", "s_address", "s_phone", "revenue")
        .sort("s_suppkey")
    )


def q16(t: Tables) -> PlanBuilder:
    blamed = t("supplier").filter(col("s_comment").str.contains("Customer.*Complaints"))
    return (
        linked(t("partsupp"), (t("part"), "ps_partkey", "p_partkey"))
        .join(blamed, left_on="ps_suppkey", right_on="s_suppkey", how="anti")
        .filter(col("p_brand") != "Brand#45", ~col("p_type").str.starts_with("MEDIUM POLISHED"))
        .filter(col("p_size").is_in([3, 9, 14, 19, 23, 36, 45, 49]))
        .group_by("p_brand", "p_type", "p_size")
        .agg(sources=col("ps_suppkey").count_distinct())
        .sort("sources", "p_brand", "p_type", "p_size", descending=[True, False, False, False])
    )


def q17(t: Tables) -> PlanBuilder:
    usual = t("lineitem").group_by(col("l_partkey").alias("part")).agg(small=0.2 * col("l_quantity").mean())
    return (
        linked(parts_sold(t), (usual, "p_partkey", "part"))
        .filter(col("p_brand") == "Brand#23", col("p_container") == "MED BOX", col("l_quantity") < col("small"))
        .agg(yearly=col("l_extendedprice").sum() / 7)
    )


def q18(t: Tables) -> PlanBuilder:
    large = t("lineitem").group_by("l_orderkey").agg(units=col("l_quantity").sum()).filter(col("units") > 300)
    return (
        sales(t)
        .join(large, left_on="o_orderkey", right_on="l_orderkey", how="semi")
        .group_by("c_name", "c_custkey", "o_orderkey", "o_orderdate", "o_totalprice")
        .agg(col("l_quantity").sum())
        .sort("o_totalprice", "o_orderdate", descending=[True, False])
        .limit(100)
    )


def q19(t: Tables) -> PlanBuilder:
    def kind(brand: int, size: str, box: str, fewest: int, largest: int) -> Expr:
        return (
            (col("p_brand") == f"Brand#{brand}")
            & col("p_container").is_in([f"{size} {name}" for name in (box, "BOX", "PACK", "PKG")])
            & col("l_quantity").is_between(fewest, fewest + 10)
            & col("p_size").is_between(1, largest)
            & col("l_shipmode").is_in(["AIR", "AIR REG"])
            & (col("l_shipinstruct") == "DELIVER IN PERSON")
        )

    wanted = kind(12, "SM", "CASE", 1, 5) | kind(23, "MED", "BAG", 10, 10) | kind(34, "LG", "CASE", 20, 15)
    return parts_sold(t).filter(wanted).agg(NET.sum())


def q20(t: Tables) -> PlanBuilder:
    shipped = (
        t("lineitem")
        .filter(during("l_shipdate", 1994))
        .group_by("l_partkey", "l_suppkey")
        .agg(half=Decimal("0.5") * col("l_quantity").sum())
    )
    forest = t("part").filter(col("p_name").str.starts_with("forest"))
    excess = (
        t("partsupp")
        .join(shipped, left_on=["ps_partkey", "ps_suppkey"], right_on=["l_partkey", "l_suppkey"])
        .join(forest, left_on="ps_partkey", right_on="p_partkey", how="semi")
        .filter(col("ps_availqty") > col("half"))
    )
    return (
        suppliers(t)
        .join(excess, left_on="s_suppkey", right_on="ps_suppkey", how="semi")
        .filter(col("n_name") == "CANADA")
        .select("s_name", "s_address")
        .sort("s_name")
    )


def q21(t: Tables) -> PlanBuilder:
    late, another = col("l_receiptdate") > col("l_commitdate"), col("other") != col("l_suppkey")
    shared = col("l_orderkey"), col("l_suppkey").alias("other")
    return (
        linked(suppliers(t), (t("lineitem"), "s_suppkey", "l_suppkey"), (t("orders"), "l_orderkey", "o_orderkey"))
        .join(t("lineitem").select(*shared), "l_orderkey", how="semi", where=another)
        .join(t("lineitem").filter(late).select(*shared), "l_orderkey", how="anti", where=another)
        .filter(col("o_orderstatus") == "F", late, col("n_name") == "SAUDI ARABIA")
        .group_by("s_name")
        .agg(gr.count())
        .sort("count", "s_name", descending=[True, False])
        .limit(100)
    )


def q22(t: Tables) -> PlanBuilder:
    balance, codes = col("c_acctbal"), ["13", "17", "18", "23", "29", "30", "31"]
    abroad = t("customer").with_columns(code=col("c_phone").str.slice(0, 2)).filter(col("code").is_in(codes))
    return (
        abroad.join(abroad.filter(balance > 0).agg(usual=balance.mean()), how="cross")
        .join(t("orders"), left_on="c_custkey", right_on="o_custkey", how="anti")
        .filter(balance > col("usual"))
        .group_by("code")
        .agg(gr.count(), balance.sum())
        .sort("code")
    )


BUILDERS = [q1, q2, q3, q4, q5, q6, q7, q8, q9, q10, q11, q12, q13, q14, q15, q16, q17, q18, q19, q20, q21, q22]
STATEMENTS = Path(__file__).with_suffix(".sql").read_text(encoding="utf-8").split(";")[:-1]
QUERIES = {build.__name__: (build, sql) for build, sql in zip(BUILDERS, STATEMENTS, strict=True)}
