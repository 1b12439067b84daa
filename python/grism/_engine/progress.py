"""The progress bar."""

from __future__ import annotations

import importlib.util
import sys
from collections.abc import Mapping
from typing import Any

from grism._base.errors import UnsupportedError

# Seconds before a bar appears, and between its updates.
DELAY = 2.0
INTERVAL = 0.1


def check_setting(config: Mapping[str, Any]) -> None:
    """Refuses `progress=True` at once where no bar could be drawn, rather than in the middle of a long query."""
    if config.get("progress") is True and importlib.util.find_spec("tqdm") is None:
        raise UnsupportedError("progress=True needs tqdm; run `pip install tqdm`")


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _in_terminal() -> bool:
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # there is no stderr, or it is closed
        return False


def _find_tqdm() -> Any:
    notebook = _in_notebook()
    if not notebook and not _in_terminal():
        return None
    try:
        widgets = notebook and importlib.util.find_spec("ipywidgets") is not None
        return importlib.import_module("tqdm.notebook" if widgets else "tqdm").tqdm
    except ImportError:
        return None


class Bar:
    """A bar that is drawn only in a terminal or a notebook, and is erased when it is closed."""

    def __init__(self, name: str = "load", unit: str = "rows") -> None:
        """The name and the unit are those of a job that counts, and does not know what fraction of it is done."""
        self._name, self._unit = name, unit
        self._tqdm = _find_tqdm()
        self._drawn: Any = None

    @property
    def possible(self) -> bool:
        return self._tqdm is not None

    def show(self, fraction: float | None, rows: int, wanted: bool, **_: object) -> None:
        """Draws the engine's answer to a "progress" request."""
        if not wanted:
            return
        done = rows if fraction is None else fraction
        if self._drawn is not None:
            self._drawn.update(done - self._drawn.n)
            return
        style: dict[str, Any] = {"desc": self._name, "unit": f" {self._unit}", "unit_scale": True}
        if fraction is not None:
            style = {"desc": "query", "total": 1, "bar_format": "{l_bar}{bar}| {elapsed}<{remaining}"}
        self._drawn = self._tqdm(initial=done, leave=False, miniters=0, mininterval=0, **style)

    def close(self) -> None:
        self._tqdm = None
        if self._drawn is not None:
            self._drawn.close()
