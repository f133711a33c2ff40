"""pydantic models whose failures become InputErrors with a key and a suggestion."""

from typing import Annotated, Any, Literal, TypeVar, get_args

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationError,
    WithJsonSchema,
    model_validator,
)

from omsdp.core.errors import InputError, Key, choose, shorten, suggest

ModelT = TypeVar("ModelT", bound=BaseModel)


class Model(BaseModel):
    """A map in a problem file: frozen, and with no unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if isinstance(data, dict):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in data:
                if key not in known:
                    raise InputError(f"unknown key; {suggest(key, known)}", (str(key)[:200],))
        return data


def any_case(choices: Any, what: str) -> BeforeValidator:
    """Lets a ``Literal`` field take its choices in any letter case."""
    return BeforeValidator(lambda word: choose(word, get_args(choices), what))


def _refuse_booleans(value: Any) -> Any:
    if isinstance(value, bool):
        raise InputError(f"expected a number, got {str(value).lower()}")
    return value


def _number_as_text(value: Any) -> Any:
    return str(value) if type(value) in (int, float) else value


Text = Annotated[
    str, BeforeValidator(_number_as_text), WithJsonSchema({"type": ["string", "number"]})
]
"""A name or an expression, which YAML reads as a number if it looks like one."""
Number = Annotated[float, BeforeValidator(_refuse_booleans)]
Whole = Annotated[int, BeforeValidator(_refuse_booleans)]
Sense = Literal["minimize", "maximize"]


def validate(model: type[ModelT], data: Any) -> ModelT:
    """``data`` as a ``model``. Of a union's failures, the one that got furthest is reported."""
    try:
        return model.model_validate(data)
    except ValidationError as failure:
        errors = [_translate(dict(error), data) for error in failure.errors()[:200]]
        raise max(errors, key=lambda ranked: ranked[0])[1] from None


def _translate(error: dict[str, Any], data: Any) -> tuple[tuple[int, bool], InputError]:
    key = _key_in(data, error["loc"])
    inner = error.get("ctx", {}).get("error")
    if isinstance(inner, InputError):
        return (len(key + inner.key), True), InputError(inner.cause, key + inner.key)
    if error["type"] == "missing":
        return (len(key), True), InputError(f"the key '{error['loc'][-1]}' is missing", key)
    message = error["msg"].replace("Input should be", "expected")
    if error["type"] in ("model_type", "dict_type"):
        message = "expected a map of keys and values"
    return (len(key), False), InputError(f"{message}, got {shorten(error['input'])}", key)


def _key_in(data: Any, location: tuple[str | int, ...]) -> Key:
    """The parts of a pydantic location that are in the data, less the names of union members."""
    key: list[str | int] = []
    for part in location:
        if isinstance(data, dict) and str(part).replace("_", "-") in data:
            part = str(part).replace("_", "-")  # an option, spelt like its flag
        in_list = isinstance(data, list | tuple) and isinstance(part, int) and part < len(data)
        if in_list or (isinstance(data, dict) and part in data):
            key.append(part if in_list else str(part))
            data = data[part]
    return tuple(key)
