"""Studies of reading CSV files, which are made in the temporary folder."""

from __future__ import annotations

import multiprocessing
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import grism as gr

from .engines import DuckDB
from .report import figure, markdown

ROWS = 1_000_000  # at scale 1
SHAPES = {
    "numbers": "hash(i) % 1000000 as source, hash(i + 1) % 1000000 as target, hash(i) % 100000 / 100 as weight",
    "mixed": "i as id, 'person ' || hash(i) % 1000000 as name, hash(i) % 100000 / 100 as weight, i % 3 = 0 as active,"
    " date '1970-01-01' + (i % 20000)::int as born, make_timestamp(i * 1000000) as seen",
    "quoted": "i as id, 'Street ' || i || ', \"' || md5(i::text) || '\"' as address, i % 1000 / 8 as weight",
}


def csv_file(folder: str, shape: str, rows: int) -> str:
    path = str(Path(folder, f"{shape}{rows}.csv"))
    with closing(DuckDB().connection) as connection:
        connection.sql(f"select {SHAPES[shape]} from range({rows}) t(i)").write_csv(path)
    return path


def load_both(path: str) -> tuple[float, float]:
    with closing(gr.Hypergraph()) as g, closing(DuckDB().connection) as connection:
        start = time.perf_counter()
        added = g.add_table("t", path).added
        between = time.perf_counter()
        created = connection.execute("create table t as from read_csv(?)", [path]).fetchone()[0]
        end = time.perf_counter()
    if added != created:
        raise AssertionError(f"grism loaded {added} rows of {path}, and DuckDB {created}")
    return 1e3 * (between - start), 1e3 * (end - between)


def csv_load(scale: float, runs: int) -> str:
    """From a file in the system's cache to a table in memory, the finding of types included."""
    rows = []
    with TemporaryDirectory() as folder:
        for shape in SHAPES:
            path = csv_file(folder, shape, int(scale * ROWS))
            ours, theirs = map(statistics.median, zip(*[load_both(path) for _ in range(runs)], strict=True))
            size = Path(path).stat().st_size / 1e6
            rows.append([shape, figure(size), figure(ours), figure(theirs), figure(theirs / ours, "x")])
    return markdown(["Columns", "MB", "grism, ms", "DuckDB, ms", "Speed-up"], rows)


def scan_peak(path: str) -> float | None:
    """The most resident megabytes of a process that reads every value, where the system tells."""
    scan = gr.scan_csv(path)
    scan.select(*[gr.col(name).max().alias(name) for name in scan.schema.names]).to_arrow()
    status = Path("/proc/self/status")
    return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1e3 if status.exists() else None


def csv_memory(scale: float, _runs: int) -> str:
    rows = []
    with TemporaryDirectory() as folder:
        for count in (int(scale * ROWS), int(10 * scale * ROWS)):
            path = csv_file(folder, "mixed", count)
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                peak = pool.submit(scan_peak, path).result()
            rows.append([f"{count:,}", figure(Path(path).stat().st_size / 1e6), figure(peak)])
    return markdown(["Rows scanned", "File, MB", "Peak resident, MB"], rows)


STUDIES = {study.__name__: study for study in (csv_load, csv_memory)}
