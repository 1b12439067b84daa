"""What a suite is made of, in terms that every engine can load and run."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import pyarrow as pa


@dataclass(frozen=True)
class Label:
    """Nodes and hyperedges are keyed by the column `id`, and a role's column has the role's name.

    Edges have the roles `source` and `target`. Bindings have the columns `id`, `role` and `member`.
    """

    kind: Literal["nodes", "edges", "hyperedges", "bindings"]
    name: str
    rows: pa.Table
    roles: dict[str, str] = field(default_factory=dict)  # the label of each role's members


@dataclass(frozen=True)
class Query:
    """One question in three languages. With `keys` it is asked once for each, as `$key` or a second argument."""

    name: str
    grism: Callable[..., Any]
    sql: str
    cypher: str
    keys: Sequence[Any] = (None,)
    ordered: bool = False
