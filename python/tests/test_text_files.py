"""CSV and JSON Lines, as people save them."""

import gzip
import io
import json
import zipfile
from datetime import date, datetime, time, timezone
from decimal import Decimal

import pyarrow as pa
import pytest

import grism as gr

CLEAN = "id,name,score,born\n1,Zoë,1.5,1990-03-04\n2,Bo,,1985-12-25\n3,Al,1234.25,2001-01-02\n"
ROWS = [
    {"id": 1, "name": "Zoë", "score": 1.5, "born": date(1990, 3, 4)},
    {"id": 2, "name": "Bo", "score": None, "born": date(1985, 12, 25)},
    {"id": 3, "name": "Al", "score": 1234.25, "born": date(2001, 1, 2)},
]
LINES = "".join(json.dumps(row, default=str, ensure_ascii=False) + "\n" for row in ROWS)
GERMAN = "id;name;score;born\n1;Zoë;1,5;04.03.1990\n2;Bo;;25.12.1985\n3;Al;1.234,25;02.01.2001\n"


@pytest.fixture
def save(tmp_path):
    def save(data, name="data.csv"):
        (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return tmp_path / name

    return save


def zipped(**files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return buffer.getvalue()


STORED = {
    **{name: lambda t, name=name: t.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "cr": lambda t: t.replace("\n", "\r"),
    "crlf": lambda t: t.replace("\n", "\r\n"),
    "gaps": lambda t: t.replace("\n", "\n\n  \n").rstrip(),
    "gzip": lambda t: gzip.compress(t.encode("cp1252")),
    "zip": lambda t: zipped(data=t),
    "zstd": lambda t: pa.compress(t.encode(), "zstd", asbytes=True),
    "fenced": lambda t: f"```\n{t}```\n",
}


@pytest.mark.parametrize("form", STORED)
@pytest.mark.parametrize(("text", "name"), [(CLEAN, "a.csv"), (LINES, "a.jsonl")], ids=["csv", "jsonl"])
def test_ways_to_store_text(g, save, form, text, name):
    g.add_table("t", save(STORED[form](text), name))
    assert g.table("t").to_pylist() == ROWS


@pytest.mark.parametrize(
    "text",
    [
        *(CLEAN.replace(",", mark) for mark in (";", "\t", "|", " , ")),
        *(title + CLEAN for title in ("People\n\n", "People,,,\n,,,\n", "By,me\nOn,2024-01-01\n", "sep=,\n")),
        *(CLEAN.replace(",,", f",{mark},") for mark in ("NA", "n/a", "NULL", '""')),
        CLEAN.replace("\n", ",\n"),
        CLEAN + ",,,\n",
        CLEAN.replace("1234.25", '"1,234.25"'),
        GERMAN,
        "id,name,score,born\n1,Zoë,15e-1,3/4/1990\n2,Bo,,12/25/1985\n3,Al,1234.25,1/2/2001\n",
    ],
)
def test_ways_to_lay_out_a_table(save, text):
    assert gr.scan_csv(save(text)).to_pylist() == ROWS


@pytest.mark.parametrize(
    ("text", "options", "values"),
    [
        ('k,v\n1,""\n2,\n3,"a\nb"\n', {}, ["", None, "a\nb"]),
        ("v\n007\n8\n", {}, ["007", "8"]),
        ("v\n9007199254740993\n0.5\n", {}, ["9007199254740993", "0.5"]),
        ("v\n18446744073709551617\n1\n", {}, [Decimal(2**64 + 1), Decimal(1)]),
        ("v\nNA\nDE\n", {}, ["NA", "DE"]),
        ('v\nNA\n"DE"\n"NA"\n', {}, [None, "DE", "NA"]),
        ("v\nNA\nDE\n", {"null_values": "NA"}, [None, "DE"]),
        ("v\nNA\n1\n", {"null_values": []}, ["NA", "1"]),
        ("v\nTRUE\nfalse\n", {}, [True, False]),
        ("v\n2024-01-02\n2024-01-02 03:04\n", {}, [datetime(2024, 1, 2), datetime(2024, 1, 2, 3, 4)]),
        ("v\n2024-01-02T03:04:05+01:00\n", {}, [datetime(2024, 1, 2, 2, 4, 5, tzinfo=timezone.utc)]),
        ("v\n31 Jan 2024 10:30:00\n", {}, [datetime(2024, 1, 31, 10, 30)]),
        ("v\n03:04:05\n", {}, [time(3, 4, 5)]),
        ("v\n03/04/2024\n", {"date_format": "%d/%m/%Y"}, [date(2024, 4, 3)]),
        ("v\n20240403\n", {"date_format": "%Y%m%d"}, [date(2024, 4, 3)]),
        ("v\n03/04/2024\n", {"try_parse_dates": False}, ["03/04/2024"]),
        ("w,v\n13/04/2024,03/04/2024\n", {}, [date(2024, 4, 3)]),
        ("k;v\n1;1,234\n", {"decimal_comma": True}, [1.234]),
        ("k;v\n1;1,234\n", {"decimal_comma": False}, [1234]),
        ("v\n007\n", {"schema_overrides": {"v": pa.int8()}}, [7]),
        ("a\n1.25\n", {"schema": {"v": pa.decimal128(5, 2)}}, [Decimal("1.25")]),
        ("v\n1\n", {"infer_schema": False}, ["1"]),
        ("1\n2\n", {"has_header": False, "new_columns": ["v"]}, [1, 2]),
        ('x\nv\n#"\n1\n', {"skip_rows": 1, "comment_prefix": "#"}, [1]),
        ('v\n"a\n', {"quote_char": None}, ['"a']),
        ('v\n"a\\"b"\n', {"escape_char": "\\"}, ['a"b']),
        ("k v\n1 2\n", {"separator": " "}, [2]),
        ("v\n a \n", {"trim": False}, [" a "]),
        ("v\n1\n\n2\n", {"skip_empty_rows": False}, [1, None, 2]),
        ("k,v\n1,2\nTotal,2\n", {"skip_totals": True}, [2]),
        ("k,v\n1,2\n3\n4,5,6\n", {"truncate_ragged_lines": True}, [2, None, 5]),
        ("v\nПляж\n".encode("cp1251"), {"encoding": "cp1251"}, ["Пляж"]),
        (zipped(a="v\n1\n", b="v\n2\n"), {"member": "b"}, [2]),
    ],
)
def test_values(save, text, options, values):
    got = gr.scan_csv(save(text), **options).to_arrow()["v"].to_pylist()
    assert [(type(v), v) for v in got] == [(type(v), v) for v in values]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.csv", "k,v\n1,03/04/2024\n", 'line 2, column "v": "03/04/2024".*date_format'),
        ("a.csv", "k;v\n1;1,234\n", 'line 2, column "v".*decimal_comma'),
        ("a.csv", "k,v\n1,2\n3\n", 'line 3, column "v": the row has 1 fields'),
        ("a.csv", "k,v\n1,2,3\n4,5,6\n", "line 2.*3 fields"),
        ("a.csv", 'k,v\n1,"a\n2,b\n', 'line 2, column "v".*never closed'),
        ("a.csv", "k,v:int\n1,2\n2,x\n", 'line 3, column "v": "x" is not of type int64'),
        ("a.csv", "k,v\n,kg\na,2\nb,4\n", "line 2.*skip_rows_after_header"),
        ("a.csv", "a;" * 20_000, "limit of 16384"),
        ("a.csv", "1,2\n3,4\n", "has_header"),
        ("a.csv", "k,v\n1,2\nTotal,2\n", "line 3.*skip_totals"),
        ("a.csv", "k,v\nm,kg\n1,2\n3,4\n", "line 2.*skip_rows_after_header"),
        ("a.csv", "v\nПляж\n".encode("cp1251"), "line 2.*encoding"),
        ("a.csv", "v\né\n".encode() + b"\xe9\n", "encoding"),
        ("a.csv", gzip.compress(CLEAN.encode())[:-9], "cut short"),
        ("a.csv", zipped(a="", b=""), "member"),
        ("a.csv", "", "empty"),
        ("a.jsonl", '{"a":1}\n{"a":1,"b":tru}\n', 'line 2, column "b".*byte 12'),
        ("a.jsonl", '{"a":1}\n{"a":', "line 2"),
        ("a.jsonl", '[{"a":1}]', "JSON array"),
        ("a.jsonl", '{"a":' + "[" * 100, "limit of 32"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_bad_files_load_nothing(g, save, name, text, message):
    with pytest.raises(gr.DataError, match=f"{name}.*{message}"):
        g.add_table("t", save(text, name))
    with pytest.raises(gr.PlanError):
        g.table("t").count()


def test_a_record_over_the_limit(save):
    path = save('k,v\n1,"' + "x" * 2**24 + '"\n')
    with pytest.raises(gr.DataError, match=r"line 2.*max_record_bytes"):
        gr.scan_csv(path).count()
    assert len(gr.scan_csv(path, max_record_bytes=2**25).to_pylist()[0]["v"]) == 2**24


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seperator": ";"}, 'did you mean "separator"'),
        ({"separator": ";;"}, "one ASCII character"),
        ({"has_header": "no"}, "true or false"),
        ({"encoding": "utf9"}, "utf8"),
        ({"date_format": "dd/mm"}, "date_format"),
        ({"schema_overrides": {"nmae": str}}, 'did you mean "name"'),
    ],
)
def test_bad_options(save, options, message):
    with pytest.raises(gr.PlanError, match=message):
        gr.scan_csv(save(CLEAN), **options).count()


def test_a_late_value_widens_its_column(save):
    path = save(b"a,b,c\n" + b"1,2,x\n" * 300_001 + b"0.5,n1,\xe9\n")
    scan = gr.scan_csv(path)
    assert scan.schema.types == [pa.float64(), pa.string(), pa.string()]
    assert scan.filter(gr.col("a") < 1).to_pylist() == [{"a": 0.5, "b": "n1", "c": "é"}]
    assert scan.count() == 300_002


def test_files_settle_their_types_together(save, tmp_path):
    save("v,d\n1.50,03/04/2024\n", "1.csv"), save("d;v\n13/04/2024;x\n", "2.csv"), save("", "3.csv")
    got = gr.scan_csv(tmp_path / "*.csv").to_arrow().to_pydict()
    assert got == {"v": ["1.50", "x"], "d": [date(2024, 4, 3), date(2024, 4, 13)]}


def test_neo4j_headers(g, save):
    nodes = save("id:ID(Person),age:int,tags:string[],x:IGNORE,:LABEL\n1,30,a;b,?,Person\n2,,,?,Person\n")
    assert gr.scan_csv(nodes).to_pylist() == [
        {"id": 1, "age": 30, "tags": ["a", "b"], "label": "Person"},
        {"id": 2, "age": None, "tags": None, "label": "Person"},
    ]
    assert gr.scan_csv(nodes, neo4j_header=False).schema.names[1] == "age:int"
    g.add_nodes("Person", nodes, key="id")
    edges = save(":START_ID(Person),:END_ID(Person),:TYPE\n2,1,KNOWS\n", "edges.csv")
    g.add_edges("Knows", edges, source=("Person", "source"), target=("Person", "target"))
    assert g.edges("Knows").select("source", "target").to_pylist() == [{"source": 2, "target": 1}]


def test_nested_json(save):
    path = save('{"a":[{"x":1}],"m":1.50}\n{"a":[{"y":"007"},null],"m":{"k": 1},"z":NaN}\n', "a.jsonl")
    table = gr.scan_jsonl(path).to_arrow()
    table.validate(full=True)
    assert table["a"].to_pylist() == [[{"x": 1, "y": None}], [{"x": None, "y": "007"}, None]]
    assert table["m"].to_pylist() == ["1.50", '{"k": 1}']
    assert table["z"].is_nan().to_pylist() == [None, True]
    given = gr.scan_jsonl(path, schema={"a": pa.list_(pa.struct({"y": pa.int8()}))})
    assert given.to_pylist() == [{"a": [{"y": None}]}, {"a": [{"y": 7}, None]}]


def test_csv_spectrum(root):
    folder = root.parent / "shared/data/csv-spectrum"
    if not (paths := sorted(folder.glob("csvs/*.csv"))):
        pytest.skip("../shared/data/csv-spectrum is absent")
    for path in paths:
        expected = json.loads((folder / "json" / f"{path.stem}.json").read_bytes())
        assert gr.scan_csv(path, infer_schema=False).to_pylist() == expected, path.name
        assert gr.scan_csv(path).count() == len(expected)


def test_a_row_that_cannot_be_loaded_names_its_file(g, tmp_path):
    (tmp_path / "twice.csv").write_text("id\n1\n1\n")
    with pytest.raises(gr.DataError, match=r'twice\.csv: .*row 1, column "id"'):
        g.add_nodes("N", tmp_path / "twice.csv", key="id")
