"""What `Expr`, its mixins and its namespaces are built on."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Generic, TypeVar

from grism._base import flat
from grism._base.hints import no_attribute

# Always Expr. Mixins and namespaces name it by this variable, because Expr imports them.
ExprT = TypeVar("ExprT")


class Tree(Generic[ExprT]):
    """One operation of an expression, with its arguments."""

    __slots__ = ("_args", "_head")

    if not TYPE_CHECKING:
        __getattr__ = no_attribute

    def __init__(self, head: str, args: tuple[ExprT, ...] = ()) -> None:
        # The head is the expression's JSON, less its arguments and closing brace.
        self._head = head
        self._args = args

    def __reduce__(self) -> tuple[Any, ...]:
        return flat.rebuild, (flat.flatten(self, Tree.__slots__),)

    def _call(self, op: str, *args: Any) -> ExprT:
        """Applies a function of the plan format to this expression and to further expressions or literals."""
        raise NotImplementedError

    def _named(self, op: str, name: str) -> ExprT:
        """Applies an operation that has the field `name` in the plan format."""
        raise NotImplementedError


class Namespace(Generic[ExprT]):
    """The functions of one type of value, such as those behind `Expr.str`."""

    __slots__ = ("_expr",)

    if not TYPE_CHECKING:
        __getattr__ = no_attribute

    def __init__(self, expr: Tree[ExprT]) -> None:
        self._expr = expr
