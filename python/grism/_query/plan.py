"""Plan nodes, and their JSON form.

A builder is the last node of a plan, and refers to its inputs. `serialize` writes the nodes and the expressions as two
flat lists, in which an entry refers to earlier ones by index. `scan("t").filter(col("x") > 1)` becomes:

    "exprs": [{"op":"col","name":"x"}, {"op":"lit",...,"value":1}, {"op":"gt","args":[0, 1]}]
    "nodes": [{"op":"scan","labels":["t"]}, {"op":"filter","inputs":[0],"exprs":[2]}]
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeVar

from grism._base import flat, wire
from grism._base.errors import PlanError
from grism._engine.executor import for_engine
from grism._engine.hosting import Document, HostFunction
from grism._engine.native import Job, fetch_text
from grism._expressions.expr import Expr

# A node's fields that hold expressions: each a name, with one expression or a list of them.
ExprFields = tuple[tuple[str, Expr | Sequence[Expr]], ...]

# Always PlanBuilder. Its mixins name it by this variable, because it imports them.
BuilderT = TypeVar("BuilderT", bound="Node")


class Node:
    """One immutable operation of a plan, with the graph and the settings that it runs under."""

    __slots__ = ("_args", "_config", "_exprs", "_function", "_graph", "_head")

    def __init__(
        self,
        graph: Job | None,
        head: str,
        args: tuple[Node, ...] = (),
        exprs: ExprFields = (),
        config: dict[str, Any] | None = None,
        function: HostFunction | None = None,
    ) -> None:
        self._graph = graph
        # The head is the node's JSON, less its inputs (args), its expressions and its closing brace.
        self._head = head
        self._args = args
        self._exprs = exprs
        self._config = config
        # What the engine calls for this node, by a handle that `serialize` gives it.
        self._function = function

    def __reduce__(self) -> tuple[Any, ...]:
        return flat.rebuild, (flat.flatten(self, Node.__slots__),)

    def _then(self: BuilderT, head: str, exprs: ExprFields = ()) -> BuilderT:
        return type(self)(self._graph, head, (self,), exprs, self._config)


def nodes_of(root: Node) -> set[Node]:
    """A node and all its inputs, direct or not."""
    found, pending = set(), [root]
    while pending:
        if (node := pending.pop()) not in found:
            found.add(node)
            pending += node._args
    return found


def _write(roots: Sequence[Expr], written: dict[int, int], entries: list[str]) -> list[int]:
    """Appends expressions to entries, each after its arguments, and returns their indexes.

    A shared call is written once, and `written` holds its index by identity.
    """
    pending = iter(roots)
    indexes: list[int] = []
    parents = []
    while True:
        for expr in pending:
            if not expr._args:
                indexes.append(len(entries))
                entries.append(expr._head)
            elif id(expr) in written:
                indexes.append(written[id(expr)])
            else:
                parents.append((expr, pending, indexes))
                pending, indexes = iter(expr._args), []
                break
        else:
            if not parents:
                return indexes
            args = indexes
            expr, pending, indexes = parents.pop()
            written[id(expr)] = index = len(entries)
            indexes.append(index)
            entries.append(f'{expr._head},"args":{args}')


def append_plan(root: Node, exprs: list[str], nodes: list[str], functions: list[HostFunction]) -> None:
    """Appends a plan's entries, with its root last. Nothing recurses, so a chain may be of any length."""
    written: dict[int, int] = {}
    indexes: dict[Node, int] = {}
    stack = [root]
    while stack:
        node = stack.pop()
        if node in indexes:
            continue
        entry, inputs = node._head, node._args
        if len(inputs) == 1:  # the usual case, which is faster without the lists below
            if inputs[0] not in indexes:
                stack += (node, inputs[0])
                continue
            entry = f'{entry},"inputs":[{indexes[inputs[0]]}]'
        elif inputs:
            if unwritten := [child for child in reversed(inputs) if child not in indexes]:
                stack += (node, *unwritten)
                continue
            entry = f'{entry},"inputs":{[indexes[child] for child in inputs]}'
        for field, value in node._exprs:
            found = _write((value,), written, exprs)[0] if isinstance(value, Expr) else _write(value, written, exprs)
            entry = f'{entry},"{field}":{found}'
        if node._function is not None:
            functions.append(node._function)
            entry = f'{entry},"handle":{len(functions)}'
        indexes[node] = len(nodes)
        nodes.append(entry)


def plan_json(exprs: Sequence[str], nodes: Sequence[str], config: dict[str, Any] | None) -> bytes:
    """Joins entries, each without its closing brace, into a plan."""
    listed = "},".join(exprs) + "}" if exprs else ""
    settings = ',"config":' + wire.dumps(for_engine(config), "the settings") if config else ""
    return wire.utf8(f'{{"version":1,"exprs":[{listed}],"nodes":[{"},".join(nodes)}}}]{settings}}}')


def serialize(root: Node) -> Document:
    """Writes a plan's JSON, and lists its functions."""
    exprs: list[str] = []
    nodes: list[str] = []
    functions: list[HostFunction] = []
    append_plan(root, exprs, nodes, functions)
    return plan_json(exprs, nodes, root._config), tuple(functions)


class LogicalPlan:
    """A query that belongs to no graph. `PlanBuilder.build` makes one, it pickles, and `Hypergraph.execute` runs it.

    Examples
    --------
    >>> import pickle
    >>> import grism as gr
    >>> g = gr.Hypergraph()
    >>> _ = g.add_nodes("Person", {"name": ["ann", "bo", "cy"], "age": [31, 25, 47]}, key="name")
    >>> plan = pickle.loads(pickle.dumps(gr.PlanBuilder.scan("Person").agg(gr.count()).build()))
    >>> g.execute(plan).read_all().to_pylist()
    [{'count': 3}]
    """

    __slots__ = ("_functions", "_json")

    def __init__(self, document: bytes, functions: tuple[HostFunction, ...] = ()) -> None:
        self._json = document
        self._functions = functions

    def to_json(self) -> str:
        """Returns the plan in the format of docs/plans.md. A plan that holds a Python function has no such form.

        Examples
        --------
        >>> import grism as gr
        >>> gr.PlanBuilder.scan("Person").build().to_json()
        '{"version":1,"exprs":[],"nodes":[{"op":"scan","labels":["Person"]}]}'
        """
        if self._functions:
            raise PlanError("a plan that holds a Python function has no JSON form; pickle it, or run it as it is")
        return self._json.decode()

    @classmethod
    def from_json(cls, document: str | bytes) -> LogicalPlan:
        """Reads a plan and checks its form. Its names and types are checked when it runs.

        Parameters
        ----------
        document
            The JSON, as text or bytes.

        Examples
        --------
        >>> import grism as gr
        >>> plan = gr.PlanBuilder.scan("Person").build()
        >>> gr.LogicalPlan.from_json(plan.to_json()) == plan
        True
        """
        if isinstance(document, str):
            document = wire.utf8(document)
        elif not isinstance(document, bytes):
            raise PlanError(f"from_json takes a plan's JSON text, not {wire.shown(document)}")
        fetch_text(None, b'{"op":"check_plan"}', document)
        return cls(document)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, LogicalPlan) and (self._json, self._functions) == (other._json, other._functions)

    def __hash__(self) -> int:
        return hash(self._json)

    def __reduce__(self) -> tuple[type[LogicalPlan], Document]:
        return LogicalPlan, (self._json, self._functions)

    def __repr__(self) -> str:
        return f"<grism.LogicalPlan of {len(self._json)} bytes>"
