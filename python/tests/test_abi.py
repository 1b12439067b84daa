"""The C ABI, from C and with input that the Python package would never send."""

import ctypes
import json
import random
import subprocess
import sys
from pathlib import Path

import pyarrow as pa
import pytest

import grism as gr
from grism import col
from grism._engine import native

INVALID = -2
SCAN = {"op": "scan", "labels": ["t0"]}


@pytest.mark.skipif(sys.platform != "linux", reason="links as Linux does")
def test_a_c_program_runs_a_plan(root, tmp_path):
    program, folder = tmp_path / "query", Path(gr.__file__).parent
    link = [f"-L{folder}", "-lgrism", f"-Wl,-rpath,{folder}"]
    source = root / "capi/testdata/query.c"
    subprocess.run(["cc", "-Wall", "-Werror", f"-I{root / 'capi'}", source, "-o", program, *link], check=True)
    *rows, message = subprocess.run([program], capture_output=True, text=True, check=True).stdout.splitlines()
    assert rows == ["2", "3"]
    assert "absent" in message


def test_stale_handles_and_null_pointers_are_errors(no_leaks):
    engine, handle, stream = native.library(), ctypes.c_uint64(), (ctypes.c_uint64 * 5)()
    request = b'{"op":"open"}'
    assert engine.grism_submit(0, request, len(request), None, 0, None, 0, None) == INVALID
    assert engine.grism_submit(0, None, 5, None, 0, None, 0, ctypes.byref(handle)) == INVALID
    assert engine.grism_submit(0, request, len(request), None, 0, stream, 1, ctypes.byref(handle)) == INVALID
    assert engine.grism_submit(0, request, len(request), None, 0, None, 0, ctypes.byref(handle)) == 0
    assert engine.grism_stream(handle, stream) == engine.grism_stream(handle, None) == INVALID
    assert engine.grism_free(handle) == 0
    for stale in (handle.value, 0, 2**64 - 1):
        assert engine.grism_wait(stale, 0) == engine.grism_cancel(stale) == engine.grism_free(stale) == INVALID
        assert engine.grism_text(stale, None, 0) == engine.grism_stream(stale, stream) == INVALID


@pytest.mark.parametrize(
    "text",
    [
        b"",
        b"[]",
        b"null",
        b'{"op":"dance"}',
        b'{"op":"schema","extra":1}',
        b'{"op":"schema"}{}',
        b'{"op":"load"}',
        b'{"op":"query"}',
        b'{"op":"set_metadata"}',
    ],
)
@pytest.mark.parametrize("with_input", [False, True])
def test_malformed_requests(no_leaks, g, text, with_input):
    before = pa.total_allocated_bytes()
    job = native.Job(g._graph, text, data=pa.table({"x": [1]}) if with_input else None)
    with pytest.raises(gr.PlanError):
        job.wait()
    assert pa.total_allocated_bytes() <= before


def selecting(*exprs):
    return {"version": 1, "exprs": exprs, "nodes": [SCAN, {"op": "select", "inputs": [0], "exprs": [len(exprs) - 1]}]}


MALFORMED = [
    None,
    {},
    {"version": 99, "nodes": [SCAN]},
    {"version": 1, "nodes": []},
    {"version": 1, "nodes": [None]},
    {"version": 1, "nodes": [{"op": "dance"}]},
    {"version": 1, "nodes": [{"op": "distinct"}]},
    {"version": 1, "nodes": [{"op": "distinct", "inputs": [0]}]},
    {"version": 1, "nodes": [SCAN, {"op": "distinct", "inputs": [-1]}]},
    {"version": 1, "nodes": [SCAN, {"op": "filter", "inputs": [0], "exprs": [5]}]},
    {"version": 1, "nodes": [SCAN, {"op": "limit", "inputs": [0], "count": -1}]},
    {"version": 1, "nodes": [SCAN, {"op": "rename", "inputs": [0], "names": ["x"]}]},
    {"version": 1, "nodes": [SCAN], "config": 3},
    selecting({"op": "not", "args": [0]}),
    selecting({"op": "add"}),
    selecting({"op": "lit"}),
    selecting({"op": "lit", "type": {"kind": "int8"}, "value": 300}),
    selecting({"op": "lit", "type": {"kind": "list"}, "value": [1]}),
    selecting({"op": "lit", "type": {"kind": "entity"}, "value": 1}),
    selecting({"op": "lit", "type": {"kind": "fixed_binary", "size": -1}, "value": None}),
]


@pytest.mark.parametrize(
    "document",
    [b"", b"\xff", b"[" * 100_000, *[json.dumps(plan).encode() for plan in MALFORMED]],
    ids=lambda text: repr(text[-60:]),
)
def test_malformed_plans(g, table, document):
    table(x=[1])
    with pytest.raises(gr.PlanError):
        g.execute(gr.LogicalPlan(document)).read_all()


def test_mutated_plans_never_reach_a_panic(no_leaks, g):
    g.add_edges("E", {"s": [1], "t": [2], "w": ["a"]}, source=("N", "s"), target=("N", "t"), on_missing="create")
    q = g.nodes("N", alias="a").expand("E", alias="b", edge_alias="e", where=col("e.w").str.slice(0, 1).is_in(["a"]))
    q = q.group_by("a").agg(n=(col("b.id") + 1).cast(float).sum()).sort("n").limit(3)
    text, chance = q.union(q).build().to_json(), random.Random(1)
    junk = [None, -1, 0, 1, 2, 99, "", "a", "sum", "list", "members", [], [0], [0, 0, 0], {}, True]
    refused = 0
    for _ in range(600):
        plan = json.loads(text)
        entry = chance.choice(plan["nodes"] + plan["exprs"])
        entry[chance.choice(list(entry))] = chance.choice(junk)
        try:
            g.execute(gr.LogicalPlan.from_json(json.dumps(plan))).read_all()
        except (gr.PlanError, gr.ExecutionError):
            refused += 1
    assert 0 < refused < 600


@pytest.mark.parametrize(
    ("node", "root"),
    [
        ({"op": "update", "exprs": [1]}, "UpdateExec y"),
        ({"op": "delete"}, "DeleteExec"),
        ({"op": "write", "labels": ["copy"]}, "InsertExec copy"),
        ({"op": "write", "format": "csv", "path": "never.csv"}, "CsvWriteExec"),
    ],
)
def test_a_write_is_explained_and_not_run(g, node, root, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    g.add_nodes("N", {"x": [1, 2]})
    exprs = [{"op": "col", "name": "x"}, {"op": "alias", "args": [0], "name": "y"}]
    nodes = [{"op": "scan", "labels": ["N"]}, {**node, "inputs": [0]}]
    plan, version = json.dumps({"version": 1, "exprs": exprs, "nodes": nodes}).encode(), g.version
    assert native.fetch_text(g._graph, b'{"op":"explain"}', plan).startswith(root)
    for request in (b'{"op":"explain","analyze":true}', b'{"op":"profile"}', b'{"op":"query"}'):
        with pytest.raises(gr.PlanError, match="cannot"):
            native.fetch_text(g._graph, request, plan)
    with pytest.raises(gr.PlanError, match="cannot run as a query"):
        native.fetch_text(g._graph, b'{"op":"load","load":{"kind":"table","label":"t"}}', plan)
    assert (g.version, list(tmp_path.iterdir())) == (version, [])
