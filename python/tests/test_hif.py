"""read_hif and write_hif."""

import json
from collections import Counter
from pathlib import Path

import jsonschema
import pyarrow as pa
import pytest
import xgi

import grism as gr
from grism import col

DATA = Path(__file__).resolve().parents[3] / "shared/data/hif"
needs_data = pytest.mark.skipif(not DATA.exists(), reason="the HIF test files are not in ../shared")


def frozen(value):
    if isinstance(value, dict):
        return frozenset((name, frozen(item)) for name, item in value.items() if (name, item) != ("attrs", {}))
    return tuple(map(frozen, value)) if isinstance(value, list) else (isinstance(value, bool), value)


def meaning(document):
    """What a file says, whatever its order, and whether or not it lists the ids that its incidences name."""
    entities = {}
    for kind in ("node", "edge"):
        entities[kind] = {r[kind]: frozen({kind: r[kind]}) for r in document["incidences"]}
        entities[kind] |= {r[kind]: frozen(r) for r in document.get(kind + "s", [])}
    incidences = Counter(map(frozen, document["incidences"]))
    return entities, incidences, document.get("metadata", {}), document.get("network-type", "undirected")


def read(tmp_path, document):
    (tmp_path / "in.json").write_text(json.dumps(document))
    return gr.read_hif(tmp_path / "in.json")


def written(g, tmp_path):
    g.write_hif(tmp_path / "out.json")
    return json.loads((tmp_path / "out.json").read_bytes())


@needs_data
@pytest.mark.parametrize("path", sorted(DATA.glob("*/*.json")), ids=lambda path: path.name)
def test_the_published_files(path, tmp_path):
    validator = jsonschema.Draft7Validator(json.loads((DATA / "hif_schema.json").read_bytes()))
    document = json.loads(path.read_bytes())
    if path.parent.name == "non-compliant":
        assert not validator.is_valid(document)
        with pytest.raises(gr.DataError, match=rf"{path.name}, line \d+, column \d+: "):
            gr.read_hif(path)
        return
    again = written(gr.read_hif(path), tmp_path)
    assert meaning(again) == meaning(document)
    validator.validate({**again, **{name: again[name][:200] for name in ("nodes", "edges", "incidences")}})
    if path.name != "missing_direction.json":  # XGI refuses the original too
        ours, theirs = xgi.read_hif(tmp_path / "out.json"), xgi.read_hif(path)
        assert (type(ours), set(ours.nodes), set(ours.edges)) == (type(theirs), set(theirs.nodes), set(theirs.edges))


def test_awkward_files_survive(tmp_path):
    taken = {name: name for name in ("", "id", "weight", "_id", "_label", "_role", "_hif", "attrs_id", "a\0")}
    attrs = [
        {"n": 1, "mixed": 1, "at": {"x": [1.5]}, "big": 2**70, "half": "\ud800", "near": 2**53 + 1, **taken},
        {"n": None, "mixed": "1", "at": {"x": []}, "empty": {}, "near": 0.5, **{f"k{i}": i for i in range(300)}},
    ]
    document = {
        "network-type": "asc",
        "metadata": {"_hif": 1, "network-type": [None]},
        "nodes": [{"node": 1, "attrs": attrs[0], "weight": 2**64}, {"node": "1", "attrs": attrs[1]}, {"node": 2**64}],
        "edges": [{"edge": 1.0, "attrs": attrs[0], "weight": 0.5}, {"edge": 2, "attrs": attrs[1]}],
        "incidences": [{"edge": 1, "node": n, "weight": 2, "attrs": a} for n in (1, "1", 1) for a in attrs],
    }
    g = read(tmp_path, document)
    assert meaning(written(g, tmp_path)) == meaning(document)
    assert g.nodes("Node").to_arrow()["id"].to_pylist() == ["1 (integer)", "1", str(2**64)]
    edges = g.hyperedges("Hyperedge").select("id", "weight", "n", "at", "attrs_weight")
    assert edges.schema.types == [pa.int64(), pa.float64(), pa.int64(), pa.struct({"x": pa.list_(pa.float64())}), "str"]


def test_roles_and_changes(tmp_path):
    ends = [{"edge": "e", "node": 1, "direction": "tail"}, {"edge": "e", "node": 2, "weight": 0.5}]
    g = read(tmp_path, {"metadata": {"a": 1}, "incidences": [*ends, {"edge": "gone", "node": 3}]})
    members = g.hyperedges(alias="e").filter(col("e.id") == "e").members(alias="n").sort("n.id")
    assert members.select(r="n._role", w="n._binding.weight").to_arrow().to_pydict() == {
        "r": ["tail", "member"],
        "w": [None, 0.5],
    }
    assert g.metadata == {"a": 1}
    g.nodes("Node").filter(col("id") == 3).delete(cascade=True)
    assert meaning(written(g, tmp_path)) == meaning({"metadata": {"a": 1}, "incidences": ends})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (b"", "line 1, column 1: it is not JSON"),
        (b'{"incidences":\n [{"edge": 1, "node": true}]}', 'line 2, column 23: "node" must be a string or an integer'),
        (b'{"incidences": ["\xff"]}', "column 18: the text is not UTF-8"),
        (b'{"incidence": []}', 'did you mean "incidences"'),
        (b"[" * 100_000, "nested more than 200 deep"),
    ],
    ids=range(5),
)
def test_errors_give_the_place(tmp_path, text, message):
    (tmp_path / "t").write_bytes(text)
    with pytest.raises(gr.DataError, match=message):
        gr.read_hif(tmp_path / "t")


def test_any_graph_is_written(g, tmp_path):
    g.add_nodes("Person", {"name": ["ann", "bo"]}, key="name")
    g.add_edges("Knows", {"a": ["ann"], "b": ["bo"]}, source=("Person", "a"), target=("Person", "b"))
    g.write_hif(tmp_path / "t")
    assert xgi.read_hif(tmp_path / "t").edges.dimembers(0) == ({"ann"}, {"bo"})
    g.add_nodes("Note", {"weight": ["heavy"]})
    g.add_hyperedges("Sale", {"id": [5], "buyer": ["bo"]}, key="id", roles={"buyer": ("Person", "buyer")})
    document = written(g, tmp_path)
    assert document["nodes"][2] == {"node": "Note:0", "attrs": {"weight": "heavy", "_label": "Note"}}
    assert document["incidences"][2] == {"edge": "Sale:5", "node": "Person:bo", "attrs": {"role": "buyer"}}
    assert xgi.read_hif(tmp_path / "out.json").edges.members("Knows:0") == {"Person:ann", "Person:bo"}
    g.add_hyperedges("Audit", {"of": [5]}, roles={"of": ("Sale", "of")})
    with pytest.raises(gr.UnsupportedError, match="hyperedge as a member"):
        g.write_hif(tmp_path / "out.json")
    assert json.loads((tmp_path / "out.json").read_bytes()) == document
