"""The names that pickles use, which must outlive any move of the code.

A pickle refers to a class or function by its module and its name. A public one is pickled as `grism.PlanBuilder`, and
a private one as `grism._pickled.Then`. So no name may leave this module, and no pickled attribute may be renamed.

Earlier pickles name the module that held the code at the time, as in `grism._builder.PlanBuilder`. This module is
registered under each such name. Unpickling imports `grism` first, and then finds the name in `sys.modules`.
"""

# ruff: noqa: F401

import sys
from typing import Any

from grism._base.flat import rebuild
from grism._engine.custom import BatchFunction
from grism._expressions.choice import Then, When
from grism._expressions.expr import _TruthError
from grism._expressions.lists import ListFunctions
from grism._expressions.strings import StringFunctions
from grism._expressions.structs import StructFunctions
from grism._expressions.temporal import DateTimeFunctions

# The mixins are here for earlier pickles of their methods, such as `PlanBuilder.to_arrow`.
from grism._hypergraph.loading import Loading
from grism._hypergraph.vector_index import VectorIndex, VectorIndexes, _Search
from grism._hypergraph.versions import Versions
from grism._query.changes import Changes
from grism._query.results import Results
from grism._query.sinks import Sinks
from grism._query.steps import Steps

_PRIVATE = (
    rebuild, BatchFunction, _Search, _TruthError, When, Then,
    StringFunctions, DateTimeFunctions, ListFunctions, StructFunctions,
)  # fmt: skip

_FORMER_MODULES = (
    "_builder", "_changes", "_custom", "_executor", "_expr", "_figure", "_files", "_flat", "_from_networkx",
    "_functions", "_graph", "_hif", "_loading", "_namespaces", "_plan", "_qdrant", "_results", "_sinks", "_steps",
    "_text_files", "_vector_index", "_versions",
)  # fmt: skip


def register(public: dict[str, Any]) -> None:
    """Gives each class and function its lasting name, and makes the former modules importable."""
    for value in public.values():
        value.__module__ = "grism"
    for value in _PRIVATE:
        value.__module__ = __name__
    globals().update(public)
    sys.modules.update({f"grism.{name}": sys.modules[__name__] for name in _FORMER_MODULES})


def __getattr__(name: str) -> type:
    if name == "Picture":  # imported late, because it needs matplotlib
        from grism._display.figure import Picture

        return Picture
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
