"""Solver options, from flags, a problem's ``solver`` map and presets."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, WithJsonSchema, model_validator

from omsdp.core.errors import InputError, shorten
from omsdp.core.validation import Model, Number, Whole, any_case, validate

Formulation = Literal["tight", "paper"]
BackendName = Literal["auto", "mosek", "clarabel", "cvxopt", "cliquetree", "sdpa-gmp"]

MAX_ORDER = 20
MAX_ROUNDS = 100
FREE_MEMORY_SHARE = 0.8
_UNITS = {"": 0, "k": 1, "m": 2, "g": 3, "t": 4}


def parse_bytes(size: Any) -> int:
    """``4GB`` or ``512 MiB`` in bytes. A bare number is bytes."""
    match = re.fullmatch(r"(\d{1,18}(?:\.\d*)?)\s*(?:([kmgt])(i?))?b?", str(size).strip().lower())
    if not match:
        raise InputError(f"expected a size such as 4GB or 500MB, got {shorten(size)}")
    count = int(float(match[1]) * (1024 if match[3] else 1000) ** _UNITS[match[2] or ""])
    if count < 1000:
        raise InputError(f"{shorten(size)} is under 1 kB; give a unit, as in 4GB or 500MB")
    return count


def format_bytes(count: float) -> str:
    """A size as people write it: ``4.2 GB``."""
    power = sum(count >= 999.5 * 1000.0**step for step in range(4))
    return f"{count / 1000.0**power:.3g} {['B', 'kB', 'MB', 'GB', 'TB'][power]}"


Bytes = Annotated[
    int, BeforeValidator(parse_bytes), WithJsonSchema({"type": ["string", "integer"]})
]


class Options(Model):
    """How to solve a problem."""

    method: str = Field("auto", description="auto, moment, or another method of the kind")
    order: Whole | None = Field(None, ge=1, le=MAX_ORDER, description="the relaxation order")
    formulation: Annotated[Formulation, any_case(Formulation, "formulation")] = "tight"
    products: Whole | None = Field(
        None, ge=0, le=MAX_ROUNDS, description="rounds of products of constraints"
    )
    shrink: Whole | None = Field(
        None, ge=0, le=MAX_ROUNDS, description="rounds of shrinking a facility's box"
    )
    backend: Annotated[BackendName, any_case(BackendName, "back end")] = "auto"
    gap: Number = Field(1e-6, ge=0, lt=1, description="the gap at which a result is optimal")
    time_limit: Number = Field(600.0, gt=0, le=1e9, description="seconds for one problem")
    memory_limit: Bytes | None = Field(None, description="such as 4GB")

    @model_validator(mode="before")
    @classmethod
    def _accept_flag_spelling(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        renamed = {str(key).replace("-", "_"): value for key, value in data.items()}
        if len(renamed) < len(data):
            raise InputError("an option is given twice, once with '-' and once with '_'")
        return renamed

    def given(self) -> dict[str, Any]:
        """The options that were set, without the defaults."""
        return self.model_dump(exclude_unset=True)

    def memory_bytes(self) -> int:
        """The memory limit: as given, or most of what is free now."""
        import psutil

        return self.memory_limit or int(FREE_MEMORY_SHARE * psutil.virtual_memory().available)


def merge_options(*layers: Mapping[str, Any]) -> Options:
    """Options from several sources. A later layer wins, and None leaves an option as it was."""
    merged: dict[str, Any] = {}
    for layer in layers:
        given = {key: value for key, value in layer.items() if value is not None}
        merged |= validate(Options, given).given()
    return validate(Options, merged)
