"""The calls that apply rules to a graph, and explain what they derived."""

from __future__ import annotations

import json
from dataclasses import dataclass
from typing import Any, TypeVar

import pyarrow as pa

from grism._base import literals, wire
from grism._base.errors import PlanError
from grism._display.tables import plural
from grism._engine.hosting import HostFunction
from grism._engine.native import Job
from grism._expressions.expr import Expr
from grism._hypergraph.proof import Proof, to_proof
from grism._hypergraph.rules import Rules
from grism._hypergraph.versions import Versions
from grism._query.conversion import converted
from grism._query.plan import Node, serialize
from grism._query.running import QueryJob, run_table

GraphT = TypeVar("GraphT", bound="Inferring")

_RULE_REPORTS = pa.schema({"rule": pa.string(), "label": pa.string(), "facts": pa.int64(), "seconds": pa.float64()})


@dataclass(frozen=True, repr=False)
class Inference:
    """What `Hypergraph.infer` did. The graph that it returns has one as its `inference`.

    Parameters
    ----------
    version
        The version of the graph that the rules read.
    complete
        Whether nothing more follows. Only `rounds=n` can leave it False.
    rounds
        The most rounds with new facts that any stratum took.
    rules
        A pyarrow table with a row for each rule: its name as `rule`, its `label`, its new `facts` and its `seconds`.

    Examples
    --------
    >>> import grism as gr
    >>> g = gr.Hypergraph()
    >>> _ = g.add_table("t", {"x": [1, 1, 2]})
    >>> inference = g.infer(gr.Rules().add_table("set", g.table("t"))).inference
    >>> inference.rules.select(["rule", "facts"]).to_pylist()
    [{'rule': 'set_1', 'facts': 2}]
    """

    version: int
    complete: bool
    rounds: int
    rules: pa.Table

    def __repr__(self) -> str:
        work = f"{plural(sum(self.rules['facts'].to_pylist()), 'fact')} in {plural(self.rounds, 'round')}"
        return f"<grism.Inference: {work} from version {self.version}, {'complete' if self.complete else 'unfinished'}>"


class _InferJob(QueryJob):
    """The job of an "infer" request. Once it is done it is a graph, and keeps the functions that `why` may call."""

    __slots__ = ("inference",)
    _COUNTER = ("infer", "facts")
    inference: Inference

    def run(self) -> None:
        try:
            self.wait()
            said = json.loads(self.text())
            rules = pa.Table.from_pylist(said["rules"] or [], _RULE_REPORTS)
            self.inference = Inference(said["version"], said["complete"], said["rounds"], rules)
            self.finish()
        except BaseException as error:
            try:
                self.finish(error)
            finally:
                self.close()
            raise


def _constant(name: str, value: Any) -> Expr:
    if isinstance(value, Expr):
        raise PlanError(f'why takes a plain value for "{name}", not an expression; find the fact with a query first')
    return Expr(literals.literal(value)).alias(name)


class Inferring(Versions):
    """A mixin of `Hypergraph`."""

    def _rule_functions(self) -> tuple[HostFunction, ...]:
        """The functions of every inference that led to this graph. A proof may pass through them all."""
        job: Job | None = self._graph
        while job is not None and not isinstance(job, _InferJob):  # a view from `at` lies on another graph
            job = job._target
        return () if job is None else job._functions

    def infer(
        self: GraphT, rules: Rules, *, rounds: int | None = None, max_rounds: int | None = None, store: bool = False
    ) -> GraphT:
        """Applies rules until nothing more follows, and returns a read-only graph of the stated and derived facts.

        It runs at once, in this process. Later writes do not change the result, which is freed when it is closed or
        dropped.

        Parameters
        ----------
        rules
            The `Rules` to apply.
        rounds
            Stops each stratum after so many rounds, whether or not more would follow.
        max_rounds
            Raises an `ExecutionError` if a stratum needs more rounds. By default there is no bound, or one of 10,000
            where a recursive rule computes new values.
        store
            Whether to also commit the derived facts, all or nothing. They replace those that an earlier `store` derived
            for the same labels and tables.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> parents = {"a": ["ann", "bo"], "b": ["bo", "cy"]}
        >>> _ = g.add_edges("Parent", parents, source=("Person", "a"), target=("Person", "b"), on_missing="create")
        >>> people = g.nodes("Person", alias="a")
        >>> rules = gr.Rules().add_edges("Ancestor", people.expand("Parent", alias="b"), source="a", target="b")
        >>> further = people.expand("Ancestor").expand("Parent", alias="b")
        >>> _ = rules.add_edges("Ancestor", further, source="a", target="b")
        >>> g.infer(rules).edges("Ancestor").count()
        3
        """
        if not isinstance(rules, Rules):
            raise PlanError(f"infer takes a gr.Rules, not a {type(rules).__name__}")
        bounds = {"rounds": rounds, "max_rounds": max_rounds}
        fields = "".join(f',"{name}":{wire.size(n, name)}' for name, n in bounds.items() if n is not None)
        request = f'{{"op":"infer"{fields},"store":{wire.flag(store, "store")}}}'
        job = _InferJob(self._graph, request.encode(), rules._document(self._rule_functions()))
        job.run()
        return self._view(job)

    @property
    def inference(self) -> Inference | None:
        """What `infer` did to make this graph, or None if it is not the result of `infer`.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> _ = g.add_table("t", {"x": [1, 1, 2]})
        >>> g.infer(gr.Rules().add_table("set", g.table("t"))).inference
        <grism.Inference: 2 facts in 1 round from version 1, complete>
        """
        return self._graph.inference if isinstance(self._graph, _InferJob) else None

    def why(self, label: str, /, **values: Any) -> Proof | None:
        """Returns a `Proof` of a fact in the result of `infer`, or None if there is no such fact.

        If several facts match, it proves one from the earliest round.

        Parameters
        ----------
        label
            The fact's label or table.
        **values
            Some or all of its columns, and of its members' keys by role: a list of keys for a role of many.

        Examples
        --------
        >>> import grism as gr
        >>> g = gr.Hypergraph()
        >>> knows = {"a": ["ann"], "b": ["bo"]}
        >>> _ = g.add_edges("Knows", knows, source=("Person", "a"), target=("Person", "b"), on_missing="create")
        >>> pairs = g.nodes("Person", alias="a").expand("Knows", alias="b")
        >>> known = g.infer(gr.Rules().add_edges("Knows", pairs, source="b", target="a", rule="mutual"))
        >>> print(known.why("Knows", source="bo", target="ann"))
        Knows(source='bo', target='ann')  by mutual
          Knows(source='ann', target='bo')  stated
        """
        head = f'{{"op":"why","labels":[{wire.text(label, "label")}]'
        plan, _ = serialize(Node(None, head, exprs=(("exprs", [_constant(*item) for item in values.items()]),)))
        return converted(to_proof, run_table(self._graph, b'{"op":"why"}', (plan, self._rule_functions())))
