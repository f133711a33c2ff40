"""The ``objective`` of a problem as users write it, and the weights λ that it stands for."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Annotated, Any, Literal, get_args

import numpy as np
from pydantic import Field, GetJsonSchemaHandler, model_validator

from omsdp.core.arrays import as_floats
from omsdp.core.errors import InputError, at_key
from omsdp.core.ordering import Ordering
from omsdp.core.validation import Model, Number, Whole, any_case, validate

ObjectiveType = Literal[
    "sum", "weber", "worst", "center", "kcentrum", "trimmed", "centdian", "cvar", "range", "envy",
    "mean", "gini", "var", "owa", "variance", "lexicographic", "leximin",
]  # fmt: skip

_SETTINGS = {
    "kcentrum": ("k", "fraction"),
    "trimmed": ("k1", "k2"),
    "centdian": ("alpha",),
    "cvar": ("alpha",),
    "var": ("alpha",),
    "owa": ("lambda",),
}
_ONLY_FOR = {"variance": "location", "lexicographic": "linear", "leximin": "linear"}


class Objective(Model):
    """How the outcomes, sorted worst first, are combined into one number."""

    type: Annotated[ObjectiveType, any_case(ObjectiveType, "objective")] = "sum"
    k: Whole | None = Field(None, ge=1, description="kcentrum: how many of the worst count")
    fraction: Number | None = Field(None, gt=0, le=1, description="kcentrum: k as a share")
    k1: Whole | None = Field(None, ge=0, description="trimmed: how many of the worst are dropped")
    k2: Whole | None = Field(None, ge=0, description="trimmed: how many of the best are dropped")
    alpha: Number | None = Field(None, ge=0, le=1, description="centdian, cvar and var")
    weights: list[Number | str] | str | dict[str, Any] | None = Field(
        None, alias="lambda", description="owa: one weight an outcome, or a table file"
    )

    @model_validator(mode="before")
    @classmethod
    def _accept_short_forms(cls, data: Any) -> Any:
        if isinstance(data, str):
            return {"type": data}
        if isinstance(data, dict) and isinstance(data.get("lambda"), np.ndarray):
            return {**data, "lambda": data["lambda"].tolist()}
        return data

    @model_validator(mode="after")
    def _check_settings(self) -> "Objective":
        wanted = _SETTINGS.get(self.type, ())
        given = self.model_dump(by_alias=True, exclude_none=True).keys() - {"type"}
        for name in sorted(given - set(wanted)):
            owners = " or ".join(kind for kind, names in _SETTINGS.items() if name in names)
            raise InputError(f"belongs to type {owners}, not to {self.type}", (name,))
        if wanted and not given:
            raise InputError(f"{self.type} needs {' or '.join(wanted)}")
        if given == {"k", "fraction"}:
            raise InputError("give k or fraction, not both")
        if self.type in ("cvar", "var") and self.alpha == 0:
            raise InputError("must be above 0", ("alpha",))
        return self

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: Any, handler: GetJsonSchemaHandler) -> Any:
        """A bare name may stand for the map."""
        written = handler(schema)
        definition = handler.resolve_ref_schema(written)
        if "properties" in definition:
            as_map = dict(definition)
            definition.clear()
            bare = [name for name in get_args(ObjectiveType) if name not in _SETTINGS]
            definition["anyOf"] = [{"enum": bare}, as_map]
        return written

    @classmethod
    def of(cls, written: "ObjectiveLike", kind: str) -> "Objective":
        """A caller's objective for a problem of ``kind``, checked."""
        objective = written if isinstance(written, cls) else validate(cls, written)
        if _ONLY_FOR.get(objective.type, kind) != kind:
            raise InputError(f"{objective.type} is only for kind {_ONLY_FOR[objective.type]}")
        return objective

    @property
    def has_expressions(self) -> bool:
        """Whether some λ is written as an expression, which `ordering` cannot read."""
        return isinstance(self.weights, list) and any(isinstance(w, str) for w in self.weights)

    @property
    def is_lexicographic(self) -> bool:
        return self.type in ("lexicographic", "leximin")

    def __str__(self) -> str:
        settings = self.model_dump(exclude_none=True, exclude={"type", "weights"})
        listed = ", ".join(f"{name} = {value:g}" for name, value in settings.items())
        return f"{self.type} ({listed})" if listed else self.type

    def warnings(self) -> list[str]:
        """Finance gives cvar and var a confidence level, such as 0.95, which here is 1 − α."""
        if self.type not in ("cvar", "var") or not 0.5 < (alpha := self.alpha or 0) < 1:
            return []
        rest = float(1 - _as_written(alpha))
        which = "mean" if self.type == "cvar" else "best"
        return [
            f"{self.type} with alpha {alpha:g} is the {which} of the worst {100 * alpha:g}% of the "
            f"outcomes. For a confidence level of {100 * alpha:g}%, give alpha {rest:g}."
        ]

    def written_weights(self, size: int) -> list[float | str]:
        """The entries of ``lambda``, checked to be one for each of ``size`` outcomes."""
        if not isinstance(self.weights, list):
            raise InputError("expected a list of weights", ("lambda",))
        if len(self.weights) != size:
            cause = f"has {len(self.weights)} weights, but there are {size} outcomes"
            raise InputError(cause, ("lambda",))
        return self.weights

    def ordering(self, size: int) -> Ordering:
        """The weights for ``size`` outcomes. Those of ``lexicographic`` are its first stage's."""
        match self.type:
            case "sum" | "weber" | "variance":
                return Ordering.from_runs([size], [1])
            case "mean":
                return Ordering.from_runs([size], [1 / size])
            case "worst" | "center" | "lexicographic" | "leximin":
                return Ordering.from_runs([1, size - 1], [1, 0])
            case "kcentrum":
                k = self.k or math.ceil(_as_written(self.fraction) * size)
                if k > size:
                    raise InputError(f"is {k}, but there are only {size} outcomes", ("k",))
                return Ordering.from_runs([k, size - k], [1, 0])
            case "trimmed":
                worst, best = self.k1 or 0, self.k2 or 0
                if worst + best >= size:
                    raise InputError(f"k1 + k2 = {worst + best} leaves none of {size} outcomes")
                return Ordering.from_runs([worst, size - worst - best, best], [0, 1, 0])
            case "centdian":
                return Ordering.from_runs([1, size - 1], [1, self.alpha or 0])
            case "cvar":
                tail = _as_written(self.alpha) * size
                whole, last = math.floor(tail), math.ceil(tail)
                levels = [float(1 / max(tail, Fraction(1))), float((tail - whole) / tail), 0]
                return Ordering.from_runs([whole, last - whole, size - last], levels)
            case "var":
                rank = math.ceil(_as_written(self.alpha) * size)
                return Ordering.from_runs([rank - 1, 1, size - rank], [0, 1, 0])
            case "range" | "envy" | "gini" if size == 1:
                return Ordering.from_runs([1], [0])
            case "range":
                return Ordering.from_runs([1, size - 2, 1], [1, 0, -1])
            case "envy":
                return Ordering.of_pairs(size, 1.0)
            case "gini":
                return Ordering.of_pairs(size, 2 / (size * (size - 1.0)))
        weights = self.written_weights(size)
        with at_key("lambda"):
            return Ordering.from_weights(as_floats(weights, 1))


ObjectiveLike = Objective | str | Mapping[str, Any]


def _as_written(number: float | None) -> Fraction:
    """The decimal that the user typed: 0.14 · 50 is then 7, not 7.000000000000001."""
    return Fraction(repr(number))
