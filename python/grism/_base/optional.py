"""Optional dependencies, imported by the call that needs them."""

from __future__ import annotations

import importlib
from types import ModuleType

from grism._base.errors import UnsupportedError


def extra(name: str, package: str = "") -> ModuleType:
    """Imports an optional module. If it is missing, the error says to install `package`, or else `name`."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise UnsupportedError(f"this call needs {name}; run `pip install '{package or name}'`") from error
