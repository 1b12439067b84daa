-- The questions of queries.py, in order, for DuckDB.

select l_returnflag, l_linestatus, sum(l_quantity), sum(l_extendedprice), sum(l_extendedprice * (1 - l_discount)),
  sum(l_extendedprice * (1 - l_discount) * (1 + l_tax)), avg(l_quantity), avg(l_extendedprice), avg(l_discount), count(*)
from lineitem where l_shipdate <= date '1998-09-02' group by 1, 2 order by 1, 2;

with offer as (
  from partsupp join supplier on s_suppkey = ps_suppkey join nation on n_nationkey = s_nationkey
  join region on r_regionkey = n_regionkey where r_name = 'EUROPE')
select s_acctbal, s_name, n_name, p_partkey, p_mfgr, s_address, s_phone, s_comment
from part join offer on ps_partkey = p_partkey
where p_size = 15 and p_type like '%BRASS'
  and ps_supplycost = (select min(o.ps_supplycost) from offer o where o.ps_partkey = p_partkey)
order by 1 desc, 3, 2, 4 limit 100;

select l_orderkey, o_orderdate, o_shippriority, sum(l_extendedprice * (1 - l_discount))
from customer join orders on o_custkey = c_custkey join lineitem on l_orderkey = o_orderkey
where c_mktsegment = 'BUILDING' and o_orderdate < date '1995-03-15' and l_shipdate > date '1995-03-15'
group by 1, 2, 3 order by 4 desc, 2 limit 10;

select o_orderpriority, count(*) from orders
where o_orderdate between date '1993-07-01' and date '1993-09-30'
  and o_orderkey in (select l_orderkey from lineitem where l_commitdate < l_receiptdate)
group by 1 order by 1;

select n_name, sum(l_extendedprice * (1 - l_discount))
from customer join orders on o_custkey = c_custkey join lineitem on l_orderkey = o_orderkey
  join supplier on s_suppkey = l_suppkey and s_nationkey = c_nationkey
  join nation on n_nationkey = s_nationkey join region on r_regionkey = n_regionkey
where r_name = 'ASIA' and o_orderdate between date '1994-01-01' and date '1994-12-31' group by 1 order by 2 desc;

select sum(l_extendedprice * l_discount) from lineitem
where l_shipdate between date '1994-01-01' and date '1994-12-31' and l_discount between 0.05 and 0.07 and l_quantity < 24;

select seller.n_name, buyer.n_name, year(l_shipdate), sum(l_extendedprice * (1 - l_discount))
from supplier join lineitem on l_suppkey = s_suppkey join orders on o_orderkey = l_orderkey
  join customer on c_custkey = o_custkey
  join nation seller on seller.n_nationkey = s_nationkey join nation buyer on buyer.n_nationkey = c_nationkey
where (seller.n_name = 'FRANCE' and buyer.n_name = 'GERMANY' or seller.n_name = 'GERMANY' and buyer.n_name = 'FRANCE')
  and l_shipdate between date '1995-01-01' and date '1996-12-31'
group by 1, 2, 3 order by 1, 2, 3;

select year(o_orderdate),
  sum(if(seller.n_name = 'BRAZIL', l_extendedprice * (1 - l_discount), 0)) / sum(l_extendedprice * (1 - l_discount))
from part join lineitem on l_partkey = p_partkey join supplier on s_suppkey = l_suppkey
  join orders on o_orderkey = l_orderkey join customer on c_custkey = o_custkey
  join nation buyer on buyer.n_nationkey = c_nationkey join region on r_regionkey = buyer.n_regionkey
  join nation seller on seller.n_nationkey = s_nationkey
where r_name = 'AMERICA' and o_orderdate between date '1995-01-01' and date '1996-12-31'
  and p_type = 'ECONOMY ANODIZED STEEL'
group by 1 order by 1;

select n_name, year(o_orderdate), sum(l_extendedprice * (1 - l_discount) - ps_supplycost * l_quantity)
from part join lineitem on l_partkey = p_partkey join supplier on s_suppkey = l_suppkey
  join partsupp on ps_partkey = l_partkey and ps_suppkey = l_suppkey
  join orders on o_orderkey = l_orderkey join nation on n_nationkey = s_nationkey
where p_name like '%green%' group by 1, 2 order by 1, 2 desc;

select c_custkey, c_name, c_acctbal, c_phone, n_name, c_address, c_comment, sum(l_extendedprice * (1 - l_discount))
from customer join orders on o_custkey = c_custkey join lineitem on l_orderkey = o_orderkey
  join nation on n_nationkey = c_nationkey
where o_orderdate between date '1993-10-01' and date '1993-12-31' and l_returnflag = 'R'
group by all order by 8 desc, 1 limit 20;

with stock as (
  select ps_partkey, ps_supplycost * ps_availqty as worth
  from partsupp join supplier on s_suppkey = ps_suppkey join nation on n_nationkey = s_nationkey where n_name = 'GERMANY')
