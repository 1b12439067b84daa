"""An embedded hypergraph query engine.

>>> import grism as gr
>>> g = gr.Hypergraph()
>>> sales = {"buyer": ["ann", "bo"], "seller": ["bo", "cy"], "price": [5, 7]}
>>> roles = {"buyer": ("Person", "buyer"), "seller": ("Person", "seller")}
>>> g.add_hyperedges("Sale", sales, roles=roles, on_missing="create").added
2
>>> g.hyperedges("Sale").filter(gr.col("buyer") == "bo").select("seller", "price").to_pylist()
[{'seller': 'cy', 'price': 7}]
"""

from grism._builder import GroupBy, PlanBuilder
from grism._errors import (
    CancelledError,
    DataError,
    ExecutionError,
    GrismError,
    InternalError,
    MemoryLimitError,
    PlanError,
    StorageError,
    UnsupportedError,
)
from grism._executor import RayExecutor
from grism._expr import Expr, col, lit
from grism._files import scan_parquet
from grism._from_networkx import from_networkx
from grism._functions import coalesce, count, random, when
from grism._graph import Hypergraph
from grism._hif import read_hif
from grism._loading import LoadReport
from grism._plan import LogicalPlan
from grism._qdrant import QdrantIndex
from grism._text_files import scan_csv, scan_jsonl

__version__ = "0.1.0"

__all__ = [
    "CancelledError",
    "DataError",
    "ExecutionError",
    "Expr",
    "GrismError",
    "GroupBy",
    "Hypergraph",
    "InternalError",
    "LoadReport",
    "LogicalPlan",
    "MemoryLimitError",
    "PlanBuilder",
    "PlanError",
    "QdrantIndex",
    "RayExecutor",
    "StorageError",
    "UnsupportedError",
    "coalesce",
    "col",
    "count",
    "from_networkx",
    "lit",
    "random",
    "read_hif",
    "scan_csv",
    "scan_jsonl",
    "scan_parquet",
    "when",
]
