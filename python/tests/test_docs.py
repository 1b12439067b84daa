"""The manual's snippets run and print what they show, its links lead somewhere, and its reference is whole."""

import doctest
import inspect
import re
from pathlib import Path

import pytest

import grism as gr
from grism._base.options import DEFAULT

ROOT = Path(__file__).resolve().parents[2]
PAGES = [path.relative_to(ROOT).as_posix() for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]]
BLOCK = re.compile(r"^ *```(\w*)\n(.*?)^ *```", re.DOTALL | re.MULTILINE)


def read(page):
    return (ROOT / page).read_text(encoding="utf-8")


def snippets(page, language):
    return [code for tag, code in BLOCK.findall(read(page)) if tag == language]


def prose(page):
    return BLOCK.sub("", read(page))


@pytest.mark.parametrize("page", [page for page in PAGES if snippets(page, "pycon")])
def test_sessions(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    test = doctest.DocTestParser().get_doctest("\n".join(snippets(page, "pycon")), {}, page, page, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test)
    assert attempted > 0 and failed == 0


def test_the_example_plan(g):
    g.add_nodes("Person", {"name": ["ann", "bo"], "age": [31, 25]})
    (document,) = snippets("docs/plans.md", "json")
    assert g.execute(gr.LogicalPlan.from_json(document)).read_all().to_pylist() == [{"p.name": "ann"}]


@pytest.mark.parametrize("page", PAGES)
def test_no_code_goes_unrun(page):
    for tag, code in BLOCK.findall(read(page)):
        assert tag in {"pycon", "python", "go", "json", "sh", "toml", "cypher", "sql"}, f"write this as pycon:\n{code}"
        assert code.startswith(">>> ") == (tag == "pycon"), f"only a pycon block, from its first line, is run:\n{code}"


def test_go_snippets_are_parts_of_examples_or_functions():
    sources = [path.read_text(encoding="utf-8") for path in ROOT.glob("engine/*example_test.go")]
    sources = [source for source in sources if "// Output:" in source]
    sources += [path.read_text(encoding="utf-8") for path in ROOT.glob("engine/internal/function/*.go")]
    examples = [" ".join(source.split()) for source in sources]
    shown = [code for page in PAGES for code in snippets(page, "go")]
    assert shown
    for code in shown:
        assert any(" ".join(code.split()) in example for example in examples), code


def test_python_snippets_are_parts_of_the_package():
    sources = [" ".join(path.read_text(encoding="utf-8").split()) for path in ROOT.glob("python/grism/**/*.py")]
    shown = [code for page in PAGES for code in snippets(page, "python")]
    assert shown
    for code in shown:
        assert any(" ".join(code.split()) in source for source in sources), code


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES)
def test_links(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page)):
        path, _, anchor = link.partition("#")
        target = (ROOT / page).parent / path if path else ROOT / page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    assert [page for page in PAGES[1:] if f"]({page})" not in read("README.md")] == []


def spelled(name, value):
    """A name as the reference writes it: a function with its parameters, less their annotations."""
    if not callable(value) or (inspect.isclass(value) and value not in (gr.Hypergraph, gr.QdrantIndex, gr.RayExecutor)):
        return name
    given = inspect.signature(value).parameters.values()
    # The options that `**config` or `**options` stands for have tables of their own.
    bare = inspect.Signature(
        [p.replace(annotation=p.empty) for p in given if p.name != "self" and p.default is not DEFAULT]
    )
    return name + str(bare).replace("'", '"')


def public_names():
    """Each name of the package, and each member of what it gives out, with the prefix that the reference uses."""
    x = gr.col("x")
    owners = {
        "g": gr.Hypergraph,
        "q": gr.PlanBuilder,
        "e": gr.Expr,
        "groups": gr.GroupBy,
        "plan": gr.LogicalPlan,
        "rules": gr.Rules,
        "index": gr.QdrantIndex,
        "when": type(gr.when(x)),
        "then": type(gr.when(x).then(1)),
        **{f"e.{space}": type(getattr(x, space)) for space in ["str", "dt", "list", "struct"]},
    }
    names = {spelled(f"gr.{name}", getattr(gr, name)) for name in vars(gr) if name[0] != "_"}
    for prefix, owner in owners.items():
        for name in vars(owner) if prefix == "then" else dir(owner):
            if not name.startswith("_") and f"{prefix}.{name}" not in owners:
                static = isinstance(inspect.getattr_static(owner, name), staticmethod | classmethod)
                names.add(
                    spelled(f"gr.{owner.__name__}.{name}" if static else f"{prefix}.{name}", getattr(owner, name))
                )
    return names | {f"report.{name}" for name in gr.LoadReport.__annotations__}


def test_the_reference_has_every_name_and_setting_and_no_other():
    settings = set(re.findall(r'`json:"(\w+)"`', read("engine/config.go"))) | {"executor"}
    listed = set(re.findall(r"^\| `([^`]+)` \|", read("docs/reference.md"), re.MULTILINE))
    assert listed == public_names() | settings
