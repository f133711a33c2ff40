"""``omsdp schema``."""

import json
from typing import Any

from omsdp.cli import streams


def schema() -> None:
    """Print the JSON Schema of problem files, for editors.

    \b
    Example:
      omsdp schema > omsdp.schema.json
    Then start a problem file with this line:
      # yaml-language-server: $schema=omsdp.schema.json
    """
    streams.emit(json.dumps(problem_schema(), indent=2))


def problem_schema() -> dict[str, Any]:
    """One schema for all kinds. ``kind`` picks the branch, so an editor reports only its faults."""
    from pydantic.json_schema import GenerateJsonSchema, models_json_schema

    from omsdp.driver import find_kind
    from omsdp.kind import KINDS

    models = {name: find_kind(name).file_model for name in KINDS}
    references, definitions = models_json_schema(
        [(model, "validation") for model in models.values()]
    )
    return {
        "$schema": GenerateJsonSchema.schema_dialect,
        "title": "omsdp problem file",
        "type": "object",
        "required": ["kind"],
        "properties": {"kind": {"enum": list(KINDS)}},
        "allOf": [
            {
                "if": {"required": ["kind"], "properties": {"kind": {"const": name}}},
                "then": references[model, "validation"],
            }
            for name, model in models.items()
        ],
        **definitions,
    }
