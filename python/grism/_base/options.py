"""Documents options that several calls share, so that each call's own `help` explains them."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

CallT = TypeVar("CallT", bound=Callable[..., Any])

_EXAMPLES = "\n\nExamples\n"


class _Default:
    def __repr__(self) -> str:
        return "<default>"


# What a signature shows as the default of an option that is passed on only if it is given.
DEFAULT = _Default()


def with_options(*groups: Mapping[str, str]) -> Callable[[CallT], CallT]:
    """Adds options, each a name and its description, to the end of the parameters in a docstring.

    If the function or class takes them through `**keywords`, they are also added to the signature that `help` and
    completion show. The function is not wrapped, so calls cost no more.
    """
    options = {name: text for group in groups for name, text in group.items()}

    def decorate(call: CallT) -> CallT:
        if call.__doc__:  # python -OO removes docstrings
            entries = "".join(f"\n{name}\n    {text}" for name, text in options.items())
            call.__doc__ = inspect.cleandoc(call.__doc__).replace(_EXAMPLES, entries + _EXAMPLES)
        function: Any = vars(call)["__init__"] if isinstance(call, type) else call
        if function.__code__.co_flags & inspect.CO_VARKEYWORDS:
            signature = inspect.signature(function)
            *declared, keywords = signature.parameters.values()
            added = [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=DEFAULT) for name in options]
            function.__signature__ = signature.replace(parameters=[*declared, *added, keywords])
        return call

    return decorate
