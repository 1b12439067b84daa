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

from grism import _pickled
from grism._base.errors import (
    CancelledError,
    DataError,
    ExecutionError,
    GrismError,
    GrismWarning,
    InternalError,
    MemoryLimitError,
    PlanError,
    StorageError,
    UnsupportedError,
)
from grism._engine.executor import RayExecutor
from grism._expressions.aggregate_functions import corr, cov
from grism._expressions.choice import when
from grism._expressions.expr import Expr, col, lit
from grism._expressions.functions import coalesce, count, random
from grism._expressions.horizontal_functions import arctan2, concat_str, max_horizontal, min_horizontal, sum_horizontal
from grism._expressions.list_functions import concat_list, element, int_ranges
from grism._expressions.list_functions import struct as struct
from grism._expressions.time_functions import date as date
from grism._expressions.time_functions import datetime as datetime
from grism._expressions.time_functions import duration, from_epoch
from grism._expressions.window_functions import row_number
from grism._hypergraph.graph import Hypergraph
from grism._hypergraph.inference import Inference
from grism._hypergraph.interchange import from_networkx, read_hif
from grism._hypergraph.loading import LoadReport
from grism._hypergraph.proof import Proof
from grism._hypergraph.rules import Rules
from grism._interop.qdrant import QdrantIndex
from grism._query.builder import GroupBy, PlanBuilder
from grism._query.files import scan_parquet
from grism._query.plan import LogicalPlan
from grism._query.text_files import scan_csv, scan_jsonl
from grism._version import __version__ as __version__

# `from grism import *` leaves out date, datetime and struct, which would hide the standard library's.
__all__ = [
    "CancelledError",
    "DataError",
    "ExecutionError",
    "Expr",
    "GrismError",
    "GrismWarning",
    "GroupBy",
    "Hypergraph",
    "Inference",
    "InternalError",
    "LoadReport",
    "LogicalPlan",
    "MemoryLimitError",
    "PlanBuilder",
    "PlanError",
    "Proof",
    "QdrantIndex",
    "RayExecutor",
    "Rules",
    "StorageError",
    "UnsupportedError",
    "arctan2",
    "coalesce",
    "col",
    "concat_list",
    "concat_str",
    "corr",
    "count",
    "cov",
    "duration",
    "element",
    "from_epoch",
    "from_networkx",
    "int_ranges",
    "lit",
    "max_horizontal",
    "min_horizontal",
    "random",
    "read_hif",
    "row_number",
    "scan_csv",
    "scan_jsonl",
    "scan_parquet",
    "sum_horizontal",
    "when",
]

_pickled.register({name: value for name, value in globals().items() if not name.startswith("_")})
