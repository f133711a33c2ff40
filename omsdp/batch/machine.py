"""What this machine has: cores, memory and library versions."""

import os
import platform
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import psutil

_LIBRARIES = (
    "omsdp", "numpy", "scipy", "numba", "clarabel", "highspy", "picos", "cvxopt", "mosek",
    "sdpa-multiprecision",
)  # fmt: skip
_THREAD_VARIABLES = (
    "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS", "RAYON_NUM_THREADS",
)  # fmt: skip


def cores() -> int:
    """How many cores this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def thread_settings(threads: int) -> dict[str, str]:
    """Variables that hold the numerical libraries to ``threads``, or to the user's fewer."""
    settings = {}
    for name in _THREAD_VARIABLES:
        given = os.environ.get(name, "")
        settings[name] = given if given.isdecimal() and 0 < int(given) < threads else str(threads)
    return settings


@cache
def environment() -> dict[str, Any]:
    """The versions and the machine, as they are recorded with a result."""
    versions = {"python": platform.python_version()}
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    machine = {
        "system": f"{platform.system()} {platform.release()}",
        "processor": _processor(),
        "cores": cores(),
        "memory": psutil.virtual_memory().total,
    }
    return {"versions": versions, "machine": machine}


def _processor() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text(errors="replace").splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.machine()
