"""The back ends: which there are, whether each works here, and how much memory it takes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib import import_module, metadata
from typing import NamedTuple

from omsdp.conic.cones import triangle
from omsdp.conic.program import ConicSize
from omsdp.core.errors import InputError

NUMBA_BYTES = 120e6
MOSEK_BYTES = 60e6
PICOS_BLOCK_BYTES = 25e3
LICENCE_ADVICE = (
    "put the licence file at ~/mosek/mosek.lic, or name it in MOSEKLM_LICENSE_FILE "
    "(see mosek.com for academic and trial licences)"
)
GMP_CHILD_BYTES = 120e6
GMP_NUMBER_BYTES = 100.0
GMP_ADVICE = "run \"pip install 'omsdp[gmp]'\""


@dataclass(frozen=True)
class Backend:
    module: str
    """Its ``solve(program, clock, tolerance)`` returns a ConicSolution without a bound."""
    libraries: tuple[str, ...]
    route: str
    memory: Callable[[ConicSize], float]
    """Bytes, fitted to measured peaks and rounded up."""


class BackendStatus(NamedTuple):
    name: str
    works: bool
    detail: str


def _sparse_bytes(size: ConicSize) -> float:
    return 200.0 * size.nonzeros + 500.0 * (size.rows + size.variables)


def _clarabel_bytes(size: ConicSize) -> float:
    """It holds a dense matrix on the rows of each block, and that matrix's factor."""
    dense = sum(float(count) * triangle(side) ** 2 for side, count in size.blocks)
    return _sparse_bytes(size) + 60.0 * dense


def _cvxopt_bytes(size: ConicSize) -> float:
    """It holds the whole matrix densely, more than once."""
    return 4 * _sparse_bytes(size) + 40.0 * size.rows * size.variables


def _mosek_bytes(size: ConicSize) -> float:
    """The Schur complement on the moments and its factor, both sparse; and PICOS's objects.

    This one is counted from the task's form, since no peak could be measured.
    """
    blocks = sum(count * (PICOS_BLOCK_BYTES + 400.0 * side**2) for side, count in size.blocks)
    factor, front = _schur_entries(size)
    return MOSEK_BYTES + 2 * _sparse_bytes(size) + blocks + 24 * factor + 50 * front**2


def _cliquetree_bytes(size: ConicSize) -> float:
    """The factor, some fronts, and each thread's tables for the largest block."""
    side = max((float(side) for side, _ in size.blocks), default=0.0)
    factor, front = _schur_entries(size)
    return NUMBA_BYTES + _sparse_bytes(size) + 10 * factor + 50 * front**2 + 16 * side**3


def _sdpa_gmp_bytes(size: ConicSize) -> float:
    """The Schur complement's factor, the data, and some thirty copies of each whole block."""
    factor, _ = _schur_entries(size)
    numbers = 2 * factor + 4 * size.nonzeros + 60 * (size.rows + size.variables)
    return GMP_CHILD_BYTES + GMP_NUMBER_BYTES * numbers


def _schur_entries(size: ConicSize) -> tuple[float, float]:
    """The entries of the Schur complement's factor, and the side of its largest dense part."""
    front = max((float(variables) for variables, _ in size.groups), default=0.0)
    cliques = sum(float(count) * triangle(variables) for variables, count in size.groups)
    return min(cliques, size.variables * front), front


BACKENDS = {
    "mosek": Backend("mosek_backend", ("mosek", "picos"), "through PICOS", _mosek_bytes),
    "clarabel": Backend("clarabel_backend", ("clarabel",), "called directly", _clarabel_bytes),
    "cliquetree": Backend("cliquetree.method", ("numba", "cvxopt"), "built in", _cliquetree_bytes),
    "cvxopt": Backend("cvxopt_backend", ("cvxopt", "picos"), "through PICOS", _cvxopt_bytes),
    "sdpa-gmp": Backend(
        "sdpa_gmp_backend", ("sdpa-multiprecision",), "in a child process", _sdpa_gmp_bytes
    ),
}


@cache
def obstacle(name: str) -> str | None:
    """Why the back end cannot run here, if it cannot."""
    if name == "sdpa-gmp":
        return _sdpa_gmp_obstacle()
    for library in BACKENDS[name].libraries:
        try:
            module = import_module(library)
        except (ImportError, OSError) as error:
            return f"{library} cannot be loaded ({error}); run 'pip install {library}'"
        if library == "mosek":
            try:
                with module.Env() as environment:
                    environment.checkoutlicense(module.feature.pton)
            except module.Error as error:
                cause = str(error.errno).removeprefix("rescode.err_").replace("_", " ")
                return f"no working licence ({cause}); {LICENCE_ADVICE}"
    return None


def _sdpa_gmp_obstacle() -> str | None:
    """Two packages install ``sdpap``, the later over the earlier, so the module itself is asked."""
    try:
        build = import_module("sdpap.sdpacall.sdpacall").get_backend_info()
    except (ImportError, OSError, AttributeError) as error:
        return f"sdpa-multiprecision cannot be loaded ({error}); {GMP_ADVICE}"
    if build.get("gmp"):
        return None
    return (
        "sdpa-python, which works in doubles, has the import name of sdpa-multiprecision; "
        f"run 'pip uninstall sdpa-python sdpa-multiprecision', then {GMP_ADVICE}"
    )


def require(name: str) -> None:
    """Refuse a back end that was asked for by name and cannot run here."""
    if name != "auto" and obstacle(name):
        raise InputError(f"the back end {name} cannot run: {obstacle(name)}")


def statuses() -> list[BackendStatus]:
    """For ``omsdp backends``: the versions of each that works, and why the others do not."""
    return [
        BackendStatus(name, not obstacle(name), obstacle(name) or _describe(backend))
        for name, backend in BACKENDS.items()
    ]


def _describe(backend: Backend) -> str:
    versions = (f"{library} {metadata.version(library)}" for library in backend.libraries)
    return f"{backend.route} ({', '.join(versions)})"
