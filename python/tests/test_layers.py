"""The package's imports point one way. Those inside functions and under TYPE_CHECKING count too."""

import ast
import graphlib
from pathlib import Path

import grism as gr

# Each subpackage or module of grism imports only itself and earlier ones. The last is grism/__init__.py.
LAYERS = [
    "_version", "_base", "_expressions", "_display", "_engine", "_ray", "_query", "_interop", "_hypergraph",
    "_pickled", "",
]  # fmt: skip

PACKAGE = Path(gr.__file__).parent
MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def imports(module):
    """The modules of grism that a module imports."""
    found = set()
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{module} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
            found |= {name if name in MODULES else node.module for name in names}
    return {name for name in found if name.split(".")[0] == "grism"}


def layer(module):
    return LAYERS.index(module.removeprefix("grism").lstrip(".").split(".")[0])


def test_imports_point_to_earlier_layers():
    assert [(module, name) for module in MODULES for name in imports(module) if layer(name) > layer(module)] == []
    assert {layer(module) for module in MODULES} == set(range(len(LAYERS)))


def test_no_imports_form_a_circle():
    graphlib.TopologicalSorter({module: imports(module) for module in MODULES}).prepare()


def test_importing_grism_leaves_out_what_few_programs_use(python):
    rare = ["grism._ray", "grism._expressions.printing", "grism._interop.to_networkx", "grism._display.figure"]
    optional = ["matplotlib", "networkx", "opentelemetry", "pandas", "polars", "qdrant_client", "ray", "tqdm"]
    assert python(f"import sys; print([name for name in {optional + rare} if name in sys.modules])") == "[]\n"
