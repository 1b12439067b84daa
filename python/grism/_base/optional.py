"""Optional dependencies, imported by the call that needs them."""

from __future__ import annotations

import importlib
from types import ModuleType

from grism._base.errors import UnsupportedError


def extra(name: str, package: str = "") -> ModuleType:
    """Imports an optional dependency, which a package of that name or another provides."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise UnsupportedError(f"this call needs {name}; run `pip install '{package or name}'`") from error
