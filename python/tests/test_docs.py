"""The manual's snippets run, and print what they show."""

import doctest
import re
from pathlib import Path

import pytest

import grism as gr


def snippets(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


@pytest.mark.parametrize("page", [str(page.relative_to(ROOT)) for page in PAGES if snippets(page, "pycon")])
def test_sessions(root, page):
    test = doctest.DocTestParser().get_doctest("\n".join(snippets(root / page, "pycon")), {}, page, page, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test)
    assert attempted > 0 and failed == 0


def test_the_example_plan(root, g):
    g.add_nodes("Person", {"name": ["ann", "bo"], "age": [31, 25]})
    (document,) = snippets(root / "docs/plans.md", "json")
    assert g.execute(gr.LogicalPlan.from_json(document)).read_all().to_pylist() == [{"p.name": "ann"}]
