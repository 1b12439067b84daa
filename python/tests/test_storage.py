"""A graph in a folder: sharing, kills, damage and streamed loads."""

import json
import os
import random
import re
import shutil
import signal
import subprocess
import sys
import textwrap
import time
from contextlib import contextmanager

import pyarrow as pa
import pyarrow.compute as pc
import pytest

import grism as gr
from grism import col

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals, links and limits")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "graph"


def keys(g, label="N"):
    return sorted(g.nodes(label).select("k").to_arrow()["k"].to_pylist())


def files(path):
    return {file.name: file.read_bytes() for file in path.iterdir()}


@contextmanager
def child(path, script):
    """Another process, with the graph open as `g`. It is killed at the end."""
    script = "import sys, grism as gr\ng = gr.Hypergraph(sys.argv[1], keep_versions=2)\n" + textwrap.dedent(script)
    command = [sys.executable, "-u", "-c", script, str(path)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def killed(path, script, pause):
    """Kills a writer some seconds after it first prints a version, and gives the last that it printed."""
    with child(path, script) as writer:
        first = writer.stdout.readline()
        time.sleep(pause)
        writer.kill()
        return int([first, *writer.stdout.read().split()][-1])


def test_processes_share_a_folder(path):
    write = "for i in range(20): g.add_nodes('N', {'k': [%d + i]})"
    read = "while (n := g.nodes('N').count()) < 41: pass\nprint(n)"
    with gr.Hypergraph(path) as g:
        g.add_nodes("N", {"k": [-1]}, key="k")
        query = g.nodes("N")
        assert query.count() == 1
        with child(path, read) as reader, child(path, write % 0) as one, child(path, write % 20) as two:
            assert (one.wait(60), two.wait(60), reader.stdout.readline()) == (0, 0, "41\n")
        assert (query.count(), keys(g), g.version) == (41, list(range(-1, 40)), 41)


@posix
def test_one_folder_opened_twice(path):
    with gr.Hypergraph(path) as one:
        path.with_name("link").symlink_to(path)
        with gr.Hypergraph(path.with_name("link")) as two:
            one.add_nodes("N", {"k": [1]}, key="k")
            two.add_nodes("N", {"k": [2]})
            assert keys(one) == keys(two) == [1, 2]


@pytest.mark.parametrize("read_only", [True, False])
def test_a_read_only_folder(path, read_only):
    with gr.Hypergraph(path) as g:
        g.add_nodes("N", {"k": [1]})
    for file in path.glob("writer.*"):
        file.unlink()
    before = files(path)
    for file in [*path.iterdir(), path]:
        file.chmod(0o555)
    try:
        with gr.Hypergraph(path, read_only=read_only) as g:
            assert (keys(g), g.at(0).schema()["labels"]) == ([1], [])
            if read_only or not os.access(path, os.W_OK):
                with pytest.raises(gr.StorageError, match=r"read_only|permission denied"):
                    g.add_nodes("N", {"k": [2]})
        assert files(path) == before
    finally:
        path.chmod(0o755)


def test_read_only_makes_nothing(path):
    with pytest.raises(gr.StorageError, match="holds no graph"):
        gr.Hypergraph(path, read_only=True)
    assert not path.exists()


def test_a_newer_format(path):
    gr.Hypergraph(path).close()
    (path / "CURRENT").write_text(json.dumps({"format": 7, "other": []}))
    with pytest.raises(gr.StorageError, match=r"format 7, .* format 1"):
        gr.Hypergraph(path)


@pytest.mark.parametrize("name", ["notes.txt", "CURRENT", "data.arrow"])
def test_a_foreign_folder_is_refused_untouched(path, g, name):
    path.mkdir()
    (path / name).write_text("MANIFEST-000004\n")
    with pytest.raises(gr.StorageError, match="not a grism graph"):
        gr.Hypergraph(path)
    with pytest.raises(gr.StorageError, match="new or empty folder"):
        g.save(path)
    with pytest.raises(gr.StorageError, match="must be a folder"):
        gr.Hypergraph(path / name)
    assert files(path) == {name: b"MANIFEST-000004\n"}


def test_names_never_become_paths(path):
    names = ["../up", "a/b", "a\\b", "CON", "con", "CURRENT", 'é\n<&>"', "x" * 5000]
    with gr.Hypergraph(path) as g:
        for name in names:
            g.add_table(name, {column: [name] for column in names})
        with pytest.raises(gr.DataError, match="NUL"):
            g.add_table("T", pa.table({"a\0b": [1]}))
    with gr.Hypergraph(path) as g:
        assert [g.table(name).to_pylist() for name in names] == [[dict.fromkeys(names, name)] for name in names]
    assert list(path.parent.iterdir()) == [path]
    assert all(re.fullmatch(r"CURRENT|writer\.\w+|\d+-[0-9a-f]+\.(arrow|manifest)", name) for name in files(path))


def test_kills_leave_whole_commits(path):
    script = """
        while True:
            k = g.version
            with g.transaction():
                g.add_nodes("N", {"k": [k]}, key="k")
                g.add_edges("E", {"a": [k] * 500, "b": [0] * 500}, source=("N", "a"), target=("N", "b"))
            print(k + 1)
    """
    pauses = random.Random(1)
    for _ in range(4):
        acknowledged = killed(path, script, pauses.uniform(0, 0.03))
        with gr.Hypergraph(path, read_only=True) as g:
            assert g.version - acknowledged in (0, 1)
            assert (keys(g), g.nodes("N").expand("E").count()) == (list(range(g.version)), 500 * g.version)
    with gr.Hypergraph(path, lock_timeout=0) as g:
        g.compact()
    (manifest,) = path.glob("*.manifest")
    listed = json.loads(manifest.read_text())["body"]["files"]
    assert set(files(path)) == {"CURRENT", "writer.lock", "writer.txt", manifest.name, *listed}


def test_a_writer_names_the_holder_and_a_reader_does_not_wait(path):
    script = "with g.transaction():\n g.add_nodes('N', {'k': [2]})\n print()\n input()"
    with gr.Hypergraph(path, lock_timeout=0.05) as g:
        g.add_nodes("N", {"k": [1]})
        with child(path, script) as holder:
            holder.stdout.readline()
            with pytest.raises(gr.StorageError, match=rf"process {holder.pid} .*lock_timeout"):
                g.add_nodes("N", {"k": [3]})
            assert keys(g) == [1]
        g.add_nodes("N", {"k": [4]})
        assert keys(g) == [1, 4]


def fill(path):
    with gr.Hypergraph(path) as g, g.transaction():
        g.add_nodes("N", {"k": [f"n{i}" for i in range(50)], "x": range(50)}, key="k")
        g.add_edges("E", {"a": ["n1", "n2"], "b": ["n2", "n3"]}, source=("N", "a"), target=("N", "b"))


def test_damage_names_its_file(path):
    fill(path)
    whole = files(path)
    names = ["CURRENT", *(name for name in whole if name.startswith("000000000001"))]
    assert len(names) == 3
    for name in names:
        data = whole[name]
        flips = [data[:i] + bytes([data[i] ^ 1]) + data[i + 1 :] for i in range(0, len(data), len(data) // 40)]
        for damaged in [None, b"", data[: len(data) // 2], data[:-1], data + b"\0", *flips]:
            (path / name).unlink() if damaged is None else (path / name).write_bytes(damaged)
            with pytest.raises(gr.StorageError, match=name), gr.Hypergraph(path) as g:
                g.nodes("N").expand("E").to_arrow()
        (path / name).write_bytes(data)
    assert files(path) == whole


def test_a_block_is_checked_when_it_is_read(path):
    with gr.Hypergraph(path) as g:
        g.add_table("T", {"large": pa.array(range(300_000)), "small": pa.repeat(True, 300_000)})
    large = max(path.glob("*.arrow"), key=lambda file: file.stat().st_size)
    with large.open("r+b") as file:
        file.seek(1_200_000)
        file.write(b"damage")
    with gr.Hypergraph(path) as g:
        assert g.table("T").filter(col("small")).count() == 300_000
        for read in (g.table("T").to_arrow, lambda: g.save(path.with_name("copy"))):
            with pytest.raises(gr.StorageError, match=large.name):
                read()


@posix
@pytest.mark.parametrize("workers", [1, 2])
def test_truncation_while_mapped(path, workers):
    with gr.Hypergraph(path, parallelism=workers) as g:
        g.add_table("T", {"x": pa.array(range(300_000))})
        total = g.table("T").agg(s=col("x").sum())
        assert total.to_pylist() == [{"s": sum(range(300_000))}]
        (segment,) = path.glob("*.arrow")
        os.truncate(segment, 65536)
        rows, copy = g.table("T"), path.with_name("copy")
        for read in (total.to_arrow, rows.to_arrow, rows.sort("x").to_arrow, lambda: g.save(copy)):
            with pytest.raises(gr.StorageError, match=segment.name):
                read()


@posix
def test_a_full_disk(path, python):
    fill(path)
    before = set(files(path))
    printed = python(f"""
        import resource
        g = gr.Hypergraph({str(path)!r})
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))
        try:
            g.add_table("T", {{"x": range(100_000)}})
        except gr.StorageError as error:
            print(error, g.version, g.nodes("N").count())
    """)
    assert re.search(r"\.arrow: file too large 1 50$", printed)
    assert set(files(path)) == before


def test_segments_are_arrow_files(path):
    fill(path)
    (segment,) = path.glob("*.arrow")
    table = pa.ipc.open_file(segment).read_all()
    table.validate(full=True)
    assert list(range(50)) in table.to_pylist()[0].values()


BATCH = 500_000
SCHEMA = pa.schema({"k": pa.int64()})


def stream(batches, then=lambda: None):
    """The keys from 0, in batches of 4 MB, and then the keys that `then` gives."""

    def produce():
        first = pa.array(range(BATCH))
        for i in range(batches):
            yield pa.record_batch([pc.add(first, i * BATCH)], SCHEMA)
        yield pa.record_batch([then() or []], SCHEMA)

    return pa.RecordBatchReader.from_batches(SCHEMA, produce())


@pytest.fixture
def small(path):
    with gr.Hypergraph(path, memory_limit="16MB", lock_timeout=0.1) as g:
        g.add_nodes("N", {"k": [-1]}, key="k")
        yield g


def test_a_streamed_load_numbers_its_rows(small):
    with pytest.raises(gr.DataError, match=f"row {5 * BATCH + 1}"):
        small.add_nodes("N", stream(5, lambda: [-2, 7]))
    assert keys(small) == [-1]
    report = small.add_nodes("N", stream(5, lambda: [-2, 7, -1]), on_duplicate="skip")
    assert (report.added, report.rejected["row"].to_pylist()) == (5 * BATCH + 1, [5 * BATCH + 1, 5 * BATCH + 2])
    assert small.nodes("N").agg(s=col("k").sum()).to_pylist() == [{"s": sum(range(-2, 5 * BATCH))}]


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
def test_a_streamed_load_that_stops_leaves_nothing(small, path, no_leaks, error):
    before = set(os.listdir(path))

    def stop():
        assert set(os.listdir(path)) > before
        if error is KeyboardInterrupt:
            signal.raise_signal(signal.SIGINT)
        raise error

    with pytest.raises(error):
        small.add_nodes("N", stream(10, stop))
    assert (keys(small), set(os.listdir(path))) == ([-1], before)
    assert small.add_nodes("N", {"k": [1]}).added == 1


def test_a_producer_that_calls_back_does_not_hang(small):
    for call, message in [(lambda: small.add_table("T", {"x": [1]}), "lock_timeout"), (small.close, "closed|ended")]:
        with pytest.raises(gr.StorageError, match=message), small.transaction():
            small.add_nodes("N", stream(10, call))


def test_a_graph_streams_into_itself(small):
    small.add_nodes("N", stream(5))
    assert small.add_nodes("N", small.nodes("N").select(k=-3 - col("k"))).added == 5 * BATCH + 1
    assert small.nodes("N").count() == 10 * BATCH + 2


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_load_need_not_fit_in_memory(path, python):
    printed = python(f"""
        import pyarrow as pa
        def resident():
            return next(int(line.split()[1]) << 10 for line in open("/proc/self/status") if line.startswith("RssAnon"))
        batch, sizes = pa.record_batch({{"x": pa.array(range(500_000))}}), []
        def batches():
            for _ in range(100):
                sizes.append(resident())
                yield batch
        g = gr.Hypergraph({str(path)!r}, memory_limit="32MB")
        g.add_table("T", pa.RecordBatchReader.from_batches(batch.schema, batches()))
        print(g.table("T").count(), max(sizes) - sizes[0])
    """)
    shutil.rmtree(path)
    rows, grown = map(int, printed.split())
    assert rows == 50_000_000 and grown < 8 * rows / 2
