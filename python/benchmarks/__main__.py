"""Times grism beside its peers, checks every answer, and prints Markdown. Fails if grism errs or is wrong."""

from __future__ import annotations

import argparse
import os
import pkgutil
import platform
import sys
from importlib.metadata import PackageNotFoundError, version

from . import disk, distributed, files, rules, spilling, studies, subqueries, suites, tables, tpch
from .engines import ENGINES
from .measure import measure, suite_named
from .report import check, report

STUDIES = studies.STUDIES | disk.STUDIES | files.STUDIES | tables.STUDIES | spilling.STUDIES
STUDIES |= {"tpch": tpch.tpch} | distributed.STUDIES | subqueries.STUDIES | rules.STUDIES


def described(engine: str) -> str:
    try:
        return f"{engine} {version(engine)}"
    except PackageNotFoundError:
        return engine


def main() -> int:
    known = [module.name for module in pkgutil.iter_modules(suites.__path__)]
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "suites",
        nargs="*",
        default=known,
        help=f"any of {', '.join(known)} (the default), or studies: {', '.join(STUDIES)}",
    )
    parser.add_argument("--engines", nargs="+", choices=ENGINES, default=list(ENGINES), help="DuckDB always runs")
    parser.add_argument("--queries", nargs="+", help="run only these")
    parser.add_argument("--scale", type=float, default=1, help="multiplies the size of generated data")
    parser.add_argument("--runs", type=int, default=9, help="timed runs of each query")
    parser.add_argument(
        "--timeout", type=float, default=120, help="seconds for a load, or for grism's runs of one query"
    )
    parser.add_argument("--peer-timeout", type=float, default=8, help="seconds for a peer's runs of one query")
    args = parser.parse_args()
    chosen = [name for name in args.suites if name in STUDIES]
    args.suites = [name for name in args.suites if name not in STUDIES]
    if unknown := set(args.suites) - set(known):
        parser.error(f"no suite {min(unknown)!r}; the choices are {', '.join([*known, *STUDIES])}")
    if unknown := set(args.queries or []) - {q.name for suite in args.suites for q in suite_named(suite).QUERIES}:
        parser.error(f"no query {min(unknown)!r} in {', '.join(args.suites)}")
    if args.runs < 1 or args.scale <= 0:
        parser.error("--runs and --scale must be positive")

    engines = [engine for engine in ENGINES if engine in (*args.engines, "duckdb")]
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    print(f"{', '.join(map(described, engines))}; {cores} {platform.machine()} cores.\n")
    limits = {engine: args.timeout if engine == "grism" else args.peer_timeout for engine in engines}
    failed = False
    for suite in args.suites:
        queries = [q for q in suite_named(suite).QUERIES if not args.queries or q.name in args.queries]
        if names := [q.name for q in queries]:
            results = {e: measure(e, suite, names, args.scale, args.runs, args.timeout, limits[e]) for e in engines}
            check(queries, results)
            print(report(suite, queries, results), flush=True)
            failed |= "grism" in results and bool(results["grism"].failures)
    for name in chosen:
        print(f"### {name}\n\n{STUDIES[name](args.scale, args.runs)}\n", flush=True)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
