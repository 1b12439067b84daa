"""Plan nodes, and their JSON form."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeVar

from grism import _wire
from grism._errors import PlanError
from grism._expr import Expr
from grism._native import Job, fetch_text

# A node's fields that hold expressions: each a name, with one expression or a list of them.
ExprFields = tuple[tuple[str, Expr | Sequence[Expr]], ...]

NodeT = TypeVar("NodeT", bound="Node")


class Node:
    """One immutable operation of a plan, with the graph and the settings that it runs under."""

    __slots__ = ("_args", "_config", "_exprs", "_graph", "_head")

    def __init__(
        self,
        graph: Job | None,
        head: str,
        args: tuple[Node, ...] = (),
        exprs: ExprFields = (),
        config: dict[str, Any] | None = None,
    ) -> None:
        self._graph = graph
        # The head is the node's JSON, less its inputs (args), its expressions and its closing brace.
        self._head = head
        self._args = args
        self._exprs = exprs
        self._config = config

    def _then(self: NodeT, head: str, exprs: ExprFields = ()) -> NodeT:
        return type(self)(self._graph, head, (self,), exprs, self._config)


def _number(root: Expr, numbers: dict[int, str], entries: list[str]) -> str:
    """Appends an expression to entries after its arguments, and gives its index. Shared parts are written once."""
    stack = [root]
    while stack:
        expr = stack.pop()
        if id(expr) in numbers:
            continue
        entry = expr._head
        if expr._args:
            waiting = False
            for arg in expr._args:
                if id(arg) in numbers:
                    continue
                if not arg._args:
                    numbers[id(arg)] = str(len(entries))
                    entries.append(arg._head + "}")
                elif waiting:
                    stack.append(arg)
                else:
                    waiting = True
                    stack += (expr, arg)
            if waiting:
                continue
            entry += ',"args":[' + ",".join([numbers[id(arg)] for arg in expr._args]) + "]"
        numbers[id(expr)] = str(len(entries))
        entries.append(entry + "}")
    return numbers[id(root)]


def serialize(root: Node) -> bytes:
    """Writes a plan's JSON. Nothing recurses, so a chain may be of any length."""
    numbers: dict[int, str] = {}
    exprs: list[str] = []
    nodes: list[str] = []
    stack = [(root, False)]
    while stack:
        node, inputs_written = stack.pop()
        if id(node) in numbers:
            continue
        entry = node._head
        if node._args:
            if not inputs_written:
                stack.append((node, True))
                for child in reversed(node._args):
                    stack.append((child, False))
                continue
            entry += ',"inputs":[' + ",".join([numbers[id(child)] for child in node._args]) + "]"
        for field, value in node._exprs:
            if isinstance(value, Expr):
                entry += f',"{field}":{_number(value, numbers, exprs)}'
            else:
                entry += f',"{field}":[{",".join([_number(expr, numbers, exprs) for expr in value])}]'
        numbers[id(node)] = str(len(nodes))
        nodes.append(entry + "}")
    config = ',"config":' + _wire.dumps(root._config, "the settings") if root._config else ""
    return _wire.utf8(f'{{"version":1,"exprs":[{",".join(exprs)}],"nodes":[{",".join(nodes)}]{config}}}')


class LogicalPlan:
    """A query that belongs to no graph. It pickles, and `Hypergraph.execute` runs it.

    >>> import grism as gr
    >>> plan = gr.PlanBuilder.scan("Person").build()
    >>> plan.to_json()
    '{"version":1,"exprs":[],"nodes":[{"op":"scan","labels":["Person"]}]}'
    >>> gr.LogicalPlan.from_json(plan.to_json()) == plan
    True
    """

    __slots__ = ("_json",)

    def __init__(self, document: bytes) -> None:
        self._json = document

    def to_json(self) -> str:
        """The plan in the format of docs/plans.md."""
        return self._json.decode()

    @classmethod
    def from_json(cls, document: str | bytes) -> LogicalPlan:
        """Reads a plan and checks its form. Its names and types are checked when it runs."""
        if isinstance(document, str):
            document = _wire.utf8(document)
        elif not isinstance(document, bytes):
            raise PlanError(f"from_json takes a plan's JSON text, not {_wire.shown(document)}")
        fetch_text(None, b'{"op":"check_plan"}', document)
        return cls(document)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, LogicalPlan) and self._json == other._json

    def __hash__(self) -> int:
        return hash(self._json)

    def __reduce__(self) -> tuple[type[LogicalPlan], tuple[bytes]]:
        return LogicalPlan, (self._json,)

    def __repr__(self) -> str:
        return f"<grism.LogicalPlan of {len(self._json)} bytes>"
