"""Spill files, and what a query under a limit does to the process."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

import grism as gr

linux = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
ROWS = 200_000


def shuffled(**config):
    g = gr.Hypergraph(**{"memory_limit": "1MB", **config})
    g.add_table("t", {"x": np.random.default_rng(1).permutation(ROWS)})
    return g.table("t")


def open_in(folder, pid="self"):
    """The process's descriptors of files in a folder."""
    found = []
    for link in Path(f"/proc/{pid}/fd").iterdir():
        with contextlib.suppress(FileNotFoundError):
            if os.readlink(link).startswith(f"{folder}/"):
                found.append(link)
    return found


def eventually(condition):
    deadline = time.monotonic() + 30
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.01)
    return condition()


@pytest.mark.parametrize("limit", ["100KB", "1MB"])
@pytest.mark.parametrize("top", [ROWS, 150_000])
def test_a_sort_spills(limit, top):
    q = shuffled(memory_limit=limit).sort("x").limit(top)
    assert np.array_equal(q.to_arrow()["x"], np.arange(top))
    assert sum(q.profile()["spilled_bytes"].to_pylist()) > 8 * top


def test_concurrent_queries_share_the_budget():
    t = shuffled(memory_limit="6MB")
    queries = [t.sort("x"), t.group_by("x").agg(gr.count()).sort("x"), t.join(t, "x").sort("x")] * 2
    with ThreadPoolExecutor(len(queries)) as pool:
        for result in pool.map(lambda q: q.to_reader().read_all(), queries):
            assert np.array_equal(result["x"], np.arange(ROWS))


def test_spill_dir_may_be_relative(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    q = shuffled(spill_dir="graph").sort("x")
    own = q.with_config(spill_dir=Path("query"))
    monkeypatch.chdir(tmp_path.parent)
    q.to_arrow()
    own.to_arrow()
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["graph", "query"]


def test_spill_dir_follows_pythons_temporary_folder(tmp_path, monkeypatch):
    shuffled()  # the engine has read its environment by now
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "later"))
    shuffled().sort("x").to_arrow()
    assert (tmp_path / "later").is_dir()


def test_a_bad_spill_dir(tmp_path):
    (tmp_path / "file").touch()
    q = shuffled(spill_dir=tmp_path / "file").sort("x")
    with pytest.raises(gr.StorageError, match=r"not a directory.*spill_dir"):
        q.to_arrow()
    assert q.limit(3).to_arrow().num_rows == 3
    with pytest.raises(gr.PlanError, match="spill_dir"):
        q.with_config(spill_dir=3)


@linux
@pytest.mark.parametrize("ending", ["success", "failure", "cancellation"])
def test_spill_files_are_private_and_go(tmp_path, ending):
    q = shuffled(spill_dir=tmp_path).sort("x")
    if ending == "failure":
        q = q.limit(ROWS - 1).select(y=gr.col("x") * (2**63 // (ROWS - 1000)))
    reader = q.to_reader()
    reader.read_next_batch()
    assert {link.stat().st_mode & 0o777 for link in open_in(tmp_path)} == {0o600}
    assert not list(tmp_path.iterdir())
    if ending == "cancellation":
        del reader
    else:
        with pytest.raises(Exception, match="overflow") if ending == "failure" else contextlib.nullcontext():
            reader.read_all()
    assert eventually(lambda: not open_in(tmp_path))


@linux
def test_a_killed_process_leaves_no_file(tmp_path):
    script = """
import sys, numpy as np, grism as gr
g = gr.Hypergraph(memory_limit="1MB", spill_dir=sys.argv[1])
g.add_table("t", {"x": -np.arange(200_000)})
reader = g.table("t").sort("x").to_reader()
print(reader.read_next_batch().num_rows, flush=True)
sys.stdin.read()
"""
    with subprocess.Popen([sys.executable, "-c", script, tmp_path], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as p:
        assert p.stdout.readline()
        assert open_in(tmp_path, p.pid)
        p.kill()
    assert not list(tmp_path.iterdir())


RESIDENT = """
import sys, time, numpy as np, grism as gr
def status(name):
    return int(open("/proc/self/status").read().split(name + ":")[1].split()[0]) * 1024
g = gr.Hypergraph(memory_limit=64_000_000, parallelism=2)
g.add_table("ballast", {"x": np.arange(25_000_000.0)})  # Go alone would let garbage grow as large
g.register_parquet("t", sys.argv[1])
t = g.table("t")
q = {"sort": t.sort("text", "x"), "group": t.distinct(), "join": t.join(t, ["text", "x"])}[sys.argv[2]]
t.limit(1).to_arrow()
open("/proc/self/clear_refs", "w").write("5")
before = status("VmRSS")
rows = sum(batch.num_rows for batch in q.to_reader())
peak, deadline = status("VmHWM") - before, time.monotonic() + 30
while sys.argv[2] == "sort" and status("VmRSS") - before > peak / 3 and time.monotonic() < deadline:
    time.sleep(0.1)
print(rows, peak, status("VmRSS") - before)
"""


@pytest.fixture(scope="module")
def wide(tmp_path_factory):
    path, x = tmp_path_factory.mktemp("wide") / "t.parquet", np.random.default_rng(2).permutation(1_500_000)
    text = pc.utf8_rpad(pa.array(x).cast(pa.string()), 100)
    pq.write_table(pa.table({"x": x, "text": text}), path, row_group_size=100_000)
    return path


@linux
@pytest.mark.parametrize("query", ["sort", "group", "join"])
def test_resident_memory_keeps_to_the_limit(wide, query):
    output = subprocess.run([sys.executable, "-c", RESIDENT, wide, query], check=True, stdout=subprocess.PIPE).stdout
    rows, peak, left = map(int, output.split())
    assert rows == 1_500_000
    assert peak < 1.5 * 64_000_000
    assert query != "sort" or left <= peak / 3
