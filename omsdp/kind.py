"""What a kind of problem gives the layers above. Each kind has a ``kind.py`` with one ``KIND``."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from omsdp.core.options import Options
from omsdp.core.run import Run

if TYPE_CHECKING:
    from omsdp.conic.program import ConicModel
    from omsdp.files.problem.file import ProblemFile

KINDS = ("location", "rational", "linear", "transport")


@dataclass(frozen=True)
class Kind:
    """The callables take a problem of their own kind, and import their method when called."""

    file_model: "type[ProblemFile]"
    methods: Mapping[str, Callable[[Any, Run], None]]
    """By the name that ``--method`` takes; ``auto`` is one of them."""
    describe: Callable[[Any, Options], list[tuple[str, str]]]
    """Labelled lines for ``omsdp check``: what was read, which method would run, and its size."""
    to_conic: "Callable[[Any, Options], ConicModel]"
    """The relaxation or LP, for ``to_picos`` and ``omsdp export``."""
    starter: str
    """The commented file that ``omsdp init`` writes."""