select ps_partkey, sum(worth) from stock group by 1 having sum(worth) > (select sum(worth) * 0.0001 from stock)
order by 2 desc, 1;

select l_shipmode, count(*) filter (o_orderpriority in ('1-URGENT', '2-HIGH')),
  count(*) filter (o_orderpriority not in ('1-URGENT', '2-HIGH'))
from orders join lineitem on l_orderkey = o_orderkey
where l_shipmode in ('MAIL', 'SHIP') and l_commitdate < l_receiptdate and l_shipdate < l_commitdate
  and l_receiptdate between date '1994-01-01' and date '1994-12-31'
group by 1 order by 1;

select placed, count(*) from (
  select count(o_orderkey) as placed
  from customer left join orders on o_custkey = c_custkey and o_comment not like '%special%requests%' group by c_custkey)
group by 1 order by 2 desc, 1 desc;

select 100 * sum(if(p_type like 'PROMO%', l_extendedprice * (1 - l_discount), 0)) / sum(l_extendedprice * (1 - l_discount))
from lineitem join part on p_partkey = l_partkey where l_shipdate between date '1995-09-01' and date '1995-09-30';

with sales as (
  select l_suppkey, sum(l_extendedprice * (1 - l_discount)) as revenue from lineitem
  where l_shipdate between date '1996-01-01' and date '1996-03-31' group by 1)
select s_suppkey, s_name, s_address, s_phone, revenue from supplier join sales on l_suppkey = s_suppkey
where revenue = (select max(revenue) from sales) order by 1;

select p_brand, p_type, p_size, count(distinct ps_suppkey) from partsupp join part on p_partkey = ps_partkey
where p_brand <> 'Brand#45' and p_type not like 'MEDIUM POLISHED%' and p_size in (3, 9, 14, 19, 23, 36, 45, 49)
  and ps_suppkey not in (select s_suppkey from supplier where s_comment like '%Customer%Complaints%')
group by 1, 2, 3 order by 4 desc, 1, 2, 3;

select sum(l_extendedprice) / 7 from lineitem join part on p_partkey = l_partkey
where p_brand = 'Brand#23' and p_container = 'MED BOX'
  and l_quantity < (select 0.2 * avg(l.l_quantity) from lineitem l where l.l_partkey = p_partkey);

select c_name, c_custkey, o_orderkey, o_orderdate, o_totalprice, sum(l_quantity)
from customer join orders on o_custkey = c_custkey join lineitem on l_orderkey = o_orderkey
where o_orderkey in (select l_orderkey from lineitem group by 1 having sum(l_quantity) > 300)
group by all order by 5 desc, 4 limit 100;

select sum(l_extendedprice * (1 - l_discount)) from lineitem join part on p_partkey = l_partkey
where l_shipmode in ('AIR', 'AIR REG') and l_shipinstruct = 'DELIVER IN PERSON' and (
  p_brand = 'Brand#12' and p_container in ('SM CASE', 'SM BOX', 'SM PACK', 'SM PKG')
    and l_quantity between 1 and 11 and p_size between 1 and 5
  or p_brand = 'Brand#23' and p_container in ('MED BAG', 'MED BOX', 'MED PKG', 'MED PACK')
    and l_quantity between 10 and 20 and p_size between 1 and 10
  or p_brand = 'Brand#34' and p_container in ('LG CASE', 'LG BOX', 'LG PACK', 'LG PKG')
    and l_quantity between 20 and 30 and p_size between 1 and 15);

select s_name, s_address from supplier join nation on n_nationkey = s_nationkey
where n_name = 'CANADA' and s_suppkey in (
  select ps_suppkey from partsupp
  where ps_partkey in (select p_partkey from part where p_name like 'forest%') and ps_availqty > (
    select 0.5 * sum(l_quantity) from lineitem
    where l_partkey = ps_partkey and l_suppkey = ps_suppkey and l_shipdate between date '1994-01-01' and date '1994-12-31'))
order by 1;

select s_name, count(*)
from supplier join lineitem l on l.l_suppkey = s_suppkey join orders on o_orderkey = l.l_orderkey
  join nation on n_nationkey = s_nationkey
where o_orderstatus = 'F' and l.l_receiptdate > l.l_commitdate and n_name = 'SAUDI ARABIA'
  and exists (from lineitem o where o.l_orderkey = l.l_orderkey and o.l_suppkey <> l.l_suppkey)
  and not exists (
    from lineitem o where o.l_orderkey = l.l_orderkey and o.l_suppkey <> l.l_suppkey and o.l_receiptdate > o.l_commitdate)
group by 1 order by 2 desc, 1 limit 100;

with abroad as (
  select *, c_phone[:2] as code from customer where c_phone[:2] in ('13', '17', '18', '23', '29', '30', '31'))
select code, count(*), sum(c_acctbal) from abroad
where c_acctbal > (select avg(c_acctbal) from abroad where c_acctbal > 0)
  and not exists (from orders where o_custkey = c_custkey)
group by 1 order by 1;
