import gc
import json
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import pytest

import grism as gr
from grism._engine.native import fetch_text

collect_ignore = ["data", "on_ray"]  # test_ray.py runs on_ray, in a network namespace


@pytest.fixture(scope="session")
def root():
    return Path(__file__).resolve().parents[2]


@pytest.fixture
def g():
    with gr.Hypergraph() as graph:
        yield graph


@pytest.fixture
def table(g):
    """Gives a builder over a new table."""

    def add(data=None, **columns):
        name = f"t{add.made}"
        add.made += 1
        g.add_table(name, columns if data is None else data)
        return g.table(name)

    add.made = 0
    return add


@pytest.fixture
def python():
    """Runs a script in a new interpreter, which must exit cleanly, and gives what it printed."""

    def run(*parts):
        script = "import grism as gr\nfrom grism import col\n" + "\n".join(map(textwrap.dedent, parts))
        done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=120)
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout

    return run


def engine_stats():
    return json.loads(fetch_text(None, b'{"op":"stats"}'))


@pytest.fixture
def no_leaks():
    """Fails unless the test leaves no result memory, job or goroutine behind."""

    def held():
        gc.collect()
        stats = engine_stats()
        return stats["live_bytes"], stats["jobs"], stats["goroutines"]

    before = held()
    yield engine_stats
    for _ in range(200):  # a stopped query's workers wind down in the background
        after = held()
        if all(now <= then for now, then in zip(after, before, strict=True)):
            return
        time.sleep(0.02)
    pytest.fail(f"(bytes, jobs, goroutines) went from {before} to {after}")
