"""A Ray cluster on this machine, for tests and benchmarks.

A Ray head node asks cloud metadata addresses who hosts it, so one is started only in a network namespace that has
nothing but loopback. Run as a script, this file brings loopback up and becomes the command that follows.
"""

from __future__ import annotations

import importlib
import importlib.util
import os
import socket
import struct
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_INSIDE = "GRISM_LOOPBACK_ONLY"
_SIOCSIFFLAGS, _IFF_UP = 0x8914, 1  # from linux/sockios.h and linux/if.h


def only_loopback() -> bool:
    return [name for _, name in socket.if_nameindex()] == ["lo"]


def is_isolated() -> bool:
    """Whether this process was started by `isolated`."""
    return _INSIDE in os.environ and only_loopback()


def isolated(*command: str) -> list[str]:
    return ["unshare", "--map-root-user", "--net", "--", sys.executable, "-I", __file__, *command]


def obstacle() -> str | None:
    """Why no cluster can be started here, if none can."""
    if importlib.util.find_spec("ray") is None:
        return "Ray is not installed"
    try:
        subprocess.run(isolated("true"), capture_output=True, text=True, check=True)
    except OSError as error:
        failure = str(error)
    except subprocess.CalledProcessError as error:
        failure = error.stderr.strip()
    else:
        return None
    return f"cannot make a network namespace with nothing but loopback: {failure}"


def add_node(cluster: Any, core: int | None = None) -> Any:
    """Adds a node of one CPU, whose processes keep to one of this process's cores if it is given."""
    cores = os.sched_getaffinity(0)
    try:
        if core is not None:
            os.sched_setaffinity(0, {sorted(cores)[core % len(cores)]})
        return cluster.add_node(num_cpus=1, object_store_memory=1 << 30)
    finally:
        os.sched_setaffinity(0, cores)


@contextmanager
def started(head_cpus: int = 0) -> Iterator[Any]:
    """A head node that this process is connected to. Leaving stops the processes of that cluster, and no others."""
    if not is_isolated():
        raise RuntimeError("Ray is started only in a network namespace with nothing but loopback")
    ray = importlib.import_module("ray")
    # A lost node is noticed in seconds, not in the default's half minute.
    checks = {"health_check_initial_delay_ms": 0, "health_check_period_ms": 500, "health_check_failure_threshold": 4}
    with tempfile.TemporaryDirectory(prefix="ray", ignore_cleanup_errors=True) as folder:
        head = {"num_cpus": head_cpus, "object_store_memory": 1 << 29, "include_dashboard": False}
        os.environ["RAY_TMPDIR"] = folder  # else it would replace the address of a cluster that the user has started
        cluster = importlib.import_module("ray.cluster_utils").Cluster()
        try:
            cluster.add_node(**head, _system_config=checks)
            ray.init(address=cluster.address, log_to_driver=False, logging_level="error")
            yield cluster
        finally:
            ray.shutdown()
            cluster.shutdown()


if __name__ == "__main__":
    import fcntl

    if not only_loopback():
        sys.exit(f"the namespace has other interfaces than loopback: {socket.if_nameindex()}")
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as control:
        fcntl.ioctl(control, _SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", _IFF_UP))
    settings = {_INSIDE: "1", "RAY_USAGE_STATS_ENABLED": "0", "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
    os.execvpe(sys.argv[1], sys.argv[1:], os.environ | settings)
